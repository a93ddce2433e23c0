"""The algorithms as QGIS sees them, and their place in the toolbox. `runs` does the work."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingProvider,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThread, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon

from ..requirements import missing_library
from .parameters import plain_inputs
from .tools import TOOLS

FOLDER = Path(__file__).resolve().parents[1]
MANUAL = FOLDER / "help" / "manual.html"  # which package.py makes of the other pages
ICON = str(FOLDER / "icon.svg")
Values = dict[str, Any]
LAST_VALUES: Values = {}  # of *Place relays* in this project, with which the menu opens it


def open_manual() -> None:
    QDesktopServices.openUrl(QUrl(MANUAL.as_uri()))


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, name: str):
        super().__init__()
        self._name = name

    def createInstance(self) -> Algorithm:
        return Algorithm(self._name)

    def name(self) -> str:
        return self._name

    def displayName(self) -> str:
        return TOOLS[self._name].title

    def shortDescription(self) -> str:
        return TOOLS[self._name].purpose

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        for parameter in TOOLS[self._name].parameters():
            self.addParameter(parameter)
        for name, (kind, label) in TOOLS[self._name].results.items():
            self.addOutput(kind(name, label))

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def tags(self) -> list[str]:
        return ["radio", "relay", "sensor", "wireless", "mesh", "gateway", "network", "iot"]

    def shortHelpString(self) -> str:
        # QGIS makes a paragraph of every line, so the file's own line breaks have to go.
        text = " ".join((FOLDER / "help" / f"{self.name()}.html").read_text("utf-8").split())
        missing = missing_library()
        return f"<p><b>{missing}</b></p>{text}" if missing else text

    def helpUrl(self) -> str:
        return MANUAL.as_uri()

    def checkParameterValues(
        self, parameters: Values, context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Refuse a bad number before the run starts."""
        fault = missing_library()
        if not fault:
            from .form import Form

            filled = Form(self, parameters, context)
            fault = filled.fault()
            stand_in = QgsVectorLayer("Point", "file", "memory")  # which QGIS can load
            parameters = parameters | dict.fromkeys(filled.plain_files(), stand_in)
        if fault:
            return False, fault
        accepted, message = super().checkParameterValues(parameters, context)
        return accepted, message

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """This is in the main thread, where alone the project's layers may be touched."""
        if missing := missing_library():
            raise QgsProcessingException(missing)
        from .runs import prepare

        if self._name == "place":
            LAST_VALUES.clear()
            LAST_VALUES.update(plain_inputs(self, parameters))
        self._work = prepare(self, parameters, context)
        return True

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        from .runs import run

        self._results = run(self._work, self, parameters, context, feedback)
        return self._results

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        """Refresh the project's layers of what was replaced. The results stay as they are."""
        from ..project.groups import reopen, reopen_ground

        project = context.project()
        path = self._results.get("PLAN") or self._results.get("OUTPUT")
        refresh = {"place": reopen, "mend": reopen, "fetch": reopen_ground}.get(self._name)
        if refresh and path and project and project.thread() == QThread.currentThread():
            refresh(Path(path), project)
        return {}


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "relaygis"

    def name(self) -> str:
        return "relaygis"

    def longName(self) -> str:
        return "relaygis: radio relays for sensor networks"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def warningMessage(self) -> str:
        return missing_library()

    def loadAlgorithms(self) -> None:
        for name in TOOLS:
            self.addAlgorithm(Algorithm(name))
