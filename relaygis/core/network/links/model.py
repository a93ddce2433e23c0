"""The one judge of links: a prediction, and the field tests that overrule it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.arrays import VERIFYING, Allowance, Floats, Mask, Pairs, Points, pair_lengths, reach
from ...model.rules import EVEN, Rules
from .antennas import Antennas
from .landscape import Landscape
from .prediction import LinkRanges, Prediction, RadioLinks, RangeLinks
from .tried import NO_FAILURES, NOT_TRIED, FailedPaths, TriedLinks, Values

PLANE = Landscape()


@dataclass(frozen=True, eq=False)
class LinkModel:
    prediction: Prediction
    tried: TriedLinks = NOT_TRIED
    failed: FailedPaths = NO_FAILURES
    best: Floats | None = None

    @classmethod
    def of(
        cls, rules: Rules, landscape: Landscape = PLANE, best: Floats | None = None
    ) -> LinkModel:
        """Where nodes differ, `best` are the greatest mounts of a sensor and of any other."""
        if rules.radio and (landscape.weakens or best is not None or rules.target):
            return cls(RadioLinks.of(rules, landscape, best), best=best)
        return cls(RangeLinks.of(rules, landscape))

    def under(self, rules: Rules) -> LinkModel:
        """Return the model of the same ground and tests, under rules with another reliability."""
        return replace(self, prediction=LinkModel.of(rules, self.landscape, self.best).prediction)

    def allowing(self, allowance: Allowance) -> LinkModel:
        return replace(self, prediction=replace(self.prediction, allowance=allowance))

    @property
    def ranges(self) -> LinkRanges:
        return self.prediction.ranges

    @property
    def landscape(self) -> Landscape:
        return self.prediction.landscape

    @property
    def blocks(self) -> bool:
        """Whether a link can fail although it is within `r` or `R`, other than between sensors."""
        return self.prediction.blocks or bool(self.tried or self.failed)

    @property
    def why_blocked(self) -> str:
        """What fails links that are within range, and the remedy."""
        if tolerance := self.ranges.tolerance:
            return (
                f"no link that was tried holds when a relay is {tolerance:g} m out of place. Try "
                "a smaller --position-tolerance, or allow relays in more places."
            )
        if (self.tried or self.failed) and not self.landscape:
            return (
                "every link in range has failed its test, or takes nearly the same path as one "
                "that has. Allow relays in more places, or raise an antenna by 2 m."
            )
        return self.prediction.why_blocked

    @cached_property
    def has_long_links(self) -> bool:
        """Whether a passed test joins nodes that the model would not. No proof allows for that."""
        passed = self.tried.pairs[self.tried.passed]
        return not LinkModel(self.prediction).works(self.tried.ends, passed).all()

    def antennas(
        self,
        points: Points,
        sensors: int = 0,
        mounts: Floats | None = None,
        is_new: Mask | bool = False,
        is_gateway: Mask | bool = False,
    ) -> Antennas:
        """Return antennas, of which the first are `sensors`.

        `mounts` are each one's own height and gain, or NaN where it has those of its kind.
        """
        rules = self.prediction.rules
        is_sensor = np.arange(len(points)) < sensors
        is_gateway = np.full(len(points), is_gateway)
        heights = np.where(is_sensor, rules.sensor_height, rules.relay_height)
        gains = np.zeros(len(points))
        heights[is_gateway], gains[is_gateway] = rules.gateway_mount
        if mounts is not None:
            heights = np.where(np.isnan(mounts[:, 0]), heights, mounts[:, 0])
            gains += np.where(np.isnan(mounts[:, 1]), 0, mounts[:, 1])
        slack = np.full(len(points), is_new) * rules.tolerance
        return Antennas(points, is_sensor, heights, slack, gains)

    def works(self, nodes: Antennas, pairs: Pairs, lengths: Floats | None = None) -> Mask:
        """Return which links work. They are measured on the plane, unless `lengths` are given."""
        if lengths is None:
            lengths = pair_lengths(nodes.points, pairs)
        works = lengths <= self.ranges.of(nodes, pairs) * reach(1)
        if self.prediction.blocks:
            works[works] = self.prediction.clear(nodes, pairs[works], lengths[works], False)
        return self.as_tested(nodes, pairs, works)

    def clear(self, nodes: Antennas, pairs: Pairs, *, roughly: bool = False) -> Mask:
        """Return which links work, of some that are known to be within `r` or `R`.

        Over terrain a few may pass that do not work, if they are judged `roughly`.
        """
        if self.prediction.rules.radio or self.ranges.tolerance:
            lengths = pair_lengths(nodes.points, pairs)
        else:
            lengths = np.zeros(len(pairs))
        clear = self.prediction.clear(nodes, pairs, lengths, roughly)
        return self.as_tested(nodes, pairs, clear)

    def as_tested(self, nodes: Antennas, pairs: Pairs, chances: Values) -> Values:
        """Return the links' predicted chances or verdicts, with what field tests say of them."""
        # The solver keeps farther from a failed path than `verify`, so that a plan survives saving.
        margin = VERIFYING.border - self.prediction.allowance.border
        chances[self.failed.repeated_by(nodes, pairs, margin)] = 0
        tested = self.tried.chances
        are_verdicts = chances.dtype == bool
        return self.tried.overruled(
            nodes, pairs, chances, tested >= self.least_chance if are_verdicts else tested
        )

    @property
    def least_chance(self) -> float:
        """The least that a link must have."""
        return self.prediction.rules.reliability or EVEN

    def strains(self, nodes: Antennas, pairs: Pairs) -> Floats:
        """Return how near each working link is to failing, from 0 to 1. A sure one has 0."""
        strains = self.prediction.strains(nodes, pairs)
        doubts = (1 - self.tried.chances) / (1 - self.least_chance)
        return self.tried.overruled(nodes, pairs, strains, np.where(doubts <= 1, doubts, np.nan))
