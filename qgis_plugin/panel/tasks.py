"""The panel's work in the background thread."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsFeature

from relaygis.core.checked_plan import checked_plan
from relaygis.core.errors import listing
from relaygis.core.link_details import Ends, losses, profiles
from relaygis.core.model.record import Record
from relaygis.core.model.results import PlanTables, Profile
from relaygis.core.monitor import Monitor

from ..read.inputs import Inputs
from ..read.sources import Sources
from ..write.checked import check_saved, edited_layers
from ..write.tables import Table, links_table
from .mend import Mending, mend
from .overlay import Drawing


@dataclass(frozen=True, eq=False)
class Check:
    inputs: Inputs
    plan: PlanTables
    record: Record
    overlay: dict[str, Drawing]  # empty while the saved links are still right
    notice: str = ""  # for the user, once it is saved


def checked(record: Record, sources: Sources, monitor: Monitor) -> Check:
    inputs = Inputs(sources, record.rules, monitor)
    plan, renewed = check_saved(inputs, record, monitor)
    overlay = {}
    if edited_layers(inputs, record) or not plan.summary["valid"]:
        ids = plan.sensors.columns["node_id"]
        is_cut_off = np.isin(ids, plan.summary["cut_off"])
        overlay["links"] = links_table(plan, inputs.survey.crs)
        overlay["cut_off"] = Table.of(plan.sensors.points[is_cut_off], {"node_id": ids[is_cut_off]})
    drawings = {kind: (table, list(table.features())) for kind, table in overlay.items()}
    return Check(inputs, plan, renewed, drawings)


def to_save(record: Record, sources: Sources, monitor: Monitor) -> Check:
    """Under a budget, a saved plan marks as connected only the sensors that still are."""
    check = checked(record, sources, monitor)
    inputs = check.inputs
    columns = check.plan.sensors.columns
    promised = inputs.survey.promised
    if promised is None or not (lost := columns["node_id"][promised & ~columns["connected"]]).size:
        return check
    inputs.survey = replace(inputs.survey, promised=columns["connected"])
    notice = f"The plan no longer counts {listing(lost.tolist())} as connected."
    return Check(inputs, *check_saved(inputs, record, monitor), check.overlay, notice)


def mended(
    record: Record, sources: Sources, monitor: Monitor
) -> tuple[Inputs, Mending, PlanTables]:
    inputs = Inputs(sources, record.rules, monitor)
    mending = mend(inputs.survey, record.rules, inputs.relays, monitor)
    return inputs, mending, checked_plan(mending.survey, record.rules, mending.relays, monitor)


def link_details(
    check: Check, fields: dict[str, object], link: QgsFeature, monitor: Monitor
) -> tuple[dict[str, object], Profile | None]:
    """A link's fields, with its losses if there is a radio, and its profile if there is a DEM."""
    survey = check.inputs.survey
    rules = check.record.rules
    vertices = [(vertex.x(), vertex.y()) for vertex in link.geometry().vertices()]
    layers = [one.columns for one in (check.plan.sensors, check.plan.relays, check.plan.gateways)]
    ids = [[fields.get(name)] for name in ("from_id", "to_id")]
    ends = Ends.of(np.array([[vertices[0]], [vertices[-1]]]), ids, survey, layers)
    signal = losses(survey, rules, ends) if rules.radio else {}
    fields = fields | {name: round(float(values[0]), 1) for name, values in signal.items()}
    return fields, profiles(survey, rules, ends)[0] if survey.dem else None
