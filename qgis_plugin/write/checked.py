"""A saved plan, checked as it now stands."""

from __future__ import annotations

from dataclasses import replace

from relaygis.core.arrays import TOLERANCE
from relaygis.core.checked_plan import checked_plan
from relaygis.core.model.record import Record
from relaygis.core.model.results import PlanTables, Summary
from relaygis.core.model.rules import Rules
from relaygis.core.monitor import Monitor

from ..read.inputs import Inputs

# What each bound limits, from below (1) or above (−1). The last that a plan has was optimised.
BOUNDED = {
    "lower_bound": ("relays", 1),
    "cost_bound": ("cost", 1),
    "connected_bound": ("connected", -1),
}


def edited_layers(inputs: Inputs, record: Record) -> list[str]:
    """Those whose nodes are no longer where the plan was saved with them."""
    return record.edited_layers({name: many[0].vertices for name, many in inputs.layers.items()})


def check_saved(inputs: Inputs, record: Record, monitor: Monitor) -> tuple[PlanTables, Record]:
    """The plan's tables built anew, and a record to match. A bound is kept while it still holds."""
    before = record.summary
    plan = checked_plan(inputs.survey, record.rules, inputs.relays, monitor, before.get("seed", 0))
    summary = plan.summary | inputs.account
    # The account of the ground tells how the command read a table, and is needed again.
    summary["inputs"] = before.get("inputs", summary["inputs"])
    edited = edited_layers(inputs, record)
    # An existing relay that is moved or added may make a smaller plan possible.
    existing = len(inputs.survey.existing)
    is_unchanged = not edited and existing == before.get("existing_relays")
    if is_unchanged or (set(edited) <= {"relays"} and not existing):
        summary |= _bounds(before, summary)
    rules = Rules.restored(summary["rules"])  # less any link test that has lapsed
    return replace(plan, summary=summary), replace(
        record, rules=rules, summary=summary, fields=plan.fields
    )


def _bounds(before: Summary, now: Summary) -> Summary:
    """Those of the saved bounds that still hold, and whether the plan meets the one that counts."""
    bounds = {key: value for key, value in before.items() if "bound" in key.split("_")}
    if "connected" in now:  # under a budget, the others are for connecting that many sensors
        is_stale = now["connected"] < before.get("connected", 0)
    else:
        is_stale = bool(before.get("cut_off") and before.get("method"))  # for fewer sensors
    # How far the plan is from each bound. One that it beats was for other ground.
    gaps = {
        key: sign * (now[measure] - bounds[key]) / max(bounds[key], 1)
        for key, (measure, sign) in BOUNDED.items()
        if bounds.get(key) is not None and measure in now
    }
    for key, gap in gaps.items():
        if (is_stale and key != "connected_bound") or (now["valid"] and gap < -TOLERANCE):
            bounds[key] = None
    counts = [key for key, (measure, _) in BOUNDED.items() if measure in now][-1]
    is_met = bounds.get(counts) is not None and gaps[counts] <= TOLERANCE
    return bounds | {"optimal": now["valid"] and is_met}
