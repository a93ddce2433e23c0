"""Nodes as a link sees them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Mask, Points


@dataclass(frozen=True, eq=False)
class Antennas:
    """Each node's place on the plane, its kind, and its antenna's height above the ground."""

    points: Points
    is_sensor: Mask
    heights: Floats

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Ints | Mask | slice) -> Antennas:
        return Antennas(self.points[rows], self.is_sensor[rows], self.heights[rows])

    def __add__(self, more: Antennas) -> Antennas:
        return Antennas(
            np.vstack([self.points, more.points]),
            np.concatenate([self.is_sensor, more.is_sensor]),
            np.concatenate([self.heights, more.heights]),
        )
