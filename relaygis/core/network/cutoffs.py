"""How many sensors each relay's failure leaves with no route at all.

Each node hangs from its block, and each block from its head. In that tree a node's failure cuts off
its subtree and nothing else, so a sensor is lost if all the nodes that it links to are in there.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..geometry.graphs import Tree, adjacency, components, unique_pairs
from ..model.arrays import Ints, Mask, Pairs, reach
from ..model.monitor import Monitor
from .blocks import blocks
from .connectivity import Network
from .find_links import crowded, near_pairs, uplinks_in_range
from .verify import Verifier

AT_ONCE = 200_000  # links that are judged


def cutoffs(verifier: Verifier, links: Pairs, present: Mask) -> Ints:
    """Return the count for every node, over any link among those that are `present`."""
    problem = verifier.problem
    nodes = verifier.nodes
    plain = replace(problem, rules=problem.rules.only_connected)

    def counted(pairs: Pairs) -> Ints:
        pairs = pairs if present.all() else pairs[present[pairs].all(axis=1)]
        return _Graph(Network(plain, len(nodes), pairs)).cutoffs()

    pairs = np.concatenate([*_possible_links(verifier, links)], dtype=np.int32, casting="unsafe")
    counts = counted(pairs)
    if crowded(nodes[len(problem.sensors) :], problem.R):
        # Not every link is listed. One that would bypass a relay joins two of its neighbours.
        trunk = pairs[pairs[:, 0] >= len(problem.sensors)]
        around = adjacency(len(nodes), trunk)[np.flatnonzero(counts)]
        more = unique_pairs(np.column_stack((around.T @ around).nonzero()))
        counts = counted(np.vstack([pairs, more[verifier.works(more)]]))
    return counts


def _possible_links(verifier: Verifier, links: Pairs) -> Iterator[Pairs]:
    """Yield every link to a relay, and enough between sensors to join all that can be."""
    problem = verifier.problem
    if not problem.only_connects:
        yield unique_pairs(np.vstack([links, verifier.best_network(Monitor()).pairs]))
        return
    sensors, hubs = np.split(verifier.nodes, [len(problem.sensors)])
    short = reach(problem.r * verifier.stretch)
    found = [
        near_pairs(hubs, reach(problem.R * verifier.stretch), thorough=True) + len(sensors),
        uplinks_in_range(sensors, hubs, short, thorough=True) + np.array([0, len(sensors)]),
    ]
    if not problem.rules.two_tier:
        found.append(
            near_pairs(sensors, short, thorough=problem.link_model.ranges.sensors_fall_short)
        )
    if crowded(verifier.nodes, problem.R):
        found.append(links)
    for pairs in found:
        for part in np.array_split(pairs, len(pairs) // AT_ONCE + 1):
            yield part[verifier.works(part)].astype(np.int32)


class _Graph:
    """The connected part of a network. Sensors never fail, so those that link are one node."""

    def __init__(self, network: Network):
        among_sensors = network.pairs[network.pairs[:, 1] < network.sensors]
        merged = components(network.count, among_sensors)[network.merged].astype(np.int32)
        merged[network.leaves :] -= network.leaves
        sensor, hub = network.uplinks.T if network.leaves else [np.arange(network.sensors)] * 2
        is_inside = network.connected[hub] & network.connected[sensor]
        self._count = int(merged[network.leaves :].max(initial=-1)) + 1
        self._root = merged[network.root]
        self._trunk = merged[network.trunk]
        self._sensors = sensor[is_inside] if network.leaves else None
        self._hubs = merged[hub[is_inside]]  # where each sensor is, or each that it links to
        self._has_gateways = network.has_gateways
        self._is_relay = network.connected.copy()
        self._is_relay[: network.problem.first_existing] = False
        self._relays = merged[self._is_relay]

    def cutoffs(self) -> Ints:
        counts = np.zeros(len(self._is_relay), dtype=np.intp)
        if len(self._hubs):
            counts[self._is_relay] = self._lost()[self._relays]
        return counts

    def _lost(self) -> Ints:
        count = self._count
        found = blocks(count, self._trunk, self._root)
        is_name = found.labels == np.arange(count)
        of_nodes = np.where(found.labels >= 0, count + found.labels, -1)
        tree = Tree(np.append(of_nodes, np.where(is_name, found.heads, -1)))

        def below(nodes: Ints) -> Ints:
            return tree.subtree_sums(np.bincount(nodes, minlength=2 * count)).astype(np.intp)

        hubs = firsts = self._hubs
        lost = touching = below(hubs)
        if self._sensors is not None:
            order = np.lexsort((tree.spans[0][hubs], self._sensors))
            hubs = hubs[order]
            is_same = np.diff(self._sensors[order]) == 0
            firsts = hubs[np.append(True, ~is_same)]
            lost = below(tree.common_ancestors(firsts, hubs[np.append(~is_same, True)]))
            touching -= below(tree.common_ancestors(hubs[:-1][is_same], hubs[1:][is_same]))
        if not self._has_gateways:  # the largest of the parts that are left is then the network
            np.minimum.at(lost, found.heads[is_name], len(firsts) - touching[count:][is_name])
        return lost
