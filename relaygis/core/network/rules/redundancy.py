"""--redundancy 2: every node is `Network.safe`, and relays keep their spacing."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...model.arrays import Mask, Points, reach
from ..problem import Problem

FAULT = "one failure away from being cut off"
ONLY_RELAYS = "heard by no gateway, and can be enrolled on only one relay"
WHY_NOT = (
    "one route was found but no second. Allow more places, lower --relay-spacing, or plan without "
    "--redundancy."
)


def well_spaced(relays: Points, existing: Points, spacing: float) -> Mask:
    """Return which new relays keep their distance from every other relay."""
    if not spacing or not len(relays):
        return np.ones(len(relays), dtype=bool)
    nearest = cKDTree(np.vstack([relays, existing])).query(relays, k=2)[0][:, 1]
    spaced: Mask = nearest * reach(1) ** 2 >= spacing
    return spaced


def clear_of_existing(problem: Problem, places: Points) -> Points:
    """Return the places that keep the relay spacing from every existing relay."""
    if problem.rules.spacing and len(problem.existing):
        places = places[cKDTree(problem.existing).query(places)[0] >= problem.rules.spacing]
    return places
