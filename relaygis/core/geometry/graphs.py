"""Graph routines on lists of pairs, over scipy's csgraph."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix, csgraph, csr_matrix

from ..model.arrays import Floats, Ints, Mask, Pairs


def adjacency(count: int, pairs: Pairs) -> csr_matrix:
    """Return the symmetric matrix of the pairs, with sorted rows."""
    a, b = np.concatenate([pairs.T, pairs.T[::-1]], axis=1, dtype=np.int32, casting="unsafe")
    graph = csr_matrix((np.ones(len(a), dtype=np.int16), (a, b)), shape=(count, count))
    graph.data = graph.data.astype(float)  # only now, to save memory
    return graph


def unique_pairs(pairs: Pairs) -> Pairs:
    """Return each pair once, lower node first, without loops."""
    keys = np.sort(_keys(pairs[pairs[:, 0] != pairs[:, 1]]))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def spanning_forest(count: int, pairs: Pairs, weights: Floats) -> Ints:
    """Return the rows of a minimum spanning forest.

    Pairs may repeat or be loops, and weigh anything.
    """
    order = np.argsort(weights, kind="stable")
    keys = _keys(pairs).take(order)
    by_key = np.argsort(keys)  # far quicker than the stable sort in np.unique
    firsts = np.flatnonzero(np.diff(keys.take(by_key), prepend=-1))
    rank = np.minimum.reduceat(by_key, firsts)  # of the lightest copy of each pair
    a, b = pairs.take(order.take(rank), axis=0).astype(np.int32).T
    graph = csr_matrix((rank + 1.0, (a, b)), shape=(count, count))
    forest: Ints = order[csgraph.minimum_spanning_tree(graph, True).data.astype(np.intp) - 1]
    return np.extract(pairs[forest, 0] != pairs[forest, 1], forest)


def lightest_each(owners: Ints, weights: Floats, most: int = 1) -> Ints:
    """Return the rows of the `most` least weights of each owner."""
    order = np.lexsort((weights, owners))
    ranked = owners[order]
    keep = np.ones(len(order), dtype=bool)
    keep[most:] = ranked[most:] != ranked[:-most]
    return order[keep]


def hops_from(count: int, pairs: Pairs, root: int) -> Floats:
    """Return the fewest links from the root to each node, or infinity where there is no way."""
    depths = Tree.breadth_first(count, pairs, root).depths()
    return np.where((depths > 0) | (np.arange(count) == root), depths, np.inf)


class Tree:
    """Nodes by their parents, or −1. Sums run by pointer doubling, so a chain costs no more."""

    def __init__(self, parents: Ints):
        self.parents = parents

    @classmethod
    def breadth_first(cls, count: int, pairs: Pairs, root: int) -> Tree:
        parents = csgraph.breadth_first_order(adjacency(count, pairs), root)[1]
        return cls(np.maximum(parents, -1).astype(np.intp))

    def depths(self) -> Floats:
        return self.path_sums(self.parents >= 0)

    def path_sums(self, weights: Floats | Mask) -> Floats:
        """Return the weight of each node and all its ancestors."""
        sums = weights.astype(float)
        for nodes, ancestors in self._doublings():
            sums[nodes] += sums[ancestors]
        return sums

    def heaviest_above(self, weights: Floats) -> Ints:
        """Return, of each node and its ancestors, the one with the greatest weight."""
        heaviest = np.arange(len(weights))
        for nodes, ancestors in self._doublings():
            own = heaviest[nodes]
            other = heaviest[ancestors]
            heaviest[nodes] = np.where(weights[other] > weights[own], other, own)
        return heaviest

    def subtree_sums(self, weights: Floats | Ints) -> Floats:
        sums = weights.astype(float)
        for nodes, ancestors in self._doublings():
            sums += np.bincount(ancestors, sums[nodes], len(sums))
        return sums

    @cached_property
    def spans(self) -> tuple[Floats, Floats]:
        """Each node's place in a depth-first order, and the first place after its subtree."""
        sizes = self.subtree_sums(np.ones(len(self.parents)))
        order = np.argsort(self.parents, kind="stable")
        before = np.cumsum(sizes[order]) - sizes[order]
        eldest = np.searchsorted(self.parents[order], self.parents[order])
        offsets = np.empty(len(order))
        offsets[order] = 1 + before - before[eldest]
        places = self.path_sums(offsets)
        return places, places + sizes

    def common_ancestors(self, earlier: Ints, later: Ints) -> Ints:
        """Return the lowest node above or at both of each two, which come in depth-first order."""
        places, ends = self.spans
        wanted = places[later]
        below = earlier  # it rises as far as the later one is not in its subtree
        for nodes, ancestors in reversed(list(self._doublings())):
            jumps = np.arange(len(ends))
            jumps[nodes] = ancestors
            below = np.where(ends[jumps[below]] <= wanted, jumps[below], below)
        return np.where(ends[below] <= wanted, self.parents[below], below)

    def _doublings(self) -> Iterator[tuple[Ints, Ints]]:
        """Yield nodes with their ancestors 1, 2, 4 … links up."""
        above = self.parents.copy()
        nodes = np.flatnonzero(above >= 0)
        while len(nodes):
            ancestors = above[nodes]
            yield nodes, ancestors
            further = above[ancestors]
            above[nodes] = further
            nodes = nodes[further >= 0]


def _keys(pairs: Pairs) -> Ints:
    a, b = pairs.T
    keys: Ints = np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)
    return keys


def components(count: int, edges: Pairs) -> Ints:
    """Return labels 0 … c − 1 of the connected parts of a graph on `count` nodes."""
    graph = coo_matrix((np.ones(len(edges), dtype=bool), edges.T), shape=(count, count))
    labels: Ints = csgraph.connected_components(graph, directed=False)[1].astype(np.intp)
    return labels
