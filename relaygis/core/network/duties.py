"""What each node does among a plan's links: whom it serves, and the route that it takes."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..geometry.graphs import Tree, lightest_each
from ..model.arrays import Floats, Ints, Pairs
from .connectivity import Network


class Routes:
    """The shortest over some links, to a gateway or else to the middle of the network."""

    def __init__(self, network: Network):
        self._network = network

    @cached_property
    def rows(self) -> Ints:
        """The first link on each node's route, or −1."""
        network = self._network
        hops = network.hops if network.problem.needs_gateway else network.hops_from(network.centre)
        node, other = np.vstack([network.pairs, network.pairs[:, ::-1]]).T
        steps = np.flatnonzero((hops[other] < hops[node]) & (other >= network.leaves))
        steps = steps[lightest_each(node[steps], hops[other[steps]])]
        rows = np.full(network.count, -1)
        rows[node[steps]] = steps % max(len(network.pairs), 1)
        return rows

    @cached_property
    def next_nodes(self) -> Ints:
        """The other end of that link, or −1."""
        nodes = np.flatnonzero(self.rows >= 0)
        others = self.rows.copy()
        others[nodes] = self._network.pairs[self.rows[nodes]].sum(axis=1) - nodes
        return others

    def weakest(self, reliabilities: Floats) -> Pairs:
        """Return, the ends of the weakest link on each route. With none, the second is −1."""
        doubts = -np.append(reliabilities, np.inf)[self.rows]
        starts = Tree(self.next_nodes).heaviest_above(doubts)
        return np.column_stack([starts, self.next_nodes[starts]])

    def duties(self) -> dict[str, Floats]:
        """Return columns over all nodes. Outside the network, hops are NaN."""
        network = self._network
        links = network.pairs
        served = np.bincount(links[links[:, 0] < network.sensors, 1], minlength=network.count)
        if not network.has_gateways:
            return {"n_served": served * 1.0}
        is_routed = network.connected & (np.arange(network.count) < network.sensors)
        return {
            "n_served": served * 1.0,
            "hops": np.where(network.connected, network.hops, np.nan),
            "n_routed": Tree(self.next_nodes).subtree_sums(is_routed * 1.0),
        }
