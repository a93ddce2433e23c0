"""Find the working links of many places, in batches between which the monitor is heeded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ....geometry.tiles import tiles_of
from ....model.arrays import Mask, Pairs, no_pairs, reach
from ....model.monitor import Monitor
from ....network.links import Antennas
from ....network.problem import Problem
from .. import work

BATCH = 100_000  # units of work
FIRST_TIMED_BATCH = 1000  # links, under a time limit, where the price of work may be far out
BATCH_SECONDS = 0.05
LEAF = 64  # places in a leaf of their index, which is used only once
POINTS_AT_ONCE = 1500  # whose pairs with each other are listed, to bound memory


@dataclass(eq=False)
class Judge:
    """It counts its `work`, and the links that it has `tried`. It may raise `Stopped`."""

    problem: Problem
    monitor: Monitor
    work: float = 0.0
    tried: int = 0

    def uplinks(self, places: Antennas, *, roughly: bool) -> Pairs:
        """Return the links as (sensor, place)."""
        problem = self.problem
        return self._between(problem.sensor_antennas, places, problem.r, roughly)

    def between(self, places: Antennas, hubs: Antennas, *, roughly: bool) -> Pairs:
        """Return the links as (place, hub)."""
        return self._between(places, hubs, self.problem.R, roughly)

    def among(self, hubs: Antennas, is_known: Mask, *, roughly: bool) -> Pairs:
        """Return the links as (hub, later hub), but for those between two known hubs."""
        index = cKDTree(hubs.points)
        found = [no_pairs()]
        for rows in tiles_of(hubs.points, POINTS_AT_ONCE, np.random.default_rng(0)):
            pairs = self._in_range(cKDTree(hubs.points[rows]), index, self.problem.R)
            pairs[:, 0] = rows.take(pairs[:, 0])
            a, b = pairs.T
            pairs = pairs.compress((a < b) & ~(is_known.take(a) & is_known.take(b)), axis=0)
            found.append(self.working(hubs, pairs, roughly=roughly))
        return np.vstack(found)

    def working(self, nodes: Antennas, pairs: Pairs, *, roughly: bool) -> Pairs:
        """Return those that work, of some pairs that are within range."""
        link_model = self.problem.link_model
        price = len(pairs) * work.a_link(link_model, roughly=roughly)
        self.work += price
        self.tried += len(pairs)
        most = len(pairs) // (int(price / BATCH) + 1) + 1
        size = min(most, FIRST_TIMED_BATCH) if self.monitor.timed else most
        found = [no_pairs()]
        while len(pairs):
            self.monitor.raise_if_stopped()
            began = self.monitor.elapsed
            batch, pairs = np.split(pairs, [size])
            found.append(batch.compress(link_model.clear(nodes, batch, roughly=roughly), axis=0))
            if self.monitor.elapsed - began < BATCH_SECONDS:
                size = min(4 * size, most)
        return np.vstack(found)

    def _between(self, nodes: Antennas, places: Antennas, radius: float, roughly: bool) -> Pairs:
        index = cKDTree(places.points, LEAF, compact_nodes=False, balanced_tree=False)
        pairs = self._in_range(cKDTree(nodes.points), index, radius)
        offset = np.array([0, len(nodes)])
        both = nodes + places
        working: Pairs = self.working(both, pairs + offset, roughly=roughly) - offset
        return working

    def _in_range(self, one: cKDTree, other: cKDTree, radius: float) -> Pairs:
        self.monitor.raise_if_stopped()
        hits = one.sparse_distance_matrix(other, reach(radius), output_type="ndarray")
        self.work += work.LISTED_PAIRS(len(hits))
        return np.column_stack([hits["i"], hits["j"]])
