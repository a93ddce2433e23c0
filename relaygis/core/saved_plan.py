"""A saved plan as it now stands, after whatever the user did to its layers.

A front end reads the layers, and `inputs.assemble` makes a survey and relays of them. This module
decides the rest: how the plan is checked anew, which bounds and marks it keeps, and which of the
layers' rows and fields go back into it.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .arrays import TOLERANCE, Ints, Mask, Points
from .checked_plan import SEARCH_KEYS, checked_plan
from .errors import Warn, listing
from .inputs.assemble import is_apart
from .inputs.layer import Layer, points_of
from .model.plan_fields import BASIC_FIELDS
from .model.record import Record
from .model.results import PlanTables, Summary
from .model.rules import Rules
from .model.survey import Nodes, Survey
from .monitor import Monitor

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
    account: Summary  # of what was read
    record: Record | None = None
    edited: Collection[str] = ()  # the layers whose nodes are not those that were saved
    new_ground: Collection[str] = ()  # the options that were given in place of the stored ones

    def check(self, monitor: Monitor) -> PlanTables:
        """Return the tables built anew, with the verdict and any saved bound that still holds."""
        saved = self.record.summary if self.record else {}
        tables = checked_plan(self.survey, self.rules, self.relays, monitor, saved.get("seed", 0))
        summary = tables.summary | self.account
        if "inputs" in saved and not self.new_ground:
            # The first account tells how a table of ground was read, which QGIS needs again.
            summary["inputs"] = saved["inputs"]
        if self._is_same_problem():
            summary |= _bounds_that_hold(saved, summary)
        return replace(tables, summary=summary)

    def to_save(self, checked: PlanTables, monitor: Monitor, warn: Warn) -> PlanTables:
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
        warn(
            f"The plan no longer counts {listing(lost)} as connected, so a later check under its "
            "budget will ask only for the other sensors."
        )
        return replace(self, survey=replace(self.survey, promised=connected)).check(monitor)

    def _is_same_problem(self) -> bool:
        """Return whether the saved bounds were proved for these sensors, rules and ground."""
        if self.record is None or self.new_ground or self.rules != self.record.rules:
            return False
        # An existing relay that is moved or added may make a smaller plan possible.
        if existing := len(self.survey.existing):
            return not self.edited and existing == self.record.summary.get("existing_relays")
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


def unchecked_record(record: Record, layers: Mapping[str, Layer]) -> Record:
    """Return the record of a plan that was edited and not checked: its counts, and no claim."""
    unknown = [*SEARCH_KEYS, *CHECK_KEYS, *(key for key in PRICE_KEYS if key in record.summary)]
    if record.rules.radio:
        unknown += ["expected_connected", *(key for key in CHANCE_KEYS if key in record.summary)]
    summary = record.summary | dict.fromkeys(unknown)
    summary["sensors"] = layers["sensors"].shapes.count
    summary["relays"] = int((~layers["relays"].has_role("existing")).sum())
    if record.rules.gateway_cost is not None:
        gateways = layers.get("gateways")
        summary["new_gateways"] = int(gateways.has_role("new").sum()) if gateways else 0
    return replace(record, summary=summary | {"optimal": False, "faults": [EDITED]})


def gateways_that_stay(own: Layer, given: Sequence[Layer], rules: Rules) -> Mask:
    """Return which of a plan's gateways stay when others are given in their place.

    Those that the plan added do, unless they are among the given ones.
    """
    if rules.gateway_cost is None:
        return np.zeros(own.shapes.count, dtype=bool)
    others = points_of(given, own.crs, own.unit or 1.0)
    return own.has_role("new") & is_apart(own.shapes.points, others, own.crs)


def user_fields(name: str, layer: Layer) -> list[str]:
    """Return the fields of a layer that a check carries over. It builds the others anew."""
    if name == "sensors" and layer.recorded_fields is None:
        return list(layer.fields)
    rebuilt = {*BASIC_FIELDS[name], *layer.plan_fields}
    return [field for field in layer.fields if field not in rebuilt]


def source_rows(name: str, points: Points, layers: Sequence[Layer], survey: Survey) -> Ints:
    """Return, for each node of a plan's layer, the point of the input that it came from.

    The points of the input's `layers` are counted as if stacked. A node that the plan adds has −1.
    """
    places = points_of(layers, survey.crs, survey.unit)
    order = np.arange(len(places))
    if name == "relays" and layers:  # a plan lists its existing relays after its new ones
        is_existing = np.concatenate([layer.has_role("existing") for layer in layers])
        order = np.argsort(is_existing, kind="stable")
    if np.array_equal(places[order], points):
        return order
    waiting: dict[tuple[float, ...], deque[int]] = defaultdict(deque)
    for row, place in zip(order.tolist(), places[order].tolist()):
        waiting[tuple(place)].append(row)  # those that share a place keep their order
    queues = (waiting.get(tuple(point)) for point in points.tolist())
    return np.array([queue.popleft() if queue else -1 for queue in queues], dtype=np.intp)
