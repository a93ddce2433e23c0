"""Where a crew can stand. That binds the search, and no node that the user has placed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ...model.arrays import Mask, Points
from ...model.rules import Rules
from ..links.terrain import Terrain

UPRIGHT = 90.0  # degrees


@dataclass(frozen=True, eq=False)
class Footing:
    terrain: Terrain
    max_slope: float

    @classmethod
    def of(cls, terrain: Terrain | None, rules: Rules) -> Footing | None:
        """Return the footing, unless it would rule out nothing."""
        if terrain is None or (rules.slope_limit >= UPRIGHT and terrain.cleaned.sea is None):
            return None
        return cls(terrain, rules.slope_limit)

    def faults(self, points: Points) -> Iterator[tuple[str, Mask]]:
        """Yield each kind of ground on which no crew can stand, and the points that are on it."""
        yield "in the sea", self.terrain.at_sea(points)
        if self.max_slope < UPRIGHT:
            where = f"on ground steeper than {self.max_slope:g}°"
            yield where, self.terrain.slopes(points) > self.max_slope
