"""The two algorithms as QGIS sees them: their forms, help and outputs. `runs` does the work."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputNumber,
)
from qgis.PyQt.QtGui import QIcon

from . import parameters as form
from .compat import LINE_LAYER, POINT_LAYER
from .requirements import missing_library

FOLDER = Path(__file__).parent
ICON = str(FOLDER / "icon.svg")
Values = dict[str, Any]


class Algorithm(QgsProcessingAlgorithm):
    def createInstance(self) -> Algorithm:
        return type(self)()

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

    def checkParameterValues(
        self, parameters: Values, context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Refuses a bad number before the run starts."""
        fault = missing_library()
        if not fault:
            from .runs import option_fault

            fault = option_fault(self, parameters, context)
        if fault:
            return False, fault
        accepted, message = super().checkParameterValues(parameters, context)
        return accepted, message

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        if missing := missing_library():
            raise QgsProcessingException(missing)
        from .runs import prepare

        prepare(self, parameters, context)
        return True

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        from .runs import run

        return run(self, parameters, context, feedback)


class Place(Algorithm):
    def name(self) -> str:
        return "place"

    def displayName(self) -> str:
        return "Place relays"

    def shortDescription(self) -> str:
        return "Finds the fewest radio relays that connect a layer of sensors."

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        for parameter in [
            form.points("INPUT", "Sensors"),
            *form.options_of("place"),
            form.sink("RELAYS", "Relays", POINT_LAYER),
            form.sink("LINKS", "Links", LINE_LAYER),
            form.sink("SENSORS", "Planned sensors", POINT_LAYER, optional=True),
            form.sink("PLANNED_GATEWAYS", "Planned gateways", POINT_LAYER, optional=True),
        ]:
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputNumber("RELAY_COUNT", "New relays"))
        self.addOutput(QgsProcessingOutputNumber("PAPER_RELAYS", "Relays by the paper's method"))
        self.addOutput(QgsProcessingOutputNumber("LOWER_BOUND", "Relays that any plan needs"))
        self.addOutput(QgsProcessingOutputBoolean("VALID", "Every sensor is connected"))


class Verify(Algorithm):
    def name(self) -> str:
        return "verify"

    def displayName(self) -> str:
        return "Verify relays"

    def shortDescription(self) -> str:
        return "Checks that a layer of relays connects a layer of sensors."

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        for parameter in [
            form.points("INPUT", "Sensors"),
            form.points("RELAYS", "Relays"),
            *form.options_of("verify"),
            form.sink("CUT_OFF", "Cut-off sensors", POINT_LAYER, optional=True),
        ]:
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputBoolean("VALID", "The relays meet every rule"))
