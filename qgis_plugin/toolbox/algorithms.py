"""The algorithms as QGIS sees them, and their place in the toolbox. `runs` does the work."""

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
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingProvider,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtGui import QIcon

from ..compat import ADVANCED, LINE_LAYER, POINT_LAYER
from ..requirements import missing_library
from . import parameters as form
from .last_values import recall, remember

FOLDER = Path(__file__).resolve().parents[1]
MANUAL = FOLDER / "help" / "manual.html"  # which package.py makes of the other pages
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

    def helpUrl(self) -> str:
        return MANUAL.as_uri()

    def add_numbers(self, **labels: str) -> None:
        for name, label in labels.items():
            self.addOutput(QgsProcessingOutputNumber(name, label))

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

        self._work = prepare(self, parameters, context)
        return True

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        from .runs import run

        self._results = run(self._work, self, parameters, context, feedback)
        return self._results


class Planning(Algorithm):
    """This searches for relays, and saves a whole plan as its `plan_output`."""

    plan_output = "PLAN"

    def add_results(self) -> None:
        self.add_numbers(
            RELAY_COUNT="New relays",
            PAPER_RELAYS="Relays by the paper's method",
            LOWER_BOUND="Relays that any plan needs",
            NEW_GATEWAY_COUNT="Gateways added",
            COST_BOUND="Cost that any plan reaches",
            CONNECTED_BOUND="Most sensors that the budget allows",
            **form.VERDICT,
        )
        self.addOutput(QgsProcessingOutputBoolean("VALID", "The plan meets every rule"))

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        """Refresh an older plan that the project has open. The results stay as they are."""
        from ..project.groups import reopen

        project = context.project()
        path = self._results.get(self.plan_output)
        if path and project and project.thread() == QThread.currentThread():
            reopen(Path(path), project)
        return {}


class Place(Planning):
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
            form.file_output("PLAN", "Plan", form.GEOPACKAGE, optional=True),
            form.sink("RELAYS", "Relays", POINT_LAYER, by_default=False),
            form.sink("LINKS", "Links", LINE_LAYER, by_default=False),
            form.sink("SENSORS", "Planned sensors", POINT_LAYER, by_default=False),
            form.sink("PLANNED_GATEWAYS", "Planned gateways", POINT_LAYER, by_default=False),
            form.sink("NEW_GATEWAYS", "New gateways", POINT_LAYER, by_default=False),
        ]:
            self.addParameter(parameter)
        self.add_results()
        recall(self)

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        remember(self, parameters)
        return super().prepareAlgorithm(parameters, context, feedback)


class Mend(Planning):
    plan_output = "OUTPUT"

    def name(self) -> str:
        return "mend"

    def displayName(self) -> str:
        return "Mend an installed plan"

    def shortDescription(self) -> str:
        return "Adds the least that an installed plan needs after link tests, moves or new sensors."

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        override = QgsProcessingParameterBoolean(
            "OVERRIDE_RULES", form.OVERRIDE, defaultValue=False
        )
        override.setFlags(override.flags() | ADVANCED)
        for parameter in [
            form.plan(optional=False),
            override,
            *form.options_of("mend"),
            form.file_output("OUTPUT", "Mended plan", form.GEOPACKAGE, optional=False),
        ]:
            self.addParameter(parameter)
        self.add_results()


class Verify(Algorithm):
    def name(self) -> str:
        return "verify"

    def displayName(self) -> str:
        return "Verify relays"

    def shortDescription(self) -> str:
        return "Checks that a plan, or any layer of relays, connects the sensors."

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        for parameter in [
            form.plan(optional=True),
            form.points("INPUT", "Sensors", optional=True),
            form.points("RELAYS", "Relays", optional=True),
            QgsProcessingParameterBoolean("OVERRIDE_RULES", form.OVERRIDE, defaultValue=False),
            *form.options_of("verify"),
            form.sink("CUT_OFF", "Cut-off sensors", POINT_LAYER),
            form.sink("CHECKED_RELAYS", "Checked relays", POINT_LAYER, by_default=False),
            form.sink("CHECKED_LINKS", "Checked links", LINE_LAYER, by_default=False),
        ]:
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputBoolean("VALID", "The relays meet every rule"))
        self.add_numbers(**form.VERDICT)


class Export(Algorithm):
    def name(self) -> str:
        return "export"

    def displayName(self) -> str:
        return "Export waypoints"

    def shortDescription(self) -> str:
        return "Saves a plan as named waypoints for a GPS or Google Earth."

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.addParameter(form.plan(optional=False))
        self.addParameter(form.file_output("OUTPUT", "Waypoints", form.WAYPOINTS, optional=False))


class Calibrate(Algorithm):
    def name(self) -> str:
        return "calibrate"

    def displayName(self) -> str:
        return "Calibrate a radio"

    def shortDescription(self) -> str:
        return "Learns a site's loss from a walk test, for plans that use the radio there."

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        for parameter in [
            form.table("INPUT", "Walk test"),
            *form.options_of("calibrate"),
            form.file_output("OUTPUT", "Calibration", form.CALIBRATION, optional=False),
        ]:
            self.addParameter(parameter)
        self.add_numbers(**form.FIT)


class MapCoverage(Algorithm):
    def name(self) -> str:
        return "coverage"

    def displayName(self) -> str:
        return "Map coverage"

    def shortDescription(self) -> str:
        return "Maps where another sensor could go, for a plan that was made with a radio."

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        for parameter in [
            form.plan(optional=False),
            *form.options_of("coverage"),
            QgsProcessingParameterRasterDestination("OUTPUT", "Coverage"),
        ]:
            self.addParameter(parameter)
        self.add_numbers(COVERED_SHARE="Share of the ground that is covered")


class FetchGround(Algorithm):
    def name(self) -> str:
        return "fetch"

    def displayName(self) -> str:
        return "Fetch the ground"

    def shortDescription(self) -> str:
        return "Downloads the terrain, buildings, poles, roads and water round the sensors."

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        for parameter in [
            form.points("INPUT", "Sensors"),
            *form.options_of("fetch"),
            QgsProcessingParameterFolderDestination("OUTPUT", "Folder"),
        ]:
            self.addParameter(parameter)
        for name, label in form.FETCHED.items():
            kind = (
                QgsProcessingOutputRasterLayer if name == "DEM" else QgsProcessingOutputVectorLayer
            )
            self.addOutput(kind(name, label))
        self.addOutput(QgsProcessingOutputString("HEIGHT_COLUMN", "The buildings' height field"))
        self.addOutput(QgsProcessingOutputBoolean("COMPLETE", "No service failed"))

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        """Refresh the layers of an earlier fetch. The results stay as they are."""
        from ..project.groups import reopen_ground

        project = context.project()
        if project and project.thread() == QThread.currentThread():
            reopen_ground(Path(self._results["OUTPUT"]), project)
        return {}


ALGORITHMS = (Place, Verify, Mend, Export, Calibrate, MapCoverage, FetchGround)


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
        for kind in ALGORITHMS:
            self.addAlgorithm(kind())
