"""Grow rings round groups of sensors, one relay range at a time, until the groups meet."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Callable

import numpy as np
from scipy.spatial.distance import cdist

from ...model.arrays import Floats, Ints, Points
from ...model.monitor import Monitor
from .ideal import IdealProblem

CLEARANCE = 1e-5  # of r, between a ring and the next, so that no point lies in both
MOST_GROUPS = 3000
ROOT = -1  # the label of what has stopped growing: the gateways, or the bulk of the field
BULK = 0.6  # rings round this share of the sensors cost more than they add,
FEW = 200  # unless that is no more than so many


@dataclass(frozen=True, eq=False)
class Ring:
    """The points outside some disks round sensors, and within R of them or r of the `blobs`.

    Every plan has a relay there.
    """

    sensors: Ints
    centres: Points
    radii: Floats
    blobs: Ints  # that forward traffic, and come within r of the disks

    def height(self, places: Points) -> Floats:
        """Return the distance of each place from the disks; negative inside them."""
        heights: Floats = (cdist(places, self.centres) - self.radii).min(axis=1, initial=np.inf)
        return heights

    def within(self, places: Points, margin: Floats | float) -> Ints:
        """Return the places that may be within a margin of the disks, by their bounding box."""
        low = (self.centres - self.radii[:, None]).min(axis=0)
        high = (self.centres + self.radii[:, None]).max(axis=0)
        x, y = places.T
        inside = (x + margin >= low[0]) & (x - margin <= high[0])
        return np.flatnonzero(inside & (y + margin >= low[1]) & (y - margin <= high[1]))


@dataclass(frozen=True)
class Group:
    """What a schedule knows of a group when it decides which grows next."""

    size: int
    rings: int  # grown so far, in this group or the fastest that it took in
    exits: int  # edges of the spanning tree that leave it
    centrality: float  # minus its least distance from the middle of the field


# A schedule gives each group a key, and the group with the least key grows next.
Schedule = Callable[[Group], tuple[float, float]]
LEAVES_FIRST: Schedule = attrgetter("exits", "rings")
IN_STEP: Schedule = attrgetter("rings", "size")
SMALLEST_FIRST: Schedule = attrgetter("size", "rings")
INWARDS: Schedule = attrgetter("centrality", "size")
SMALL_LEAVES_FIRST: Schedule = attrgetter("exits", "size")


def growths(ideal: IdealProblem, monitor: Monitor) -> Iterator[Iterator[Ring]]:
    """Yield several ways to grow, the most useful first.

    A linear programme then mixes their rings.
    """
    finest = np.arange(len(ideal.sensors)) if ideal.two_tier else ideal.blobs
    ways = [
        (LEAVES_FIRST, ideal.clouds, True),
        (INWARDS, ideal.clouds, True),
        (LEAVES_FIRST, ideal.blobs, True),
        (SMALLEST_FIRST, finest, True),
        (IN_STEP, ideal.blobs, True),
        (INWARDS, ideal.blobs, False),
        (SMALL_LEAVES_FIRST, ideal.clouds, True),
        (SMALLEST_FIRST, ideal.clouds, False),
        (LEAVES_FIRST, finest, False),
    ]
    for schedule, start, wary in ways:
        if start.max() < MOST_GROUPS and not monitor.stopped():
            yield grow(ideal, schedule, start, monitor, wary=wary)


def grow(
    ideal: IdealProblem, schedule: Schedule, start: Ints, monitor: Monitor, *, wary: bool
) -> Iterator[Ring]:
    """Yield rings round groups that begin as `start` and merge when their disks touch or, if
    `wary`, when one's next ring would touch the other. How they grow affects only the bound's
    strength.
    """
    count = len(ideal.sensors)
    gap = CLEARANCE * ideal.r
    nodes = np.asfortranarray(np.vstack([ideal.sensors, ideal.gateways]))
    radii = np.full(len(nodes), ideal.r + gap)
    label = np.r_[start, np.full(len(ideal.gateways), ROOT)]
    remoteness = np.hypot(*(nodes - np.median(nodes, axis=0)).T)
    tails, heads = ideal.tree[np.ptp(start[ideal.tree], axis=1) > 0].T

    def entry(name: int, rings: int) -> tuple[tuple[float, float], int, int]:
        mine = label == name
        exits = int((mine[tails] != mine[heads]).sum())
        return schedule(Group(int(mine.sum()), rings, exits, -remoteness[mine].min())), name, rings

    queue = sorted(entry(name, 0) for name in range(start.max() + 1))
    while queue and not monitor.stopped():
        _, name, rings = heapq.heappop(queue)
        rows = np.flatnonzero(label == name)
        if not len(rows) or len(rows) > max(BULK * count, FEW) or len(rows) == len(nodes):
            label[rows] = ROOT
            continue
        ring = Ring(rows, nodes[rows], radii[rows], rows[:0])
        near = ring.within(nodes, radii + ideal.R)
        near = near[label[near] != name]
        height = ring.height(nodes[near])
        if not _holds_a_neighbourhood(near, height, ideal):
            yield from _if_sound(ring, near, height - gap, ideal)
        touched = np.unique(label[near[height <= radii[near] + wary * ideal.R]])
        if len(touched) and touched[0] == ROOT:
            label[rows] = ROOT
            continue
        if len(touched):
            label[np.isin(label, touched)] = name
        else:
            radii[rows] += ideal.R + gap
        heapq.heappush(queue, entry(name, rings + (not len(touched))))


def _holds_a_neighbourhood(near: Ints, height: Floats, ideal: IdealProblem) -> bool:
    """Return whether a relay that is needed anyway must lie in the ring, which adds nothing."""
    inside = near[(height >= ideal.r) & (height <= ideal.R - ideal.r) & (near < len(ideal.sensors))]
    inside = inside[ideal.wanted[inside] == ideal.paths]
    if ideal.two_tier or not len(inside):
        return len(inside) > 0
    blobs, counts = np.unique(ideal.blobs[inside], return_counts=True)
    return bool((counts == np.bincount(ideal.blobs)[blobs]).any())


def _if_sound(ring: Ring, near: Ints, height: Floats, ideal: IdealProblem) -> Iterator[Ring]:
    """Yield the ring and the blobs that it reaches, if every plan has a path across it."""
    count = len(ideal.sensors)
    if (height[near >= count] <= ideal.R).any():
        return  # a relay inside could link straight to a gateway
    reached = np.r_[ring.sensors, near[(near < count) & (height <= ideal.r)]]
    if not ideal.two_tier:
        ring = replace(ring, blobs=np.setdiff1d(ideal.blobs[reached], ideal.blobs[ring.sensors]))
        reached = np.r_[ring.sensors, np.flatnonzero(np.isin(ideal.blobs, ring.blobs))]
        if not ideal.wanted[reached].all():
            return  # or a sensor could
    if ideal.rooted or len(reached) < count:
        yield ring
