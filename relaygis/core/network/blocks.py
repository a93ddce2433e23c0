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
    names = np.where(lows == parents, np.arange(len(order)), parents)  # by place in the order
    while (names != (further := names[names])).any():
        names = further
    labels = np.full(count, -1)
    heads = np.full(count, -1)
    labels[order[1:]] = order[names[1:]]
    heads[order[1:]] = order[parents[names[1:]]]
    return Blocks(labels, heads)


def st_ranks(count: int, pairs: Pairs, s: int, t: int, rng: np.random.Generator) -> Floats:
    """Give every node but s and t a rank between those of two neighbours (Tarjan, 1986).

    The pairs, with one more from s to t, must form a single block. Other nodes get NaN.
    """
    others = rng.permutation(np.setdiff1d(np.arange(count), [s, t]))
    shuffled = np.concatenate([[s, t], others])  # so that the search goes from s to t first
    renamed = np.vstack([np.argsort(shuffled)[pairs], [[0, 1]]])
    order, parents, lows = _search(count, renamed, 0)  # from here on, nodes go by their places

    before = [-1] * count
    after = [-1] * count
    after[0] = 1
    before[1] = 0
    ahead = [False] * count  # whether a node stands after its latest child
    for node, parent, low in zip(range(2, count), parents[2:].tolist(), lows[2:].tolist()):
        behind = ahead[low]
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
    ranks[shuffled[order[line]]] = np.arange(len(line))
    return ranks


def _search(count: int, pairs: Pairs, root: int) -> tuple[Ints, Ints, Ints]:
    """Return the depth-first order, and for each place in it two more places.

    They are that of its parent, and the earliest that its subtree touches.
    """
    graph = adjacency(count, pairs)
    order, predecessors = csgraph.depth_first_order(graph, root)
    places = np.zeros(count, dtype=np.int32)
    places[order] = np.arange(len(order))
    linked = np.flatnonzero(np.diff(graph.indptr))
    earliest = places.copy()
    if len(linked):
        earliest[linked] = np.minimum.reduceat(places[graph.indices], graph.indptr[linked])
    predecessors[root] = root
    parents = places[predecessors[order]]
    earliest = earliest[order]
    lows = earliest.data
    for place, parent in zip(range(len(order) - 1, 0, -1), parents[::-1].data):
        if lows[place] < lows[parent]:
            lows[parent] = lows[place]
    return order, parents, earliest
