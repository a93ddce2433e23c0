"""Choose the links to build: a tree, or a sparse 2-connected graph, of the shortest links."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, Pairs, Points, pair_lengths
from ..geometry.graphs import Tree, lightest_each, spanning_forest
from ..problem import Problem
from .connectivity import Network
from .orders import redundancy_ranks


def choose_links(problem: Problem, nodes: Points, pairs: Pairs) -> Pairs:
    """Of the usable pairs of a valid plan, few that still meet every rule."""
    rules = problem.rules
    network = Network(problem, len(nodes), pairs)
    if len(problem.existing):
        network = _without_idle(network)
    pairs, is_uplink = network.pairs, network.is_uplink
    strain = pair_lengths(nodes, pairs) / problem.link_model.ranges(problem.antennas(nodes), pairs)
    uplinks, trunk = np.flatnonzero(is_uplink), np.flatnonzero(~is_uplink)

    rows = [_towards_gateways(network, strain)] if rules.max_hops else []
    if rules.redundancy > 1:
        ranks = redundancy_ranks(network, np.random.default_rng(0))
        rows += [_downhill(network, trunk, side, strain) for side in ranks]
        if not network.has_gateways:  # the link between the two lowest nodes closes every ring
            rows.append(np.flatnonzero(np.isneginf(np.minimum(*ranks))[pairs].all(axis=1)))
        first = np.isin(uplinks, rows[0]) if rules.max_hops else 0
        rows.append(uplinks[lightest_each(pairs[uplinks, 0], strain[uplinks] - 2 * first, 2)])
    elif not rules.max_hops:
        rows.append(trunk[spanning_forest(len(nodes), network.trunk, strain[trunk])])
        rows.append(uplinks[lightest_each(pairs[uplinks, 0], strain[uplinks])])
    chosen = pairs[np.unique(np.concatenate(rows))]
    return _trimmed(problem, len(nodes), chosen) if rules.redundancy == 1 else chosen


def _downhill(network: Network, rows: Ints, ranks: Floats, strain: Floats) -> Ints:
    """Of these rows, each node's least strained link to a node of lower rank."""
    a, b = network.pairs[rows].T
    sloping = (ranks[a] < ranks[b]) | (ranks[b] < ranks[a])
    upper = np.where(ranks[a] > ranks[b], a, b)[sloping]
    rows = rows[sloping]
    best: Ints = rows[lightest_each(upper, strain[rows])]
    return best


def _towards_gateways(network: Network, strain: Floats) -> Ints:
    hops = network.hops
    a, b = network.pairs.T
    forwards = ~network.is_uplink | (hops[b] < hops[a])
    return _downhill(network, np.flatnonzero(forwards), hops, strain)


def _without_idle(network: Network) -> Network:
    """The network less the existing relays that it can do without, as far as halving finds."""
    problem, count = network.problem, network.count
    network = Network(problem, count, network.pairs[network.served[network.pairs].all(axis=1)])
    existing = np.arange(problem.first_existing, problem.first_new)
    groups = [existing[np.isin(existing, network.pairs)]]
    for group in groups:
        if len(groups) * len(network.pairs) > 2e7:
            break
        fewer = Network(problem, count, network.pairs[~np.isin(network.pairs, group).any(axis=1)])
        if fewer.valid:
            network = Network(problem, count, fewer.pairs[fewer.served[fewer.pairs].all(axis=1)])
        elif len(group) > 1:
            groups += np.array_split(group, 2)
    return network


def _trimmed(problem: Problem, count: int, tree: Pairs) -> Pairs:
    """A tree less its branches of nothing but existing relays."""
    if not len(problem.existing):
        return tree
    network = Network(problem, count, tree)
    needed = np.ones(count)
    needed[problem.first_existing : problem.first_new] = 0
    needed[network.uplinks[:, 1]] = 1
    root = len(problem.sensors) if len(problem.gateways) else 0
    useful = Tree(count, network.merged[tree], root).subtree_sums(needed) > 0
    trimmed: Pairs = tree[useful[tree].all(axis=1)]
    return trimmed
