"""Algorithm 1: relays along the edges of the minimum spanning tree."""

from __future__ import annotations

import numpy as np

from ...geometry.spanning import spanning_tree
from ...model.arrays import Floats, Ints, Pairs, Points, pair_lengths, ranks_within, reach

RATIO = 7.0


def steinerised_tree(points: Points, r: float, R: float) -> tuple[Points, Pairs]:
    """Return the relays, and the links of the tree through the points and then the relays."""
    return steinerise(points, spanning_tree(points), r, R)


def relays_needed(lengths: Floats, r: float, R: float) -> Ints:
    """Return how many relays Algorithm 1 puts on an edge of each length."""
    long_hops = np.maximum(np.ceil((lengths - 2 * r) / reach(R)), 1)
    return np.where(lengths > reach(2 * r), long_hops + 1, lengths > reach(r)).astype(np.intp)


def steinerise(points: Points, edges: Pairs, r: float, R: float) -> tuple[Points, Pairs]:
    """Return the relays on these edges, and the links.

    An edge gets one relay halfway, or one at r from each end and the rest evenly between those two.
    """
    lengths = pair_lengths(points, edges)
    counts = relays_needed(lengths, r, R)
    edge = np.arange(len(edges)).repeat(counts)
    rank = ranks_within(counts)
    length = lengths[edge]
    last = counts[edge] - 1
    along = np.where(last > 0, (r + (length - 2 * r) * rank / np.maximum(last, 1)) / length, 0.5)
    start, end = edges[edge].T
    relays = points[start] + along[:, None] * (points[end] - points[start])

    number = len(points) + np.arange(len(relays))
    inward = np.column_stack([np.where(rank == 0, start, number - 1), number])
    outward = np.column_stack([end, number])[rank == last]
    return relays, np.vstack([edges[counts == 0], inward, outward])
