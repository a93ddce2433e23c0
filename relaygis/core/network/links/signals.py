"""A radio's signal between antennas: its power, less a list of named losses."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...model.arrays import Floats, Ints, Mask, Pairs
from ...model.radio import Radio
from ...model.results import Columns
from ...radio.diffraction import flat_loss
from ...radio.profiles import CONFIRMING, GLANCES, least_terrain_loss, terrain_loss
from ...radio.signal import (
    INDOOR,
    building_metres,
    building_share,
    excess_loss,
    free_space_loss,
    link_power,
    most_building_loss,
)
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

    def is_within(self, paths: Paths, most: Floats, roughly: bool = False) -> Mask:
        """Return for which links the rest of the loss is at most `most`."""
        return self.extra(paths, most, roughly) <= most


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


class IndoorLoss(Loss):
    """What the walls round a sensor take, at each end that is indoors."""

    name = "indoor_db"

    def extra(self, paths: Paths, most: Floats, roughly: bool = False) -> Floats:
        buildings = self.landscape.buildings
        sensors = np.unique(paths.pairs[paths.nodes.is_sensor[paths.pairs]])
        indoors = np.zeros(len(paths.nodes), dtype=bool)
        if buildings and len(sensors):
            indoors[sensors] = buildings.indoors(paths.nodes[sensors])
        losses: Floats = INDOOR * indoors[paths.pairs].sum(axis=1)
        return losses


class BuildingLoss(Loss):
    """What the buildings between two antennas take."""

    name = "buildings_db"

    def extra(self, paths: Paths, most: Floats, roughly: bool = False) -> Floats:
        return most_building_loss(self.radio) * building_share(self.metres(paths))

    def is_within(self, paths: Paths, most: Floats, roughly: bool = False) -> Mask:
        """A link that can spare all that buildings ever take is not measured."""
        buildings = self.landscape.buildings
        greatest = most_building_loss(self.radio)
        within = most >= greatest
        rows = np.flatnonzero(~within)
        if buildings and len(rows):
            allowed = building_metres(most[rows] / greatest)
            terrain = self.landscape.terrain
            within[rows] = buildings.within(paths.nodes, paths.pairs[rows], allowed, terrain)
        return within

    def metres(self, paths: Paths) -> Floats:
        """Return how far each link runs inside buildings, which the model then weighs."""
        buildings = self.landscape.buildings
        if buildings is None or not len(paths):
            return np.zeros(len(paths))
        return buildings.metres(paths.nodes, paths.pairs, self.landscape.terrain)


@dataclass(frozen=True, eq=False)
class Signals:
    """Median signals in dBm, NaN over unknown ground. They know of no obstacle, limit or test."""

    radio: Radio
    landscape: Landscape

    @cached_property
    def losses(self) -> list[Loss]:
        kinds = [FreeSpaceLoss, SiteLoss, GroundLoss]
        if self.landscape.buildings:
            kinds += [IndoorLoss, BuildingLoss]
        return [kind(self.radio, self.landscape) for kind in kinds]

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
        return self._after(self.losses, paths, np.broadcast_to(least, len(paths)), roughly)

    def reach(self, paths: Paths, least: float, roughly: bool = False) -> Mask:
        """Return which signals are at least `least`, which is quicker than to work them out."""
        *others, last = self.losses
        spare = self._after(others, paths, np.full(len(paths), least), roughly) - least
        enough: Mask = ~np.isnan(spare)
        enough[enough] = last.is_within(paths[enough], spare[enough], roughly)
        return enough

    def itemised(self, paths: Paths) -> Columns:
        """Return `power_dbm`, with both gains, and then each loss by its name."""
        unlimited = np.full(len(paths), np.inf)
        columns: Columns = {"power_dbm": self._power(paths)}
        for loss in self.losses:
            columns[loss.name] = loss.least(paths) + loss.extra(paths, unlimited)
        return columns

    def _after(self, losses: list[Loss], paths: Paths, least: Floats, roughly: bool) -> Floats:
        """Return the signals with these losses in full, or NaN where that is below `least`."""
        signals = self.at_best(paths)
        for loss in losses:
            left = np.flatnonzero(signals >= least)
            signals[left] -= loss.extra(paths[left], signals[left] - least[left], roughly)
        return np.where(signals >= least, signals, np.nan)

    def _power(self, paths: Paths) -> Floats:
        return link_power(self.radio, paths.nodes.is_sensor[paths.pairs])
