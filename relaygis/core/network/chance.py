"""Each sensor's chance of being connected, when each link works only with some reliability."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Mask, Pairs, Points
from ..geometry.graphs import unique_pairs
from ..problem import Problem
from .connectivity import Network
from .find_links import nearest_pairs

MOST_DRAWS = 1000  # for a standard error of at most 0.016
FEWEST_DRAWS = 25
WORK = 20_000_000  # nodes and links over all the draws, which is a second or two
MOST_PAIRS = 40_000  # to each kind of node, which is every pair among 200
FEWEST_NEIGHBOURS = 8
FAIR_CHANCE = 0.01  # links that are less reliable need not be looked for


def likely_pairs(problem: Problem, nodes: Points, present: Mask) -> Pairs:
    """Return the pairs of nodes that might link: all, or in a large plan each one's nearest."""
    rows = np.flatnonzero(present)
    sensors = len(problem.sensors)
    hubs = rows[rows >= sensors]
    most = max(MOST_PAIRS // len(rows), FEWEST_NEIGHBOURS)
    found = [problem.link_model.tried.passed_among(problem.antennas(nodes))]
    for targets in [hubs] if problem.rules.two_tier else [hubs, rows[:sensors]]:
        own, other = nearest_pairs(nodes[rows], nodes[targets], np.inf, most).T
        found.append(np.column_stack([rows[own], targets[other]]))
    pairs = unique_pairs(np.vstack(found))
    useful = pairs[:, 1] >= sensors * problem.rules.two_tier
    return pairs[useful & present[pairs].all(axis=1)]


def p_connect(problem: Problem, count: int, pairs: Pairs, chances: Floats, seed: int) -> Floats:
    """Return the share of random draws of the links in which each sensor is connected.

    `count` and `pairs` are as `Network` takes them, and each link works independently with its
    chance. Without gateways, a sensor is connected when it is in the draw's largest group.
    """
    # In a fixed order, so that the draws do not depend on how the links were found.
    order = np.lexsort((pairs[:, 1], pairs[:, 0]))
    pairs = pairs[order]
    chances = chances[order]
    draws = int(np.clip(WORK // (count + len(pairs)), FEWEST_DRAWS, MOST_DRAWS))
    rng = np.random.default_rng(seed)
    times = np.zeros(len(problem.sensors))
    for _ in range(draws):
        working = pairs.compress(rng.random(len(pairs)) < chances, axis=0)
        times += Network(problem, count, working).connected[: len(times)]
    return times / draws
