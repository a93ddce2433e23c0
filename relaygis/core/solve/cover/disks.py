"""The fewest disks of one radius that reach every point, or some point of every group."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.spanning import blobs, distinct, gathered
from ...model.arrays import Floats, Ints, Points, no_points, norms, reach
from ...model.monitor import Monitor
from .arcs import deepest_places, holding
from .incidence import Incidence
from .sets import greedy_sites, relaxed_bound, set_cover
from .sites import FINEST, disk_sites, lattice_cover, near_other_groups, thinned, uncrowded

MOST_PIVOTS = 40
# Three of four points, always with the last; a pair is a triple with a repeat.
SUPPORTS = np.array([[0, 3, 3], [1, 3, 3], [2, 3, 3], [0, 1, 3], [0, 2, 3], [1, 2, 3]])


@dataclass(frozen=True, eq=False)
class Cover:
    centres: Points
    lower_bound: int
    prices: Floats  # each point's or group's share of a disk, from the relaxation where it ran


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
        return Cover(no_points(), 0, np.zeros(0))
    if groups is not None:
        return _cover_groups(points, radius, groups, monitor, effort)
    first, inverse = gathered(points)
    cover = _cover_points(points[first], radius, monitor, effort)
    return Cover(cover.centres, cover.lower_bound, (cover.prices / np.bincount(inverse))[inverse])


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

    cluster = blobs(points, 2 * radius)  # no disk serves two of these
    middles, spans = enclosing_circles(points, cluster)
    fits = spans <= reach(radius)
    prices = (1 / np.bincount(cluster))[cluster]
    rest = ~fits[cluster]
    if fits.all():
        return Cover(middles, len(middles), prices)
    solve = _cover_points if fits.any() else _cover_crowd
    cover = solve(points[rest], radius, monitor, effort)
    prices[rest] = cover.prices
    bound = max(cover.lower_bound, 2 * int((~fits).sum())) + int(fits.sum())
    return Cover(np.vstack([middles[fits], cover.centres]), bound, prices)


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
    return Cover(cover.centres, bound, cover.prices)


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
    return Cover(np.vstack([sites[cover.chosen], points[missed]]), cover.lower_bound, cover.prices)


def _cover_crowd(points: Points, radius: float, monitor: Monitor, effort: float) -> Cover:
    """Return the better of a cover on sampled sites and a honeycomb, which suits full fields."""
    bound = cover_bound(points, radius, monitor.share(0.3))
    centres = lattice_cover(points, radius)[0]
    if not monitor.stopped():
        cells = thinned(points, 2 * radius, FINEST)
        sites = disk_sites(points, radius)
        matrix = holding(points[cells.rows], radius - cells.spread, sites)
        found = sites[set_cover(matrix, sites, monitor, effort=effort).chosen]
        centres = min(found, centres, key=len)
    nearest = cKDTree(centres).query(points)[1]
    return Cover(centres, bound, 1 / np.bincount(nearest)[nearest])


def _hasty(points: Points, radius: float) -> Cover:
    centres, hexagon = lattice_cover(points, radius)
    return Cover(centres, 1, 1 / np.bincount(hexagon)[hexagon])


def enclosing_circles(points: Points, labels: Ints) -> tuple[Points, Floats]:
    """Return the centre and radius of the smallest circle round each of the labels 0 … c − 1.

    Each circle rests on up to three points, and takes in the farthest point until none is outside
    (Elzinga and Hearn). The radius is measured, so the circle always encloses.
    """
    order = np.argsort(labels, kind="stable")
    points = points[order]
    labels = labels[order]
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    rows = np.arange(len(starts))
    support = points[starts, None].repeat(3, axis=1)
    centres = points[starts]
    held = np.zeros(len(starts))
    for pivots_left in range(MOST_PIVOTS, -1, -1):
        distance = norms(points - centres[labels])
        radii = np.maximum.reduceat(distance, starts)
        growing = radii > held * (1 + 1e-12)
        if not growing.any() or not pivots_left:
            break
        farthest = np.where(distance == radii[labels], np.arange(len(points)), 0)
        four = np.concatenate([support, points[np.maximum.reduceat(farthest, starts), None]], 1)
        options = _circumcentres(four[:, SUPPORTS])
        needed = norms(options[:, :, None] - four[:, None]).max(axis=2)
        best = needed.argmin(axis=1)
        support[growing] = four[rows[:, None], SUPPORTS[best]][growing]
        centres[growing] = options[rows, best][growing]
        held[growing] = needed[rows, best][growing]
    return centres, radii


def _circumcentres(triples: Floats) -> Floats:
    """Return the centres, (..., 2), of the circles through triples, (..., 3, 2).

    Points in line get the middle of the first and the last.
    """
    first = triples[..., 0, :]
    u = triples[..., 1, :] - first
    v = triples[..., 2, :] - first
    cross = 2 * (u[..., :1] * v[..., 1:] - u[..., 1:] * v[..., :1])
    across = v * (u * u).sum(-1, keepdims=True) - u * (v * v).sum(-1, keepdims=True)
    offset = np.divide(across[..., ::-1] * [1, -1], cross, out=v / 2, where=cross != 0)
    centres: Floats = first + offset
    return centres
