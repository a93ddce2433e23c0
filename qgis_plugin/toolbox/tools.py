"""Each algorithm's title, inputs and outputs. Users' models store their names, which never change.

The options between the inputs and the outputs come from the core's table.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from qgis.core import QgsProcessingOutputBoolean as Flag
from qgis.core import QgsProcessingOutputNumber as Number
from qgis.core import (
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterRasterDestination,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ..compat import LINE_LAYER, POINT_LAYER
from .parameters import CALIBRATION, advanced, options_of, points, table

OVERRIDE = "Use the rules below in place of the plan's"
GEOPACKAGE = "GeoPackage (*.gpkg)"
WAYPOINTS = "GPX for a GPS (*.gpx);;KML for Google Earth (*.kml)"
Results = Mapping[str, tuple[Any, str]]  # each with its kind and label. One may be null

VERDICT = {
    "COST": (Number, "Cost"),
    "CONNECTED": (Number, "Sensors connected"),
    "EXPECTED_CONNECTED": (Number, "Sensors expected to connect, with a radio"),
}
PLANNED = {
    "RELAY_COUNT": (Number, "New relays"),
    "PAPER_RELAYS": (Number, "Relays by the paper's method"),
    "LOWER_BOUND": (Number, "Relays that any plan needs"),
    "NEW_GATEWAY_COUNT": (Number, "Gateways added"),
    "COST_BOUND": (Number, "Cost that any plan reaches"),
    "CONNECTED_BOUND": (Number, "Most sensors that the budget allows"),
    **VERDICT,
    "VALID": (Flag, "The plan meets every rule"),
}
FIT = {
    "PLACES": (Number, "Places fitted"),
    "OFFSET_DB": (Number, "Offset (dB)"),
    "SLOPE_DB": (Number, "Slope (dB a decade)"),
    "DIFFRACTION_WEIGHT": (Number, "Diffraction weight"),
    "BUILDING_DB": (Number, "Most loss to buildings (dB), with buildings"),
    "SIGMA_DB": (Number, "Spread (dB)"),
    "HELD_OUT_RMSE_DB": (Number, "Error on places held out (dB)"),
}
FETCHED = {
    "POLES": (QgsProcessingOutputVectorLayer, "Poles"),
    "ROADS": (QgsProcessingOutputVectorLayer, "Roads"),
    "BUILDINGS": (QgsProcessingOutputVectorLayer, "Buildings"),
    "WATER": (QgsProcessingOutputVectorLayer, "Water"),
    "DEM": (QgsProcessingOutputRasterLayer, "Terrain"),
}


class Tool(NamedTuple):
    title: str
    purpose: str
    parameters: Callable[[], Sequence[Parameter]]  # made anew, since an algorithm owns them
    results: Results


def _plan(*, optional: bool = False) -> Parameter:
    return QgsProcessingParameterFile("PLAN", "Plan", optional=optional, fileFilter=GEOPACKAGE)


def _override() -> Parameter:
    return QgsProcessingParameterBoolean("OVERRIDE_RULES", OVERRIDE, defaultValue=False)


def _sink(name: str, label: str, *, by_default: bool = False) -> Parameter:
    kind = LINE_LAYER if "LINKS" in name else POINT_LAYER
    return QgsProcessingParameterFeatureSink(name, label, kind, None, True, by_default)


TOOLS = {
    "place": Tool(
        "Place relays",
        "Finds the fewest radio relays that connect a layer of sensors.",
        lambda: [
            points("INPUT", "Sensors"),
            *options_of("place"),
            QgsProcessingParameterFileDestination("PLAN", "Plan", GEOPACKAGE, optional=True),
            _sink("RELAYS", "Relays"),
            _sink("LINKS", "Links"),
            _sink("SENSORS", "Planned sensors"),
            _sink("PLANNED_GATEWAYS", "Planned gateways"),
            _sink("NEW_GATEWAYS", "New gateways"),
        ],
        PLANNED,
    ),
    "verify": Tool(
        "Verify relays",
        "Checks that a plan, or any layer of relays, connects the sensors.",
        lambda: [
            _plan(optional=True),
            points("INPUT", "Sensors", optional=True),
            points("RELAYS", "Relays", optional=True),
            _override(),
            *options_of("verify"),
            _sink("CUT_OFF", "Cut-off sensors", by_default=True),
            _sink("CHECKED_RELAYS", "Checked relays"),
            _sink("CHECKED_LINKS", "Checked links"),
        ],
        {"VALID": (Flag, "The relays meet every rule"), **VERDICT},
    ),
    "mend": Tool(
        "Mend an installed plan",
        "Adds the least that an installed plan needs after link tests, moves or new sensors.",
        lambda: [
            _plan(),
            advanced(_override()),
            *options_of("mend"),
            QgsProcessingParameterFileDestination("OUTPUT", "Mended plan", GEOPACKAGE),
        ],
        PLANNED,
    ),
    "export": Tool(
        "Export waypoints",
        "Saves a plan as named waypoints for a GPS or Google Earth.",
        lambda: [_plan(), QgsProcessingParameterFileDestination("OUTPUT", "Waypoints", WAYPOINTS)],
        {},
    ),
    "calibrate": Tool(
        "Calibrate a radio",
        "Learns a site's loss from a walk test, for plans that use the radio there.",
        lambda: [
            table("INPUT", "Walk test", optional=True),  # or QGIS would offer the active layer
            *options_of("calibrate"),
            QgsProcessingParameterFileDestination("OUTPUT", "Calibration", CALIBRATION),
        ],
        FIT,
    ),
    "coverage": Tool(
        "Map coverage",
        "Maps where another sensor could go, for a plan that was made with a radio.",
        lambda: [
            _plan(),
            *options_of("coverage"),
            QgsProcessingParameterRasterDestination("OUTPUT", "Coverage"),
        ],
        {"COVERED_SHARE": (Number, "Share of the ground that is covered")},
    ),
    "fetch": Tool(
        "Fetch the ground",
        "Downloads the terrain, buildings, poles, roads and water round the sensors.",
        lambda: [
            points("INPUT", "Sensors"),
            *options_of("fetch"),
            QgsProcessingParameterFolderDestination("OUTPUT", "Folder"),
        ],
        {
            **FETCHED,
            "HEIGHT_COLUMN": (QgsProcessingOutputString, "The buildings' height field"),
            "COMPLETE": (Flag, "No service failed"),
        },
    ),
}
