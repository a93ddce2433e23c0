"""The panel's work in the background thread."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsFeature

from relaygis.core.io.record import Record
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.results import PlanTables, Profile
from relaygis.core.network.checked_plan import checked_plan
from relaygis.core.network.link_details import Ends, losses, profiles
from relaygis.core.runs.mend import Mending, mend_draft

from ..read.inputs import Inputs
from ..read.saved import current_plan
from ..read.sources import Sources
from ..write.tables import Table, links_table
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
    current = current_plan(inputs, record)
    plan = current.check(monitor)
    overlay = {}
    if not (plan.summary["valid"] and current.is_as_saved(plan)):
        ids = plan.sensors.columns["node_id"]
        is_cut_off = np.isin(ids, plan.summary["cut_off"])
        overlay["links"] = links_table(plan, inputs.survey.crs)
        overlay["cut_off"] = Table.of(plan.sensors.points[is_cut_off], {"node_id": ids[is_cut_off]})
        overlay["at_fault"] = _at_fault(plan)
    drawings = {kind: (table, list(table.features())) for kind, table in overlay.items()}
    return Check(inputs, plan, record.renewed(plan), drawings)


def _at_fault(plan: PlanTables) -> Table:
    """Return the relays and gateways that break a rule, each with what is wrong."""
    states: dict[str, list[str]] = {}
    for state, names in plan.summary["at_fault"].items():
        for name in names:
            states.setdefault(name, []).append(state)
    points = np.vstack([plan.relays.points, plan.gateways.points])
    ids = np.append(plan.relays.columns["node_id"], plan.gateways.columns["node_id"])
    is_marked = np.array([name in states for name in ids], dtype=bool)
    faults = np.array(["; ".join(states[name]) for name in ids[is_marked]], dtype=object)
    return Table.of(points[is_marked], {"node_id": ids[is_marked], "fault": faults})


def to_save(record: Record, sources: Sources, monitor: Monitor) -> Check:
    inputs = Inputs(sources, record.rules, monitor)
    current = current_plan(inputs, record)
    notices: list[str] = []
    plan = current.to_save(current.check(monitor), monitor, notices.append)
    return Check(inputs, plan, record.renewed(plan), {}, " ".join(notices))


def mended(
    record: Record, sources: Sources, monitor: Monitor
) -> tuple[Inputs, Mending, PlanTables]:
    inputs = Inputs(sources, record.rules, monitor)
    mending = mend_draft(inputs.survey, record.rules, inputs.relays, monitor)
    return inputs, mending, checked_plan(mending.survey, record.rules, mending.relays, monitor)


def link_details(
    check: Check, fields: dict[str, object], link: QgsFeature, monitor: Monitor
) -> tuple[dict[str, object], Profile | None]:
    """Return a link's fields, with a radio's losses, and its profile if there is a DEM."""
    survey = check.inputs.survey
    rules = check.record.rules
    vertices = [(vertex.x(), vertex.y()) for vertex in link.geometry().vertices()]
    layers = [one.columns for one in (check.plan.sensors, check.plan.relays, check.plan.gateways)]
    ids = [[fields.get(name)] for name in ("from_id", "to_id")]
    ends = Ends.of(np.array([[vertices[0]], [vertices[-1]]]), ids, survey, layers)
    signal = losses(survey, rules, ends) if rules.radio else {}
    fields = fields | {name: round(float(values[0]), 1) for name, values in signal.items()}
    profile = profiles(survey, rules, ends)[0] if survey.dem else None
    return fields, profile
