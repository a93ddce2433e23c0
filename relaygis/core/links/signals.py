"""A radio's signal between antennas, over flat ground or a DEM."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask, Pairs
from ..model.radio import Radio
from ..model.results import Columns
from ..radio.budget import excess_loss, free_space_loss, link_power, rssi
from ..radio.diffraction import flat_loss
from ..radio.profiles import CONFIRMING, GLANCES, least_terrain_loss, terrain_loss
from .antennas import Antennas
from .terrain import Terrain

FEW_LINKS = 8  # for so few, glances cost more than they save
DOUBT = 1.5  # dB by which coarse sampling may understate a signal; mostly it overstates it


@dataclass(frozen=True, eq=False)
class Signals:
    """Median signals in dBm, NaN over unknown ground. They know of no obstacle, limit or test."""

    radio: Radio
    terrain: Terrain | None

    def of(self, nodes: Antennas, pairs: Pairs, lengths: Floats) -> Floats:
        return self._signal(nodes, pairs, lengths, self.diffraction(nodes, pairs, lengths))

    def at_best(self, nodes: Antennas, pairs: Pairs, lengths: Floats) -> Floats:
        """With no loss to the ground, which no link beats."""
        return self._signal(nodes, pairs, lengths, np.zeros(len(pairs)))

    def above(
        self,
        nodes: Antennas,
        pairs: Pairs,
        lengths: Floats,
        least: Floats | float,
        roughly: bool = False,
    ) -> Floats:
        """The signals of at least `least`, and NaN for the rest, most of which a glance dismisses.

        Judged `roughly`, a signal may be overstated.
        """
        least = np.broadcast_to(least, len(pairs))
        left = np.flatnonzero(self.at_best(nodes, pairs, lengths) >= least)
        signals = np.full(len(pairs), np.nan)
        if self.terrain is None:
            signals[left] = self.of(nodes, pairs[left], lengths[left])
            return np.where(signals >= least, signals, np.nan)
        grid, cells = self.terrain.under(nodes, pairs)
        for step in (*GLANCES, *[None] * roughly):
            if step is not None and len(left) <= FEW_LINKS:
                continue
            path = (
                grid,
                cells[left],
                lengths[left],
                nodes.heights[pairs[left]],
                self.radio.frequency,
            )
            loss = least_terrain_loss(*path, step) if step else terrain_loss(*path)
            spare = self._signal(nodes, pairs[left], lengths[left], loss) - least[left]
            if step is None:
                signals[left] = spare + least[left]
                left = left[(spare < 0) & (spare >= -DOUBT)]
            else:
                left = left[spare >= -1e-3]  # single precision
        path = grid, cells[left], lengths[left], nodes.heights[pairs[left]], self.radio.frequency
        loss = terrain_loss(*path, CONFIRMING)
        signals[left] = self._signal(nodes, pairs[left], lengths[left], loss)
        return np.where(signals >= least, signals, np.nan)

    def diffraction(self, nodes: Antennas, pairs: Pairs, lengths: Floats) -> Floats:
        """The loss in dB to the ground."""
        heights = nodes.heights[pairs]
        frequency = self.radio.frequency
        if self.terrain is None:
            return flat_loss(lengths, heights, frequency)
        grid, cells = self.terrain.under(nodes, pairs)
        return terrain_loss(grid, cells, lengths, heights, frequency, CONFIRMING)

    def budget(self, nodes: Antennas, pairs: Pairs, lengths: Floats) -> Columns:
        """The power with both gains, and the three losses that leave each link's signal."""
        ground = self.diffraction(nodes, pairs, lengths)
        excess = excess_loss(self.radio, lengths, nodes.heights[pairs], ground)
        site = excess_loss(self.radio, lengths, nodes.heights[pairs], 0 * ground)
        return {
            "power_dbm": link_power(self.radio, nodes.is_sensor[pairs]),
            "free_space_db": free_space_loss(lengths, self.radio.frequency),
            "site_db": site,
            "ground_db": excess - site,
        }

    def _signal(self, nodes: Antennas, pairs: Pairs, lengths: Floats, loss: Floats) -> Floats:
        is_sensor: Mask = nodes.is_sensor[pairs]
        return rssi(self.radio, lengths, nodes.heights[pairs], is_sensor, loss)
