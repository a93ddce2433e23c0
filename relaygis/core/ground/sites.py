"""The points and lines on which the user allows a relay, each with its cost and mount."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.graphs import lightest_each
from ..geometry.segments import Segments
from ..geometry.spanning import distinct
from ..model.arrays import Floats, Mask, Points, norms


class Found(NamedTuple):
    """For each of some places: whether it is on a site, and that site's own terms, or NaN."""

    on_site: Mask
    costs: Floats
    mounts: Floats  # (places, 2): heights and gains


class Sites:
    """Of several sites at one place the cheapest counts, and then the highest."""

    def __init__(
        self,
        points: Points,
        lines: Sequence[Points] = (),
        terms: Floats | None = None,
        usual_cost: float = 1.0,
    ):
        """`terms` (points and then lines, 3) are each one's cost, height and gain, or NaN."""
        terms = np.full((len(points) + len(lines), 3), np.nan) if terms is None else terms
        order = np.lexsort(
            [-np.nan_to_num(terms[:, 1]), np.nan_to_num(terms[:, 0], nan=usual_cost)]
        )
        self._ranks = np.argsort(order)
        self.terms = terms
        self.have_mounts = not np.isnan(terms[:, 1:]).all()
        self._first_line = len(points)
        best_first = order[order < len(points)]
        self._rows = (
            np.sort(best_first[distinct(points[best_first])[0]]) if len(points) else best_first
        )
        self.points: Points = points[self._rows]
        self._index = cKDTree(self.points)
        self.lines = Segments(lines) if len(lines) else None

    def at(self, places: Points, near: float) -> Found:
        distances, nearest = self._index.query(places, distance_upper_bound=near)
        found = [
            np.column_stack(
                [np.flatnonzero(distances <= near), self._rows[nearest[distances <= near]]]
            )
        ]
        if self.lines:
            place, segment = self.lines.beside(places, near)
            found.append(np.column_stack([place, self._first_line + self.lines.lines[segment]]))
        pairs = np.vstack(found)
        place, site = pairs[lightest_each(pairs[:, 0], self._ranks[pairs[:, 1]])].T
        on_site = np.zeros(len(places), dtype=bool)
        terms = np.full((len(places), 3), np.nan)
        on_site[place] = True
        terms[place] = self.terms[site]
        return Found(on_site, terms[:, 0], terms[:, 1:])

    def nearest(self, places: Points) -> tuple[Points, Floats]:
        """Return about the nearest site to each place, and a distance that none is within."""
        choices = [self.lines.nearest(places)] if self.lines else []
        if len(self.points):
            distances, rows = self._index.query(places)
            choices.append((self.points[rows], distances))
        sites, least = (np.array(column) for column in zip(*choices))
        return sites[norms(sites - places).argmin(axis=0), np.arange(len(places))], least.min(
            axis=0
        )
