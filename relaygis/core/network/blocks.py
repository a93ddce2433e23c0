"""Two-connectivity: blocks, and the st-numbering that certifies one node by node."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from ..geometry.graphs import adjacency
from ..model.arrays import Floats, Ints, Mask, Pairs


@dataclass(frozen=True, eq=False)
class Blocks:
    """The parts of a graph that no one failure splits. Each hangs from a head, towards the root.

    A block is named by one of its nodes. The root and the nodes it cannot reach have label −1.
    """

    labels: Ints
    heads: Ints  # of each node's block

    def members(self, block: int) -> Mask:
        members: Mask = self.labels == block
        members[self.heads[block]] = True
        return members


def blocks(count: int, pairs: Pairs, root: int) -> Blocks:
    order, parents, lows = _search(count, pairs, root)
    labels = [-1] * count
    for node in order[1:]:
        parent = parents[node]
        labels[node] = node if order[lows[node]] == parent else labels[parent]
    named = np.array(labels)
    return Blocks(named, np.where(named >= 0, np.array(parents)[named], -1))


def st_ranks(count: int, pairs: Pairs, s: int, t: int, rng: np.random.Generator) -> Floats:
    """Give every node but s and t a rank between those of two neighbours (Tarjan, 1986).

    The pairs, with one more from s to t, must form a single block. Other nodes get NaN.
    """
    others = rng.permutation(np.setdiff1d(np.arange(count), [s, t]))
    shuffled = np.concatenate([[s, t], others])  # so that the search goes from s to t first
    renamed = np.vstack([np.argsort(shuffled)[pairs], [[0, 1]]])
    order, parents, lows = _search(count, renamed, 0)

    before = [-1] * count
    after = [-1] * count
    after[0] = 1
    before[1] = 0
    ahead = [False] * count  # whether a node stands after its latest child
    for node in order[2:]:
        parent = parents[node]
        behind = ahead[order[lows[node]]]
        left, right = (parent, after[parent]) if behind else (before[parent], parent)
        after[left] = node
        before[node] = left
        after[node] = right
        before[right] = node
        ahead[parent] = not behind

    line = [0]
    while line[-1] != 1:
        line.append(after[line[-1]])
    ranks = np.full(count, np.nan)
    ranks[shuffled[line]] = np.arange(len(line))
    return ranks


def _search(count: int, pairs: Pairs, root: int) -> tuple[list[int], list[int], list[int]]:
    """Return the depth-first order, parents, and the earliest place that each subtree touches."""
    graph = adjacency(count, pairs)
    visited, predecessors = csgraph.depth_first_order(graph, root)
    places = np.full(count, count)
    places[visited] = np.arange(len(visited))
    linked = np.flatnonzero(np.diff(graph.indptr))
    earliest = places.copy()
    if len(linked):
        earliest[linked] = np.minimum.reduceat(places[graph.indices], graph.indptr[linked])
    order = visited.tolist()
    parents = predecessors.tolist()
    lows = earliest.tolist()
    for node in order[:0:-1]:
        if lows[node] < lows[parents[node]]:
            lows[parents[node]] = lows[node]
    return order, parents, lows
