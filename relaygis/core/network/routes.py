"""Each node's most likely route to a gateway. A route's *risk* is −log of its chance."""

from __future__ import annotations

import numpy as np

from ..geometry.graphs import lightest_each
from ..model.arrays import Floats, Ints, Mask, Points, pair_lengths
from .connectivity import Network
from .draws import Arcs
from .links.hearing import Hearing
from .links.signals import Paths

HOP_RISK = 1e-6  # so that of two routes that are as likely, the shorter wins


def likeliest_routes(network: Network, nodes: Points, most: int | None) -> Ints:
    """Return the rows of the links that form a tree of the connected nodes' routes.

    A node takes a shorter route than its likeliest only where the limit of `most` hops demands
    that, for itself or for a sensor that it carries. With no gateway they lead to a central node.
    """
    is_end = network.is_gateway.copy()
    fewest = network.hops
    if not network.problem.needs_gateway:
        is_end[network.centre] = True
        fewest = network.hops_from(network.centre)
    risks, steps = _by_hops(network, is_end, _link_risks(network, nodes))
    allowed = np.full(network.count, len(risks) - 1)  # hops
    if most:
        limits = most - (np.arange(network.count) >= network.sensors)  # a relay's sensors need one
        allowed = np.minimum(allowed, np.maximum(fewest, limits)).astype(np.intp)
    for hops in range(len(risks) - 1, 0, -1):
        own = np.flatnonzero((allowed == hops) & (steps[hops] >= 0))
        parents = network.pairs[steps[hops, own]].sum(axis=1) - own
        allowed[parents] = np.minimum(allowed[parents], hops - 1)
    rows = steps[allowed, np.arange(network.count)]
    return np.unique(rows[rows >= 0])


def _link_risks(network: Network, nodes: Points) -> Floats:
    problem = network.problem
    paths = Paths(problem.antennas(nodes), network.pairs, pair_lengths(nodes, network.pairs))
    chances = Hearing(problem.link_model).chances(paths)
    risks: Floats = HOP_RISK - np.log(chances.clip(min=HOP_RISK))
    return risks


def _by_hops(network: Network, is_end: Mask, of_links: Floats) -> tuple[Floats, Ints]:
    """Return each node's least risk within 0, 1, 2 … hops, and the row of its own link or −1.

    Both are (hops, nodes), up to the last hop that helps any node.
    """
    arcs = Arcs(network.pairs, np.arange(network.count) >= network.leaves, ~is_end)
    risks = [np.where(is_end, 0, np.inf)]
    steps = [np.full(network.count, -1)]
    while True:
        offered = risks[-1][arcs.tails] + of_links[arcs.links]
        better = np.flatnonzero(offered < risks[-1][arcs.heads])
        if not len(better):
            return np.array(risks), np.array(steps)
        best = better[lightest_each(arcs.heads[better], offered[better])]
        risks.append(risks[-1].copy())
        steps.append(steps[-1].copy())
        risks[-1][arcs.heads[best]] = offered[best]
        steps[-1][arcs.heads[best]] = arcs.links[best]
