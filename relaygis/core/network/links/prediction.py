"""The two ways to predict a link: by its range and line of sight, or by its radio's signal."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.arrays import Allowance, Floats, Mask, Pairs, pair_lengths, reach
from ...model.rules import EVEN, Rules
from ...radio.ranges import Ranges, needed_of, ranges_of
from .antennas import Antennas
from .landscape import Landscape
from .signals import Paths, Signals

RADIO_TESTS = 8  # a signal takes as long to work out as so many tests against obstacles
RADIO_CELLS = 0.1  # and this share of the time of a line of sight, for each cell of a DEM
SLACK_TESTS = 2  # times as many tests, with a position tolerance
DISPLACED = 15  # a link that holds is tried in 8 or 64 places more, and one that fails in few
HALVING = 12.0  # dB that a link gains, near the ground, when its length is halved


class Labour(NamedTuple):
    """What it takes to judge one link."""

    tests: int
    cells: float  # of a DEM at full range, unless the link is judged roughly


@dataclass(frozen=True)
class LinkRanges:
    """The farthest that links can reach, unless they passed a test."""

    kinds: Ranges
    two_tier: bool
    tolerance: float
    usual: tuple[float, float] | None = None  # r and R at the usual heights, where they are less

    @cached_property
    def r(self) -> float:
        """The farthest that a useful link with a sensor at either end can reach."""
        if self.two_tier:
            return self.kinds.sensor_relay
        return max(self.kinds.sensor_relay, self.kinds.sensor_sensor)

    @cached_property
    def R(self) -> float:
        """The farthest that any other link can reach. It is never less than `r`."""
        return max(self.kinds.relay_relay, self.r)

    @cached_property
    def aims(self) -> tuple[float, float]:
        """How far to place a new relay from a sensor, and from another relay, at most."""
        r, R = self.usual or (self.r, self.R)
        return r - self.tolerance, R - 2 * self.tolerance

    @property
    def sensors_fall_short(self) -> bool:
        """Whether links between sensors are of use, and reach less far than `r`."""
        return not self.two_tier and self.kinds.sensor_sensor < self.r

    @property
    def overstated(self) -> bool:
        """Whether some link with a relay reaches less far than `r` or `R`."""
        is_short = self.kinds.sensor_relay < self.r or self.kinds.relay_relay < self.R
        return is_short or self.tolerance > 0

    def of(self, nodes: Antennas, pairs: Pairs) -> Floats:
        """Return how long each link could be at most, with room for the slack at its ends."""
        is_hub = (~nodes.is_sensor).view(np.uint8)
        ranges = np.array(self.kinds, dtype=float).take(is_hub[pairs[:, 0]] + is_hub[pairs[:, 1]])
        return ranges - nodes.slack[pairs].sum(axis=1) if self.tolerance else ranges


@dataclass(frozen=True, eq=False)
class Prediction(ABC):
    """A link works if it is within range, misses every obstacle, and holds over the ground."""

    rules: Rules
    landscape: Landscape
    ranges: LinkRanges
    allowance: Allowance = field(default_factory=Allowance)

    @property
    @abstractmethod
    def blocks(self) -> bool:
        """Whether a link can fail although it is within `r` or `R`, other than between sensors."""

    @property
    @abstractmethod
    def why_blocked(self) -> str:
        """What fails links that are within range, and the remedy."""

    @abstractmethod
    def _labour(self, cells: float) -> Labour:
        """Return what a link takes that stands still, and crosses so many cells of a DEM."""

    @abstractmethod
    def _holds(self, paths: Paths, roughly: bool) -> Mask:
        """Return which links hold over the ground."""

    @property
    def labour(self) -> Labour:
        terrain = self.landscape.terrain
        still = self._labour(self.ranges.R * terrain.cells_a_metre if terrain else 0.0)
        if self.rules.tolerance:
            return Labour(SLACK_TESTS * still.tests, DISPLACED * still.cells)
        return still

    def clear(self, nodes: Antennas, pairs: Pairs, lengths: Floats, roughly: bool) -> Mask:
        """Return which links work, of some that are known to be within `r` or `R`."""
        terrain = self.landscape.terrain
        clear = self.landscape.past_obstacles(nodes, pairs, self.allowance)
        if self.ranges.overstated:
            clear &= lengths <= self.ranges.of(nodes, pairs) * reach(1)
        if self.rules.tolerance:
            lengths = lengths + nodes.slack[pairs].sum(axis=1)
        if clear.any():
            paths = Paths(nodes, pairs.compress(clear, axis=0), lengths[clear])
            clear[clear] = self._holds(paths, roughly)
        if self.landscape.weakens and self.rules.tolerance and not roughly:
            for rows, moved, ends in nodes.displaced(pairs, clear):
                holds = self._holds(Paths(moved, ends, lengths[rows]), roughly)
                if terrain and (low := self.landscape.obstacles.low):
                    holds &= low.clear(moved, ends, self.allowance, terrain)
                clear[rows[~holds]] = False
        return clear

    def strains(self, nodes: Antennas, pairs: Pairs) -> Floats:
        """Return how near each working link is to failing, from 0 to 1."""
        ranges = np.maximum(self.ranges.of(nodes, pairs), 1e-12)
        strains: Floats = pair_lengths(nodes.points, pairs) / ranges
        return strains

    def stated_ranges(self, nodes: Antennas, pairs: Pairs) -> Floats:
        """Return the range that a plan states for each link."""
        ranges: Floats = self.ranges.of(nodes, pairs) + nodes.slack[pairs].sum(axis=1)
        return ranges


class RangeLinks(Prediction):
    """Ranges tell all but the line of sight. They are given, or are a radio's on flat ground."""

    @classmethod
    def of(cls, rules: Rules, landscape: Landscape) -> RangeLinks:
        between_sensors = rules.sensor_sensor_range if rules.radio else rules.sensor_range
        kinds = Ranges(between_sensors or 0.0, rules.sensor_range, rules.relay_range)
        usual = kinds[1:] if kinds.relay_relay < kinds.sensor_relay else None
        return cls(rules, landscape, LinkRanges(kinds, rules.two_tier, rules.tolerance, usual))

    @property
    def blocks(self) -> bool:
        return bool(self.landscape) or self.ranges.overstated

    @property
    def why_blocked(self) -> str:
        if not self.landscape.terrain:
            return _why_on_a_plane(self.landscape)
        frequency = self.rules.frequency
        cause = "the terrain"
        if frequency:
            cause += f", with the Fresnel zone at {frequency:g} MHz,"
        if self.landscape.obstacles:
            cause += " or an obstacle"
        return (
            f"{cause} blocks every link that was tried. Try a greater --sensor-height or "
            "--relay-height."
        )

    def _labour(self, cells: float) -> Labour:
        return Labour(len(self.landscape.obstacles) + bool(self.landscape.terrain), cells)

    def _holds(self, paths: Paths, roughly: bool) -> Mask:
        terrain = self.landscape.terrain
        if terrain is None:
            return np.ones(len(paths), dtype=bool)
        return terrain.clear(paths.nodes, paths.pairs, -self.allowance.terrain, roughly)


