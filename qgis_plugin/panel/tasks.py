"""The panel's work in the background thread."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsFeature

from relaygis.core.io.fields import as_column
from relaygis.core.io.saved.contents import PlanContents
from relaygis.core.io.show.summary import behind_in_words
from relaygis.core.io.table import Table
from relaygis.core.model.crs import Crs
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.plan_fields import BEHIND_A_BREAK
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
        overlay["links"] = Table.of(link_lines(plan, opened.survey), plan.links, crs)
        overlay |= _faults(plan, crs)
    drawings = {kind: (table, list(features_of(table))) for kind, table in overlay.items()}
    return Check(opened, plan, drawings)


def to_save(opened: OpenedPlan, monitor: Monitor) -> tuple[PlanContents, list[str]]:
    """Return the plan, and the warnings that a check has not already shown."""
    shown = len(opened.checked(monitor).summary["warnings"])
    return opened.rebuilt(monitor), monitor.warnings[shown:]


def mended(opened: OpenedPlan, monitor: Monitor) -> tuple[OpenedPlan, Mending, PlanTables]:
    mending = mend_draft(opened.survey, opened.rules, opened.current.relays, monitor)
    return opened, mending, checked_plan(mending.survey, opened.rules, mending.relays, monitor)


def _faults(plan: PlanTables, crs: Crs | None) -> dict[str, Table]:
    """Return the sensors that fail, the relays that are at fault themselves, and the breaks."""
    reasons = plan.summary["reasons"]
    places = {
        name: point
        for nodes in (plan.nodes.values() if reasons else ())
        for name, point in zip(nodes.columns["node_id"], nodes.points)
    }

    def marked(names: list[str], **more: Any) -> Table:
        columns = {"node_id": names, "fault": [reasons[name] for name in names]}
        texts = {field: as_column(values, object) for field, values in columns.items()}
        return Table.of(np.reshape([places[name] for name in names], (-1, 2)), texts | more, crs)

    sensors = plan.sensors.columns
    is_failing = np.array([name in reasons for name in sensors["node_id"]], dtype=bool)
    connected = sensors.get("connected", ~is_failing)[is_failing]
    hubs = [name for names in plan.summary["at_fault"].values() for name in names]
    breaks = plan.summary["breaks"]
    ends = np.reshape(
        [(places[one["from_id"]], places[one["to_id"]]) for one in breaks], (-1, 2, 2)
    )
    words = {
        "label": [
            f"Cuts off {behind_in_words(one)}" if len(one["sensors"]) > 1 else None
            for one in breaks
        ],
        "fault": [one["reason"] for one in breaks],
    }
    return {
        "cut_off": marked(sensors["node_id"][is_failing].tolist(), connected=connected),
        "at_fault": marked(
            [name for name in dict.fromkeys(hubs) if not reasons[name].startswith(BEHIND_A_BREAK)]
        ),
        "breaks": Table.of(
            ends, {name: as_column(one, object) for name, one in words.items()}, crs
        ),
    }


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
