"""The one judge of links: how far they reach, which of them work, and what each has to spare."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Allowance, Floats, Mask, Pairs, Points, pair_lengths, reach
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

    def clear(self, nodes: Antennas, pairs: Pairs) -> Mask:
        """Which links work, of some that are known to be within range."""
        if not self.blocks or not len(pairs):
            return np.ones(len(pairs), dtype=bool)
        used, pairs = np.unique(pairs.ravel(), return_inverse=True)
        nodes, pairs, allowance = nodes[used], pairs.reshape(-1, 2), self.allowance
        clear = self.obstacles.clear(nodes.points, pairs, allowance.border, allowance.graze)
        if self.terrain:
            clear[clear] = self.terrain.clear(nodes, pairs[clear], -allowance.terrain)
        return clear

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
