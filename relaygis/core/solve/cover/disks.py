"""The fewest disks of one radius that reach every point, or some point of every group."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.spanning import distinct, gathered
from ...model.arrays import Ints, Points, no_points, norms, reach
from ...model.monitor import Monitor
from .arcs import deepest_places, holding
from .incidence import Incidence
from .sets import greedy_sites, relaxed_bound, set_cover
from .sites import FINEST, disk_sites, lattice_cover, near_other_groups, thinned, uncrowded


@dataclass(frozen=True, eq=False)
class Cover:
    centres: Points
    lower_bound: int


def cover_disks(
    points: Points,
    radius: float,
    monitor: Monitor,
    *,
    groups: Ints | None = None,
    effort: float = 1.0,
) -> Cover:
    """Return the fewest disks found that reach every point, or some point of every group.

    Groups are labelled 0 … c − 1. `effort` is as for `set_cover`.
    """
    if not len(points):
        return Cover(no_points(), 0)
    if groups is not None:
        return _cover_groups(points, radius, groups, monitor, effort)
    return _cover_points(points[gathered(points)[0]], radius, monitor, effort)


def greedy_disks(points: Points, radius: float) -> Points:
    """Return the greedy cover, on the same candidate centres as the optimal one."""
    points = points[distinct(points)[0]]
    sites = disk_sites(points, radius)
    cells = thinned(points, 2 * radius, FINEST)
    matrix = holding(points[cells.rows], radius - cells.spread, sites)
    return sites[greedy_sites(Incidence(matrix))]


def cover_bound(
    points: Points, radius: float, monitor: Monitor, groups: Ints | None = None, times: int = 1
) -> int:
    """Return a lower bound, at any density, on the disks that reach everything `times` over.

    Fewer points need no more disks. A disk that reaches a group still reaches it in the sample
    if the radius grows by the spread.
    """
    sample = uncrowded(points, radius, groups, room=0.5)
    kept = points[sample.rows]
    radii = np.full(len(kept), float(radius))
    if groups is not None:
        radii += sample.spread
    labels = None if groups is None else groups[sample.rows]
    matrix = holding(kept, radii, deepest_places(kept, radii, labels)[0], labels)
    return relaxed_bound(matrix, monitor, times)


def _cover_points(points: Points, radius: float, monitor: Monitor, effort: float) -> Cover:
    if monitor.stopped():
        return _hasty(points, radius)
    if uncrowded(points, radius).whole:
        return _on_all_sites(points, radius, None, monitor, effort)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    if norms(points - middle).max() <= reach(radius):
        return Cover(middle[None], 1)
    return _cover_crowd(points, radius, monitor, effort)


def _cover_groups(
    points: Points, radius: float, groups: Ints, monitor: Monitor, effort: float
) -> Cover:
    one_of_each = np.unique(groups, return_index=True)[1]
    if monitor.stopped():
        return _hasty(points[one_of_each], radius)
    useful = near_other_groups(points, groups, 2 * radius)
    useful[one_of_each] = True
    points = points[useful]
    groups = groups[useful]
    if uncrowded(points, radius, groups).whole:
        return _on_all_sites(points, radius, groups, monitor, effort)
    bound = cover_bound(points, radius, monitor.share(0.3), groups)
    sample = uncrowded(points, radius, groups)
    cover = _on_all_sites(points[sample.rows], radius, groups[sample.rows], monitor, effort)
    return Cover(cover.centres, bound)


def _on_all_sites(
    points: Points, radius: float, groups: Ints | None, monitor: Monitor, effort: float
) -> Cover:
    radii = np.full(len(points), float(radius))
    sites = deepest_places(points, radii, groups)[0]
    if monitor.stopped():
        if groups is not None:
            points = points[np.unique(groups, return_index=True)[1]]
        return _hasty(points, radius)
    matrix = holding(points, radii, sites, groups)
    cover = set_cover(matrix, sites, monitor, effort=effort)
    # Only a radius lost in the rounding of the coordinates leaves a point without a site.
    missed = np.flatnonzero(matrix.getnnz(axis=1) == 0)
    if len(missed) and groups is not None:
        missed = np.unique(groups, return_index=True)[1][missed]
    return Cover(np.vstack([sites[cover.chosen], points[missed]]), cover.lower_bound)


def _cover_crowd(points: Points, radius: float, monitor: Monitor, effort: float) -> Cover:
    """Return the better of a cover on sampled sites and a honeycomb, which suits full fields."""
    bound = cover_bound(points, radius, monitor.share(0.3))
    centres = lattice_cover(points, radius)
    if not monitor.stopped():
        cells = thinned(points, 2 * radius, FINEST)
        sites = disk_sites(points, radius)
        matrix = holding(points[cells.rows], radius - cells.spread, sites)
        found = sites[set_cover(matrix, sites, monitor, effort=effort).chosen]
        centres = min(found, centres, key=len)
    return Cover(centres, bound)


def _hasty(points: Points, radius: float) -> Cover:
    return Cover(lattice_cover(points, radius), 1)
