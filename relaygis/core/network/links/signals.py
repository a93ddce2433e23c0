"""A radio's signal between antennas: its power, less what the way between them takes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.arrays import Floats, Ints, Mask, Pairs
from ...model.radio import Radio
from ...model.results import Columns
from ...model.rules import Rules
from ...radio.diffraction import flat_loss
from ...radio.profiles import CONFIRMING, GLANCES, Relief, best_relief, relief_of
from ...radio.signal import (
    INDOOR,
    Site,
    building_metres,
    building_share,
    free_space_loss,
    link_power,
    most_building_loss,
    site_of,
)
from .antennas import Antennas
from .landscape import Landscape
from .terrain import Terrain

FEW_LINKS = 8  # for so few, glances cost more than they save
DOUBT = 1.5  # dB by which coarse sampling may understate a signal; mostly it overstates it
ROUNDING = 0.02  # dB, since glances are in single precision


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

    @cached_property
    def heights(self) -> Floats:
        return self.nodes.heights.take(self.pairs)

    def handicaps(self, rules: Rules) -> Floats | float:
        """Return the dB more than the radio's sensitivity that each link needs."""
        return rules.handicap and rules.handicap * ~self.nodes.is_sensor[self.pairs].any(axis=1)


@dataclass(frozen=True, eq=False)
class Signals:
    """Median signals in dBm, NaN over unknown ground. They know of no obstacle, limit or test."""

    radio: Radio
    landscape: Landscape

    def at_best(self, paths: Paths) -> Floats:
        """Return signals that no links of these lengths and antennas beat, wherever they run."""
        return self._in_free_space(paths) - self._least_excess(paths)

    def of(self, paths: Paths, least: Floats | float = -np.inf, roughly: bool = False) -> Floats:
        """Return the signals of at least `least`, and NaN for the rest.

        Judged `roughly`, a signal may be overstated.
        """
        outdoors = self._in_free_space(paths) - self._indoor_loss(paths)
        rows, relief = self._hopeful(paths, outdoors - least, roughly)
        site = self._site(paths[rows], relief.rises)
        signals = np.full(len(paths), np.nan)
        buildings = self._building_loss(paths[rows])
        signals[rows] = outdoors[rows] - site.excess(relief.diffraction, buildings)
        return np.where(signals >= least, signals, np.nan)

    def reach(self, paths: Paths, least: Floats | float, roughly: bool = False) -> Mask:
        """Return which signals are at least `least`, which is quicker than to work them out."""
        most = self._in_free_space(paths) - self._indoor_loss(paths) - least
        rows, relief = self._hopeful(paths, most, roughly)
        enough = np.zeros(len(paths), dtype=bool)
        enough[rows] = True
        if buildings := self.landscape.buildings:
            site = self._site(paths[rows], relief.rises)
            room = site.room_for_buildings(relief.diffraction, most[rows]).clip(min=0)
            greatest = most_building_loss(self.radio)
            rows = rows[room < greatest]  # the others can spare all that buildings ever take
            allowed = building_metres(room[room < greatest] / greatest)
            terrain = self.landscape.terrain
            enough[rows] = buildings.within(paths.nodes, paths.pairs[rows], allowed, terrain)
        return enough

    def itemised(self, paths: Paths) -> Columns:
        """Return `power_dbm`, with both gains, and then what each loss adds to those before it."""
        relief = self.relief(paths)
        site = self._site(paths, relief.rises)
        bare = site.excess(relief.diffraction)
        columns: Columns = {
            "power_dbm": self._power(paths),
            "free_space_db": free_space_loss(paths.lengths, self.radio.frequency),
            "site_db": site.excess(0.0),
            "ground_db": bare - site.excess(0.0),
        }
        if self.landscape.buildings:
            built = site.excess(relief.diffraction, self._building_loss(paths))
            columns |= {"indoor_db": self._indoor_loss(paths), "buildings_db": built - bare}
        return columns

    def relief(self, paths: Paths) -> Relief:
        """Return what the ground does to each link, which the model then weighs."""
        terrain = self.landscape.terrain
        frequency = self.radio.frequency
        if terrain is None:
            diffraction = flat_loss(paths.lengths, paths.heights, frequency)
            return Relief(diffraction, np.zeros((len(paths), 2)))
        grid, cells = terrain.under(paths.nodes, paths.pairs)
        return relief_of(grid, cells, paths.lengths, paths.heights, frequency, CONFIRMING)

    def in_buildings(self, paths: Paths) -> Floats:
        """Return how far each link runs inside buildings, which the model then weighs."""
        buildings = self.landscape.buildings
        if buildings is None or not len(paths):
            return np.zeros(len(paths))
        return buildings.metres(paths.nodes, paths.pairs, self.landscape.terrain)

    def _hopeful(self, paths: Paths, most: Floats, roughly: bool) -> tuple[Ints, Relief]:
        """Return the rows whose excess without buildings is at most `most`, and their relief."""
        rows = np.flatnonzero(self._least_excess(paths) <= most)
        if terrain := self.landscape.terrain:
            left, relief = self._over(terrain, paths[rows], most[rows], roughly)
            rows = rows[left]
        else:
            relief = self.relief(paths[rows])
        kept = self._excess(paths[rows], relief) <= most[rows]
        return rows[kept], Relief(relief.diffraction[kept], relief.rises[kept])

    def _over(
        self, terrain: Terrain, paths: Paths, most: Floats, roughly: bool
    ) -> tuple[Ints, Relief]:
        """Return the rows that glances do not dismiss, and their relief."""
        grid, cells = terrain.under(paths.nodes, paths.pairs)
        heights = paths.heights

        def over(rows: Ints) -> tuple[Floats, Floats, Floats, Floats, float]:
            return grid, cells[rows], paths.lengths[rows], heights[rows], self.radio.frequency

        left = np.arange(len(paths))
        for steps in GLANCES:
            if len(left) > FEW_LINKS and np.isfinite(most).any():
                best = best_relief(*over(left), steps, terrain.lowest)
                left = left[self._excess(paths[left], best) <= most[left] + ROUNDING]
        relief = relief_of(*over(left), 1 if roughly else CONFIRMING)
        if roughly:
            lack = self._excess(paths[left], relief) - most[left]
            near = (lack > 0) & (lack <= DOUBT)
            relief.diffraction[near], relief.rises[near] = relief_of(*over(left[near]), CONFIRMING)
        return left, relief

    def _site(self, paths: Paths, rises: Floats | float) -> Site:
        return site_of(self.radio, paths.lengths, paths.heights, rises)

    def _excess(self, paths: Paths, relief: Relief) -> Floats:
        return self._site(paths, relief.rises).excess(relief.diffraction)

    def _least_excess(self, paths: Paths) -> Floats:
        terrain = self.landscape.terrain
        return self._site(paths, terrain.relief if terrain else 0.0).excess(0.0)

    def _building_loss(self, paths: Paths) -> Floats:
        return most_building_loss(self.radio) * building_share(self.in_buildings(paths))

    def _indoor_loss(self, paths: Paths) -> Floats:
        buildings = self.landscape.buildings
        if buildings is None:
            return np.zeros(len(paths))
        sensors = np.unique(paths.pairs[paths.nodes.is_sensor[paths.pairs]])
        indoors = np.zeros(len(paths.nodes), dtype=bool)
        indoors[sensors] = buildings.indoors(paths.nodes[sensors])
        losses: Floats = INDOOR * indoors[paths.pairs].sum(axis=1)
        return losses

    def _in_free_space(self, paths: Paths) -> Floats:
        return self._power(paths) - free_space_loss(paths.lengths, self.radio.frequency)

    def _power(self, paths: Paths) -> Floats:
        first, second = paths.nodes.gains[paths.pairs].T
        power: Floats = link_power(self.radio, paths.nodes.is_sensor[paths.pairs]) + first + second
        return power
