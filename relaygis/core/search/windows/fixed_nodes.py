"""What stands still while the search moves relays: the nodes that they have to connect."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, Mask, Pairs, Points, pair_lengths, reach
from ...geometry.graphs import components
from ...ground import Ground
from ...model.rules import Rules

LEAF = -1


@dataclass(frozen=True, eq=False)
class Near:
    """Pairs of a relay and another node. Relays are numbered after the field's nodes."""

    relays: Ints
    others: Ints
    strain: Floats  # length over range
    linked: Mask


@dataclass(frozen=True, eq=False)
class FixedNodes:
    """Fixed nodes, sensors first. Those of one group are connected without any new relay.

    A sensor of group LEAF does not forward, and needs a link to a new relay.
    """

    points: Points
    sensors: int
    groups: Ints
    rules: Rules
    ground: Ground

    @cached_property
    def group_count(self) -> int:
        return int(self.groups.max(initial=LEAF)) + 1

    @cached_property
    def _indexes(self) -> list[tuple[int, float, cKDTree]]:
        kinds = [
            (0, self.rules.sensor_range, self.points[: self.sensors]),
            (self.sensors, self.rules.relay_range, self.points[self.sensors :]),
        ]
        return [(first, radius, cKDTree(points)) for first, radius, points in kinds if len(points)]

    def ranges(self, nodes: Ints) -> Floats:
        """How far each of these nodes reaches a relay."""
        return np.where(nodes < self.sensors, self.rules.sensor_range, self.rules.relay_range)

    def near(self, relays: Points, stretch: float = 1.0) -> Near:
        """Each relay with every node within `stretch` times the range; two relays appear once."""
        first, index = len(self.points), cKDTree(relays)
        radius = self.rules.relay_range
        among = index.query_pairs(reach(radius * stretch), output_type="ndarray")
        found = [(among[:, 0], among[:, 1] + first, pair_lengths(relays, among) / radius)]
        for start, radius, index_of_kind in self._indexes:
            hits = index.sparse_distance_matrix(
                index_of_kind, reach(radius * stretch), output_type="ndarray"
            )
            found.append((hits["i"], hits["j"] + start, hits["v"] / radius))
        own, others, strain = (np.concatenate(column) for column in zip(*found))
        linked = strain <= reach(1)
        if self.ground.blocks_links:
            pairs = np.column_stack([own + first, others])[linked]
            linked[linked] = self.clear(np.vstack([self.points, relays]), pairs)
        return Near(own + first, others, strain, linked)

    def clear(self, nodes: Points, pairs: Pairs) -> Mask:
        return self.ground.clear(nodes, np.arange(len(nodes)) < self.sensors, pairs)

    def vertices(self, relays: int) -> Ints:
        """Each node's vertex in the graph of groups and relays; LEAF for a leaf."""
        return np.concatenate([self.groups, self.group_count + np.arange(relays)])

    def connects(self, relays: Points) -> bool:
        """Whether these relays reach every leaf and join every group into one network."""
        near, vertices = self.near(relays), self.vertices(len(relays))
        own, others = near.relays[near.linked], near.others[near.linked]
        reached = vertices != LEAF
        forwards = reached[others]
        reached[others] = True
        if not reached.all():
            return False
        edges = np.column_stack([vertices[own[forwards]], vertices[others[forwards]]])
        return not components(self.group_count + len(relays), edges).any()
