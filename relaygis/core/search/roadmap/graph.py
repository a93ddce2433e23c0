"""A graph of the fixed nodes, candidate places for relays, and the links that work among them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ...arrays import Ints, Pairs, Points
from ...cover import incidence
from ...geometry.graphs import adjacency
from ...network.connectivity import Network
from ...problem import Problem


@dataclass(frozen=True, eq=False)
class Roadmap:
    """Nodes from `problem.first_existing` on are *candidates*; a plan is an array of those.

    An *item* is a leaf or a blob of sensors, which needs `wanted` candidates within reach.
    """

    problem: Problem
    nodes: Points
    pairs: Pairs
    items: csr_matrix  # (items, nodes)
    wanted: Ints
    exhaustive: bool  # whether every possible relay and link is here
    cover: Ints  # few candidates that reach every item once

    @cached_property
    def graph(self) -> csr_matrix:
        return adjacency(len(self.nodes), self.pairs)

    @cached_property
    def reached(self) -> csr_matrix:
        """(nodes, items)"""
        return self.items.T.tocsr()

    @cached_property
    def index(self) -> cKDTree:
        return cKDTree(self.nodes)

    @cached_property
    def whole(self) -> Network:
        """With a relay on every candidate."""
        return Network(self.problem, len(self.nodes), self.pairs)

    @cached_property
    def _fixed_pairs(self) -> Pairs:
        return self.pairs[self.pairs[:, 1] < self.problem.first_existing]

    def relays(self, plan: Ints) -> Points:
        return self.nodes[plan[plan >= self.problem.first_new]]

    def network(self, plan: Ints) -> tuple[Network, Ints]:
        """The standing of a plan, and the roadmap's node for each of its nodes."""
        first = self.problem.first_new
        ids = np.concatenate([np.arange(first), np.sort(plan[plan >= first])])
        present = np.arange(len(self.nodes)) < self.problem.first_existing
        present[plan] = True
        row, heads = entries(self.graph, plan)
        once = present[heads] & (heads < plan[row])
        pairs = np.searchsorted(ids, np.column_stack([heads[once], plan[row[once]]]))
        return Network(self.problem, len(ids), np.vstack([self._fixed_pairs, pairs])), ids


def entries(matrix: csr_matrix, rows: Ints) -> tuple[Ints, Ints]:
    """For each entry in the given rows, its place in `rows` and its column."""
    columns, counts = incidence.entries(matrix, rows)
    return np.repeat(np.arange(len(rows)), counts), columns
