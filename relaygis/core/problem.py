"""A problem on a plane, and a solver's answer to it.

Nodes are numbered in one order everywhere: sensors, gateways, existing relays, new relays.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .arrays import Pairs, Points, no_points
from .ground import Ground
from .links import Antennas, LinkModel
from .model.rules import Rules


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

    @classmethod
    def on_open_ground(cls, sensors: Points, rules: Rules, **more: Any) -> Problem:
        return cls(sensors, rules, LinkModel(rules), **more)

    @property
    def r(self) -> float:
        return self.link_model.r

    @property
    def R(self) -> float:
        return self.link_model.R

    @property
    def first_existing(self) -> int:
        return len(self.sensors) + len(self.gateways)

    @property
    def first_new(self) -> int:
        return self.first_existing + len(self.existing)

    @property
    def open_ground(self) -> bool:
        """Whether a relay may stand anywhere, and every link within range works."""
        return not (self.ground.limits_places or self.link_model.blocks)

    @property
    def classic(self) -> bool:
        """Whether this is Lloyd and Xue's problem, with no further rule."""
        return self.first_new == len(self.sensors) and self.open_ground and not self.rules.resilient

    def nodes(self, relays: Points) -> Points:
        return np.vstack([self.sensors, self.gateways, self.existing, relays])

    def antennas(self, nodes: Points) -> Antennas:
        """The same nodes, each with its kind and height."""
        return self.link_model.antennas(nodes, len(self.sensors))


@dataclass(frozen=True)
class Obstruction:
    """Why some sensors are not in a plan. `impossible` only where that is proved."""

    sensors: tuple[int, ...]
    reason: str  # the cause and what would help, to follow the sensors' names
    impossible: bool


@dataclass(frozen=True, eq=False)
class Solution:
    """New relays, and what the run proved about them."""

    relays: Points
    links: Pairs | None = None  # the network, where the solver knows it
    lower_bound: int = 0
    bound_knows_ground: bool = False  # every place that it allows, and every link that it blocks
    guarantee: float | None = None  # proved in this run
    declared_guarantee: float | None = None  # rests on a ratio that the user declared
    paper_relays: int | None = None
    stop_reason: str = "complete"
    obstructions: tuple[Obstruction, ...] = ()
