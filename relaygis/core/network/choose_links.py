"""Choose the links to build: a tree, or a sparse 2-connected graph."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..geometry.graphs import Tree, lightest_each, spanning_forest
from ..model.arrays import Floats, Ints, Mask, Pairs, Points
from .connectivity import Network
from .orders import redundancy_ranks
from .problem import Problem
from .rules.load import best_assigned

HOP_WEIGHT = 10  # times the strain of a link at full range
MOST_CHECKED = 2e7  # links in all, while looking for existing relays that are not needed

Suffice = Callable[[Ints], bool]  # whether the other nodes keep a further rule without these


def choose_links(problem: Problem, nodes: Points, pairs: Pairs) -> Pairs:
    """Return few of the usable pairs of a valid plan that still meet every rule.

    With gateways, each node gets its fewest hops, and then the link with the most to spare.
    """
    rules = problem.rules
    network = Network(problem, len(nodes), pairs)
    if len(problem.existing):
        network = _without_idle(network, keep_hops=network.has_gateways)
    if rules.max_load:
        network = _within_load(network, nodes)
    pairs = network.pairs
    is_uplink = network.is_uplink
    strain = problem.link_model.strains(problem.antennas(nodes), pairs)
    uplinks = np.flatnonzero(is_uplink)
    trunk = np.flatnonzero(~is_uplink)

    rows = [towards_gateways(network, strain)] if network.has_gateways else []
    if rules.redundancy > 1:
        ranks = redundancy_ranks(network, np.random.default_rng(0))
        rows += [_downhill(network, trunk, side, strain) for side in ranks]
        if not network.has_gateways:  # the link between the two lowest nodes closes every ring
            rows.append(np.flatnonzero(np.isneginf(np.minimum(*ranks))[pairs].all(axis=1)))
        first = np.isin(uplinks, rows[0]) if network.has_gateways else 0
        rows.append(uplinks[lightest_each(pairs[uplinks, 0], strain[uplinks] - 2 * first, 2)])
    elif rules.max_apart:  # a tree of the shortest routes from the middle
        hops = network.hops_from(network.centre)
        rows.append(_downhill(network, _rising(network, hops), hops, strain))
    elif not network.has_gateways:
        rows.append(trunk[spanning_forest(len(nodes), network.trunk, strain[trunk])])
        rows.append(uplinks[lightest_each(pairs[uplinks, 0], strain[uplinks])])
    chosen = pairs[np.unique(np.concatenate(rows))]
    return _trimmed(problem, len(nodes), chosen) if rules.redundancy == 1 else chosen


def idle_relays(network: Network, suffice: Suffice | None = None) -> Mask:
    """Return, over all nodes, existing relays that could all go together with no sensor lost."""
    problem = network.problem
    idle = np.zeros(network.count, dtype=bool)
    idle[problem.first_existing : problem.first_held] = True
    if idle.any():
        idle[_without_idle(network, keep_hops=False, suffice=suffice).pairs] = False
    return idle


def _within_load(network: Network, nodes: Points) -> Network:
    """Keep only the uplinks of an assignment: that of the fewest hops, then the most to spare."""
    problem = network.problem
    rows, is_far = network.useful_uplinks
    uplinks = network.uplinks[rows]
    weights = problem.link_model.strains(problem.antennas(nodes), uplinks)
    if network.has_gateways:
        weights = weights + HOP_WEIGHT * network.hops[uplinks[:, 1]]
    chosen = best_assigned(uplinks, network.rooms, problem.rules.redundancy, is_far, weights)
    return network.with_uplinks(rows[chosen])


def _downhill(network: Network, rows: Ints, ranks: Floats, strain: Floats) -> Ints:
    """Return, of these rows, each node's least strained link to a node of lower rank."""
    a, b = network.pairs[rows].T
    sloping = (ranks[a] < ranks[b]) | (ranks[b] < ranks[a])
    upper = np.where(ranks[a] > ranks[b], a, b)[sloping]
    rows = rows[sloping]
    best: Ints = rows[lightest_each(upper, strain[rows])]
    return best


def towards_gateways(network: Network, strain: Floats) -> Ints:
    """Return the row of each connected node's link on its shortest route."""
    return _downhill(network, _rising(network, network.hops), network.hops, strain)


def _rising(network: Network, hops: Floats) -> Ints:
    """Return the rows of all links, but for those that would lead through a leaf."""
    a, b = network.pairs.T
    return np.flatnonzero(~network.is_uplink | (hops[b] < hops[a]))


def _without_idle(network: Network, *, keep_hops: bool, suffice: Suffice | None = None) -> Network:
    """Drop the existing relays that the network can do without, as far as halving finds."""
    problem = network.problem
    count = network.count
    network = Network(problem, count, network.pairs[network.served[network.pairs].all(axis=1)])
    existing = np.arange(problem.first_existing, problem.first_held)
    sensors = slice(network.sensors)
    groups = [existing[np.isin(existing, network.pairs)]]
    for group in groups:
        if len(groups) * len(network.pairs) > MOST_CHECKED:
            break
        fewer = Network(problem, count, network.pairs[~np.isin(network.pairs, group).any(axis=1)])
        is_as_good = not (fewer.failing & ~network.failing).any()
        if is_as_good and keep_hops:
            is_as_good = np.array_equal(fewer.hops[sensors], network.hops[sensors])
        if is_as_good:
            left = fewer.pairs[fewer.served[fewer.pairs].all(axis=1)]
            is_as_good = suffice is None or suffice(np.setdiff1d(existing, left))
        if is_as_good:
            network = Network(problem, count, left)
        elif len(group) > 1:
            groups += np.array_split(group, 2)
    return network


def _trimmed(problem: Problem, count: int, tree: Pairs) -> Pairs:
    """Return a tree less its branches of nothing but existing relays."""
    if not len(problem.existing):
        return tree
    network = Network(problem, count, tree)
    needed = np.ones(count)
    needed[problem.first_existing : problem.first_held] = 0
    needed[network.uplinks[:, 1]] = 1
    root = len(problem.sensors) if len(problem.gateways) else 0
    useful = Tree.breadth_first(count, network.merged[tree], root).subtree_sums(needed) > 0
    trimmed: Pairs = tree[useful[tree].all(axis=1)]
    return trimmed
