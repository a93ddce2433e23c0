"""The fields of the forms, built from the core's table of options.

Each is named after its option: SENSOR_RANGE is --sensor-range. Names, types and the order of
choices are stored in users' models and scripts, so they never change.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDistance,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from relaygis.core.model.options import COMMANDS, NODE_OPTIONS, PAPER, SHAPE_OPTIONS, Option
from relaygis.core.model.presets import CUSTOM, PRESETS

from .. import compat
from ..words import LOCAL, OVERWRITE, RADIO_FILE

# What a newcomer needs, in this order. The rest are advanced, and the rarely used come last.
_PLANNING = (
    *("gateways", "radio", "environment", "target", "sensor_range", "relay_range", "tier"),
    *("sensor_height", "relay_height", "gateway_height"),
    *("ground", "dem", "buildings", "sites", "avoid"),
)
FIRST = {
    "place": (*_PLANNING, "time_limit"),
    "verify": _PLANNING,
    "mend": ("link_tests", "sensors"),
    "calibrate": ("radio", "gateways", "dem", "sensor_height", "gateway_height"),
    "export": (),
    "coverage": ("cell_size",),
    "fetch": ("gateways", "margin", "only", "osm", "overwrite"),
}
LAST = ("id_column", "crs", "local", "seed", "method", *(option.name for option in PAPER))
# These were released as one layer each, so further layers have a parameter of their own.
MORE = {"gateways": "MORE_GATEWAYS", "existing": "MORE_EXISTING", "dem": "MORE_DEM"}
# Where the command's help does not suit a form.
HELP = {
    "radio": "A preset, or custom with a frequency, a power and a sensitivity. With a radio, the "
    "ranges are optional limits.",
    "calibrate radio": "The radio of the walk: a preset, or custom with its figures.",
    "gateway_id": "Fit only these gateways, with commas between them.",
    "device_id": "Fit only these devices, with commas between them.",
    "column": "What columns hold, as in snr=gw_snr, gateway=station.",
}
# A last choice, and the default, that leaves the option unset.
NO_CHOICE = {"tier": "The radio's own, or else a single tier"}
DECIMALS = {"target": 3, "reliability": 4, "frequency": 3}  # where 2 are too few

TABLES = ("link_tests", "track")  # inputs that may be any table, or a file that QGIS cannot open
CALIBRATION = "Calibrated radio (*.json)"
FORMATS = {"radio_file": CALIBRATION, "osm": "OpenStreetMap (*.osm *.pbf)"}  # of input files


def form_options(command: str) -> list[Option]:
    """Return the options that a command's form has, in its order."""
    first = FIRST[command]
    options = [one for one in COMMANDS.get(command, ()) if one.label]
    names = [one.name for one in options]
    if "radio" in names:
        options.insert(0, RADIO_FILE)
    if command == "fetch":  # QGIS asks before it replaces a file, but not the files in a folder
        options.append(OVERWRITE)
    elif "crs" in names:
        options.append(LOCAL)

    def rank(option: Option) -> int:
        if option.name in first:
            return first.index(option.name) - len(first)
        return LAST.index(option.name) + 1 if option.name in LAST else 0

    return [
        replace(one, help=HELP.get(f"{command} {one.name}") or HELP.get(one.name, one.help))
        for one in sorted(options, key=rank)
    ]


def options_of(command: str) -> list[Parameter]:
    parameters = []
    for option in form_options(command):
        made = [_parameter(option, optional=option.default is None)]
        if command == "mend" and option.name == "id_column":
            made[0].setParentLayerParameterName("SENSORS")
        if option.name in MORE and command != "calibrate":  # whose gateways are one layer
            label = f"More {option.label.lower()}" if option.geometry else "More elevation rasters"
            kind = compat.POINT_LAYER if option.geometry else compat.RASTER_LAYER
            made.append(_layers(MORE[option.name], label, kind))
        text = f"{option.help} Unset: {option.unset}." if option.unset else option.help
        for index, parameter in enumerate(made):
            parameter.setHelp(text)
            if index or option.name not in FIRST[command]:
                advanced(parameter)
        parameters += made
    return parameters


