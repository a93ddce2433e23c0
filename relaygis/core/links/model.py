"""The one judge of links: how far they reach, which of them work, and what each has to spare."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import (
    Allowance,
    Floats,
    Mask,
    Pairs,
    Points,
    no_points,
    pair_lengths,
    reach,
)
from ..errors import InputError
from ..model.results import Profile
from ..model.rules import Rules
from ..radio.budget import link_reliability, needed_signal
from ..radio.ranges import Ranges, farthest_of, flat_of, needed_of
from .antennas import Antennas
from .obstacles import Obstacles
from .signals import Signals
from .terrain import Terrain
from .tried import TriedLinks

# What a radio's link over terrain costs, as `effort` counts it.
RADIO_TESTS = 8
RADIO_CELLS = 0.1
SLACK_TESTS = 2  # times as many, with a position tolerance
DISPLACED = 15  # a link that holds is tried in 8 or 64 places more, and one that fails in few
HALVING = 12.0  # dB that a link gains, near the ground, when its length is halved


@dataclass(frozen=True, eq=False)
class LinkModel:
    """A link works if it is within range, and neither an obstacle nor the terrain blocks it.

    With a radio the terrain is a loss, and the signal must be enough. A test overrules all that.
    """

    rules: Rules
    obstacles: Obstacles = field(default_factory=Obstacles)
    terrain: Terrain | None = None
    allowance: Allowance = field(default_factory=Allowance)
    tried: TriedLinks | None = None
    tallest: Rules | None = None  # the rules with the greatest heights, where nodes have their own

    @cached_property
    def reaches(self) -> Ranges:
        """The farthest that each kind of link can reach, unless it passed a test."""
        rules = self.rules
        if not self.by_signal:
            between = rules.sensor_sensor_range if rules.radio else rules.sensor_range
            return Ranges(between or 0.0, rules.sensor_range, rules.relay_range)
        span = self.terrain.span if self.terrain else None
        return (farthest_of if span else flat_of)(self.tallest or rules).within(span, span)

    @property
    def by_signal(self) -> bool:
        """Whether a radio's links differ by more than their length, so that no range tells."""
        return bool(self.rules.radio and (self.terrain or self.tallest))

    @property
    def aims(self) -> tuple[float, float]:
        """How far to place a new relay from a sensor, and from another relay, at most."""
        tolerance = self.rules.tolerance
        rules = self.rules
        by_height = self.by_signal and not self.terrain  # a relay off the sites has the usual one
        r, R = (rules.sensor_range, rules.relay_range) if by_height else (self.r, self.R)
        return r - tolerance, R - 2 * tolerance

    @cached_property
    def r(self) -> float:
        """The farthest that a link with a sensor at either end can reach."""
        return max(
            self.reaches.sensor_relay, self.reaches.sensor_sensor * (not self.rules.two_tier)
        )

    @cached_property
    def R(self) -> float:
        """The farthest that any other link can reach; never less than `r`."""
        return max(self.reaches.relay_relay, self.r)

    @property
    def sensors_fall_short(self) -> bool:
        """Whether links between sensors are of use, and reach less far than `r`."""
        return not self.rules.two_tier and self.reaches.sensor_sensor < self.r

    @property
    def blocks(self) -> bool:
        """Whether a link can fail although it is within `r` or `R`, other than between sensors."""
        return bool(
            self.obstacles or self.terrain or self.tried or self.by_signal or self._overstated
        )

    @cached_property
    def has_long_links(self) -> bool:
        """Whether a passed test joins nodes that the model would not. No proof allows for that."""
        if self.tried is None:
            return False
        passed = self.tried.pairs[self.tried.passed]
        return not replace(self, tried=None).works(self.tried.ends, passed).all()

    @property
    def signals(self) -> Signals:
        return Signals(self.rules.require_radio()[0], self.terrain)

    @property
    def _overstated(self) -> bool:
        short = self.reaches.sensor_relay < self.r or self.reaches.relay_relay < self.R
        return short or self.rules.tolerance > 0

    @property
    def effort(self) -> tuple[int, float]:
        """What judging a link takes: how many tests, and how many cells of a DEM at full range."""
        cells = self.R * self.terrain.cells_a_metre if self.terrain else 0.0
        times = SLACK_TESTS if self.rules.tolerance else 1
        if self.by_signal:
            return times * (len(self.obstacles) + RADIO_TESTS), cells * RADIO_CELLS
        return times * (len(self.obstacles) + bool(self.terrain)), cells

    @property
    def samples(self) -> int:
        """How often the ground under a link is judged, unless roughly: a fair mean."""
        return DISPLACED if self.terrain and self.rules.tolerance else 1

    def antennas(
        self,
        points: Points,
        sensors: int = 0,
        heights: Floats | None = None,
        is_new: Mask | bool = False,
    ) -> Antennas:
        """The first `sensors` of them are sensors. A height of NaN stands for the usual one."""
        is_sensor = np.arange(len(points)) < sensors
        usual = np.where(is_sensor, self.rules.sensor_height, self.rules.relay_height)
        heights = usual if heights is None else np.where(np.isnan(heights), usual, heights)
        return Antennas(
            points, is_sensor, heights, np.full(len(points), self.rules.tolerance) * is_new
        )

    def ranges(self, nodes: Antennas, pairs: Pairs) -> Floats:
        """How long each link could be at most, with room for the slack at its ends."""
        hubs = (~nodes.is_sensor).view(np.uint8)
        ranges = np.array(self.reaches, dtype=float).take(hubs[pairs[:, 0]] + hubs[pairs[:, 1]])
        return ranges - nodes.slack[pairs].sum(axis=1) if self.rules.tolerance else ranges

    def works(self, nodes: Antennas, pairs: Pairs, lengths: Floats | None = None) -> Mask:
        """Which links work. They are measured on the plane, unless `lengths` are given."""
        lengths = pair_lengths(nodes.points, pairs) if lengths is None else lengths
        works = lengths <= self.ranges(nodes, pairs) * reach(1)
        if self.blocks:
            works[works] = self._clear(nodes, pairs[works], lengths[works], roughly=False)
        return self._as_tested(nodes, pairs, works)

    def clear(self, nodes: Antennas, pairs: Pairs, *, roughly: bool = False) -> Mask:
        """Which links work, of some that are known to be within `r` or `R`.

        Judged `roughly`, a few may pass that do not work, unless `always_exact`.
        """
        measured = self.rules.radio or self.rules.tolerance
        lengths = pair_lengths(nodes.points, pairs) if measured else np.zeros(len(pairs))
        return self._as_tested(nodes, pairs, self._clear(nodes, pairs, lengths, roughly))

    def _clear(self, nodes: Antennas, pairs: Pairs, lengths: Floats, roughly: bool) -> Mask:
        clear = self._past_obstacles(nodes, pairs)
        if self._overstated:
            clear &= lengths <= self.ranges(nodes, pairs) * reach(1)
        if self.terrain or self.by_signal:
            longest = lengths + nodes.slack[pairs].sum(axis=1) if self.rules.tolerance else lengths
            clear[clear] = self._over_ground(nodes, pairs[clear], longest[clear], roughly)
            if self.terrain and self.rules.tolerance and not roughly:
                for rows, moved, ends in nodes.displaced(pairs, clear):
                    holds = self._over_ground(moved, ends, longest[rows], roughly)
                    if low := self.obstacles.low:
                        holds &= low.clear(moved, ends, self.allowance, self.terrain)
                    clear[rows[~holds]] = False
        return clear

    def _over_ground(self, nodes: Antennas, pairs: Pairs, lengths: Floats, roughly: bool) -> Mask:
        if not len(pairs):
            return np.zeros(0, dtype=bool)
        if self.terrain and not self.rules.radio:
            return self.terrain.clear(nodes, pairs, -self.allowance.terrain, roughly)
        least = needed_of(self.rules) - self.allowance.signal
        return ~np.isnan(self.signals.above(nodes, pairs, lengths, least, roughly))

    def _past_obstacles(self, nodes: Antennas, pairs: Pairs) -> Mask:
        if not (self.obstacles and len(pairs)):
            return np.ones(len(pairs), dtype=bool)
        return self.obstacles.clear(nodes, pairs, self.allowance, self.terrain)

    def _as_tested(self, nodes: Antennas, pairs: Pairs, works: Mask) -> Mask:
        if self.tried:
            self.tried.overrule(nodes, pairs, works, self.tried.passed)
        return works

    @property
    def always_exact(self) -> bool:
        return self.terrain is None

    def heard(
        self, nodes: Antennas, pairs: Pairs, lengths: Floats, least: Floats | float = -np.inf
    ) -> Floats:
        """A radio's signals, as measured, or else as predicted: NaN if blocked or below `least`."""
        signals = self.signals.above(nodes, pairs, lengths, least)
        known = np.flatnonzero(~np.isnan(signals))
        signals[known[~self._past_obstacles(nodes, pairs[known])]] = np.nan
        if self.tried:
            self.tried.overrule(nodes, pairs, signals, self.tried.signals)
        return signals

    def chances(self, nodes: Antennas, pairs: Pairs, lengths: Floats, least: float = 0) -> Floats:
        """Each link's reliability with a radio; 0 past a limit, or if it is below `least`."""
        radio = self.signals.radio
        rules = self.rules
        chances = link_reliability(
            radio, self.heard(nodes, pairs, lengths, needed_signal(radio, least))
        )
        limits = rules.sensor_limit or np.inf, rules.relay_limit or np.inf
        chances[lengths > np.where(nodes.is_sensor[pairs].any(axis=1), *limits) * reach(1)] = 0
        if self.tried:
            self.tried.overrule(nodes, pairs, chances, self.tried.passed)
        return chances

    def strains(self, nodes: Antennas, pairs: Pairs) -> Floats:
        """How near each working link is to failing, from 0 to 1. One that passed a test has 0."""
        lengths = pair_lengths(nodes.points, pairs)
        strains = lengths / np.maximum(self.ranges(nodes, pairs), 1e-12)
        if self.by_signal:
            spare = self.signals.of(nodes, pairs, lengths) - needed_of(self.rules)
            strains = np.maximum(strains, np.nan_to_num(0.5 ** (spare / HALVING), nan=2))
        if self.tried:
            self.tried.overrule(nodes, pairs, strains, np.where(self.tried.passed, 0, np.nan))
        return strains

    def profile(self, ends: Antennas) -> Profile:
        """The ground under the link between two nodes."""
        if self.terrain is None:
            raise InputError("A link's profile needs the terrain. Plan with --dem.")
        return self.terrain.profile(ends)

    def elevation(self, points: Points) -> Floats | None:
        """The height of the ground, NaN where it is unknown; None on a flat plane."""
        return self.terrain.elevation(points) if self.terrain else None

    def vantage_points(self, points: Points) -> Points:
        """Places near these from which links are likelier to work; none on a flat plane."""
        return self.terrain.cell_centres(points) if self.terrain else no_points()
