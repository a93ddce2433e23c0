"""A saved plan, checked as it now stands."""

from __future__ import annotations

from dataclasses import replace

from relaygis.core.checked_plan import checked_plan
from relaygis.core.model.digest import digest
from relaygis.core.model.record import Record
from relaygis.core.model.results import PlanTables
from relaygis.core.model.rules import Rules
from relaygis.core.monitor import Monitor

from ..read.inputs import Inputs


def edited_layers(inputs: Inputs, record: Record) -> list[str]:
    """Those whose nodes are no longer where the plan was saved with them."""
    now = {name: digest(layers[0].vertices) for name, layers in inputs.layers.items()}
    return [name for name, stored in record.digests.items() if now.get(name) != stored]


def check_saved(inputs: Inputs, record: Record, monitor: Monitor) -> tuple[PlanTables, Record]:
    """The plan's tables built anew, and a record to match. A bound is kept while it still holds."""
    plan = checked_plan(inputs.survey, record.rules, inputs.relays, monitor)
    summary, before = plan.summary | inputs.account, record.summary
    # The account of the ground tells how the command read a table, and is needed again.
    summary["inputs"] = before.get("inputs", summary["inputs"])
    edited = edited_layers(inputs, record)
    # An existing relay that is moved or added may make a smaller plan possible.
    existing = len(inputs.survey.existing)
    is_unchanged = not edited and existing == before.get("existing_relays")
    if is_unchanged or (set(edited) <= {"relays"} and not existing):
        summary |= {key: value for key, value in before.items() if "bound" in key.split("_")}
        bound = summary.get("lower_bound")
        was_partial = before.get("cut_off") and before.get("method")
        if was_partial or (summary["valid"] and summary["relays"] < (bound or 0)):
            summary["lower_bound"] = None  # it was for fewer sensors, or for other ground
        summary["optimal"] = summary["valid"] and summary["relays"] == summary.get("lower_bound")
    rules = Rules.restored(summary["rules"])  # less any link test that has lapsed
    return replace(plan, summary=summary), replace(record, rules=rules, summary=summary)