def advanced(parameter: Parameter) -> Parameter:
    parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return parameter


def table(name: str, label: str, optional: bool = False) -> Parameter:
    """Return a parameter for a layer that need have no geometry."""
    return QgsProcessingParameterFeatureSource(name, label, [compat.ANY_TABLE], optional=optional)


def points(name: str, label: str, optional: bool = False) -> Parameter:
    return QgsProcessingParameterFeatureSource(name, label, [compat.POINT_LAYER], optional=optional)


def _parameter(option: Option, optional: bool) -> Parameter:
    unit = "metres" if option.kind == "length" else option.unit.removeprefix("cost")
    name = option.name.upper()
    label = f"{option.label} ({unit})" if unit else option.label
    if option.kind == "layer":
        return _layer(option, name, label)
    if option.kind == "choice":
        default = None if optional else list(option.choices).index(str(option.default))
        words = list(option.choices.values())
        if option.name in NO_CHOICE:
            default = len(words)
            words.append(NO_CHOICE[option.name])
        return QgsProcessingParameterEnum(name, label, words, False, default, optional)
    if option.kind == "flag":
        return QgsProcessingParameterBoolean(name, label, defaultValue=option.default)
    if option.kind == "crs":
        return QgsProcessingParameterCrs(name, label, optional=True)
    if option.name == "id_column":
        return QgsProcessingParameterField(name, label, None, "INPUT", optional=True)
    if option.name == "radio":
        preset = QgsProcessingParameterString(name, option.label, optional=True)
        preset.setMetadata({"widget_wrapper": {"value_hints": [*PRESETS, CUSTOM]}})
        return preset
    if option.name == "sensors":
        return points(name, label, optional=True)
    if option.name in TABLES:
        return table(name, label, optional=True)
    if option.kind in ("text", "texts"):
        return QgsProcessingParameterString(name, option.label, option.default, optional=True)
    if option.name == "ground":
        return QgsProcessingParameterFile(name, option.label, compat.FOLDER, optional=True)
    if option.kind == "file":
        return QgsProcessingParameterFile(
            name, label, optional=True, fileFilter=FORMATS[option.name]
        )
    if option.kind == "length":
        number = QgsProcessingParameterDistance(name, label, option.default, optional=optional)
        number.setDefaultUnit(compat.METRES)
    else:
        kind = compat.WHOLE_NUMBER if option.kind == "whole" else compat.REAL_NUMBER
        number = QgsProcessingParameterNumber(name, label, kind, option.default, optional)
    number.setMinimum(max(option.least or 0, number.minimum()))
    number.setMaximum(min(option.most, number.maximum()))
    widget = compat.PLAIN_WIDGET if option.kind == "length" else {}
    number.setMetadata({"widget_wrapper": {**widget, "decimals": DECIMALS.get(option.name, 2)}})
    return number


def _layer(option: Option, name: str, label: str) -> Parameter:
    if option.name in NODE_OPTIONS:
        return points(name, label, optional=True)
    if option.name in SHAPE_OPTIONS:
        only_areas = option.geometry == ("polygons",)
        return _layers(name, label, compat.POLYGON_LAYER if only_areas else compat.ANY_GEOMETRY)
    return QgsProcessingParameterRasterLayer(name, label, optional=True)


def _layers(name: str, label: str, kind: object) -> Parameter:
    return QgsProcessingParameterMultipleLayers(name, label, kind, optional=True)


def plain_inputs(algorithm: QgsProcessingAlgorithm, values: dict[str, Any]) -> dict[str, Any]:
    """Return the values that outlive their run. A layer may be deleted, but its id is only text."""

    def plain(value: object) -> object:
        if isinstance(value, list):
            return list(filter(None, map(plain, value)))
        if isinstance(value, QgsMapLayer):
            return value.id()
        return value if isinstance(value, (str, int, float)) else None

    inputs = [one.name() for one in algorithm.parameterDefinitions() if not one.isDestination()]
    found = {name: plain(values.get(name)) for name in inputs}
    return {name: value for name, value in found.items() if value not in (None, "", [])}
