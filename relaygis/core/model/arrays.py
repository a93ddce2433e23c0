"""Array types, and the tolerances on distance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Points = Floats  # (n, 2), in double precision
Ints = NDArray[np.integer[Any]]
Pairs = NDArray[np.integer[Any]]  # (n, 2) indices of nodes
Mask = NDArray[np.bool_]

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Allowance:
    """Metres of give. `verify` has more than the solver, so that a plan survives being saved."""

    border: float = 0.02  # a point this near a line or a border is on it
    graze: float = 0.005  # a link passes an obstacle no closer
    terrain: float = 0.0  # a link may dip this far into the ground
    signal: float = 0.0  # dB by which a radio's signal may fall short
    corners: bool = False  # a link may cut a corner of an obstacle that its raster misses


VERIFYING = Allowance(border=0.04, graze=1e-6, terrain=0.05, signal=0.02)


def reach(distance: float) -> float:
    """Return the greatest computed length that counts as within `distance`."""
    return distance * (1 + TOLERANCE)


def no_points() -> Points:
    return np.empty((0, 2))


def no_nodes() -> Ints:
    return np.empty(0, dtype=np.intp)


def no_pairs() -> Pairs:
    return np.empty((0, 2), dtype=np.intp)


def norms(vectors: Floats) -> Floats:
    """Return the lengths of plane vectors, (..., 2) to (...)."""
    lengths: Floats = np.hypot(vectors[..., 0], vectors[..., 1])
    return lengths


def pair_lengths(points: Points, pairs: Pairs) -> Floats:
    return norms(points.take(pairs[:, 0], axis=0) - points.take(pairs[:, 1], axis=0))


def ranks_within(counts: Ints) -> Ints:
    """Count from 0 up to each count in turn: [2, 3] gives [0, 1, 0, 1, 2]."""
    ranks: Ints = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return ranks


def ranks_among_equals(keys: Ints) -> Ints:
    """Count the earlier rows with each row's key: [7, 3, 7] gives [0, 0, 1].

    A key counts by its lowest 32 bits. Sorted with its row beside it, it needs no stable sort.
    """
    places = np.arange(len(keys), dtype=np.int64)
    ordered = np.sort(keys.astype(np.uint32).astype(np.int64) << 31 | places)
    starts = np.where(np.diff(ordered >> 31, prepend=-1), places, 0)
    ranks = np.empty(len(keys), dtype=np.intp)
    ranks[ordered & 0x7FFFFFFF] = places - np.maximum.accumulate(starts)
    return ranks


def labels_of(*keys: NDArray[Any]) -> Ints:
    """Number the different combinations of the keys from 0, in order, and return each row's."""
    order = np.lexsort(keys[::-1])
    is_new = np.zeros(len(order), dtype=bool)
    for key in keys:
        ordered = key[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    labels = np.empty(len(order), dtype=np.intp)
    labels[order] = np.cumsum(is_new)
    return labels


def batches(sizes: Ints, most: int) -> list[Ints]:
    """Return the rows in runs whose sizes add up to about `most`, to bound the memory of a step."""
    totals = np.cumsum(sizes)
    if not len(sizes) or totals[-1] <= most:
        return [np.arange(len(sizes))]
    return np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(totals // most)) + 1)
