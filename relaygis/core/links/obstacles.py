"""Polygons and lines that no link may cross."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Mask, Pairs, Points, norms
from ..geometry.segments import Area, Segments


@dataclass(frozen=True, eq=False)
class Obstacles:
    solids: Area | None = None
    walls: Segments | None = None

    def __len__(self) -> int:
        return bool(self.solids) + bool(self.walls)

    def clear(self, points: Points, pairs: Pairs, border: float, graze: float) -> Mask:
        """Which links miss every obstacle by `graze`. An end within `border` of one is on it."""
        clear = np.ones(len(pairs), dtype=bool)
        if self.walls:
            clear &= ~self.walls.meet(points[pairs[:, 0]], points[pairs[:, 1]], graze)
        if self.solids:
            clear[clear] = _outside(self.solids, points, pairs[clear], border, graze)
        return clear


def _outside(solids: Area, points: Points, pairs: Pairs, near: float, graze: float) -> Mask:
    """A link may start on a polygon's border, as that of a sensor on a wall does."""
    starts, ends = points[pairs.T]
    trim = (ends - starts) * (near / np.maximum(norms(ends - starts), 2 * near))[:, None]
    outside = ~solids.border.meet(starts + trim, ends - trim, graze)
    # A link that crosses no border may still lie wholly inside.
    on_or_in = solids.contains(points) | solids.border.touch(points, near)
    doubtful = outside & on_or_in[pairs].all(axis=1)
    outside[doubtful] = ~solids.contains((starts + ends)[doubtful] / 2)
    return outside
