"""A radio's signal between antennas: its power, less a list of named losses."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arrays import Floats, Ints, Mask, Pairs
from ..model.radio import Radio
from ..model.results import Columns
from ..radio.diffraction import flat_loss
from ..radio.profiles import CONFIRMING, GLANCES, least_terrain_loss, terrain_loss
from ..radio.signal import excess_loss, free_space_loss, link_power
from .antennas import Antennas
from .landscape import Landscape

FEW_LINKS = 8  # for so few, glances cost more than they save
DOUBT = 1.5  # dB by which coarse sampling may understate a signal; mostly it overstates it
ROUNDING = 1e-3  # dB, since glances are in single precision


@dataclass(frozen=True, eq=False)
class Paths:
    """Some links among antennas, with their lengths on the ground."""

    nodes: Antennas
    pairs: Pairs
    lengths: Floats

    def __len__(self) -> int:
        return len(self.pairs)

    def __getitem__(self, rows: Ints | Mask) -> Paths:
        return Paths(self.nodes, self.pairs[rows], self.lengths[rows])

    @property
    def heights(self) -> Floats:
        return self.nodes.heights[self.pairs]


@dataclass(frozen=True, eq=False)
class Loss:
    """One of a signal's losses in dB: the `least` that it can be, and what is `extra` to that.

    The least follows from a link's length and heights alone, so bounds can rest on it.
    """

    name: ClassVar[str]
    radio: Radio
    landscape: Landscape

    def least(self, paths: Paths) -> Floats:
        return np.zeros(len(paths))

    def extra(self, paths: Paths, most: Floats, roughly: bool = False) -> Floats:
        """Return the rest of each link's loss. It may be NaN where it is sure to pass `most`."""
        return np.zeros(len(paths))


class FreeSpaceLoss(Loss):
    name = "free_space_db"

    def least(self, paths: Paths) -> Floats:
        return free_space_loss(paths.lengths, self.radio.frequency)


class SiteLoss(Loss):
    """What the site's clutter takes, or what a walk test found, with nothing else in the way."""

    name = "site_db"

    def least(self, paths: Paths) -> Floats:
        return excess_loss(self.radio, paths.lengths, paths.heights, np.zeros(len(paths)))


class GroundLoss(Loss):
    """What diffraction over the ground adds to the site's loss. It is NaN over unknown ground."""

    name = "ground_db"

    def extra(self, paths: Paths, most: Floats, roughly: bool = False) -> Floats:
        """Most links that lose too much are dismissed at a glance. A rough loss may be too low."""
        terrain = self.landscape.terrain
        if terrain is None:
            return self._added(paths, self.diffraction(paths))
        grid, cells = terrain.under(paths.nodes, paths.pairs)
        heights = paths.heights
        frequency = self.radio.frequency

        def sampled(rows: Ints, fineness: int) -> Floats:
            path = grid, cells[rows], paths.lengths[rows], heights[rows], frequency
            return self._added(paths[rows], terrain_loss(*path, fineness))

        losses = np.full(len(paths), np.nan)
        left = np.arange(len(paths))
        for steps in GLANCES:
            if len(left) > FEW_LINKS and np.isfinite(most).any():
                path = grid, cells[left], paths.lengths[left], heights[left], frequency
                least = self._added(paths[left], least_terrain_loss(*path, steps))
                left = left[least <= most[left] + ROUNDING]
        if roughly:
            losses[left] = sampled(left, 1)
            over = losses[left] - most[left]
            left = left[(over > 0) & (over <= DOUBT)]
        losses[left] = sampled(left, CONFIRMING)
        return losses

    def diffraction(self, paths: Paths) -> Floats:
        """Return the whole diffraction loss of each link, which the model then weighs."""
        terrain = self.landscape.terrain
        frequency = self.radio.frequency
        if terrain is None:
            return flat_loss(paths.lengths, paths.heights, frequency)
        grid, cells = terrain.under(paths.nodes, paths.pairs)
        return terrain_loss(grid, cells, paths.lengths, paths.heights, frequency, CONFIRMING)

    def _added(self, paths: Paths, diffraction: Floats) -> Floats:
        both = np.array([diffraction, np.zeros(len(paths))])
        with_ground, without = excess_loss(self.radio, paths.lengths, paths.heights, both)
        added: Floats = with_ground - without
        return added


@dataclass(frozen=True, eq=False)
class Signals:
    """Median signals in dBm, NaN over unknown ground. They know of no obstacle, limit or test."""

    radio: Radio
    landscape: Landscape

    @cached_property
    def losses(self) -> list[Loss]:
        return [kind(self.radio, self.landscape) for kind in (FreeSpaceLoss, SiteLoss, GroundLoss)]

    def at_best(self, paths: Paths) -> Floats:
        """Return the signals with every loss at its least, which no link beats."""
        signals = self._power(paths)
        for loss in self.losses:
            signals = signals - loss.least(paths)
        return signals

    def of(self, paths: Paths, least: Floats | float = -np.inf, roughly: bool = False) -> Floats:
        """Return the signals of at least `least`, and NaN for the rest.

        Judged `roughly`, a signal may be overstated.
        """
        least = np.broadcast_to(least, len(paths))
        signals = self.at_best(paths)
        for loss in self.losses:
            left = np.flatnonzero(signals >= least)
            signals[left] -= loss.extra(paths[left], signals[left] - least[left], roughly)
        return np.where(signals >= least, signals, np.nan)

    def itemised(self, paths: Paths) -> Columns:
        """Return `power_dbm`, with both gains, and then each loss by its name."""
        unlimited = np.full(len(paths), np.inf)
        columns: Columns = {"power_dbm": self._power(paths)}
        for loss in self.losses:
            columns[loss.name] = loss.least(paths) + loss.extra(paths, unlimited)
        return columns

    def _power(self, paths: Paths) -> Floats:
        return link_power(self.radio, paths.nodes.is_sensor[paths.pairs])
