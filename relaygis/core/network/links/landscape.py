"""What stands between antennas: obstacles, terrain and buildings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...geometry.segments import Segments
from ...model.arrays import VERIFYING, Allowance, Floats, Mask, Pairs, Points, no_points
from ...model.errors import InputError
from ...model.results import Profile
from .antennas import Antennas
from .buildings import Buildings
from .obstacles import Obstacles
from .terrain import Terrain


@dataclass(frozen=True, eq=False)
class Landscape:
    """With none of them, it is an empty plane. It has buildings only if there is a radio."""

    obstacles: Obstacles = field(default_factory=Obstacles)
    terrain: Terrain | None = None
    buildings: Buildings | None = None

    def __bool__(self) -> bool:
        return bool(self.obstacles or self.terrain or self.buildings)

    @property
    def weakens(self) -> bool:
        """Whether a radio's signal depends on where a link runs, and not on its length alone."""
        return bool(self.terrain or self.buildings)

    def past_obstacles(self, nodes: Antennas, pairs: Pairs, allowance: Allowance) -> Mask:
        """Return which links miss every obstacle."""
        if not (self.obstacles and len(pairs)):
            return np.ones(len(pairs), dtype=bool)
        return self.obstacles.clear(nodes, pairs, allowance, self.terrain)

    def elevation(self, points: Points) -> Floats | None:
        """Return the height of the ground, NaN where it is unknown, or None on a plane."""
        return self.terrain.elevation(points) if self.terrain else None

    def profile(self, ends: Antennas) -> Profile:
        """Return the ground under the link between two nodes."""
        if self.terrain is None:
            raise InputError("A link's profile needs the terrain. Plan with --dem.")
        return self.terrain.profile(ends)

    def vantage_points(self, points: Points) -> Points:
        """Return places near these from which links are likelier to work. A plane has none."""
        return self.terrain.cell_centres(points) if self.terrain else no_points()

    def uphill(self, points: Points, step: float, rng: np.random.Generator) -> Points:
        """Return the points moved to higher ground within a few steps, where there is any."""
        return self.terrain.climbed(points, step, rng) if self.terrain else points

    @property
    def walls(self) -> list[Segments]:
        """The obstacles that are lines, of any height."""
        low = self.obstacles.low
        return [lines for lines in (self.obstacles.walls, low and low.walls) if lines]

    @property
    def solid_rings(self) -> int:
        """How many rings the polygons have that block links at any height."""
        solids = self.obstacles.solids
        return len(solids.rings) if solids else 0

    def enclosures(self, points: Points) -> Floats:
        """Label points so that no chain of links joins two whose labels differ.

        The label is 0 in the open, and NaN where it is in doubt.
        """
        if not self.obstacles.outlines:
            return np.zeros(len(points))
        return self.obstacles.enclosures(points, VERIFYING.border)

    def may_be_clear(self, starts: Points, ends: Points, radius: float) -> Mask:
        """Return False only for a link that is blocked wherever its end is within the radius."""
        solids = self.obstacles.solids
        if solids is None:
            return np.ones(len(starts), dtype=bool)
        return ~solids.interior(radius).hit(starts, ends)

    def dead_spots(self, nodes: Antennas) -> Iterator[tuple[Mask, str]]:
        """Yield the nodes from which no link at all can work, with each cause and its remedy."""
        allowance = Allowance()
        if self.terrain:
            reason = "the DEM has no elevation there. Fill its gaps, or give one that covers more."
            yield np.isnan(self.terrain.elevation(nodes.points)), reason
        if self.obstacles.solids:
            reason = "no link can leave an obstacle. Move the sensor out of it, or edit it."
            yield self.obstacles.solids.holds_deep(nodes.points, allowance.border), reason
        if self.obstacles.low:
            reason = "no link can leave an obstacle below its top. Raise or move the sensor."
            yield self.obstacles.low.buries(nodes, allowance), reason
