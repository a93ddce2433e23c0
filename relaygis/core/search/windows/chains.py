"""Straight chains of relays, and a spanning tree of them that joins whatever is still apart."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...arrays import Floats, Ints, Pairs, Points, pair_lengths, ranks_within, reach
from ...geometry.graphs import spanning_forest
from ...geometry.spanning import spanning_tree
from .fixed_nodes import LEAF, FixedNodes


def chain_sizes(
    lengths: Floats, ranges: Floats, relay_range: float, direct: Floats | None = None
) -> Ints:
    """The fewest relays between two nodes that reach a relay at `ranges`, (pairs, 2).

    They reach each other at the lesser of those, or at `direct`.
    """
    direct = ranges.min(axis=1) if direct is None else direct
    inner = np.ceil(np.maximum(lengths / reach(1) - ranges.sum(axis=1), 0) / relay_range)
    return np.where(lengths <= direct * reach(1), 0, inner + 1).astype(np.intp)


def chains(
    nodes: Points, pairs: Pairs, ranges: Floats, relay_range: float, direct: Floats | None = None
) -> Points:
    """The relays of the shortest chain on each pair, with the slack shared among its links."""
    sizes = chain_sizes(pair_lengths(nodes, pairs), ranges, relay_range, direct)
    row = np.repeat(np.arange(len(pairs)), sizes)
    span = ranges.sum(axis=1) + (sizes - 1) * relay_range
    share = (ranges[row, 0] + ranks_within(sizes) * relay_range) / span[row]
    starts = nodes[pairs[row, 0]]
    ends = nodes[pairs[row, 1]]
    relays: Points = starts + (ends - starts) * share[:, None]
    return relays


def joined(fixed: FixedNodes, relays: Points, noise: Callable[[int], Floats] = np.zeros) -> Points:
    """These relays, which reach every leaf, and chains that make one network on open ground."""
    nodes = np.vstack([fixed.points, relays])
    vertices = fixed.vertices(len(relays))
    forwarding = np.flatnonzero(vertices != LEAF)
    far_reaching = np.arange(fixed.sensors, len(nodes))
    sets = [far_reaching] + [forwarding] * (len(forwarding) > len(far_reaching))
    pairs = np.vstack([among[spanning_tree(nodes[among])] for among in sets if len(among)])
    ranges = fixed.ranges(pairs)
    radius = fixed.link_model.ranges.aims[1]
    lengths = pair_lengths(nodes, pairs)
    excess = (lengths - ranges.sum(axis=1)) / radius  # breaks ties, and keeps the order of sizes
    direct = fixed.link_model.ranges.of(fixed.with_relays(relays), pairs)
    sizes = chain_sizes(lengths, ranges, radius, direct)
    weights = np.where(sizes > 0, sizes + excess / 4 + noise(len(pairs)), -1)
    rows = spanning_forest(fixed.group_count + len(relays), np.sort(vertices[pairs]), weights)
    return np.vstack([relays, chains(nodes, pairs[rows], ranges[rows], radius, direct[rows])])