class RadioLinks(Prediction):
    """Links differ by more than their length, so each one's signal must be enough."""

    @classmethod
    def of(cls, rules: Rules, landscape: Landscape, best: Floats | None) -> RadioLinks:
        """`best` are the greatest heights and gains, as `ranges_of` takes them."""
        if terrain := landscape.terrain:
            kinds = ranges_of(rules, best, terrain.relief).within(terrain.span, terrain.span)
            usual = None
        else:
            kinds = ranges_of(rules, best)
            usual = rules.sensor_range, rules.relay_range
        return cls(rules, landscape, LinkRanges(kinds, rules.two_tier, rules.tolerance, usual))

    @cached_property
    def signals(self) -> Signals:
        return Signals(self.rules.require_radio()[0], self.landscape)

    @property
    def blocks(self) -> bool:
        return True

    @property
    def why_blocked(self) -> str:
        if not self.landscape.weakens:
            return _why_on_a_plane(self.landscape)
        cause = "is too weak " + (
            "over the terrain" if self.landscape.terrain else "among buildings"
        )
        if self.landscape.obstacles:
            cause += ", or crosses an obstacle"
        lower = ", or a lower --reliability" if self.rules.require_radio()[1] > EVEN else ""
        return (
            f"every link that was tried {cause}. Try a greater --sensor-height, --relay-height "
            f"or --tx-power{lower}."
        )

    def strains(self, nodes: Antennas, pairs: Pairs) -> Floats:
        paths = Paths(nodes, pairs, pair_lengths(nodes.points, pairs))
        spare = self.signals.of(paths) - needed_of(self.rules) - paths.handicaps(self.rules)
        by_signal = np.nan_to_num(0.5 ** (spare / HALVING), nan=2)
        return np.maximum(super().strains(nodes, pairs), by_signal)

    def stated_ranges(self, nodes: Antennas, pairs: Pairs) -> Floats:
        return np.full(len(pairs), np.nan)

    def _labour(self, cells: float) -> Labour:
        return Labour(len(self.landscape.obstacles) + RADIO_TESTS, RADIO_CELLS * cells)

    def _holds(self, paths: Paths, roughly: bool) -> Mask:
        least = needed_of(self.rules) + paths.handicaps(self.rules) - self.allowance.signal
        return self.signals.reach(paths, least, roughly)


def _why_on_a_plane(landscape: Landscape) -> str:
    if landscape.obstacles:
        return "an obstacle blocks every link that was tried. Check --obstacles for a way through."
    return "every link in range is too weak. Allow relays in more places."
