"""A short closed tour through points."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..model.arrays import Ints, Points


def tour(points: Points) -> Ints:
    """Return the points' order, by farthest insertion and then 2-opt. It takes quadratic memory."""
    apart = cdist(points, points)
    order = np.zeros(1, dtype=np.intp)
    nearest = apart[0].copy()
    for _ in range(len(points) - 1):
        nearest[order] = -1
        point = int(nearest.argmax())
        after = np.roll(order, -1)
        detours = apart[point, order] + apart[point, after] - apart[order, after]
        order = np.insert(order, detours.argmin() + 1, point)
        nearest = np.minimum(nearest, apart[point])
    improved = True
    while improved:
        improved = False
        for first in range(len(order) - 2):
            a, b = order[first : first + 2]
            c = order[first + 2 :]
            d = np.roll(order, -1)[first + 2 :]
            gains = apart[a, b] + apart[c, d] - apart[a, c] - apart[b, d]
            if gains.max() > 1e-9 * apart[a, b] + 1e-9:
                stretch = slice(first + 1, first + 3 + gains.argmax())
                order[stretch] = order[stretch][::-1].copy()
                improved = True
    return order
