"""Polygons and lines that no link may cross."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Allowance, Floats, Mask, Points, norms
from ..geometry.area import Area
from ..geometry.faces import face_labels
from ..geometry.segments import Segments


@dataclass(frozen=True, eq=False)
class Obstacles:
    solids: Area | None = None
    walls: Segments | None = None

    def __len__(self) -> int:
        return len(self.outlines)

    @property
    def outlines(self) -> list[Segments]:
        return [lines for lines in (self.solids and self.solids.border, self.walls) if lines]

    def clear(self, starts: Points, ends: Points, allowance: Allowance) -> Mask:
        """Which links miss every obstacle. Most do not, and a raster shows that at once."""
        clear = np.ones(len(starts), dtype=bool)
        if self.solids:
            rows = np.flatnonzero(~self.solids.interior().hit(starts, ends))
            clear[:] = False
            clear[rows] = _outside(self.solids, starts[rows], ends[rows], allowance)
        if self.walls:
            clear[clear] = ~self.walls.meet(starts[clear], ends[clear], allowance.graze)
        return clear

    def enclosures(self, points: Points, border: float) -> Floats:
        """A label for the free space round each point: 0 in the open, and NaN where in doubt.

        No chain of links joins two points whose labels differ.
        """
        edges = np.vstack([np.stack([one.starts, one.ends], axis=1) for one in self.outlines])
        rows, places = np.arange(len(points)), points
        if self.solids:  # a point on a wall is in the free space beside it
            on_wall, beside = self.solids.just_outside(points, border)
            free, rows = ~self.solids.contains(beside), np.setdiff1d(rows, on_wall)
            rows, places = np.r_[rows, on_wall[free]], np.vstack([points[rows], beside[free]])
        found = face_labels(Segments(edges), places)
        labels = np.full(len(points), np.nan)
        labels[rows] = found
        labels[rows[labels[rows] != found]] = np.nan
        return labels


def _outside(solids: Area, starts: Points, ends: Points, allowance: Allowance) -> Mask:
    """A link may start on a polygon's border, as that of a sensor on a wall does."""
    near = allowance.border
    trim = (ends - starts) * (near / np.maximum(norms(ends - starts), 2 * near))[:, None]
    outside = ~solids.border.meet(starts + trim, ends - trim, allowance.graze)
    # A link that crosses no border may still lie wholly inside.
    outside[outside] = ~solids.contains((starts + ends)[outside] / 2)
    return outside
