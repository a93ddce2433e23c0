"""A saved plan as the values of *Place relays*, from which to plan again."""

from __future__ import annotations

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)

from relaygis.core.io.backend import NewLayer, Source
from relaygis.core.io.fields import limited_to
from relaygis.core.io.geometry import to_wkb
from relaygis.core.io.reading import Reading
from relaygis.core.io.saved.ground import stored_ground
from relaygis.core.io.survey.reader import Reader
from relaygis.core.model.errors import Warn
from relaygis.core.model.files import File
from relaygis.core.model.options import OPTIONS
from relaygis.core.model.presets import CUSTOM, PRESETS
from relaygis.core.model.radio import RADIO_OPTIONS, Radio
from relaygis.core.model.rules import USUAL_RELIABILITY, Rules
from relaygis.core.network.rules.given import LIMITS, radio_of, usual_heights

from ..backend import Shipped
from ..backend.layers import READ_ALIKE
from ..project.ground import addresses_of, layer_at
from ..project.groups import ORIGIN, load_plan
from ..project.plans import SavedPlan

Values = dict[str, Any]
GIVEN = {"sensors": ("INPUT", "ID_COLUMN"), "gateways": ("GATEWAYS", "MORE_GATEWAYS")}  # by layer
OF_METHOD = ("PARTIAL", "METHOD", "COVER", "EPSILON", "STEINER")


def values_of(plan: SavedPlan, edited: Collection[str], project: QgsProject, warn: Warn) -> Values:
    """Return the values that give the plan's rules, ground and nodes, less what it added."""
    record = plan.record
    options = _rule_options(record.rules) | {"seed": record.summary.get("seed") or None}
    options |= {"time_limit": record.summary.get("time_limit")}
    options |= {"dem_unit": record.reading.get("dem_unit")}
    crs = record.reading.get("crs")
    options |= {"local": True} if crs == "local" else {"crs": crs}
    backend = Shipped(project.transformContext())
    reader = Reader(Reading(backend, **record.reading), warn)
    ground = {
        option: [
            one for source in sources for one in _addresses(source, option, plan, reader, project)
        ]
        for option, sources in stored_ground(record, backend).items()
    }
    first, *more = ground.pop("dem", [None])
    options |= ground | {"dem": first, "more_dem": more or None}
    if record.rules.link_tests or record.rules.lapsed_tests:
        options["link_tests"] = str(plan.path)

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
    values = {name.upper(): value for name, value in options.items() if value is not None}
    for name in GIVEN.keys() & layers.keys():
        values |= _own_layer(name, layers[name], plan, name in edited, project, warn)
    return values


def _own_layer(
    name: str,
    copy: QgsVectorLayer,
    plan: SavedPlan,
    is_edited: bool,
    project: QgsProject,
    warn: Warn,
) -> Values:
    """Return the user's own layer in place of the plan's copy, unless that has been edited."""
    origin = json.loads(copy.customProperty(ORIGIN, "{}"))
    given = origin.get("values", {})
    usual = {"PARTIAL": False, "METHOD": 0}
    values = {
        key: given[key] for key in OF_METHOD if given.get(key, usual.get(key)) != usual.get(key)
    }
    context = QgsProcessingContext()
    context.setProject(project)
    source = given.get(GIVEN[name][0], "")
    if (
        QgsProcessingUtils.mapLayerFromString(source, context) is None
        and not Path(source).is_file()
    ):
        return values
    if is_edited or copy.isModified() or origin["digest"] != plan.record.digests[name]:
        warn(f"The plan's {name} are chosen, and not your own layer, since you have edited them.")
        return values
    return values | {key: given[key] for key in GIVEN[name] if key in given}


def _rule_options(rules: Rules) -> Values:
    """Return the rules that somebody chose. The others will follow the radio, if that changes."""
    options = Rules.given(vars(rules))
    usual = {name: OPTIONS[name].default for name in options} | rules.limits.limits
    usual |= usual_heights(rules.radio)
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
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    nodes = QgsVectorLayer(str(File(plan.path, name)), name, "ogr", options).getFeatures(condition)
    return f"{File(plan.path, name)}|subset={condition}" if any(nodes) else None


def _addresses(
    source: Source, option: str, plan: SavedPlan, reader: Reader, project: QgsProject
) -> list[str]:
    """Return layers' ids or addresses. Shapes that QGIS would not see go to a temporary file."""
    backend = reader.reading.backend
    if isinstance(source, File) and (option == "dem" or source.path.suffix.lower() in READ_ALIKE):
        shown = {
            one: layer_at(one, source, project) for one in addresses_of(source, option, backend)
        }
        return [address if layer is None else layer.id() for address, layer in shown.items()]
    table = reader.shapes(source, option, None, plan.record.rules)
    columns = limited_to(("int", "float"), {name: table.columns[name] for name in table.fields})
    layer = NewLayer(option, "Unknown", to_wkb(table.shapes), columns, table.declared)
    path = Path(QgsProcessingUtils.generateTempFilename("stored.gpkg"))
    backend.write(path, "GPKG", layer, {})
    return [str(path)]
