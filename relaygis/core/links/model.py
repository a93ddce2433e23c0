"""The one judge of links: how far they reach, which of them work, and what each has to spare."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..arrays import (
    VERIFYING,
    Allowance,
    Floats,
    Mask,
    Pairs,
    Points,
    no_points,
    pair_lengths,
    reach,
)
from ..errors import InputError
from ..model.results import Columns, Profile
from ..model.rules import Rules
from .antennas import Antennas
from .obstacles import Obstacles
from .terrain import Terrain


@dataclass(frozen=True, eq=False)
class LinkModel:
    """A link works if it is within range, and neither an obstacle nor the terrain blocks it."""

    rules: Rules
    obstacles: Obstacles = field(default_factory=Obstacles)
    terrain: Terrain | None = None
    allowance: Allowance = field(default_factory=Allowance)

    @property
    def r(self) -> float:
        """The farthest that a link with a sensor at either end can reach."""
        return self.rules.sensor_range

    @property
    def R(self) -> float:
        """The farthest that any other link can reach."""
        return self.rules.relay_range

    @property
    def blocks(self) -> bool:
        """Whether a link can fail although it is within range."""
        return bool(self.obstacles or self.terrain)

    @property
    def effort(self) -> tuple[int, float]:
        """What judging a link takes: how many tests, and how many cells of a DEM at full range."""
        cells = self.R * self.terrain.cells_a_metre if self.terrain else 0.0
        return len(self.obstacles) + bool(self.terrain), cells

    def antennas(self, points: Points, sensors: int = 0) -> Antennas:
        """Nodes at the usual heights. The first `sensors` of them are sensors."""
        is_sensor = np.arange(len(points)) < sensors
        heights = np.where(is_sensor, self.rules.sensor_height, self.rules.relay_height)
        return Antennas(points, is_sensor, heights)

    def ranges(self, nodes: Antennas, pairs: Pairs) -> Floats:
        """How long each link could be at most."""
        has_sensor = nodes.is_sensor[pairs[:, 0]] | nodes.is_sensor[pairs[:, 1]]
        return np.where(has_sensor, self.r, self.R)

    def works(self, nodes: Antennas, pairs: Pairs, lengths: Floats | None = None) -> Mask:
        """Which links work. They are measured on the plane, unless `lengths` are given."""
        lengths = pair_lengths(nodes.points, pairs) if lengths is None else lengths
        works = lengths <= self.ranges(nodes, pairs) * reach(1)
        if self.blocks:
            works[works] = self.clear(nodes, pairs[works])
        return works

    def clear(self, nodes: Antennas, pairs: Pairs, *, roughly: bool = False) -> Mask:
        """Which links work, of some that are known to be within range.

        Judged `roughly`, a few may pass that do not work, unless `always_exact`.
        """
        clear = np.ones(len(pairs), dtype=bool)
        if self.obstacles and len(pairs):
            starts, ends = (nodes.points.take(end, axis=0) for end in pairs.T)
            clear = self.obstacles.clear(starts, ends, self.allowance)
        if self.terrain and clear.any():
            clear[clear] = self.terrain.clear(nodes, pairs[clear], -self.allowance.terrain, roughly)
        return clear

    @property
    def always_exact(self) -> bool:
        return self.terrain is None

    def strains(self, nodes: Antennas, pairs: Pairs) -> Floats:
        """How near each working link is to failing, from 0 to 1."""
        return pair_lengths(nodes.points, pairs) / self.ranges(nodes, pairs)

    def margins(self, nodes: Antennas, pairs: Pairs, lengths: Floats) -> Columns:
        """What each link has to spare, as columns of a plan's links."""
        ranges = self.ranges(nodes, pairs).astype(float)
        # Adding zero turns −0 into 0.
        columns: Columns = {"range_m": ranges, "margin_m": (ranges - lengths).round(3) + 0.0}
        if self.terrain:
            columns["clearance_m"] = self.terrain.clearance(nodes, pairs).round(2) + 0.0
        return columns

    def profile(self, ends: Antennas) -> Profile:
        """The ground under the link between two nodes."""
        if self.terrain is None:
            raise InputError("A link's profile needs the terrain. Plan with --dem.")
        return self.terrain.profile(ends)

    def elevation(self, points: Points) -> Floats | None:
        """The height of the ground, NaN where it is unknown; None on a flat plane."""
        return self.terrain.elevation(points) if self.terrain else None

    def vantage_points(self, points: Points) -> Points:
        """Places near these from which links are likelier to work; none on a flat plane."""
        return self.terrain.cell_centres(points) if self.terrain else no_points()

    def enclosures(self, points: Points) -> Floats:
        """Labels such that no chain of links joins two that differ: 0 in the open, NaN in doubt."""
        if not self.obstacles:
            return np.zeros(len(points))
        return self.obstacles.enclosures(points, VERIFYING.border)

    def may_be_clear(self, starts: Points, ends: Points, slack: float) -> Mask:
        """False only where a link is blocked wherever its end stands within `slack`."""
        solids = self.obstacles.solids
        return ~solids.interior(slack).hit(starts, ends) if solids else np.ones(len(starts), bool)

    def dead_spots(self, points: Points) -> Iterator[tuple[Mask, str]]:
        """The points from which no link at all can work, with each cause and its remedy."""
        if self.terrain:
            reason = "the DEM has no elevation there. Fill its gaps, or give one that covers more."
            yield np.isnan(self.terrain.elevation(points)), reason
        if self.obstacles.solids:
            reason = "no link can leave an obstacle. Move the sensor out of it, or edit it."
            yield self.obstacles.solids.holds_deep(points, self.allowance.border), reason

    @property
    def why_blocked(self) -> str:
        """What fails links that are within range, and the remedy."""
        if not self.terrain:
            return (
                "an obstacle blocks every link that was tried. Check --obstacles for a way through."
            )
        frequency = self.rules.frequency
        zone = f", with the Fresnel zone at {frequency:g} MHz," if frequency else ""
        return (
            f"the terrain{zone}{' or an obstacle' * bool(self.obstacles)} blocks every link that "
            "was tried. Try a greater --sensor-height or --relay-height."
        )
