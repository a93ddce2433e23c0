"""Candidate centres for disks: all that matter where points are sparse, a sample in a crowd."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats, Ints, Mask, Points, norms
from .arcs import deepest_places

# With c points to each square as wide as a disk, the matrix of all sites against all points has
# about Σc³ / 6 entries. Crowds are thinned until Σc³ is below a base and a rate for each point.
CROWDING_BASE = 8_000_000
CROWDING_A_POINT = 60
SITES_ACROSS = 7, 24  # sites along a disk's diameter in a crowd: the more, the smaller the crowd
FINEST = 40  # a crowd is covered cell by cell, with this many cells along a disk's diameter


@dataclass(frozen=True, eq=False)
class Sample:
    """Some of the points. Each stands for others of its group that lie within its `spread`."""

    rows: Ints
    spread: Floats

    @property
    def whole(self) -> bool:
        return not self.spread.any()


def disk_sites(points: Points, radius: float, groups: Ints | None = None) -> Points:
    """Return centres for disks over the points, a few for each point at most.

    Unless the points crowd, an optimal cover needs no other. Every point has one within reach.
    """
    sample = uncrowded(points, radius, groups)
    kept = points[sample.rows]
    own_groups = None if groups is None else groups[sample.rows]
    sites, depths = deepest_places(kept, np.full(len(kept), radius), own_groups)
    if sample.whole:
        return sites
    deepest_first = sites[np.argsort(-depths, kind="stable")]
    across = np.clip(np.sqrt(1e6 / (cells(points, 2 * radius / FINEST).max() + 1)), *SITES_ACROSS)
    spaced = deepest_first[_first_of_each(cells(deepest_first, 2 * radius / across))]
    return np.vstack([spaced, points[_first_of_each(cells(points, radius / 1.5))]])


def uncrowded(points: Points, radius: float, groups: Ints | None = None, room: float = 1) -> Sample:
    """Return all the points, or as many as can be afforded. `room` scales that number."""
    counts = np.bincount(cells(points, 2 * radius)).astype(float)
    limit = room * (CROWDING_BASE + CROWDING_A_POINT * len(points))
    across = int(np.sqrt(counts.max(initial=0))) + 1
    while across > 3 and (np.minimum(counts, across**2) ** 3).sum() > limit:
        across = min(across - 1, int(0.9 * across))
    return thinned(points, 2 * radius, across, groups)


def thinned(points: Points, side: float, across: int, groups: Ints | None = None) -> Sample:
    """Cut each square that holds over across² points into cells, and keep one point of each."""
    square = cells(points, side)
    crowded = np.bincount(square)[square] > across**2
    rows = np.flatnonzero(crowded)
    sparse = np.flatnonzero(~crowded)
    if not len(rows):
        return Sample(sparse, np.zeros(len(sparse)))
    crowd = points[rows]
    square = square[rows]
    cell = cells(crowd, side / across)
    for finer in (2, 4):  # where points follow a line, smaller cells are still few enough
        small = cells(crowd, side / across / finer)
        few = np.bincount(square[_first_of_each(small)], minlength=len(points)) <= across**2
        cell = np.where(few[square], finer * len(rows) + small, cell)
    if groups is not None:
        cell = cell.astype(np.int64) * len(points) + groups[rows]
    cell = np.unique(cell, return_inverse=True)[1]
    middle = np.column_stack([np.bincount(cell, axis) / np.bincount(cell) for axis in crowd.T])
    order = np.lexsort([norms(crowd - middle[cell]), cell])
    starts = np.flatnonzero(np.diff(cell[order], prepend=-1))
    spread = np.maximum.reduceat(norms(crowd - crowd[order[starts]][cell])[order], starts)
    return Sample(np.r_[sparse, rows[order[starts]]], np.r_[np.zeros(len(sparse)), spread])


def near_other_groups(points: Points, groups: Ints, distance: float) -> Mask:
    """Mark each point within `distance` of another group, and some a little farther."""
    side = 2.001 * distance  # of four such grids, half a square apart, one holds any near pair
    near = np.zeros(len(points), dtype=bool)
    for shift in ([0, 0], [0, 0.5], [0.5, 0], [0.5, 0.5]):
        square = cells(points + side * np.array(shift), side)
        some_group = np.empty(len(points), dtype=groups.dtype)
        some_group[square] = groups
        near |= np.bincount(square, groups != some_group[square])[square] > 0
    return near


def lattice_cover(points: Points, radius: float) -> Points:
    """Return the centres of the occupied hexagons of a tiling."""
    period = radius * np.array([np.sqrt(3), 3])
    even = np.round(points / period) * period
    odd = (np.floor(points / period) + 0.5) * period
    nearest = np.where((norms(even - points) <= norms(odd - points))[:, None], even, odd)
    hexagon = cells(np.round(2 * nearest / period), 1)
    centres: Points = nearest[_first_of_each(hexagon)]
    return centres


def cells(points: Points, side: float) -> Ints:
    """Return labels 0 … c − 1 of the occupied squares of a grid."""
    column, row = np.floor(points / side).T
    column = column - column.min(initial=np.inf)
    row = row - row.min(initial=np.inf)
    height = row.max(initial=0) + 1
    squares = (column.max(initial=0) + 1) * height
    keys = column * height + row if squares < 2**53 else column + 1j * row
    if squares > 8 * len(points):
        return np.unique(keys, return_inverse=True)[1]
    whole = keys.astype(np.intp)  # with so few squares, counting is quicker than sorting
    labels: Ints = (np.cumsum(np.bincount(whole) > 0) - 1).take(whole)
    return labels


def _first_of_each(labels: Ints) -> Ints:
    return np.unique(labels, return_index=True)[1]
