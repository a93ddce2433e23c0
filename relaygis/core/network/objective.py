"""What a run optimises, and how near the best it has proved a plan to be."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..model.arrays import TOLERANCE
from ..model.results import Summary


@dataclass(frozen=True)
class Bounds:
    """What no plan beats, as far as a run has proved.

    The last bound that is given is on what the run optimises: the sensors that are `connected`
    under a budget, or else the `cost` where prices differ, or else the `relays`.
    """

    relays: int = 0
    cost: float | None = None
    connected: int | None = None
    knows_ground: bool = False  # every place that it allows, and every link that it blocks

    @property
    def least_cost(self) -> float:
        """What no plan costs less than. Where prices do not differ, a relay costs 1."""
        return self.relays if self.cost is None else self.cost

    def raised_to(self, least_cost: float) -> Bounds:
        """Return these bounds with what another proof says of `least_cost`."""
        if self.cost is None:
            return replace(self, relays=max(self.relays, int(least_cost)))
        return replace(self, cost=max(self.cost, least_cost))

    def are_met(self, relays: int, cost: float = math.inf, connected: int = 0) -> bool:
        """Return whether no plan is better than one with these figures."""
        if self.connected is not None:
            return connected >= self.connected
        if self.cost is not None:
            return cost <= self.cost * (1 + TOLERANCE)
        return relays <= self.relays

    def summary(self, relays: int, outlay: Summary, price: float) -> Summary:
        """Return what a summary says of a plan's quality. A relay costs at least the `price`."""
        cost = outlay.get("cost")
        connected = outlay.get("connected", 0)
        least_cost = self.relays * price if self.cost is None else self.cost
        is_beaten = relays < self.relays or connected > (self.connected or 0)
        if is_beaten or (cost is not None and least_cost > cost * (1 + 1e-6)):
            raise RuntimeError(f"A plan of {relays} relays and {outlay} beats its own {self}.")
        summary: Summary = {"lower_bound": int(self.relays), "optimal": bool(self.are_met(relays))}
        if cost is not None:
            priced = replace(self, cost=least_cost)
            summary["cost_bound"] = round(min(least_cost, cost), 9)
            summary["optimal"] = bool(priced.are_met(relays, cost, connected))
        if self.connected is not None:
            summary["connected_bound"] = int(self.connected)
        return summary
