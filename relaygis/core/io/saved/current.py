"""A saved plan as it now stands, after whatever the user did to its layers.

This decides how the plan is checked anew, which bounds and marks it keeps, and which of the
layers' rows and fields go back into it.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import TOLERANCE, Ints, Mask
from ...model.errors import Warn, counted, listing
from ...model.monitor import Monitor
from ...model.plan_fields import BASIC_FIELDS, OPEN_FIELDS
from ...model.results import NodeTable, PlanTables, Summary
from ...model.rules import Rules
from ...model.survey import Nodes, Survey
from ...network.checked_plan import SEARCH_KEYS, checked_plan
from ...network.rules.given import without_ranges
from ..record import Record
from ..survey.assemble import is_apart
from ..table import Table, column_of, points_of

EDITED = (
    "The plan has been edited since it was made, so it is not known to be valid and its links "
    "may be out of date. Check it with verify."
)

# What each bound limits, from below (1) or above (−1). The last that a plan has was optimised.
BOUNDED = {
    "lower_bound": ("relays", 1),
    "cost_bound": ("cost", 1),
    "connected_bound": ("connected", -1),
}

# What only a check can know: of every plan, of one that is priced, and of one with a radio.
CHECK_KEYS = ("valid", "longest_link_m", "least_margin_m")
PRICE_KEYS = ("cost", "cost_bound", "connected", "connected_bound", "bill")
CHANCE_KEYS = ("least_p_connect", "p_all", "draws")


@dataclass(frozen=True, eq=False)
class CurrentPlan:
    """This holds a plan's nodes where they now stand, and the rules that they are to meet.

    Layers that come with no record are a plan too, of which nothing has been proved.
    """

    survey: Survey
    rules: Rules
    relays: Nodes
    record: Record | None = None
    edited: Collection[str] = ()  # the layers whose nodes are not those that were saved
    new_ground: Collection[str] = ()  # the options whose inputs are not the stored ones

    def check(self, monitor: Monitor) -> PlanTables:
        """Return the tables built anew, with the verdict and any saved bound that still holds."""
        saved = self.record.summary if self.record else {}
        tables = checked_plan(self.survey, self.rules, self.relays, monitor, saved.get("seed", 0))
        summary = tables.summary | {"time_limit": saved.get("time_limit")}
        if (
            self.rules.radio
            and saved.get("valid") is (not summary["valid"])
            and self._is_untouched(tables)
        ):
            monitor.warn(
                f"The plan was saved as {'valid' if saved['valid'] else 'not valid'}, and has not "
                "changed. Its verdict has, since it is judged by today's radio model."
            )
            summary["warnings"] = list(monitor.warnings)
        if self._is_same_problem(tables):
            summary |= _bounds_that_hold(saved, summary)
        return replace(tables, summary=summary)

    def is_as_saved(self, checked: PlanTables) -> bool:
        """Return whether nothing is known to have changed that the saved verdict rests on."""
        record = self.record
        if record is None or self.edited or self.new_ground:
            return False
        is_same_verdict = checked.summary["valid"] == record.summary.get("valid")
        return is_same_verdict and record.rests_on(checked)

    def to_save(self, checked: PlanTables, monitor: Monitor) -> PlanTables:
        """Return the tables to save, given those from `check`.

        Under a budget, a saved plan marks as connected only the sensors that still are. Its
        verdict is then about those, as that of any later check will be.
        """
        promised = self.survey.promised
        if promised is None:
            return checked
        connected = checked.sensors.columns["connected"]
        lost = checked.sensors.columns["node_id"][promised & ~connected].tolist()
        if not lost:
            return checked
        monitor.warn(
            f"The plan no longer counts {listing(lost)} as connected, so a later check under its "
            "budget will ask only for the other sensors."
        )
        return replace(self, survey=replace(self.survey, promised=connected)).check(monitor)

    def _is_untouched(self, checked: PlanTables) -> bool:
        """Return whether the nodes, the ground and the rules are as saved, but for their ranges."""
        record = self.record
        if record is None or self.edited or self.new_ground or not record.rests_on(checked):
            return False
        return without_ranges(self.rules) == without_ranges(record.rules)

    def _is_same_problem(self, checked: PlanTables) -> bool:
        """Return whether the saved bounds were proved for these nodes, rules and ground."""
        record = self.record
        if record is None or self.new_ground or self.rules != record.rules:
            return False
        if not record.rests_on(checked):
            return False
        # An existing relay that is moved or added may make a smaller plan possible.
        if existing := len(self.survey.existing):
            return not self.edited and existing == record.summary.get("existing_relays")
        return set(self.edited) <= {"relays"}


def _bounds_that_hold(saved: Summary, now: Summary) -> Summary:
    """Return the saved bounds that still hold, and whether the plan meets the one that counts."""
    bounds = {key: value for key, value in saved.items() if "bound" in key.split("_")}
    if "connected" in now:  # under a budget, the others are for connecting that many sensors
        is_for_others = now["connected"] < (saved.get("connected") or 0)
    else:  # those of a partial plan are for the sensors that it reached
        is_for_others = bool(saved.get("cut_off") and saved.get("method"))
    is_met = False
    for key, (measure, sign) in BOUNDED.items():
        if measure not in now:
            continue
        is_met = False
        if bounds.get(key) is None:
            continue
        gap = sign * (now[measure] - bounds[key]) / max(bounds[key], 1)
        is_beaten = now["valid"] and gap < -TOLERANCE  # so it was for other ground
        if is_beaten or (is_for_others and key != "connected_bound"):
            bounds[key] = None
        else:
            is_met = gap <= TOLERANCE
    return bounds | {"optimal": now["valid"] and is_met}


def unchecked_record(record: Record, layers: Mapping[str, Table]) -> Record:
    """Return the record of a plan that was edited and not checked: its counts, and no claim."""
    unknown = [*SEARCH_KEYS, *CHECK_KEYS, *(key for key in PRICE_KEYS if key in record.summary)]
    if record.rules.radio:
        unknown += ["expected_connected", *(key for key in CHANCE_KEYS if key in record.summary)]
    summary = record.summary | dict.fromkeys(unknown)
    summary.pop("places", None)
    summary["sensors"] = layers["sensors"].shapes.count
    summary["relays"] = int((~layers["relays"].has_role("existing")).sum())
    if record.rules.gateway_cost is not None:
        gateways = layers.get("gateways")
        summary["new_gateways"] = int(gateways.has_role("new").sum()) if gateways else 0
    for key in ("at_fault", "reasons", "breaks", "connected_sensors", "idle_relays"):
        summary.pop(key, None)
    ids = (name for layer in layers.values() for name in layer.text_or_blank("node_id"))
    summary |= {"optimal": False, "faults": [EDITED]}
    return replace(record, summary=summary, ledger=record.ledger.with_ids(ids))


def gateways_that_stay(own: Table, given: Sequence[Table]) -> Mask:
    """Return which of a plan's gateways stay when others are given in their place.

    Those that it or an earlier plan added do, unless they are among the given ones.
    """
    earlier = own.record.ledger.added_gateways if own.record else ()
    is_added = np.array([name in earlier for name in own.text_or_blank("node_id")], dtype=bool)
    if "role" in own.plan_fields:
        is_added |= own.has_role("new")
    others = points_of(given, own.crs, own.unit or 1.0)
    stays: Mask = is_added & is_apart(own.shapes.points, others, own.crs)
    return stays


def fields_that_count(layer: Table, rules: Rules) -> list[str]:
    """Return the fields of a plan's layer on which its verdict depends."""
    measured = (column_of(layer.fields, one) for one in (rules.height_column, rules.gain_column))
    own = [name for name in layer.plan_fields if name in OPEN_FIELDS and name != "node_id"]
    return [*own, *filter(None, measured)]


