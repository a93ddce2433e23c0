"""The problem as the bounds see it: open ground, and no relays but new ones."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.graphs import components, spanning_forest
from ...model.arrays import Floats, Ints, Pairs, Points, pair_lengths
from ...network.needs import needs_of_blobs, needs_of_leaves


@dataclass(frozen=True, eq=False)
class IdealProblem:
    """`r` and `R` are the longest that links can be on the plane. Sensors are distinct."""

    sensors: Points
    tree: Pairs  # the sensors' minimum spanning tree
    gateways: Points
    r: float
    R: float
    two_tier: bool
    paths: int  # that share no relay, from every sensor to the rest: the redundancy

    @property
    def rooted(self) -> bool:
        return len(self.gateways) > 0

    @cached_property
    def lengths(self) -> Floats:
        return pair_lengths(self.sensors, self.tree)

    @cached_property
    def blobs(self) -> Ints:
        return components(len(self.sensors), self.tree[self.lengths <= self.r])

    @cached_property
    def clouds(self) -> Ints:
        """Groups of sensors such that no relay is within r of two."""
        return components(len(self.sensors), self.tree[self.lengths <= 2 * self.r])

    @cached_property
    def wanted(self) -> Ints:
        """How many relays each sensor, or in a single tier its blob, must have within r."""
        links = (self.gateway_distances <= self.r).sum(axis=1)
        if self.two_tier:
            return needs_of_leaves(links, self.paths).wanted
        return needs_of_blobs(self.blobs, links, self.paths).wanted[self.blobs]

    @cached_property
    def gateway_distances(self) -> Floats:
        """From each sensor to its two nearest gateways, (n, 2); infinite where there is none."""
        if not self.rooted:
            return np.full((len(self.sensors), 2), np.inf)
        distances: Floats = cKDTree(self.gateways).query(self.sensors, 2)[0]
        return distances

    @cached_property
    def gaps(self) -> Floats:
        """The edge lengths of the shortest tree through the sensors and the gateways as one."""
        if not self.rooted:
            return self.lengths
        return self.gaps_among(np.arange(len(self.sensors)), self.tree)

    def gaps_among(self, rows: Ints, tree: Pairs) -> Floats:
        """Return the same for some of the sensors, given their own spanning tree."""
        points = self.sensors[rows]
        if not self.rooted:
            return pair_lengths(points, tree)
        to_root = self.gateway_distances[rows, 0]
        root = len(rows)
        edges = np.vstack([tree, np.column_stack([np.arange(root), np.full(root, root)])])
        gaps: Floats = np.r_[pair_lengths(points, tree), to_root]
        return gaps[spanning_forest(root + 1, edges, gaps)]


def rounded_up(value: float) -> int:
    """Round a computed value up, allowing for its own rounding."""
    return max(math.ceil(value - 1e-7 - 1e-12 * abs(value)), 0)
