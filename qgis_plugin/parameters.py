"""The fields of the forms.

Each is named after the command's option: SENSOR_RANGE is --sensor-range. Names and the order of
choices are stored in users' models and scripts, so they never change.
"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDistance,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from . import compat

# The command's word for each choice, and the form's.
CHOICES = {
    "TIER": {"single": "Single tier: sensors forward", "two": "Two tiers: only relays forward"},
    "METHOD": {"best": "Best: search for the fewest relays", "paper": "Paper: Lloyd and Xue"},
    "COVER": {"greedy": "Greedy", "shifting": "Shifting scheme", "exact": "Exact"},
    "STEINER": {"mst": "Spanning tree", "stars": "Three-stars", "hypertree": "Hypertree"},
}


def radios() -> list[Parameter]:
    sensor_range = _length("SENSOR_RANGE", "Sensor range", optional=False)
    relay_range = _length("RELAY_RANGE", "Relay range")
    return [
        _helped(sensor_range, "How far a link with a sensor at either end reaches, on the ground."),
        _helped(relay_range, "How far a link between relays reaches. Unset, the sensor range."),
        _helped(_choice("TIER", "Network", 0), "Whether sensors pass on each other's traffic."),
    ]


def method() -> Parameter:
    return _helped(_choice("METHOD", "Method", 0), "Best never places more relays than Paper.")


def gateways() -> Parameter:
    layer = points("GATEWAYS", "Gateways", optional=True)
    return _helped(layer, "Points with their own backhaul. Every sensor must reach one of them.")


def ground() -> list[Parameter]:
    existing = points("EXISTING", "Existing relays", optional=True)
    dem = QgsProcessingParameterRasterLayer("DEM", "Elevation (DEM)", optional=True)
    return [
        _helped(existing, "Relays that are already installed, and free to use."),
        _layers("SITES", "Place relays only on these points or lines", compat.ANY_GEOMETRY),
        _layers("WITHIN", "Place relays only within these polygons", compat.POLYGON_LAYER),
        _layers("AVOID", "Place no relay in these polygons", compat.POLYGON_LAYER),
        _layers("OBSTACLES", "Obstacles that no link may cross", compat.ANY_GEOMETRY),
        _helped(dem, "Every link must have line of sight over this raster."),
        _length("SENSOR_HEIGHT", "Sensor antenna height", 2.0, optional=False),
        _length("RELAY_HEIGHT", "Relay and gateway antenna height", 6.0, optional=False),
        _helped(
            _number("FREQUENCY", "Frequency (MHz)"),
            "With a DEM, keeps 60 % of the first Fresnel zone clear too.",
        ),
    ]


def resilience() -> list[Parameter]:
    redundancy = _whole("REDUNDANCY", "Redundancy (2 survives a failed relay)", 1, least=1)
    redundancy.setMaximum(2)
    spacing = _length("RELAY_SPACING", "Least distance between redundant relays")
    hops = _whole("MAX_HOPS", "Most links from a sensor to a gateway", None, least=1)
    return [redundancy, _helped(spacing, "Unset, a tenth of the sensor range."), hops]


def search() -> list[Parameter]:
    partial = "Plan for the sensors that can be connected, if not all can"
    limit = _number("TIME_LIMIT", "Time limit (seconds)")
    epsilon = _number("EPSILON", "Paper, two tiers: ε of the shifting scheme")
    return [
        QgsProcessingParameterBoolean("PARTIAL", partial, defaultValue=False),
        _helped(limit, "Search for this long. Unset, the same seed always gives the same plan."),
        _whole("SEED", "Random seed", 0, least=0),
        _helped(_choice("COVER", "Paper, two tiers: cover method"), "Unset, the exact cover."),
        _helped(epsilon, "Unset, 0.5."),
        _helped(_choice("STEINER", "Paper, two tiers: Steiner method"), "Unset, three-stars."),
    ]


def reading() -> list[Parameter]:
    ids = QgsProcessingParameterField(
        "ID_COLUMN", "Sensor id field", parentLayerParameterName="INPUT", optional=True
    )
    local = "Layers without a CRS are in plain metres on a plane"
    return [
        _helped(ids, "Unset, the sensors are numbered S1, S2 and so on."),
        QgsProcessingParameterCrs("CRS", "CRS of layers that have none", optional=True),
        QgsProcessingParameterBoolean("LOCAL", local, defaultValue=False),
    ]


def points(name: str, label: str, optional: bool = False) -> Parameter:
    return QgsProcessingParameterFeatureSource(name, label, [compat.POINT_LAYER], optional=optional)


def sink(name: str, label: str, kind: object, optional: bool = False) -> Parameter:
    return QgsProcessingParameterFeatureSink(name, label, kind, optional=optional)


def advanced(parameters: list[Parameter]) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return parameters


def _layers(name: str, label: str, kind: object) -> Parameter:
    return QgsProcessingParameterMultipleLayers(name, label, kind, optional=True)


def _length(
    name: str, label: str, default: float | None = None, optional: bool = True
) -> Parameter:
    """Metres. The form converts from the unit chosen beside the number, never from the CRS's."""
    length = QgsProcessingParameterDistance(name, label, default, optional=optional, minValue=0)
    length.setDefaultUnit(compat.METRES)
    length.setMetadata({"widget_wrapper": {"decimals": 2}})
    return length


def _number(name: str, label: str) -> Parameter:
    number = QgsProcessingParameterNumber(
        name, label, compat.REAL_NUMBER, optional=True, minValue=0
    )
    number.setMetadata({"widget_wrapper": {"decimals": 2}})
    return number


def _whole(name: str, label: str, default: int | None, least: int) -> Parameter:
    return QgsProcessingParameterNumber(
        name, label, compat.WHOLE_NUMBER, default, optional=default is None, minValue=least
    )


def _choice(name: str, label: str, default: int | None = None) -> Parameter:
    options = list(CHOICES[name].values())
    return QgsProcessingParameterEnum(
        name, label, options, defaultValue=default, optional=default is None
    )


def _helped(parameter: Parameter, text: str) -> Parameter:
    parameter.setHelp(text)
    return parameter
