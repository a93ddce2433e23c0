"""Smallest enclosing circles, many at once."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, Points, norms

MOST_PIVOTS = 40
# Three of four points, always with the last; a pair is a triple with a repeat.
SUPPORTS = np.array([[0, 3, 3], [1, 3, 3], [2, 3, 3], [0, 1, 3], [0, 2, 3], [1, 2, 3]])


def enclosing_circles(points: Points, labels: Ints) -> tuple[Points, Floats]:
    """For labels 0 … c − 1, the centre and radius of the smallest circle round those points.

    Each circle rests on up to three points, and takes in the farthest point until none is outside
    (Elzinga and Hearn). The radius is measured, so the circle always encloses.
    """
    order = np.argsort(labels, kind="stable")
    points = points[order]
    labels = labels[order]
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    rows = np.arange(len(starts))
    support = points[starts, None].repeat(3, axis=1)
    centres = points[starts]
    held = np.zeros(len(starts))
    for pivots_left in range(MOST_PIVOTS, -1, -1):
        distance = norms(points - centres[labels])
        radii = np.maximum.reduceat(distance, starts)
        growing = radii > held * (1 + 1e-12)
        if not growing.any() or not pivots_left:
            break
        farthest = np.where(distance == radii[labels], np.arange(len(points)), 0)
        four = np.concatenate([support, points[np.maximum.reduceat(farthest, starts), None]], 1)
        options = _circumcentres(four[:, SUPPORTS])
        needed = norms(options[:, :, None] - four[:, None]).max(axis=2)
        best = needed.argmin(axis=1)
        support[growing] = four[rows[:, None], SUPPORTS[best]][growing]
        centres[growing] = options[rows, best][growing]
        held[growing] = needed[rows, best][growing]
    return centres, radii


def _circumcentres(triples: Floats) -> Floats:
    """(..., 3, 2) to (..., 2). Points in line get the middle of the first and the last."""
    first = triples[..., 0, :]
    u = triples[..., 1, :] - first
    v = triples[..., 2, :] - first
    cross = 2 * (u[..., :1] * v[..., 1:] - u[..., 1:] * v[..., :1])
    across = v * (u * u).sum(-1, keepdims=True) - u * (v * v).sum(-1, keepdims=True)
    offset = np.divide(across[..., ::-1] * [1, -1], cross, out=v / 2, where=cross != 0)
    centres: Floats = first + offset
    return centres
