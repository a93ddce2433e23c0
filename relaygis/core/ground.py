"""Where a new relay may stand."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from .arrays import Allowance, Mask, Points, norms
from .geometry.area import Area
from .geometry.segments import Segments

STANDOFF = 0.25  # metres from a border at which `snap` leaves a relay


@dataclass(frozen=True, eq=False)
class Ground:
    """Sites and areas on the working plane. With none, a relay may stand anywhere."""

    site_points: cKDTree | None = None
    site_lines: Segments | None = None
    within: Area | None = None
    avoid: Area | None = None  # with the polygons of the obstacles
    known: Area | None = None  # the region to which the layers were clipped, if any was
    allowance: Allowance = field(default_factory=Allowance)

    @property
    def has_sites(self) -> bool:
        return self.site_points is not None or self.site_lines is not None

    @property
    def only_points(self) -> bool:
        """Whether the places for a relay are a finite list."""
        return self.site_points is not None and self.site_lines is None

    @property
    def limits_places(self) -> bool:
        return self.has_sites or bool(self.within or self.avoid or self.known)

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
        if self.known:
            allowed &= self.known.contains(points)
        return allowed

    def may_allow(self, points: Points, radius: float) -> Mask:
        """False only where it is certain that no relay may stand within the radius."""
        radius += self.allowance.border
        maybe = np.full(len(points), not self.has_sites)
        if self.site_points is not None:
            maybe |= self.site_points.query(points)[0] <= radius
        if self.site_lines:
            maybe |= self.site_lines.nearest(points)[1] <= radius
        for area, wanted in ((self.within, True), (self.avoid, False)):
            if area:
                maybe &= (area.contains(points) == wanted) | (
                    area.border.nearest(points)[1] <= radius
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
                border = area.border.nearest(points[rows])[0]
                inward = (points[rows] - border) * np.where(wrong[rows], -1, 1)[:, None]
                depth = np.maximum(norms(inward), 1e-9)
                close = wrong[rows] | (depth < standoff)
                step = max(standoff, STANDOFF) * inward / depth[:, None]
                points[rows[close]] = (border + step)[close]
        if not self.has_sites:
            return points
        choices = [self.site_lines.nearest(points)[0]] if self.site_lines else []
        if self.site_points is not None:
            choices.append(self.site_points.data[self.site_points.query(points)[1]])
        nearest = norms(np.array(choices) - points).argmin(axis=0)
        snapped: Points = np.array(choices)[nearest, np.arange(len(points))]
        return snapped
