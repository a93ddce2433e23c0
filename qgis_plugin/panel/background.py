"""One of the toolbox's algorithms, run in the background with the panel in place of its dialog."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingFeedback
from qgis.PyQt.QtCore import pyqtSignal

from ..compat import QUIET_TASK
from ..toolbox.job import ABANDON, STOP

# A task owns neither its feedback nor its context, and QGIS crashes if they are collected.
_RUNNING: set[BackgroundRun] = set()


class BackgroundRun(QgsProcessingFeedback):
    """The run is its own feedback, and passes what the algorithm says on to the main thread."""

    staged = pyqtSignal(str)
    told = pyqtSignal(str, bool)  # a message, and whether it is a warning or an error
    ended = pyqtSignal(object)  # the results, which are loaded by now; empty if it failed
    ending = ""  # which its `Job` reads. After Cancel, QGIS would call the run a failure

    def start(self, name: str, values: dict[str, Any]) -> None:
        from processing.tools.dataobjects import createContext  # type: ignore[import-not-found]

        registry = QgsApplication.processingRegistry()
        self._algorithm = registry.createAlgorithmById(f"relaygis:{name}")
        self._context = createContext(self)
        # Python would drop the connection with its half of the task, were that not kept.
        self._task = QgsProcessingAlgRunnerTask(
            self._algorithm, values, self._context, self, *QUIET_TASK
        )
        self._task.executed.connect(self._end)
        _RUNNING.add(self)
        QgsApplication.taskManager().addTask(self._task)

    def stop(self) -> None:
        self.ending = STOP

    def abandon(self) -> None:
        self.ending = ABANDON
        self.blockSignals(True)

    def setProgressText(self, text: str) -> None:
        self.staged.emit(text)

    def pushInfo(self, info: str) -> None:
        self.told.emit(info, False)

    def pushWarning(self, warning: str) -> None:
        self.told.emit(warning, True)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.told.emit(error, True)

    def _end(self, succeeded: bool, results: dict[str, Any]) -> None:
        from processing.gui import Postprocessing  # type: ignore[import-not-found]

        _RUNNING.discard(self)
        if succeeded and self.ending != ABANDON:
            Postprocessing.handleAlgorithmResults(self._algorithm, self._context, self)
        self.ended.emit(results if succeeded else {})
