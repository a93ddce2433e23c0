"""Work in a background thread, of which only the latest result is wanted."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from relaygis.core.model.errors import RelayGISError
from relaygis.core.model.monitor import Monitor

from ..words import in_form_words


class Superseded(Exception):
    """The result is no longer wanted."""


class Worker(QObject):
    """The worker drops a task when the next starts. `failed` carries a message for the user."""

    failed = pyqtSignal(str)
    progressed = pyqtSignal(object)
    _finished = pyqtSignal(int, object, object)

    def __init__(self, thread: Executor):
        super().__init__()
        self._thread = thread
        self._turn = 0
        self._finished.connect(self._deliver)

    def start(self, task: Callable[[Monitor], Any], then: Callable[[Any], None]) -> None:
        """Run the task, and give its result to `then` in the main thread."""
        self.drop()
        self._thread.submit(self._run, self._turn, task, then)

    def drop(self) -> None:
        self._turn += 1

    def _run(self, turn: int, task: Callable[[Monitor], Any], then: Callable[[Any], None]) -> None:
        def stop_if_dropped() -> bool:
            if turn != self._turn:
                raise Superseded
            return False

        try:
            stop_if_dropped()
            result = task(Monitor(stop_if_dropped, self.progressed.emit, in_form_words))
        except Superseded:
            return
        except RelayGISError as error:
            result = in_form_words(str(error))
            then = self.failed.emit
        except Exception:  # which the thread would otherwise swallow
            result = f"An internal fault: {traceback.format_exc()}"
            then = self.failed.emit
        self._finished.emit(turn, then, result)

    def _deliver(self, turn: int, then: Callable[[Any], None], result: object) -> None:
        if turn == self._turn:
            then(result)
