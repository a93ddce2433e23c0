"""Each node's most likely route to a gateway. A route's *risk* is −log of its chance."""

from __future__ import annotations

import numpy as np

from ..geometry.graphs import lightest_each
from ..model.arrays import Floats, Ints, Points, pair_lengths
from .connectivity import Network
from .draws import Arcs
from .links.hearing import Hearing
from .links.signals import Paths

HOP_RISK = 1e-6  # so that of two routes that are as likely, the shorter wins


def likeliest_routes(network: Network, nodes: Points) -> Ints:
    """Return the rows of the links that form a tree of the connected nodes' routes.

    A node takes a shorter route than its likeliest only where the hop limit demands that, for
    itself or for a sensor that it carries.
    """
    risks, steps = _by_hops(network, _link_risks(network, nodes))
    allowed = np.full(network.count, len(risks) - 1)  # hops
    if most := network.problem.rules.max_hops:
        sensors = slice(network.sensors)
        allowed[sensors] = np.minimum(allowed[sensors], np.maximum(network.hops[sensors], most))
    for hops in range(len(risks) - 1, 0, -1):
        own = np.flatnonzero((allowed == hops) & (steps[hops] >= 0))
        parents = network.pairs[steps[hops, own]].sum(axis=1) - own
        allowed[parents] = np.minimum(allowed[parents], hops - 1)
    rows = steps[allowed, np.arange(network.count)]
    return np.unique(rows[rows >= 0])


def uplink_risks(network: Network, nodes: Points) -> Floats:
    """Return the least risk of a route that starts with each uplink, within the hop limit."""
    of_links = _link_risks(network, nodes)
    of_hubs = _by_hops(network, of_links)[0][: network.problem.rules.max_hops][-1]
    risks: Floats = of_links[network.is_uplink] + of_hubs[network.uplinks[:, 1]]
    return risks


def _link_risks(network: Network, nodes: Points) -> Floats:
    problem = network.problem
    paths = Paths(problem.antennas(nodes), network.pairs, pair_lengths(nodes, network.pairs))
    chances = Hearing(problem.link_model).chances(paths)
    risks: Floats = HOP_RISK - np.log(chances.clip(min=HOP_RISK))
    return risks


def _by_hops(network: Network, of_links: Floats) -> tuple[Floats, Ints]:
    """Return each node's least risk within 0, 1, 2 … hops, and the row of its own link or −1.

    Both are (hops, nodes), up to the last hop that helps any node.
    """
    arcs = Arcs(network.pairs, np.arange(network.count) >= network.leaves, ~network.is_gateway)
    risks = [np.where(network.is_gateway, 0, np.inf)]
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
