"""The nodes that the window search has to connect, and that it never moves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ....geometry.graphs import components
from ....ground import Ground
from ....model.arrays import Floats, Ints, Mask, Points, pair_lengths, reach
from ....model.rules import Rules
from ....network.links import Antennas, LinkModel

LEAF = -1


@dataclass(frozen=True, eq=False)
class Near:
    """Pairs of a relay and another node. Relays are numbered after the fixed nodes."""

    relays: Ints
    others: Ints
    strain: Floats  # length over range
    linked: Mask


@dataclass(frozen=True, eq=False)
class FixedNodes:
    """Fixed nodes, sensors first. Those of one group are connected without any new relay.

    A sensor of group LEAF does not forward, and needs a link to a new relay.
    """

    antennas: Antennas
    groups: Ints
    rules: Rules
    link_model: LinkModel
    ground: Ground

    @property
    def points(self) -> Points:
        return self.antennas.points

    @cached_property
    def sensors(self) -> int:
        return int(self.antennas.is_sensor.sum())

    @cached_property
    def group_count(self) -> int:
        return int(self.groups.max(initial=LEAF)) + 1

    @cached_property
    def _indexes(self) -> list[tuple[int, float, cKDTree]]:
        kinds = [
            (0, self.link_model.ranges.aims[0], self.points[: self.sensors]),
            (self.sensors, self.link_model.ranges.aims[1], self.points[self.sensors :]),
        ]
        return [(first, radius, cKDTree(points)) for first, radius, points in kinds if len(points)]

    def ranges(self, nodes: Ints) -> Floats:
        """Return how far each of these nodes reaches a relay."""
        return np.where(
            nodes < self.sensors, self.link_model.ranges.aims[0], self.link_model.ranges.aims[1]
        )

    def near(self, relays: Points, stretch: float = 1.0) -> Near:
        """Pair each relay with every node within `stretch` ranges. Two relays appear once."""
        first = len(self.points)
        index = cKDTree(relays)
        radius = self.link_model.ranges.aims[1]
        among = index.query_pairs(reach(radius * stretch), output_type="ndarray")
        found = [(among[:, 0], among[:, 1] + first, pair_lengths(relays, among) / radius)]
        for start, radius, kind in self._indexes:
            hits = index.sparse_distance_matrix(
                kind, reach(radius * stretch), output_type="ndarray"
            )
            found.append((hits["i"], hits["j"] + start, hits["v"] / radius))
        own, others, strain = (np.concatenate(column) for column in zip(*found))
        linked = strain <= reach(1)
        if self.link_model.blocks:
            pairs = np.column_stack([own + first, others])[linked]
            linked[linked] = self.link_model.clear(self.with_relays(relays), pairs)
        return Near(own + first, others, strain, linked)

    def with_relays(self, relays: Points) -> Antennas:
        return self.antennas + self.link_model.antennas(relays, 0, self.ground.mounts(relays), True)

    def vertices(self, relays: int) -> Ints:
        """Return each node's vertex in the graph of groups and relays; LEAF for a leaf."""
        return np.concatenate([self.groups, self.group_count + np.arange(relays)])

    def connects(self, relays: Points) -> bool:
        """Return whether these relays reach every leaf and join every group into one network."""
        near = self.near(relays)
        vertices = self.vertices(len(relays))
        own = near.relays[near.linked]
        others = near.others[near.linked]
        reached = vertices != LEAF
        forwards = reached[others]
        reached[others] = True
        if not reached.all():
            return False
        edges = np.column_stack([vertices[own[forwards]], vertices[others[forwards]]])
        return not components(self.group_count + len(relays), edges).any()
