"""A sweep: a plan for each combination of the values that are listed, each as a row of a table."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from ..model.errors import InputError, NotConnectedError, Warn
from ..model.monitor import Monitor
from ..model.numbers import PLAIN
from ..model.options import COST_OPTIONS, OPTIONS
from ..model.rules import Method, Rules
from ..model.survey import Survey
from ..network.rules.given import given_rules
from ..network.rules.protocol import for_planning
from ..solve.place import place
from .settings import Settings

Row = dict[str, Any]
LISTS = ("radio", "target", "reliability", "sensor_range", "relay_range", "budget")


@dataclass(frozen=True)
class SweepColumn:
    heading: str
    needs: tuple[str, ...] = ()  # the rules of which one must be in use for it to apply
    hidden_by: tuple[str, ...] = ()  # beside these columns it is saved, but not worth printing


COLUMNS = {
    "radio": SweepColumn("Radio", ("radio",)),
    "target": SweepColumn("Target", ("target",)),
    "reliability": SweepColumn("Reliability", ("reliability",)),
    "sensor_range": SweepColumn("r (m)", hidden_by=("target",)),
    "relay_range": SweepColumn("R (m)", hidden_by=("target",)),
    "budget": SweepColumn("Budget", ("budget",)),
    "connected": SweepColumn("Connected", ("budget",)),
    "connected_bound": SweepColumn("At most", ("budget",)),
    "cost": SweepColumn("Cost", COST_OPTIONS),
    "cost_bound": SweepColumn("Cost bound", COST_OPTIONS, hidden_by=("budget", "target")),
    "relays": SweepColumn("Relays"),
    "new_gateways": SweepColumn("New gateways", ("gateway_cost",)),
    "lower_bound": SweepColumn("Lower bound", hidden_by=("cost", "target")),
    "paper_relays": SweepColumn("Published", hidden_by=("cost", "target")),
    "optimal": SweepColumn("Optimal", hidden_by=("target",)),
    "expected_connected": SweepColumn("Expected", ("radio",)),
    "least_p_connect": SweepColumn("Worst sensor", ("target",)),
}


@dataclass(frozen=True)
class Case:
    """One combination of the listed values. `radio` is that option as it was given."""

    rules: Rules
    radio: str | None

    @property
    def name(self) -> str:
        rules = self.rules
        name = f"r {rules.sensor_range:g} m, R {rules.relay_range:g} m"
        if self.radio:
            name = self.radio + (f" at {rules.reliability:g}" if rules.reliability else "")
        if rules.target:
            name += f", target {rules.target:g}"
        return name if rules.budget is None else f"{name}, budget {rules.budget:,.10g}"

    def row(self, keys: Sequence[str], survey: Survey, method: Method, monitor: Monitor) -> Row:
        """Plan the case. If it has no plan, its row has an error in place of the results."""
        try:
            summary = place(survey, self.rules, method, monitor).summary
            error = None
        except NotConnectedError as failure:
            summary = {}
            error = f"{self.name}: {str(failure).splitlines()[0]}"
        if summary:  # beside a case that places gateways, one with no prices costs its relays
            summary.setdefault("cost", summary["relays"])
        given = vars(self.rules) | {"radio": self.radio}
        row = {key: given[key] if key in LISTS else summary.get(key) for key in keys}
        return row | {"stop_reason": summary.get("stop_reason"), "error": error}


def cases_of(settings: Settings, warn: Warn) -> list[Case]:
    """Return each combination of the listed values, but for those with R less than r."""
    given = given_rules(settings.options)
    lists = {name: _listed(name, given) for name in LISTS if name in given}
    cases = []
    for values in product(*lists.values()):
        chosen = dict(zip(lists, values))
        if "relay_range" in chosen and chosen["relay_range"] < chosen.get("sensor_range", 0):
            continue
        rules = Settings({**settings.options, **chosen}, settings.backend).rules(warn)
        cases.append(Case(rules, chosen.get("radio")))
    if not cases:
        raise InputError("Every relay range is less than every sensor range. Give a larger -R.")
    return cases


def keys_of(cases: Sequence[Case], survey: Survey, method: Method) -> list[str]:
    """Return the columns that apply under the rules of any case."""
    in_use = {name for case in cases for name in for_planning(survey, case.rules, method).in_use()}
    return [key for key, column in COLUMNS.items() if not column.needs or in_use & {*column.needs}]


def with_best_plans(rows: Sequence[Row]) -> list[Row]:
    """Give each budget the best plan that it can pay for, whichever budget that was found for.

    Likewise, what no plan for a larger budget can connect, none for a smaller one can. A target
    gets the cheapest plan for it or for a higher one.
    """

    def alike_but(row: Row, name: str) -> list[Row]:
        keys = [key for key in LISTS if key != name]
        planned = (other for other in (row, *rows) if other["relays"] is not None)
        return [other for other in planned if all(other.get(key) == row.get(key) for key in keys)]

    def best(row: Row) -> Row:
        if row.get("target") and row["relays"] is not None:
            enough = (one for one in alike_but(row, "target") if one["target"] >= row["target"])
            plan = min(enough, key=lambda one: one.get("cost") or one["relays"])
            return plan | {"target": row["target"]}
        if row.get("connected") is None:
            return row
        budget = row["budget"]
        alike = alike_but(row, "budget")
        affordable = (one for one in alike if min(one["budget"], one["cost"]) <= budget)
        plan = max(affordable, key=lambda one: (one["connected"], -one["cost"]))
        most = min(one["connected_bound"] for one in alike if one["budget"] >= budget)
        own = {key: row[key] for key in ("budget", "stop_reason")}
        return plan | own | {"connected_bound": most, "optimal": plan["connected"] == most}

    return list(map(best, rows))


def _listed(name: str, given: Mapping[str, Any]) -> list[Any]:
    """Return the values of a list. Radios keep their order, and numbers are sorted."""
    text = given[name]
    if name == "radio" and Path(text).is_file():
        return [text]
    items = [item.strip() for item in text.strip(" ,").split(",")]
    if name == "radio":
        return list(dict.fromkeys(items))
    if name == "budget" and any(re.match(r"0\d\d", item) for item in items):
        raise InputError(f"--budget is {text!r}, and commas part its items. Write 5000 for 5,000.")
    values = [float(item) if PLAIN.fullmatch(item) else item for item in items]
    return sorted(set(map(OPTIONS[name].parse, values)))
