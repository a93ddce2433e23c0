"""Find the working links of many places, in batches between which the monitor is heeded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Pairs, no_pairs, reach
from ...geometry.tiles import tiles_of
from ...links import Antennas
from ...monitor import Monitor
from ...problem import Problem
from .. import work

BATCH = 200_000  # units of work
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
        return self._between(
            problem.sensor_antennas,
            places,
            problem.r,
            roughly,
        )

    def between(self, places: Antennas, hubs: Antennas, *, roughly: bool) -> Pairs:
        """Return the links as (place, hub)."""
        return self._between(places, hubs, self.problem.R, roughly)

    def among(self, hubs: Antennas, *, roughly: bool) -> Pairs:
        """Return the links as (hub, later hub)."""
        index = cKDTree(hubs.points)
        found = [no_pairs()]
        for rows in tiles_of(hubs.points, POINTS_AT_ONCE, np.random.default_rng(0)):
            pairs = self._in_range(cKDTree(hubs.points[rows]), index, self.problem.R)
            pairs[:, 0] = rows.take(pairs[:, 0])
            pairs = pairs[pairs[:, 0] < pairs[:, 1]]
            found.append(self.working(hubs, pairs, roughly=roughly))
        return np.vstack(found)

    def working(self, nodes: Antennas, pairs: Pairs, *, roughly: bool) -> Pairs:
        """Return those that work, of some pairs that are within range."""
        link_model = self.problem.link_model
        price = len(pairs) * work.a_link(link_model, roughly=roughly)
        self.work += price
        self.tried += len(pairs)
        found = []
        for batch in np.array_split(pairs, int(price / BATCH) + 1):
            self.monitor.raise_if_stopped()
            found.append(batch[link_model.clear(nodes, batch, roughly=roughly)])
        return np.vstack(found)

    def _between(self, nodes: Antennas, places: Antennas, radius: float, roughly: bool) -> Pairs:
        pairs = self._in_range(
            cKDTree(nodes.points), cKDTree(places.points, balanced_tree=False), radius
        )
        offset = np.array([0, len(nodes)])
        both = nodes + places
        working: Pairs = self.working(both, pairs + offset, roughly=roughly) - offset
        return working

    def _in_range(self, one: cKDTree, other: cKDTree, radius: float) -> Pairs:
        self.monitor.raise_if_stopped()
        hits = one.sparse_distance_matrix(other, reach(radius), output_type="ndarray")
        self.work += work.LISTED_PAIRS(len(hits))
        return np.column_stack([hits["i"], hits["j"]])
