"""The deepest places in an arrangement of disks, found by walking round each circle."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ...model.arrays import TOLERANCE, Floats, Ints, Points, norms, reach
from .incidence import Sparse, random_names


class Arrangement:
    """Circles, each cut into arcs where it crosses another, in order anticlockwise from east.

    With groups, circles of one group do not cut each other. Angles are in turns.
    """

    def __init__(self, centres: Points, radii: Floats, groups: Ints | None = None):
        own, other, entry, leave = _crossings(centres, radii, groups)
        bits = 62 - len(centres).bit_length()
        ticks = (np.r_[entry, leave] * (1 << bits)).astype(np.int64)
        order = np.argsort((np.r_[own, own] << (bits + 1)) | ticks)
        wraps = ticks[: len(own)] > ticks[len(own) :]
        self._at_east = own[wraps], other[wraps]
        self._crossed = np.r_[other, other][order]
        self.circle = np.r_[own, own][order]
        self.entering = order < len(own)  # whether the arc starts by entering a disk
        self.start = ticks[order] / (1 << bits)
        self.following = np.arange(1, len(order) + 1)
        firsts = np.flatnonzero(np.diff(self.circle, prepend=-1))
        self.following[np.flatnonzero(np.diff(self.circle, append=-1))] = firsts
        self.uncut = np.flatnonzero(np.bincount(own, minlength=len(centres)) == 0)

    def sweep(self, arcs: Ints) -> Floats:
        sweep: Floats = (self.start[self.following[arcs]] - self.start[arcs]) % 1
        return sweep

    def total(self, values: Ints) -> Ints:
        """Return each arc's sum of a value over its own disk and the disks that it is in."""
        at_east = values.copy()
        np.add.at(at_east, self._at_east[0], values[self._at_east[1]])
        step = values[self._crossed]
        total: Ints = at_east[self.circle] + np.cumsum(np.where(self.entering, step, -step))
        return total


def on_circles(centres: Points, radii: Floats, turns: Floats) -> Points:
    angle = 2 * np.pi * turns
    places: Points = centres + radii[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return places


def deepest_places(
    centres: Points, radii: Floats, groups: Ints | None = None
) -> tuple[Points, Ints]:
    """Return the deepest places among the disks, and about how many disks hold each.

    Whatever disks share a point, they share one of these places. With groups, that holds for disks
    of different groups.

    The common part of some disks is a whole disk or has an arc of one circle on its border. Go on
    along that circle to an arc that starts with an entry and ends with an exit, a peak: it lies in
    all the disks still. Radii larger by half the tolerance turn every tie into an overlap.
    """
    circles = Arrangement(centres, radii * (1 + TOLERANCE / 2), groups)
    if not len(circles.circle):
        return centres, np.ones(len(centres), dtype=np.intp)
    peak = circles.entering & ~circles.entering[circles.following]

    # Arcs in the same disks have the same sum of random names. One of them is enough, and none
    # is needed if any is no peak, since the arc next to that one lies in more.
    names = random_names(len(centres))
    keys = circles.total(names) << 1 | peak
    by_key = np.argsort(keys)
    heads = np.flatnonzero(np.r_[True, np.diff(keys[by_key] >> 1) != 0])
    arcs = np.sort(np.minimum.reduceat(by_key, heads)[peak[by_key[heads]]])

    circle = circles.circle[arcs]
    middles = circles.start[arcs] + circles.sweep(arcs) / 2
    places = on_circles(centres[circle], radii[circle], middles)
    depths = circles.total(np.ones_like(names))[arcs]
    return np.vstack([places, centres[circles.uncut]]), np.r_[depths, np.ones_like(circles.uncut)]


def _crossings(
    centres: Points, radii: Floats, groups: Ints | None
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return each circle, a disk that it crosses, and the turns at which it enters and leaves."""
    index = cKDTree(centres, balanced_tree=False)
    a, b = index.query_pairs(2 * radii.max(initial=0), output_type="ndarray").astype(np.int64).T
    offset = centres[b] - centres[a]
    gap = norms(offset)
    cross = (np.abs(radii[a] - radii[b]) < gap) & (gap < radii[a] + radii[b])
    if groups is not None:
        cross &= groups[a] != groups[b]
    a = a[cross]
    b = b[cross]
    offset = offset[cross]
    gap = np.tile(gap[cross], 2)
    own = np.r_[a, b]
    other = np.r_[b, a]
    towards = np.arctan2(offset[:, 1], offset[:, 0]) / (2 * np.pi)
    towards = np.r_[towards, towards + 0.5]
    near = radii[own]
    far = radii[other]
    cosine = (gap + (near - far) * (near + far) / gap) / (2 * near)
    half = np.clip(np.arccos(np.clip(cosine, -1, 1)) / (2 * np.pi), 1e-10, 0.5 - 1e-10)
    return own, other, (towards - half + 1) % 1, (towards + half + 1) % 1


def holding(centres: Points, radii: Floats, places: Points, groups: Ints | None = None) -> Sparse:
    """Return which disks, or groups of disks, hold which places: (disks or groups) × places."""
    of_centres = cKDTree(centres, balanced_tree=False)
    of_places = cKDTree(places, balanced_tree=False)
    farthest = reach(radii.max(initial=0))
    found = of_centres.sparse_distance_matrix(of_places, farthest, output_type="ndarray")
    found = found[found["v"] <= radii[found["i"]] * reach(1)]
    rows = found["i"] if groups is None else groups[found["i"]]
    shape = (len(centres) if groups is None else groups.max(initial=-1) + 1, len(places))
    return csr_matrix((np.ones(len(rows), dtype=bool), (rows, found["j"])), shape=shape)
