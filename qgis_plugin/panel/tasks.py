"""The panel's work in the background thread."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsFeature

from relaygis.core.io.saved.contents import PlanContents
from relaygis.core.io.table import Table
from relaygis.core.model.crs import Crs
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.results import PlanTables, Profile
from relaygis.core.network.checked_plan import checked_plan
from relaygis.core.network.link_details import Ends, losses, profiles
from relaygis.core.runs.inputs import link_lines
from relaygis.core.runs.mend import Mending, mend_draft
from relaygis.core.runs.opened import OpenedPlan

from ..backend.features import features_of
from .overlay import Drawing


@dataclass(frozen=True, eq=False)
class Check:
    opened: OpenedPlan
    plan: PlanTables
    overlay: dict[str, Drawing]  # empty while the saved links are still right


def checked(opened: OpenedPlan, monitor: Monitor) -> Check:
    plan = opened.checked(monitor)
    crs = opened.sensors.declared
    overlay = {}
    if not (plan.summary["valid"] and opened.current.is_as_saved(plan)):
        ids = plan.sensors.columns["node_id"]
        sensors = Table.of(plan.sensors.points, {"node_id": ids}, crs)
        overlay["links"] = Table.of(link_lines(plan, opened.survey), plan.links, crs)
        overlay["cut_off"] = sensors.only(np.isin(ids, plan.summary["cut_off"]))
        overlay["at_fault"] = _at_fault(plan, crs)
    drawings = {kind: (table, list(features_of(table))) for kind, table in overlay.items()}
    return Check(opened, plan, drawings)


def to_save(opened: OpenedPlan, monitor: Monitor) -> tuple[PlanContents, list[str]]:
    """Return the plan, and the warnings that a check has not already shown."""
    shown = len(opened.checked(monitor).summary["warnings"])
    return opened.rebuilt(monitor), monitor.warnings[shown:]


def mended(opened: OpenedPlan, monitor: Monitor) -> tuple[OpenedPlan, Mending, PlanTables]:
    mending = mend_draft(opened.survey, opened.rules, opened.current.relays, monitor)
    return opened, mending, checked_plan(mending.survey, opened.rules, mending.relays, monitor)


def _at_fault(plan: PlanTables, crs: Crs | None) -> Table:
    """Return the relays and gateways that break a rule, each with what is wrong."""
    states: dict[str, list[str]] = {}
    for state, names in plan.summary["at_fault"].items():
        for name in names:
            states.setdefault(name, []).append(state)
    points = np.vstack([plan.relays.points, plan.gateways.points])
    ids = np.append(plan.relays.columns["node_id"], plan.gateways.columns["node_id"])
    is_marked = np.array([name in states for name in ids], dtype=bool)
    faults = np.array(["; ".join(states[name]) for name in ids[is_marked]], dtype=object)
    return Table.of(points[is_marked], {"node_id": ids[is_marked], "fault": faults}, crs)


def link_details(
    check: Check, fields: dict[str, object], link: QgsFeature, monitor: Monitor
) -> tuple[dict[str, object], Profile | None]:
    """Return a link's fields, with a radio's losses, and its profile if there is a DEM."""
    survey = check.opened.survey
    rules = check.opened.rules
    vertices = [(vertex.x(), vertex.y()) for vertex in link.geometry().vertices()]
    layers = [one.columns for one in (check.plan.sensors, check.plan.relays, check.plan.gateways)]
    ids = [[fields.get(name)] for name in ("from_id", "to_id")]
    ends = Ends.of(np.array([[vertices[0]], [vertices[-1]]]), ids, survey, layers)
    signal = losses(survey, rules, ends) if rules.radio else {}
    fields = fields | {name: round(float(values[0]), 1) for name, values in signal.items()}
    profile = profiles(survey, rules, ends)[0] if survey.dem else None
    return fields, profile
