"""Choose the links to build: a tree, or a sparse 2-connected graph, of the shortest links."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, Pairs, Points, pair_lengths
from ..problem import Problem
from .graphs import Tree, forest_rows, lightest_each
from .links import link_ranges
from .orders import redundancy_ranks
from .standing import Standing


def choose_links(problem: Problem, nodes: Points, pairs: Pairs) -> Pairs:
    """Of the usable pairs of a valid plan, few that still meet every rule."""
    rules = problem.rules
    standing = Standing(problem, len(nodes), pairs)
    if len(problem.existing):
        standing = _without_idle(standing)
    pairs, is_uplink = standing.pairs, standing.is_uplink
    strain = pair_lengths(nodes, pairs) / link_ranges(problem, pairs)
    uplinks, trunk = np.flatnonzero(is_uplink), np.flatnonzero(~is_uplink)

    rows = [_towards_gateways(standing, strain)] if rules.max_hops else []
    if rules.redundancy > 1:
        ranks = redundancy_ranks(standing, np.random.default_rng(0))
        rows += [_downhill(standing, trunk, side, strain) for side in ranks]
        if not standing.has_gateways:  # the link between the two lowest nodes closes every ring
            rows.append(np.flatnonzero(np.isneginf(np.minimum(*ranks))[pairs].all(axis=1)))
        first = np.isin(uplinks, rows[0]) if rules.max_hops else 0
        rows.append(uplinks[lightest_each(pairs[uplinks, 0], strain[uplinks] - 2 * first, 2)])
    elif not rules.max_hops:
        rows.append(trunk[forest_rows(len(nodes), standing.trunk, strain[trunk])])
        rows.append(uplinks[lightest_each(pairs[uplinks, 0], strain[uplinks])])
    chosen = pairs[np.unique(np.concatenate(rows))]
    return _trimmed(problem, len(nodes), chosen) if rules.redundancy == 1 else chosen


def _downhill(standing: Standing, rows: Ints, ranks: Floats, strain: Floats) -> Ints:
    """Of these rows, each node's least strained link to a node of lower rank."""
    a, b = standing.pairs[rows].T
    sloping = (ranks[a] < ranks[b]) | (ranks[b] < ranks[a])
    upper = np.where(ranks[a] > ranks[b], a, b)[sloping]
    rows = rows[sloping]
    best: Ints = rows[lightest_each(upper, strain[rows])]
    return best


def _towards_gateways(standing: Standing, strain: Floats) -> Ints:
    hops = standing.hops
    a, b = standing.pairs.T
    forwards = ~standing.is_uplink | (hops[b] < hops[a])
    return _downhill(standing, np.flatnonzero(forwards), hops, strain)


def _without_idle(standing: Standing) -> Standing:
    """The network less the existing relays that it can do without, as far as halving finds."""
    problem, count = standing.problem, standing.count
    standing = Standing(problem, count, standing.pairs[standing.served[standing.pairs].all(axis=1)])
    existing = np.arange(problem.first_existing, problem.first_new)
    groups = [existing[np.isin(existing, standing.pairs)]]
    for group in groups:
        if len(groups) * len(standing.pairs) > 2e7:
            break
        fewer = Standing(
            problem, count, standing.pairs[~np.isin(standing.pairs, group).any(axis=1)]
        )
        if fewer.valid:
            standing = Standing(problem, count, fewer.pairs[fewer.served[fewer.pairs].all(axis=1)])
        elif len(group) > 1:
            groups += np.array_split(group, 2)
    return standing


def _trimmed(problem: Problem, count: int, tree: Pairs) -> Pairs:
    """A tree less its branches of nothing but existing relays."""
    if not len(problem.existing):
        return tree
    standing = Standing(problem, count, tree)
    needed = np.ones(count)
    needed[problem.first_existing : problem.first_new] = 0
    needed[standing.uplinks[:, 1]] = 1
    root = len(problem.sensors) if len(problem.gateways) else 0
    useful = Tree(count, standing.merged[tree], root).subtree_sums(needed) > 0
    trimmed: Pairs = tree[useful[tree].all(axis=1)]
    return trimmed
