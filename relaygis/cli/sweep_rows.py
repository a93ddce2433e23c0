"""The rows of a sweep: which cases there are, and what is shown of each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError, Warn
from ..core.model.options import COST_OPTIONS, OPTIONS

if TYPE_CHECKING:
    from ..api.settings import Settings
    from ..core.model.rules import Rules

Row = dict[str, Any]
LISTS = ("radio", "reliability", "sensor_range", "relay_range", "budget")
HEADINGS = {
    "radio": "Radio",
    "reliability": "Reliability",
    "sensor_range": "r (m)",
    "relay_range": "R (m)",
    "budget": "Budget",
    "connected": "Connected",
    "connected_bound": "At most",
    "cost": "Cost",
    "cost_bound": "Cost bound",
    "relays": "Relays",
    "new_gateways": "New gateways",
    "lower_bound": "Lower bound",
    "paper_relays": "Published",
    "optimal": "Optimal",
    "expected_connected": "Expected",
}


def cases_of(settings: Settings, warn: Warn) -> list[tuple[Row, Rules]]:
    """The rules of each combination of the listed values, with the start of its row."""
    given = settings.given_rules

    def listed(name: str) -> list[Any]:
        if name not in given or (name == "radio" and Path(given[name]).is_file()):
            return [given.get(name)]
        items = [item.strip() for item in given[name].strip(" ,").split(",")]
        if name == "radio":
            return list(dict.fromkeys(items))
        if name == "budget" and any(re.match(r"0\d\d", item) for item in items):
            raise InputError(
                f"--budget is {given[name]!r}, and commas part its items. Write 5000 for 5,000."
            )
        return sorted({OPTIONS[name].parse(_number(item)) for item in items})

    cases = []
    for values in product(*map(listed, LISTS)):
        radio, _, r, R, budget = values
        if r is None or R is None or r <= R:
            chosen = {name: value for name, value in zip(LISTS, values) if value is not None}
            rules = replace(settings, given_rules={**given, **chosen}).rules(warn)
            row = {"radio": radio, "reliability": rules.reliability} if radio else {}
            row |= {"sensor_range": rules.sensor_range, "relay_range": rules.relay_range}
            cases.append((row if budget is None else row | {"budget": budget}, rules))
    if not cases:
        raise InputError("Every relay range is less than every sensor range. Give a larger -R.")
    return cases


def keys_of(rules: Rules) -> list[str]:
    """The columns that apply under these rules."""
    applies = {
        ("radio", "reliability", "expected_connected"): rules.radio is not None,
        ("budget", "connected", "connected_bound"): rules.budget is not None,
        ("cost", "cost_bound"): any(name in rules.stored() for name in COST_OPTIONS),
        ("new_gateways",): rules.gateway_cost is not None,
    }
    unused = {key for keys, in_use in applies.items() if not in_use for key in keys}
    return [key for key in HEADINGS if key not in unused]


def with_best_plans(rows: Sequence[Row]) -> list[Row]:
    """Each budget with the best plan that it can pay for, whichever budget that was found for.

    Likewise, what no plan for a larger budget can connect, none for a smaller one can.
    """

    def best(row: Row) -> Row:
        if row.get("connected") is None:
            return row
        budget = row["budget"]
        alike = [
            other
            for other in (row, *rows)
            if other["connected"] is not None
            and all(other.get(key) == row.get(key) for key in LISTS if key != "budget")
        ]
        affordable = (one for one in alike if min(one["budget"], one["cost"]) <= budget)
        plan = max(affordable, key=lambda one: (one["connected"], -one["cost"]))
        most = min(one["connected_bound"] for one in alike if one["budget"] >= budget)
        own = {key: row[key] for key in ("budget", "stop_reason")}
        return plan | own | {"connected_bound": most, "optimal": plan["connected"] == most}

    return list(map(best, rows))


def _number(text: str) -> float | str:
    """The text itself if it has a unit, or is no number at all."""
    try:
        return float(text)
    except ValueError:
        return text