def user_fields(name: str, layer: Table, is_check: bool = True) -> list[str]:
    """Return the fields of an input that go into a plan's layer. It builds the others anew.

    All are the user's in sensors that come from no plan, and in the gateways of a first plan.
    """
    if layer.recorded_fields is None and (
        name == "sensors" or (name == "gateways" and not is_check)
    ):
        return list(layer.fields)
    rebuilt = {*BASIC_FIELDS[name], *layer.plan_fields}
    return [field for field in layer.fields if field not in rebuilt]


def source_rows(nodes: NodeTable, layers: Sequence[Table], survey: Survey) -> Ints:
    """Return, for each node of a plan's layer, the point of the input that it came from.

    The points of the input's `layers` are counted as if stacked. A node that the plan adds has −1.
    """
    places = points_of(layers, survey.crs, survey.unit)
    rows = np.arange(len(places))
    turns = np.arange(len(nodes.points))
    if "role" in nodes.columns and layers:  # a new relay may share the pole of an existing one
        is_existing = np.concatenate([layer.has_role("existing") for layer in layers])
        rows = np.argsort(~is_existing, kind="stable")
        turns = np.argsort(nodes.columns["role"] != "existing", kind="stable")
    found = np.empty(len(turns), dtype=np.intp)
    if np.array_equal(places[rows], nodes.points[turns]):
        found[turns] = rows
        return found
    waiting: dict[tuple[float, ...], deque[int]] = defaultdict(deque)
    for row, place in zip(rows.tolist(), places[rows].tolist()):
        waiting[tuple(place)].append(row)  # those that share a place keep their order
    queues = (waiting.get(tuple(point)) for point in nodes.points[turns].tolist())
    found[turns] = [queue.popleft() if queue else -1 for queue in queues]
    return found


def link_rows(tables: PlanTables, saved: Table, warn: Warn) -> Ints:
    """Return, for each of a plan's links, the saved link with the same two ends, or −1."""
    ends = list(zip(saved.text_or_blank("from_id"), saved.text_or_blank("to_id")))
    row_of = {frozenset(pair): row for row, pair in enumerate(ends)}
    links = zip(tables.links["from_id"], tables.links["to_id"])
    rows = np.array([row_of.get(frozenset(pair), -1) for pair in links], dtype=np.intp)
    cells = list(zip(*map(saved.text, user_fields("links", saved))))
    gone = [row for row in np.setdiff1d(np.arange(len(cells)), rows).tolist() if any(cells[row])]
    if gone:
        notes = [
            f"{' to '.join(ends[row])} ({', '.join(filter(None, cells[row]))})" for row in gone
        ]
        links_gone = counted(len(gone), "link")
        warn(f"The plan no longer has {links_gone} with fields of yours: {listing(notes)}.")
    return rows
