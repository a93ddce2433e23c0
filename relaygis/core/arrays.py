"""Array types, and the one tolerance on distance that the solver has."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Points = Floats  # (n, 2), in double precision
Ints = NDArray[np.integer[Any]]
Pairs = NDArray[np.integer[Any]]  # (n, 2) indices of nodes
Mask = NDArray[np.bool_]

TOLERANCE = 1e-9


def reach(distance: float) -> float:
    """The greatest computed length that counts as within `distance`."""
    return distance * (1 + TOLERANCE)


def no_points() -> Points:
    return np.empty((0, 2))


def no_pairs() -> Pairs:
    return np.empty((0, 2), dtype=np.intp)


def norms(vectors: Floats) -> Floats:
    """The lengths of plane vectors, (..., 2) to (...)."""
    lengths: Floats = np.hypot(vectors[..., 0], vectors[..., 1])
    return lengths


def pair_lengths(points: Points, pairs: Pairs) -> Floats:
    return norms(points.take(pairs[:, 0], axis=0) - points.take(pairs[:, 1], axis=0))


def ranks_within(counts: Ints) -> Ints:
    """0 … count − 1 for each count in turn: [2, 3] gives [0, 1, 0, 1, 2]."""
    ranks: Ints = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return ranks
