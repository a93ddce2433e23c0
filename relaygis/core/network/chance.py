"""Each sensor's chance of being connected, when each link works only with some reliability."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Pairs
from ..problem import Problem
from .connectivity import Network

MOST_DRAWS = 1000  # for a standard error of at most 0.016
FEWEST_DRAWS = 25
WORK = 20_000_000  # nodes and links over all the draws, which is a second or two
FAIR_CHANCE = 0.01  # links that are less reliable need not be looked for


def p_connect(problem: Problem, count: int, pairs: Pairs, chances: Floats, seed: int) -> Floats:
    """The share of random draws of the links in which each sensor is connected.

    `count` and `pairs` are as `Network` takes them, and each link works independently with its
    chance. Without gateways, a sensor is connected when it is in the draw's largest group.
    """
    # In a fixed order, so that the draws do not depend on how the links were found.
    order = np.lexsort((pairs[:, 1], pairs[:, 0]))
    pairs, chances = pairs[order], chances[order]
    draws = int(np.clip(WORK // (count + len(pairs)), FEWEST_DRAWS, MOST_DRAWS))
    rng = np.random.default_rng(seed)
    times = np.zeros(len(problem.sensors))
    for _ in range(draws):
        working = pairs.compress(rng.random(len(pairs)) < chances, axis=0)
        times += Network(problem, count, working).connected[: len(times)]
    return times / draws
