"""Refuse a problem whose plan would be absurdly large, before anything of that size is made."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import pair_lengths
from ..errors import InputError
from ..geometry.spanning import spanning_tree
from ..problem import Problem

MOST_RELAYS = 5_000_000


def check_size(problem: Problem, stray_warning: Callable[[], str]) -> None:
    """Estimate the relays along the spanning tree, unless the extent alone rules out too many."""
    points = np.vstack([problem.sensors, problem.gateways])
    width, height = np.ptp(points, axis=0)
    longest_tree = np.sqrt(2 * len(points) * width * height) + 2 * (width + height)
    if longest_tree / problem.R < MOST_RELAYS:
        return
    length = pair_lengths(problem.sensors, spanning_tree(problem.sensors))
    if len(problem.gateways):
        to_gateway = cKDTree(problem.gateways).query(problem.sensors)[0]
        length = min(np.append(length, to_gateway.min()), to_gateway, key=np.sum)
    relays = np.floor(length / problem.R).sum()
    if relays > MOST_RELAYS:
        cause = stray_warning() or (
            f"The sensors span {max(width, height) / 1000:,.1f} km and the relay range is "
            f"{problem.R:g} m. Ranges are metres unless they carry a unit, as in 1.5km: "
            "check that, and the layer's CRS."
        )
        raise InputError(
            f"This plan would need about {relays:,.0f} relays, and the limit is "
            f"{MOST_RELAYS:,}. {cause}"
        )
