"""How many sensors each relay's failure leaves with no route at all.

Each node hangs from its block, and each block from its head. In that tree a node's failure cuts off
its subtree and nothing else, so a sensor is lost if all the nodes that it links to are in there.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry.graphs import Tree, adjacency, components, unique_pairs
from ..model.arrays import Ints, Mask, Pairs, reach
from ..model.monitor import Monitor
from .blocks import blocks
from .connectivity import Network
from .find_links import crowded, near_pairs, uplinks_in_range
from .verify import Verifier


def cutoffs(verifier: Verifier, links: Pairs, present: Mask) -> Ints:
    """Return the count for every node, over any link among those that are `present`."""
    problem = verifier.problem
    nodes = verifier.nodes
    plain = replace(problem, rules=problem.rules.only_connected)

    def counted(pairs: Pairs) -> Ints:
        return _cutoffs(Network(plain, len(nodes), pairs[present[pairs].all(axis=1)]))

    pairs = np.vstack([links, _possible_links(verifier)])
    counts = counted(pairs)
    if crowded(nodes[len(problem.sensors) :], problem.R):
        # Not every link is listed. One that would bypass a relay joins two of its neighbours.
        trunk = pairs[pairs[:, 0] >= len(problem.sensors)]
        around = adjacency(len(nodes), trunk)[np.flatnonzero(counts)]
        more = unique_pairs(np.column_stack((around.T @ around).nonzero()))
        counts = counted(np.vstack([pairs, more[verifier.works(more)]]))
    return counts


def _possible_links(verifier: Verifier) -> Pairs:
    """Return every link to a relay, and enough between sensors to join all that can be."""
    problem = verifier.problem
    if not problem.only_connects:
        return verifier.best_network(Monitor()).pairs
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
    pairs = np.sort(np.vstack(found), axis=1)
    return pairs[verifier.works(pairs)]


def _cutoffs(network: Network) -> Ints:
    """Sensors never fail, so those that link to each other count as one node."""
    among_sensors = network.pairs[network.pairs[:, 1] < network.sensors]
    merged = components(network.count, among_sensors)[network.merged]
    merged[network.leaves :] -= network.leaves
    count = int(merged[network.leaves :].max(initial=-1)) + 1
    sensor, hub = network.uplinks.T if network.leaves else [np.arange(network.sensors)] * 2
    is_inside = network.connected[hub] & network.connected[sensor]
    if not is_inside.any():
        return np.zeros(network.count, dtype=np.intp)
    trunk = unique_pairs(merged[network.trunk])
    found = blocks(count, trunk, merged[network.root])
    is_name = found.labels == np.arange(count)
    of_nodes = np.where(found.labels >= 0, count + found.labels, -1)
    tree = Tree(np.append(of_nodes, np.where(is_name, found.heads, -1)))

    hub = merged[hub[is_inside]]
    order = np.lexsort((tree.spans[0][hub], sensor[is_inside]))
    hub = hub[order]
    is_same = np.diff(sensor[is_inside][order]) == 0

    def below(nodes: Ints) -> Ints:
        return tree.subtree_sums(np.bincount(nodes, minlength=2 * count)).astype(np.intp)

    firsts = hub[np.append(True, ~is_same)]
    lost = below(tree.common_ancestors(firsts, hub[np.append(~is_same, True)]))
    if not network.has_gateways:  # the largest of the parts that are left is then the network
        touching = below(hub) - below(tree.common_ancestors(hub[:-1][is_same], hub[1:][is_same]))
        np.minimum.at(lost, found.heads[is_name], len(firsts) - touching[count:][is_name])
    is_relay = np.arange(network.count) >= network.problem.first_existing
    return np.where(is_relay & network.connected, lost[merged * is_relay], 0)
