"""A short closed tour through points."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Ints, Points


def tour(points: Points) -> Ints:
    """Their order, by farthest insertion and then 2-opt. It takes quadratic memory."""
    apart = cdist(points, points)
    order, nearest = np.zeros(1, dtype=np.intp), apart[0].copy()
    for _ in range(len(points) - 1):
        nearest[order] = -1
        point, after = int(nearest.argmax()), np.roll(order, -1)
        detours = apart[point, order] + apart[point, after] - apart[order, after]
        order, nearest = (
            np.insert(order, detours.argmin() + 1, point),
            np.minimum(nearest, apart[point]),
        )
    improved = True
    while improved:
        improved = False
        for first in range(len(order) - 2):
            (a, b), c, d = (
                order[first : first + 2],
                order[first + 2 :],
                np.roll(order, -1)[first + 2 :],
            )
            gains = apart[a, b] + apart[c, d] - apart[a, c] - apart[b, d]
            if gains.max() > 1e-9 * apart[a, b] + 1e-9:
                stretch = slice(first + 1, first + 3 + gains.argmax())
                order[stretch], improved = order[stretch][::-1].copy(), True
    return order
