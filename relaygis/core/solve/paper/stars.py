"""Steiner methods for step 3: the steinerised spanning tree (ratio 4) and three-stars (3)."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.spanning import blobs, spanning_tree
from ...model.arrays import Ints, Mask, Pairs, Points, pair_lengths, reach
from ...model.monitor import Monitor
from ..cover.arcs import deepest_places, holding
from ..cover.sites import near_other_groups, uncrowded
from .single_tier import steinerise, steinerised_tree
from .steps import Outcome

TREE_RATIO = 4.0
STARS_RATIO = 3.0
STOPPED = "The search for stars was stopped"
SITES_AT_ONCE = 20_000


class Partition:
    """Disjoint sets of 0 … n − 1. scipy's own takes several times as long on a million."""

    def __init__(self, count: int):
        self._parent = list(range(count))

    def root(self, member: int) -> int:
        parent = self._parent
        while (above := parent[member]) != member:
            parent[member] = parent[above]
            member = parent[above]
        return member

    def join(self, members: list[int]) -> bool:
        """Merge the members' sets, if no two are in the same one."""
        roots = {self.root(member) for member in members}
        if len(roots) < len(members):
            return False
        lowest = min(roots)
        for root in roots:
            self._parent[root] = lowest
        return True


def spanning(terminals: Points, R: float, monitor: Monitor) -> Outcome:
    return Outcome(steinerised_tree(terminals, R, R)[0], TREE_RATIO)


def three_stars(terminals: Points, R: float, monitor: Monitor) -> Outcome:
    """Join terminals within R; put a relay wherever it joins three parts; finish by Kruskal.

    Each star saves a relay on the steinerised tree, so that tree's ratio holds if it stops early.
    """
    tree = spanning_tree(terminals)
    part = blobs(terminals, R, tree)
    joined = Partition(part.max() + 1)
    hubs, shortfall = _place_stars(terminals, part, joined, R, monitor)
    relays = np.vstack([hubs, finish_kruskal(terminals, tree, part, joined, R)])
    return Outcome(relays, TREE_RATIO if shortfall else STARS_RATIO, shortfall=shortfall)


def finish_kruskal(
    terminals: Points, tree: Pairs, part: Ints, joined: Partition, R: float
) -> Points:
    """Return relays along the shortest edges that join what is still apart."""
    lengths = pair_lengths(terminals, tree)
    order = np.argsort(lengths, kind="stable")
    edges = tree[order[lengths[order] > reach(R)]]
    needed = np.array([joined.join(ends) for ends in part[edges].tolist()], dtype=bool)
    return steinerise(terminals, edges[needed], R, R)[0]


def _could_end_a_star(terminals: Points, part: Ints, R: float) -> Mask:
    """Return which terminals could be an end of a star.

    A star has two ends outside the largest part, and every end is within 2R of those.
    """
    outside = np.flatnonzero(part != np.bincount(part).argmax())
    paired = outside[near_other_groups(terminals[outside], part[outside], 2 * R)]
    index = cKDTree(terminals[paired], balanced_tree=False)
    near: Mask = index.query(terminals, distance_upper_bound=2.001 * R)[0] < np.inf
    return near & near_other_groups(terminals, part, 2 * R)


def _place_stars(
    terminals: Points, part: Ints, joined: Partition, R: float, monitor: Monitor
) -> tuple[Points, str | None]:
    """Return the hubs of stars that each join three parts, and why any may have been missed.

    Whatever terminals fit in one disk fit in a disk round one of the deepest places.
    """
    if part.max() >= 2 and monitor.stopped():
        return terminals[:0], STOPPED
    border = _could_end_a_star(terminals, part, R)
    if not border.any():
        return terminals[:0], None
    terminals = terminals[border]
    part = part[border]
    sample = uncrowded(terminals, R, part, room=8)
    shortfall = None if sample.whole else "The terminals were too crowded to try every star"
    terminals = terminals[sample.rows]
    part = part[sample.rows]
    radii = np.full(len(terminals), R)
    sites = deepest_places(terminals, radii, part)[0]
    reached = holding(terminals, radii, sites, part).T.tocsr()
    parts = reached.indices.tolist()
    starts = reached.indptr.tolist()
    hubs: list[int] = []
    for count, site in enumerate(np.flatnonzero(np.diff(reached.indptr) >= 3).tolist()):
        if count % SITES_AT_ONCE == 0 and monitor.stopped():
            return sites[hubs], STOPPED
        near = parts[starts[site] : starts[site + 1]]
        while len(roots := sorted({joined.root(member) for member in near})) >= 3:
            joined.join(roots[:3])
            hubs.append(site)
    return sites[hubs], shortfall
