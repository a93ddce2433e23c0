"""The fields of the forms, built from the core's table of options.

Each is named after its option: SENSOR_RANGE is --sensor-range. Names, types and the order of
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

from relaygis.core.model.option import Option
from relaygis.core.model.options import COMMANDS, NODE_OPTIONS, SHAPE_OPTIONS

from . import compat

FIRST = ("sensor_range", "relay_range", "tier", "method", "gateways")  # the rest are advanced
LOCAL = Option(
    "local", "flag", "Plain metres", "Layers without a CRS are metres on a plane.", False
)


def options_of(command: str) -> list[Parameter]:
    parameters = []
    for option in (*COMMANDS[command], LOCAL):
        if option.label:
            parameters.append(parameter := _parameter(option))
            parameter.setHelp(option.help + f" Unset: {option.unset}." * bool(option.unset))
            if option.name not in FIRST:
                parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return parameters


def points(name: str, label: str, optional: bool = False) -> Parameter:
    return QgsProcessingParameterFeatureSource(name, label, [compat.POINT_LAYER], optional=optional)


def sink(name: str, label: str, kind: object, optional: bool = False) -> Parameter:
    return QgsProcessingParameterFeatureSink(name, label, kind, optional=optional)


def _parameter(option: Option) -> Parameter:
    name, label = option.name.upper(), option.label + f" ({option.unit})" * bool(option.unit)
    optional = option.default is None and option.name != "sensor_range"
    if option.kind == "layer":
        return _layer(option, name, label)
    if option.kind == "choice":
        default = None if optional else list(option.choices).index(str(option.default))
        words = list(option.choices.values())
        return QgsProcessingParameterEnum(name, label, words, False, default, optional)
    if option.kind == "flag":
        return QgsProcessingParameterBoolean(name, label, defaultValue=option.default)
    if option.kind == "crs":
        return QgsProcessingParameterCrs(name, label, optional=True)
    if option.kind == "text":
        return QgsProcessingParameterField(name, label, None, "INPUT", optional=True)
    if option.kind == "length":  # the form converts from the unit beside it, never from the CRS's
        number = QgsProcessingParameterDistance(name, label, option.default, optional=optional)
        number.setDefaultUnit(compat.METRES)
    else:
        kind = compat.WHOLE_NUMBER if option.kind == "whole" else compat.REAL_NUMBER
        number = QgsProcessingParameterNumber(name, label, kind, option.default, optional)
    number.setMinimum(option.least or 0)
    number.setMaximum(min(option.most, number.maximum()))
    number.setMetadata({"widget_wrapper": {"decimals": 2}})
    return number


def _layer(option: Option, name: str, label: str) -> Parameter:
    if option.name in NODE_OPTIONS:
        return points(name, label, optional=True)
    if option.name in SHAPE_OPTIONS:
        kind = compat.POLYGON_LAYER if option.geometry == ("polygons",) else compat.ANY_GEOMETRY
        return QgsProcessingParameterMultipleLayers(name, label, kind, optional=True)
    return QgsProcessingParameterRasterLayer(name, label, optional=True)
