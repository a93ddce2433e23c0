"""The points, lines and roofs on which the user allows a relay, each with its terms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.area import Area
from ..geometry.graphs import lightest_each
from ..geometry.segments import Segments
from ..geometry.spanning import distinct
from ..model.arrays import Floats, Ints, Mask, Points, no_points, norms
from ..model.survey import TERMS

ABOVE_ROOF = 2.0  # metres, of an antenna that stands on one
USUAL_ROOF = 6.0  # metres, for an antenna on a building of unknown height
INSET = 1.0  # metres from a roof's corner


class Found(NamedTuple):
    """For each of some places: whether it is on a site, and that site's own terms, or NaN."""

    on_site: Mask
    costs: Floats
    mounts: Floats  # (places, 2): heights and gains
    numbers: Floats  # of the sites' names


class Sites:
    """Of several sites at one place the cheapest counts, and then the highest.

    `points` has the middle of each roof, and the corners of one that is over `wide` metres across.
    """

    def __init__(
        self,
        points: Points,
        lines: Sequence[Points] = (),
        terms: Floats | None = None,
        usual_cost: float = 1.0,
        roofs: Sequence[Sequence[Points]] = (),
        wide: float = np.inf,
    ):
        """`terms` are those of the points, the lines and the roofs, as `Shapes` has them."""
        self._first_line = len(points)
        self._first_roof = len(points) + len(lines)
        count = self._first_roof + len(roofs)
        self.terms = np.full((count, len(TERMS)), np.nan) if terms is None else terms.copy()
        tops = self.terms[self._first_roof :, 1]
        tops[:] = np.nan_to_num(tops, nan=USUAL_ROOF) + ABOVE_ROOF
        self.have_mounts = not np.isnan(self.terms[:, 1:3]).all()
        costs, heights = self.terms.T[:2]
        self._order = np.lexsort([-np.nan_to_num(heights), np.nan_to_num(costs, nan=usual_cost)])
        self._ranks = np.argsort(self._order).astype(float)

        best_first = self._order[self._order < len(points)]
        self._rows = (
            np.sort(best_first[distinct(points[best_first])[0]]) if len(points) else best_first
        )
        self._poles = cKDTree(points[self._rows])
        self.lines = Segments(lines) if len(lines) else None
        self._roofs = Area(roofs) if len(roofs) else None
        spots = [_spots(rings, wide) for rings in roofs]
        radii = (norms(rings[0] - own[0]).max() for rings, own in zip(roofs, spots))
        self.roof_radius = float(max(radii, default=0))
        on_roofs = np.vstack([no_points(), *spots])
        if self._roofs:
            on_roofs = on_roofs[self._roofs.contains(on_roofs)]
        self.points: Points = np.vstack([points[self._rows], on_roofs])
        self._index = cKDTree(self.points)

    def at(self, places: Points, near: float) -> Found:
        distances, nearest = self._poles.query(places, distance_upper_bound=near)
        is_near = distances <= near
        found: list[tuple[Ints, Ints]] = [(np.flatnonzero(is_near), self._rows[nearest[is_near]])]
        if self.lines:
            place, segment = self.lines.beside(places, near)
            found.append((place, self._first_line + self.lines.lines[segment]))
        if self._roofs:
            ranks = -self._roofs.greatest_at(places, -self._ranks[self._first_roof :])
            place = np.flatnonzero(~np.isnan(ranks))
            found.append((place, self._order[ranks[place].astype(np.intp)]))
            place, edge = self._roofs.border.beside(places, near)
            found.append((place, self._first_roof + self._roofs.polygons[edge]))
        pairs = np.vstack([np.column_stack(one) for one in found])
        place, site = pairs[lightest_each(pairs[:, 0], self._ranks[pairs[:, 1]])].T
        on_site = np.zeros(len(places), dtype=bool)
        terms = np.full((len(places), len(TERMS)), np.nan)
        on_site[place] = True
        terms[place] = self.terms[site]
        return Found(on_site, terms[:, 0], terms[:, 1:3], terms[:, 3])

    def nearest(self, places: Points) -> tuple[Points, Floats]:
        """Return about the nearest point or line to each place, and a distance that none is in."""
        choices = [self.lines.nearest(places)] if self.lines else []
        if len(self.points):
            distances, rows = self._index.query(places)
            choices.append((self.points[rows], distances))
        sites, least = (np.array(column) for column in zip(*choices))
        best = norms(sites - places).argmin(axis=0)
        return sites[best, np.arange(len(places))], least.min(axis=0)

    def distances(self, places: Points) -> Floats:
        """Return how far each place is from the nearest site, or from the edge of a roof."""
        edges = [self._roofs.border.nearest(places)[0]] if self._roofs else []
        least: Floats = norms(np.array([self.nearest(places)[0], *edges]) - places).min(axis=0)
        return least


def _spots(rings: Sequence[Points], wide: float) -> Points:
    """Return a point well inside a roof and, if that is `wide`, one by each outermost corner."""
    outline = rings[0]
    levels = np.unique(outline[:, 1])
    row = np.argmin(np.abs(levels[:-1] + levels[1:] - levels[0] - levels[-1]))
    y = levels[row : row + 2].mean()
    edges = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
    (x0, y0), (x1, y1) = edges[(edges[:, 0, 1] > y) != (edges[:, 1, 1] > y)].transpose(1, 2, 0)
    spans = np.sort(x0 + (x1 - x0) * (y - y0) / (y1 - y0)).reshape(-1, 2)
    middle = np.array([[spans[np.diff(spans).argmax()].mean(), y]])
    if np.ptp(outline, axis=0).max() <= wide:
        return middle
    corners = outline[np.unique((outline @ [[1, 1, -1, -1], [1, -1, 1, -1]]).argmax(axis=0))]
    inwards = (middle - corners) / norms(middle - corners)[:, None]
    return np.vstack([middle, corners + INSET * inwards])
