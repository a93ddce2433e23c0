"""A certificate of a valid network that can be checked one node at a time.

In each *order* every node has a rank, and some nodes *need* links to nodes of lower rank. Steps
downhill cannot go round in circles, so they lead to the root. One order of hop levels proves the
network connected and within the hop limit, two opposite st-orders prove it redundant, and one
more gives each leaf its uplinks. A change that still meets every need keeps the plan valid.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.graphs import lightest_each
from ..model.arrays import Floats, Ints, Mask, Pairs
from .blocks import st_ranks
from .connectivity import Network


@dataclass(frozen=True, eq=False)
class Orders:
    """Arrays are (orders, nodes). The st-orders, if any, come first."""

    asks: Floats  # a node needs links to nodes that offer less than it asks
    offers: Floats  # NaN for a node that cannot serve
    needs: Ints
    pinned: Mask  # (nodes,): where the orders end
    levels: int | None  # which order is that of hop levels

    def supports(self, pairs: Pairs) -> tuple[Ints, Ints]:
        """Return (need, provider) for each link that meets a need.

        Needs index the flattened arrays.
        """
        asker, provider = np.vstack([pairs, pairs[:, ::-1]]).T
        meets = (self.offers[:, provider] < self.asks[:, asker]) & (self.needs[:, asker] > 0)
        order, row = np.nonzero(meets)
        return order * len(self.pinned) + asker[row], provider[row]


def draw_orders(network: Network, rng: np.random.Generator) -> Orders:
    """Return one of the many certificates of a valid network, at random."""
    rules = network.problem.rules
    is_leaf = np.arange(network.count) < network.leaves
    ranks = list(redundancy_ranks(network, rng)) if rules.redundancy > 1 else []
    levels = len(ranks) if rules.max_hops or not ranks else None
    if levels is not None:
        ranks.append(_levels(network, rng))
    asks = np.where(network.served, ranks, np.nan)
    needs = np.isfinite(asks).astype(np.intp)
    pinned = np.isneginf(asks).sum(axis=0) > 0
    if network.leaves:
        asks = np.vstack([asks, np.where(network.served, is_leaf, np.nan)])
        needs = np.vstack([needs, rules.redundancy * is_leaf])
    return Orders(asks, np.where(is_leaf, np.nan, asks), needs, pinned, levels)


def redundancy_ranks(network: Network, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return two orders of the safe trunk nodes, one the reverse of the other.

    In each, every node has a neighbour of lower rank, save those of rank −∞. So from any node two
    paths run downhill that share no other node. They end at gateways, which are lowest in both
    orders, or else at the two ends of one link. Nodes outside the safe trunk get NaN.
    """
    count = network.count
    root = network.root
    trunk = network.trunk[network.safe[network.trunk].all(axis=1)]
    if network.has_gateways:  # they stand in for both s and t, the latter as one more node
        beside = trunk[(trunk == root).any(axis=1)]
        twinned = np.vstack([trunk, np.where(beside == root, count, beside)])
        up = st_ranks(count + 1, twinned, root, count, rng)[:count]
        ends = [network.merged == root] * 2
    else:
        s, t = trunk[rng.integers(len(trunk))] if len(trunk) else (root, root)
        up = st_ranks(count, trunk, s, t, rng) if len(trunk) else np.full(count, np.nan)
        ends = [np.arange(count) == s, np.arange(count) == t]
    return np.where(ends[0], -np.inf, up), np.where(ends[1], -np.inf, -up)


def _levels(network: Network, rng: np.random.Generator) -> Floats:
    """Return each node's depth, plus a share of the hops that its dependants can spare."""
    hops = network.hops
    limit = network.problem.rules.max_hops
    levels = np.where(np.isfinite(hops), hops, np.nan)
    if limit:
        child, parent = np.vstack([network.pairs, network.pairs[:, ::-1]]).T
        down = np.flatnonzero((hops[parent] < hops[child]) & (parent >= network.leaves))
        down = down[lightest_each(child[down], rng.random(len(down)))]
        child = child[down]
        parent = parent[down]
        spare = np.where(np.arange(network.count) < network.sensors, limit - hops, limit)
        for depth in np.unique(hops[child])[::-1]:
            step = hops[child] == depth
            np.minimum.at(spare, parent[step], spare[child[step]])
        levels += np.floor(min(2 * rng.random(), 1) * np.maximum(spare, 0))
    levels[: network.leaves] = limit or np.nan
    levels[network.merged == network.root] = -np.inf
    return levels
