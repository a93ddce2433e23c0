"""First plans on open ground: the fewest disks that reach everything, joined by straight chains."""

from __future__ import annotations

import numpy as np

from ....geometry.graphs import spanning_forest
from ....geometry.spanning import distinct, spanning_tree
from ....model.arrays import (
    Floats,
    Ints,
    Pairs,
    Points,
    no_points,
    pair_lengths,
    ranks_within,
    reach,
)
from ....model.monitor import Monitor
from ....network.connectivity import network_of
from ....network.problem import Problem
from ...cover import Cover, cover_disks
from .fixed_nodes import LEAF, FixedNodes


def fixed_nodes_of(problem: Problem) -> FixedNodes:
    """Return the problem's fixed nodes. Every existing relay among them has to be connected.

    Sensors at one spot count once. A leaf that reaches a gateway or an existing relay is left out.
    """
    nodes = problem.nodes(no_points())
    sensors = len(problem.sensors)
    network = network_of(problem, no_points())
    kept = np.arange(len(nodes)) >= sensors
    kept[distinct(problem.sensors)[0]] = True
    kept[network.uplinks[:, 0]] = False
    labels = np.where(np.arange(len(nodes)) < network.leaves, LEAF, network.labels)[kept]
    groups = np.unique(np.append(labels, LEAF), return_inverse=True)[1][:-1] + LEAF
    antennas = problem.antennas(nodes)[kept]
    return FixedNodes(antennas, groups, problem.rules, problem.link_model, problem.ground)


def cover_of(fixed: FixedNodes, monitor: Monitor, effort: float) -> Cover:
    """Return disks that reach every leaf, or every blob with no gateway."""
    if fixed.rules.two_tier:
        rows = np.arange(fixed.sensors)
        groups = None
    else:
        alone = ~np.isin(fixed.groups, fixed.groups[fixed.sensors :]) & (fixed.group_count > 1)
        rows = np.flatnonzero(alone)
        groups = np.unique(fixed.groups[rows], return_inverse=True)[1]
    radius = fixed.link_model.ranges.aims[0]
    return cover_disks(fixed.points[rows], radius, monitor, groups=groups, effort=effort)


def chain_sizes(
    lengths: Floats, ranges: Floats, relay_range: float, direct: Floats | None = None
) -> Ints:
    """Return the fewest relays between two nodes that reach a relay at `ranges`, (pairs, 2).

    They reach each other at the lesser of those, or at `direct`.
    """
    direct = ranges.min(axis=1) if direct is None else direct
    inner = np.ceil(np.maximum(lengths / reach(1) - ranges.sum(axis=1), 0) / relay_range)
    return np.where(lengths <= direct * reach(1), 0, inner + 1).astype(np.intp)


def chains(
    nodes: Points, pairs: Pairs, ranges: Floats, relay_range: float, direct: Floats | None = None
) -> Points:
    """Return the relays of the shortest chain on each pair, with its spare range shared out."""
    sizes = chain_sizes(pair_lengths(nodes, pairs), ranges, relay_range, direct)
    row = np.repeat(np.arange(len(pairs)), sizes)
    span = ranges.sum(axis=1) + (sizes - 1) * relay_range
    share = (ranges[row, 0] + ranks_within(sizes) * relay_range) / span[row]
    starts = nodes[pairs[row, 0]]
    ends = nodes[pairs[row, 1]]
    relays: Points = starts + (ends - starts) * share[:, None]
    return relays


def joined(fixed: FixedNodes, relays: Points) -> Points:
    """Add chains to relays that reach every leaf, so that they make one network on open ground."""
    nodes = np.vstack([fixed.points, relays])
    vertices = fixed.vertices(len(relays))
    forwarding = np.flatnonzero(vertices != LEAF)
    far_reaching = np.arange(fixed.sensors, len(nodes))
    sets = [far_reaching]
    if len(forwarding) > len(far_reaching):
        sets.append(forwarding)
    pairs = np.vstack([among[spanning_tree(nodes[among])] for among in sets if len(among)])
    ranges = fixed.ranges(pairs)
    radius = fixed.link_model.ranges.aims[1]
    lengths = pair_lengths(nodes, pairs)
    excess = (lengths - ranges.sum(axis=1)) / radius  # breaks ties, and keeps the order of sizes
    direct = fixed.link_model.ranges.of(fixed.with_relays(relays), pairs)
    sizes = chain_sizes(lengths, ranges, radius, direct)
    weights = np.where(sizes > 0, sizes + excess / 4, -1)
    rows = spanning_forest(fixed.group_count + len(relays), np.sort(vertices[pairs]), weights)
    return np.vstack([relays, chains(nodes, pairs[rows], ranges[rows], radius, direct[rows])])
