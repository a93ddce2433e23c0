"""Where a new relay or gateway may stand, what it costs there, and how its antenna is mounted."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from ..geometry.area import Area
from ..geometry.segments import Segments
from ..model.arrays import VERIFYING, Allowance, Floats, Mask, Points, no_points, norms
from .sites import Sites

STANDOFF = 0.25  # metres from a border at which `snap` leaves a relay
ON = VERIFYING.border  # a site's or an area's terms hold this near it, for solver and check alike


class Footing(Protocol):
    def faults(self, points: Points) -> Iterator[tuple[str, Mask]]:
        """Yield each kind of ground on which no crew can stand, and the points that are on it."""


@dataclass(frozen=True, eq=False)
class Ground:
    """Sites and areas on the working plane. With none, a relay may stand anywhere."""

    sites: Sites | None = None
    within: Area | None = None
    avoid: Area | None = None  # with the polygons of the obstacles
    known: Area | None = None  # the region to which the layers were clipped, if any was
    no_go: Area | None = None  # `avoid` without the obstacles: a site with a height may be a roof
    buildings: Area | None = None  # in which a relay may stand only on a site
    for_gateways: bool = False
    cost: float = 1.0
    area_costs: Floats | None = None  # for each polygon of `within`; NaN where it has none
    off_site_cost: float | None = None
    sites_have_costs: bool = True  # not for a gateway on a relay's site
    margin: float = 0.0  # metres that a new node keeps from `no_go`, and inside `within`
    footing: Footing | None = None  # which binds only the search, and not on a site
    allowance: Allowance = field(default_factory=Allowance)

    @property
    def site_points(self) -> Points:
        return self.sites.points if self.sites else no_points()

    @property
    def site_lines(self) -> Segments | None:
        return self.sites.lines if self.sites else None

    @property
    def only_sites(self) -> bool:
        return self.sites is not None and self.off_site_cost is None

    @property
    def only_points(self) -> bool:
        """Whether the search has a finite list of places for a relay."""
        return self.only_sites and self.site_lines is None

    @property
    def roof_radius(self) -> float:
        """How far from one of the `site_points` a relay on a roof may stand."""
        return self.sites.roof_radius if self.sites else 0.0

    @property
    def limits_places(self) -> bool:
        areas = self.within or self.avoid or self.buildings or self.known
        return bool(self.sites or areas or self.footing)

    @cached_property
    def prices(self) -> Floats:
        """Every cost that a relay could have, and perhaps the usual one besides; ascending."""
        given = [[self.cost, np.nan if self.off_site_cost is None else self.off_site_cost]]
        if self.sites and self.sites_have_costs:
            given.append(self.sites.terms[:, 0].tolist())
        if self.area_costs is not None:
            given.append(self.area_costs.tolist())
        prices: Floats = np.unique(np.concatenate(given))
        return np.extract(~np.isnan(prices), prices)

    def allows(self, points: Points) -> Mask:
        """Return where a new relay may stand."""
        near = self.allowance.border
        allowed = np.ones(len(points), dtype=bool)
        on_site = np.zeros(len(points), dtype=bool)
        is_high = np.zeros(len(points), dtype=bool)
        if self.sites:
            on_site, _, mounts, _ = self.sites.at(points, near)
            allowed = on_site | (not self.only_sites)
            is_high = ~np.isnan(mounts[:, 0])
        if self.within:
            allowed &= self.within.contains(points) | self.within.border.touch(points, near)
        for area, where in (
            (self.avoid, ~is_high),
            (self.no_go, is_high),
            (self.buildings, ~on_site),
        ):
            rows = allowed & where
            if area and rows.any():
                allowed[rows] = ~area.holds_deep(points[rows], near)
        if self.known:
            allowed &= self.known.contains(points)
        if self.footing and (loose := np.flatnonzero(allowed & ~on_site)).size:
            for _, is_on_it in self.footing.faults(points[loose]):
                allowed[loose[is_on_it]] = False
        allowed[allowed] = self.keeps_clear(points[allowed], self.margin)
        return allowed

    def keeps_clear(self, points: Points, margin: float) -> Mask:
        """Return which of some allowed places are so far from `no_go`, and inside `within`."""
        clear = np.ones(len(points), dtype=bool)
        if margin > 0 and len(points):
            if self.no_go:
                clear &= ~self.no_go.border.touch(points, margin)
            if self.within:
                clear &= self.within.holds_deep(points, margin)
        return clear

    def costs(self, points: Points) -> Floats:
        """Return each place's cost.

        A site's comes before its area's, and that before the usual one.
        """
        costs = np.full(len(points), self.cost)
        if len(self.prices) == 1:
            return costs
        if self.within and self.area_costs is not None:
            prices = np.nan_to_num(self.area_costs, nan=self.cost)
            cheapest = -self.within.greatest_at(points, -prices)
            point, edge = self.within.border.beside(points, ON)
            np.fmin.at(cheapest, point, prices[self.within.polygons[edge]])
            costs = np.where(np.isnan(cheapest), costs, cheapest)
        if self.sites and self.sites_have_costs:
            on_site, own, *_ = self.sites.at(points, ON)
            costs = np.where(np.isnan(own), costs, own)
            if self.off_site_cost is not None:
                costs[~on_site] = self.off_site_cost
        return costs

    def on_site(self, points: Points) -> Mask:
        return self.sites.at(points, ON).on_site if self.sites else np.zeros(len(points), bool)

    def mounts(self, points: Points) -> Floats:
        """Return the height and gain of an antenna at each point, NaN where no site gives one."""
        if self.sites is None or not self.sites.have_mounts:
            return np.full((len(points), 2), np.nan)
        return self.sites.at(points, ON).mounts

    def may_allow(self, points: Points, radius: float) -> Mask:
        """Return False only where it is certain that no relay may stand within the radius."""
        radius += self.allowance.border
        maybe = np.ones(len(points), dtype=bool)
        if self.sites and self.only_sites:
            maybe = self.sites.nearest(points)[1] <= radius + self.roof_radius
        has_roofs = self.sites and not np.isnan(self.sites.terms[:, 1]).all()
        for area, wanted in ((self.within, True), (self.no_go if has_roofs else self.avoid, False)):
            if area:
                rows = np.flatnonzero(maybe & (area.contains(points) != wanted))
                maybe[rows] = area.border.nearest(points[rows])[1] <= radius
        return maybe

    def snap(self, points: Points, standoff: float = 0.0) -> Points:
        """Return the nearest places that are likely to be allowed. Only `allows` is sure.

        With a `standoff`, they are also that far from the borders of areas.
        """
        points = points.copy()
        if self.margin:
            standoff = max(standoff, self.margin + STANDOFF)
        buildings = None if self.only_sites else self.buildings
        for area, wanted in ((self.within, True), (self.avoid, False), (buildings, False)):
            if area:
                wrong = area.contains(points) != wanted
                rows = np.flatnonzero(wrong | bool(standoff))
                border = area.border.nearest(points[rows])[0]
                inward = (points[rows] - border) * np.where(wrong[rows], -1, 1)[:, None]
                depth = np.maximum(norms(inward), 1e-9)
                close = wrong[rows] | (depth < standoff)
                step = max(standoff, STANDOFF) * inward / depth[:, None]
                points[rows[close]] = (border + step)[close]
        return self.sites.nearest(points)[0] if self.sites and self.only_sites else points
