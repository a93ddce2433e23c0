"""The seam between the solver and the ground: where may a relay stand, and is this link clear?"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Mask, Pairs, Points, norms
from ..geometry.segments import Area, Segments
from ..links.terrain import Terrain

STANDOFF = 0.25  # metres from a border at which `snap` leaves a relay


@dataclass(frozen=True)
class Allowance:
    """Metres of give. A check has more than the solver, so that a plan survives being saved."""

    border: float = 0.02  # a point this near a line or a border is on it
    graze: float = 0.005  # a link passes an obstacle no closer
    terrain: float = 0.0  # a link may dip this far into the ground


CHECKING = Allowance(border=0.04, graze=1e-6, terrain=0.05)


@dataclass(frozen=True, eq=False)
class Ground:
    """Every rule of the ground, on the working plane. With none, all is open."""

    site_points: cKDTree | None = None
    site_lines: Segments | None = None
    within: Area | None = None
    avoid: Area | None = None  # with the polygons of `solids`
    solids: Area | None = None
    walls: Segments | None = None
    terrain: Terrain | None = None
    allowance: Allowance = Allowance()

    @property
    def has_sites(self) -> bool:
        return self.site_points is not None or self.site_lines is not None

    @property
    def only_points(self) -> bool:
        """Whether the places for a relay are a finite list."""
        return self.site_points is not None and self.site_lines is None

    @property
    def limits_places(self) -> bool:
        return self.has_sites or bool(self.within or self.avoid)

    @property
    def blocks_links(self) -> bool:
        return bool(self.solids or self.walls or self.terrain)

    @property
    def open(self) -> bool:
        return not (self.limits_places or self.blocks_links)

    @property
    def link_work(self) -> float:
        """About how many microseconds it takes to judge a link."""
        cells = self.terrain.cells_a_link if self.terrain else 0.0
        return 3.0 * (bool(self.solids) + bool(self.walls) + bool(self.terrain)) + 0.15 * cells

    def for_checking(self) -> Ground:
        return replace(self, allowance=CHECKING)

    def allows(self, points: Points) -> Mask:
        """Where a new relay may stand."""
        near = self.allowance.border
        allowed = np.full(len(points), not self.has_sites)
        if self.site_points is not None:
            allowed |= self.site_points.query(points)[0] <= near
        if self.site_lines:
            allowed |= self.site_lines.touch(points, near)
        if self.within:
            allowed &= self.within.contains(points) | self.within.border.touch(points, near)
        if self.avoid:
            allowed &= ~self.avoid.holds_deep(points, near)
        return allowed

    def may_allow(self, points: Points, radius: float) -> Mask:
        """False only where it is certain that no relay may stand within the radius."""
        radius += self.allowance.border
        maybe = np.full(len(points), not self.has_sites)
        if self.site_points is not None:
            maybe |= self.site_points.query(points)[0] <= radius
        if self.site_lines:
            maybe |= self.site_lines.least_distance(points) <= radius
        for area, wanted in ((self.within, True), (self.avoid, False)):
            if area:
                maybe &= (area.contains(points) == wanted) | (
                    area.border.least_distance(points) <= radius
                )
        return maybe

    def snap(self, points: Points, standoff: float = 0.0) -> Points:
        """The nearest places that are likely to be allowed. Only `allows` is sure.

        With a `standoff`, they are also that far from the borders of areas.
        """
        points = points.copy()
        for area, wanted in ((self.within, True), (self.avoid, False)):
            if area:
                wrong = area.contains(points) != wanted
                rows = np.flatnonzero(wrong | bool(standoff))
                border = area.border.nearest(points[rows])
                inward = (points[rows] - border) * np.where(wrong[rows], -1, 1)[:, None]
                depth = np.maximum(norms(inward), 1e-9)
                close = wrong[rows] | (depth < standoff)
                step = max(standoff, STANDOFF) * inward / depth[:, None]
                points[rows[close]] = (border + step)[close]
        if not self.has_sites:
            return points
        choices = [self.site_lines.nearest(points)] if self.site_lines else []
        if self.site_points is not None:
            choices.append(self.site_points.data[self.site_points.query(points)[1]])
        nearest = norms(np.array(choices) - points).argmin(axis=0)
        snapped: Points = np.array(choices)[nearest, np.arange(len(points))]
        return snapped

    def clear(self, points: Points, is_sensor: Mask, pairs: Pairs) -> Mask:
        """Which links no obstacle and no terrain blocks. Their length is not judged here."""
        clear = np.ones(len(pairs), dtype=bool)
        if not self.blocks_links or not len(pairs):
            return clear
        used, pairs = np.unique(pairs.ravel(), return_inverse=True)
        points, is_sensor, pairs = points[used], is_sensor[used], pairs.reshape(-1, 2)
        if self.walls:
            clear &= ~self.walls.meet(
                points[pairs[:, 0]], points[pairs[:, 1]], self.allowance.graze
            )
        if self.solids:
            clear[clear] = self._outside(self.solids, points, pairs[clear])
        if self.terrain:
            least = -self.allowance.terrain
            clear[clear] = self.terrain.clear(points, is_sensor, pairs[clear], least)
        return clear

    def _outside(self, solids: Area, points: Points, pairs: Pairs) -> Mask:
        """A link may start on a polygon's border, as that of a sensor on a wall does."""
        near = self.allowance.border
        starts, ends = points[pairs.T]
        trim = (ends - starts) * (near / np.maximum(norms(ends - starts), 2 * near))[:, None]
        outside = ~solids.border.meet(starts + trim, ends - trim, self.allowance.graze)
        # A link that crosses no border may still lie wholly inside.
        on_or_in = solids.contains(points) | solids.border.touch(points, near)
        doubtful = outside & on_or_in[pairs].all(axis=1)
        outside[doubtful] = ~solids.contains((starts + ends)[doubtful] / 2)
        return outside
