"""A problem on a plane, and a solver's answer to it.

Nodes are numbered in one order everywhere: sensors, gateways, existing relays, new relays. An
existing relay may stay out of the network, unless it is *held*: a new relay of a plan that is
being mended, which stays where it is and keeps the rules of a new one.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Callable

import numpy as np

from ..ground import Ground
from ..model.arrays import Floats, Ints, Mask, Pairs, Points, no_nodes, no_points
from ..model.monitor import Monitor
from ..model.rules import Rules
from .links import Antennas, LinkModel
from .objective import Bounds

ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Problem:
    """Plane metres, near the origin so that rounding stays far below the tolerance.

    Lengths on the plane are at most `scale` times those on the ground, so a lower bound has to
    multiply the ranges by it.
    """

    sensors: Points
    rules: Rules
    link_model: LinkModel
    gateways: Points = field(default_factory=no_points)
    existing: Points = field(default_factory=no_points)
    ground: Ground = field(default_factory=Ground)
    scale: float = 1.0
    mounts: Floats | None = None  # the first nodes' own heights and gains, or NaN
    gateway_ground: Ground | None = None  # where gateways may be added
    new_gateways: tuple[int, ...] = ()  # the rows of those gateways that were added
    held: int = 0  # how many of the existing relays, the last, are held

    @classmethod
    def on_open_ground(cls, sensors: Points, rules: Rules, **more: Any) -> Problem:
        return cls(sensors, rules, LinkModel.of(rules), **more)

    @property
    def r(self) -> float:
        return self.link_model.ranges.r

    @property
    def R(self) -> float:
        return self.link_model.ranges.R

    @property
    def first_existing(self) -> int:
        return len(self.sensors) + len(self.gateways)

    @property
    def first_held(self) -> int:
        return self.first_new - self.held

    @property
    def first_new(self) -> int:
        return self.first_existing + len(self.existing)

    @property
    def needs_gateway(self) -> bool:
        """Whether the network must reach a gateway, given or new."""
        return len(self.gateways) > 0 or self.gateway_ground is not None

    @property
    def open_ground(self) -> bool:
        """Whether a relay may stand anywhere, and every link within range works."""
        return not (self.ground.limits_places or self.link_model.blocks)

    @property
    def only_connects(self) -> bool:
        """Whether all that counts is to connect the nodes on open ground with few relays."""
        return self.open_ground and not (self.rules.resilient or self.priced or self.rules.max_load)

    @property
    def only_gateways(self) -> bool:
        """Whether every sensor must link straight to a gateway, and new ones are all that helps."""
        return self.rules.max_hops == 1 and self.gateway_ground is not None

    @property
    def priced(self) -> bool:
        """Whether the best plan is not simply that with the fewest relays."""
        return (
            len(self.ground.prices) > 1
            or bool(self.gateway_ground)
            or self.rules.budget is not None
        )

    @property
    def classic(self) -> bool:
        """Whether this is Lloyd and Xue's problem, with no further rule."""
        return self.first_new == len(self.sensors) and self.only_connects

    def nodes(self, relays: Points) -> Points:
        return np.vstack([self.sensors, self.gateways, self.existing, relays])

    def antennas(self, nodes: Points) -> Antennas:
        """Return the same nodes, each with its kind and mount, and its slack if it is new."""
        gateways = np.arange(len(self.sensors), self.first_existing)
        mounts = np.full((len(nodes), 2), np.nan)
        is_new = np.zeros(len(nodes), dtype=bool)
        for rows, new, ground in (
            (slice(self.first_existing, None), slice(self.first_held, None), self.ground),
            (gateways, self.added_gateways, self.gateway_ground),
        ):
            is_new[new] = True
            if ground:
                mounts[rows] = ground.mounts(nodes[rows])
        mounts[~is_new, 0] = np.nan  # what is built has a site's gain, but keeps its own height
        if self.mounts is not None:
            own = self.mounts[: len(nodes)]
            np.copyto(mounts[: len(own)], own, where=~np.isnan(own))
        is_gateway = np.zeros(len(nodes), dtype=bool)
        is_gateway[gateways] = True
        return self.link_model.antennas(nodes, len(self.sensors), mounts, is_new, is_gateway)

    @cached_property
    def sensor_antennas(self) -> Antennas:
        return self.antennas(self.nodes(no_points()))[: len(self.sensors)]

    @property
    def added_gateways(self) -> Ints:
        """The numbers, as nodes, of the gateways that were added."""
        return len(self.sensors) + np.array(self.new_gateways, dtype=np.intp)

    def new_antennas(self, points: Points, ground: Ground | None = None) -> Antennas:
        """Return new relays at these places, or gateways on their own ground."""
        ground = ground or self.ground
        return self.link_model.antennas(points, 0, ground.mounts(points), True, ground.for_gateways)

    def costs(self, nodes: Points) -> Floats:
        """Return the cost of each node. Those that are given cost nothing."""
        costs = np.zeros(len(nodes))
        costs[self.first_new :] = self.ground.costs(nodes[self.first_new :])
        if self.gateway_ground:
            costs[self.added_gateways] = self.gateway_ground.costs(nodes[self.added_gateways])
        return costs

    def cost_of(self, relays: Points, gateways: Points) -> float:
        """Return the cost of these new nodes, which is their count unless the problem is priced."""
        if not self.priced:
            return len(relays)
        more = self.gateway_ground.costs(gateways).sum() if self.gateway_ground else 0
        return float(self.ground.costs(relays).sum() + more)

    def only(self, sensors: Mask | Ints | slice = ALL, existing: Mask | slice = ALL) -> Problem:
        """Return the problem with just these of its sensors and existing relays."""
        mounts = self.mounts
        if mounts is not None:
            ends = [len(self.sensors), self.first_existing, self.first_new]
            own, hubs, old, new = np.split(mounts, ends)
            mounts = np.vstack([own[sensors], hubs, old[existing], new])
        is_held = np.arange(self.first_existing, self.first_new) >= self.first_held
        return replace(
            self,
            sensors=self.sensors[sensors],
            existing=self.existing[existing],
            mounts=mounts,
            held=int(is_held[existing].sum()),
        )

    def without(self, nodes: Ints) -> Problem:
        """Return the problem without some of its sensors and existing relays."""
        kept = np.ones(self.first_new, dtype=bool)
        kept[nodes] = False
        return self.only(kept[: len(self.sensors)], kept[self.first_existing :])

    def holding(self, relays: Points) -> Problem:
        """Return the problem of adding to a plan that has these new relays already."""
        existing = np.vstack([self.existing, relays])
        mounts = self.mounts
        if mounts is not None:
            lacking = max(self.first_new + len(relays) - len(mounts), 0)
            mounts = np.vstack([mounts, np.full((lacking, 2), np.nan)])
        return replace(self, existing=existing, mounts=mounts, held=self.held + len(relays))

    def under(self, rules: Rules) -> Problem:
        """Return the same nodes and ground, under other rules for the network or its links."""
        return replace(self, rules=rules, link_model=self.link_model.under(rules))

    def on_any_footing(self, **changes: Any) -> Problem:
        """Return the problem in which no sea or slope binds, with `changes` to its ground."""
        changes["footing"] = None
        of_gateways = self.gateway_ground and replace(self.gateway_ground, **changes)
        return replace(self, ground=replace(self.ground, **changes), gateway_ground=of_gateways)

    def with_gateways(self, new: Points) -> Problem:
        mounts = self.mounts
        if mounts is not None:
            mounts = np.insert(mounts, np.full(len(new), self.first_existing), np.nan, axis=0)
        gateways = np.vstack([self.gateways, new])
        rows = (*self.new_gateways, *range(len(self.gateways), len(gateways)))
        return replace(self, gateways=gateways, mounts=mounts, new_gateways=rows)


@dataclass(frozen=True)
class Obstruction:
    """Why some sensors are not in a plan. `impossible` only where that is proved."""

    sensors: tuple[int, ...]
    reason: str  # the cause and what would help, to follow the sensors' names
    impossible: bool
    cut_short: bool = False  # by the time limit or the user, so that there may well be a way
    tried: int = 0  # links


@dataclass(frozen=True, eq=False)
class Solution:
    """New relays, and what the run proved about them."""

    relays: Points
    links: Pairs | None = None  # the network, where the solver knows it
    gateways: Points = field(default_factory=no_points)  # that are new
    bounds: Bounds = field(default_factory=Bounds)
    guarantee: float | None = None  # proved in this run
    declared_guarantee: float | None = None  # rests on a ratio that the user declared
    paper_relays: int | None = None
    stop_reason: str = "complete"
    obstructions: tuple[Obstruction, ...] = ()
    left_out: Ints = field(default_factory=no_nodes)  # sensors and held relays, for any reason


Passes = Callable[[Solution, Monitor], bool]  # whether `verify` accepts a plan
