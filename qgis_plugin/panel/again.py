"""A saved plan as the values of *Place relays*, from which to plan again."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsFeatureRequest, QgsProcessingUtils, QgsProject, QgsVectorFileWriter

from relaygis.core.model.errors import Warn
from relaygis.core.model.files import File
from relaygis.core.model.options import OPTIONS
from relaygis.core.model.presets import CUSTOM, PRESETS
from relaygis.core.model.radio import RADIO_OPTIONS, Radio
from relaygis.core.model.rules import USUAL_RELIABILITY, Rules
from relaygis.core.network.rules.given import LIMITS, radio_of

from ..compat import ANY_SHAPE
from ..read.saved import SavedPlan
from ..read.sources import RasterSource, VectorSource, layer_of, open_layer
from ..write.groups import load_plan

Values = dict[str, Any]


def values_of(plan: SavedPlan, project: QgsProject, warn: Warn) -> Values:
    """Return the values that give the plan's rules, ground and nodes, less what it added."""
    record = plan.record
    options = _rule_options(record.rules) | {"seed": plan.seed or None}
    crs = record.reading.get("crs")
    options |= {"local": True} if crs == "local" else {"crs": crs}
    ground = plan.ground(project.transformContext())
    for option, sources in ground.layers.items():
        options[option] = [_address(source, project) for source in sources]
    if ground.dem:
        options["dem"] = _address(ground.dem[0], project)
    if len(ground.dem) > 1:
        warn("The plan has several rasters, and only the first is chosen. Merge them into one.")
    if record.rules.link_tests:
        warn("The plan's link tests are left out. “Mend an installed plan” keeps them.")

    layers = load_plan(plan, project)
    options["input"] = layers["sensors"].id()
    options["existing"] = _part(plan, "relays", "role = 'existing'")
    if "gateways" in layers and "role" in record.fields["gateways"]:
        options["gateways"] = _part(plan, "gateways", "role IS NOT 'new'")
    elif "gateways" in layers:
        options["gateways"] = layers["gateways"].id()
    for name, value in options.items():
        if value is not None and name in OPTIONS and OPTIONS[name].choices:
            options[name] = list(OPTIONS[name].choices).index(str(value))
    return {name.upper(): value for name, value in options.items() if value is not None}


def _rule_options(rules: Rules) -> Values:
    """Return the rules that somebody chose. The others will follow the radio, if that changes."""
    options = Rules.given(vars(rules))
    usual = {name: OPTIONS[name].default for name in options} | rules.limits.limits
    if radio := rules.radio:
        options |= {name: getattr(rules, limit) for name, limit in LIMITS.items()}
        options |= {"reliability": rules.reliability, "frequency": None} | _radio_options(radio)
        usual["protocol"] = radio.protocol
        usual["reliability"] = None if rules.target else USUAL_RELIABILITY
    return {
        name: value
        for name, value in options.items()
        if value != usual.get(name) and name not in rules.from_protocol
    }


def _radio_options(radio: Radio) -> Values:
    if radio.calibration or radio.name not in (*PRESETS, CUSTOM):
        file = QgsProcessingUtils.generateTempFilename("radio.json")
        radio.write(file)
        return {"radio_file": file}
    preset = vars(radio_of(radio.name, {}, print)) if radio.name in PRESETS else {}
    figures = {name: getattr(radio, name) for name in RADIO_OPTIONS}
    own = {name: value for name, value in figures.items() if value != preset.get(name)}
    return {"radio": radio.name} | own


def _part(plan: SavedPlan, name: str, condition: str) -> str | None:
    """Return the address of those nodes of a layer that meet the condition, if any do."""
    nodes = open_layer(str(plan.path), name).getFeatures(condition)
    return f"{File(plan.path, name)}|subset={condition}" if any(nodes) else None


def _address(source: VectorSource | RasterSource, project: QgsProject) -> str:
    """Return a layer's id or address. Shapes that are in no layer go to a temporary file."""
    if layer := layer_of(source, project):
        return str(layer.id())
    if isinstance(source, RasterSource) or source.address:
        return source.address
    path = Path(QgsProcessingUtils.generateTempFilename("stored.gpkg"))
    options = QgsVectorFileWriter.SaveVectorOptions()
    context = project.transformContext()
    writer = QgsVectorFileWriter.create(
        str(path), source.fields, ANY_SHAPE, source.crs, context, options
    )
    writer.addFeatures(list(source.fetch(QgsFeatureRequest())))
    del writer  # which closes the file
    return str(path)
