"""Cover methods for step 1: greedy, exact, and Hochbaum and Maass's shifting scheme."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.spanning import blobs
from ...model.arrays import Ints, Points, no_points
from ...model.monitor import Monitor
from ..cover import Cover, cover_disks
from ..cover.disks import cover_bound, greedy_disks
from ..cover.incidence import random_names
from .steps import Outcome

EFFORT = 2.0
MOST_UNSOLVED = 3  # offsets with a square too hard to solve, before the scheme gives up


def exact(sensors: Points, r: float, monitor: Monitor) -> Outcome:
    cover = cover_disks(sensors, r, monitor, effort=EFFORT)
    size = len(cover.centres)
    bound = cover.lower_bound
    shortfall = (
        f"The exact cover reached its limit on {'time' if monitor.stopped() else 'work'} with "
        f"{size:,} disks, of which {bound:,} are proved to be needed"
    )
    return Outcome(cover.centres, size / bound, None, shortfall if size > bound else None, cover)


def greedy(sensors: Points, r: float, monitor: Monitor) -> Outcome:
    if monitor.stopped():
        return exact(sensors, r, monitor)
    return _outcome(sensors, greedy_disks(sensors, r), cover_bound(sensors, r, monitor))


def shifting(sensors: Points, r: float, epsilon: float, monitor: Monitor) -> Outcome:
    """Return a cover with 2α ≤ 2 + ε.

    It is the best over all offsets of a grid whose squares are each covered optimally. The search
    stops at the first that a lower bound shows to be good enough.
    """
    wanted = 1 + epsilon / 2
    width = squares_width(epsilon)
    bound = cover_bound(sensors, r, monitor.share(0.3))
    squares = _Squares(sensors, r, monitor)
    best = no_points()
    unsolved = 0
    for square in _offsets(sensors, r, width):
        centres, optimal = squares.cover(square)
        if not len(best) or len(centres) < len(best):
            best = centres
        if not square.any() and optimal:  # one square holds everything
            bound = len(best)
        if len(best) <= wanted * bound:
            return _outcome(sensors, best, bound)
        if not optimal:
            unsolved += 1
        if unsolved == MOST_UNSOLVED or monitor.stopped():
            break
    else:
        if not unsolved:
            return _outcome(sensors, best, max(bound, math.ceil(len(best) / wanted - 1e-9)))
    limit = "time" if monitor.stopped() else "work"
    return _outcome(sensors, best, bound, f"The shifting scheme reached its limit on {limit}")


def squares_width(epsilon: float) -> int:
    """Return the least l with (1 + 1/l)² ≤ 1 + ε/2. A square is l disks wide."""
    return math.ceil(2 * (math.sqrt(1 + epsilon / 2) + 1) / max(epsilon, 1e-15) - 1e-9) or 1


def _offsets(sensors: Points, r: float, width: int) -> Iterator[Ints]:
    """Yield the column and row of each sensor's square, for each offset that can differ."""
    strip = np.floor((sensors - sensors.min(axis=0)) / (2 * r)).astype(np.int64)
    columns, rows = (range(min(width, int(last) + 1)) for last in strip.max(axis=0))
    for column, row in product(columns, rows):
        yield (strip + np.array([-column % width, -row % width])) // width


class _Squares:
    """Optimal covers of squares, made cluster by cluster.

    Every cluster that is met is remembered.
    """

    def __init__(self, sensors: Points, r: float, monitor: Monitor):
        self.sensors = sensors
        self.r = r
        self.monitor = monitor
        self.names = random_names(len(sensors))
        self.centres = no_points()
        self.owners = np.empty(0, dtype=np.int64)  # the key of each centre's cluster
        self.unproved = np.empty(0, dtype=np.int64)

    def cover(self, square: Ints) -> tuple[Points, bool]:
        """Return the centres for one offset, and whether every square's are proved optimal."""
        apart = 3 * self.r * square  # moved apart, the squares share no disk
        cluster = blobs(self.sensors + apart, 2 * self.r)
        keys = np.zeros(cluster.max() + 1, dtype=np.int64)
        np.add.at(keys, cluster, self.names)
        new = ~np.isin(keys, self.owners)[cluster]
        if new.any():
            moved = (self.sensors + apart)[new]
            cover = cover_disks(moved, self.r, self.monitor, effort=EFFORT)
            served = np.flatnonzero(new)[cKDTree(moved).query(cover.centres)[1]]
            self.centres = np.vstack([self.centres, cover.centres - apart[served]])
            self.owners = np.r_[self.owners, keys[cluster[served]]]
            if len(cover.centres) > cover.lower_bound:
                self.unproved = np.r_[self.unproved, keys[cluster[served]]]
        return self.centres[np.isin(self.owners, keys)], not np.isin(keys, self.unproved).any()


def _outcome(sensors: Points, centres: Points, bound: int, shortfall: str | None = None) -> Outcome:
    cover = Cover(centres, bound)
    return Outcome(centres, len(centres) / bound, None, shortfall, cover)
