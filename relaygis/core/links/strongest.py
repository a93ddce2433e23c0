"""The best signal that each of some nodes gets from any of some others."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, Pairs, pair_lengths
from .antennas import Antennas
from .model import LinkModel

MOST_TRIED = 64  # of the nearest; only a node that is walled in would go on


def strongest(
    model: LinkModel,
    nodes: Antennas,
    listeners: Ints,
    hubs: Ints,
    measure: Callable[[Pairs], Floats] | None = None,
) -> Floats:
    """In dBm for each listener, even if too weak; NaN if all is blocked or over unknown ground.

    Hubs are tried from the nearest outwards, while one so far away could still do better.
    """
    best = np.full(len(listeners), -np.inf)
    for kind in filter(len, (hubs[~nodes.is_sensor[hubs]], hubs[nodes.is_sensor[hubs]])):
        ranks = np.arange(min(len(kind), MOST_TRIED)) + 1
        index = cKDTree(nodes.points[kind])
        tallest = kind[np.argmax(nodes.heights[kind])]
        left = np.arange(len(listeners))
        for rank in ranks:
            hub = kind[index.query(nodes.points[listeners[left]], k=[rank])[1][:, 0]]
            pairs = np.column_stack([listeners[left], hub])
            lengths = measure(pairs) if measure else pair_lengths(nodes.points, pairs)
            best[left] = np.fmax(best[left], model.heard(nodes, pairs, lengths, best[left]))
            pairs[:, 1] = tallest
            left = left[model.signals.at_best(nodes, pairs, lengths) > best[left]]
            if not len(left):
                break
    if model.tried:  # a measured signal may come from farther than the model would look
        pairs = model.tried.passed_among(nodes)
        pairs = np.vstack([pairs, pairs[:, ::-1]])
        pairs = pairs[np.isin(pairs[:, 0], listeners) & np.isin(pairs[:, 1], hubs)]
        heard = model.heard(nodes, pairs, pair_lengths(nodes.points, pairs))
        np.fmax.at(best, np.searchsorted(listeners, pairs[:, 0]), heard)
    return np.where(np.isfinite(best), best, np.nan)
