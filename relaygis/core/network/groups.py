"""Without gateways, the network of a draw is the group of nodes that holds the most sensors."""

from __future__ import annotations

import numpy as np

from ..geometry.graphs import components
from ..model.arrays import Floats, Mask, Pairs
from .connectivity import Network
from .draws import EVERY_DRAW, WORD, Arcs, Bits, Poll, packed, unpacked

LINKS_AT_ONCE = 2_000_000  # over the draws whose groups are all found


def best_linked(pairs: Pairs, reliabilities: Floats, count: int, first: int) -> int:
    """Return the node, from the `first` on, that has the most links in a usual draw."""
    return first + int(np.bincount(pairs.ravel(), reliabilities.repeat(2), count)[first:].argmax())


def in_largest_group(network: Network, works: Bits, reliabilities: Floats, poll: Poll) -> Bits:
    """Return in which draws each node that forwards is in it.

    Mostly it is the group of a well linked node, which is found for all the draws at once.
    """
    reached = np.zeros((network.count, works.shape[1]), dtype=np.uint64)
    forwards = np.arange(network.count) >= network.leaves
    if not forwards.any():
        return reached
    reached[best_linked(network.pairs, reliabilities, network.count, network.leaves)] = EVERY_DRAW
    reached = Arcs(network.pairs, forwards, forwards, poll).spread(reached, works)
    inside = unpacked(Arcs(network.pairs, forwards, ~forwards).spread(reached, works, 1))
    is_most = 2 * inside[: network.sensors].sum(axis=0) > network.sensors
    is_most &= 2 * inside[forwards].sum(axis=0) > len(np.unique(network.trunk))
    doubtful = np.flatnonzero(~is_most)
    at_once = max(LINKS_AT_ONCE // (network.count + len(works)), 1)
    for draws in filter(len, np.split(doubtful, range(at_once, len(doubtful), at_once))):
        poll()
        drawn = works.view(np.uint8)[:, draws // 8] >> (7 - draws % 8).astype(np.uint8) & 1
        inside[:, draws] = _largest(network, drawn > 0)
    inside[~forwards] = False
    return packed(inside.reshape(network.count, WORD * works.shape[1]))


def _largest(network: Network, works: Mask) -> Mask:
    """Return (nodes, draws), given (links, draws). The draws lie side by side in one graph."""
    links, draws = np.nonzero(works)
    count = works.shape[1]
    size = network.count * count
    pairs = network.pairs[links] + network.count * draws[:, None]
    is_uplink = network.is_uplink[links]
    labels = components(size, pairs[~is_uplink])
    held = labels.reshape(count, network.count)[:, : network.sensors].ravel()
    if network.leaves:
        leaves, hubs = pairs[is_uplink].T
        held = np.unique(leaves.astype(np.int64) * size + labels[hubs]) % size
    sensors = np.bincount(held, minlength=size)[labels].reshape(count, network.count)
    labels = labels.reshape(count, network.count)
    best = np.take_along_axis(labels, sensors.argmax(axis=1)[:, None], axis=1)
    largest: Mask = (labels == best).T
    return largest
