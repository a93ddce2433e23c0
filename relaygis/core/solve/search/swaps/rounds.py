"""One round of the swap search over a whole plan, tile by tile."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ....geometry.tiles import tile_labels
from ....model.arrays import Ints
from ....network.problem import Problem
from ..effort import Effort
from ..jobs import searched
from ..moves import Move, commit
from ..roadmap.graph import Roadmap
from ..roadmap.repair import meets_rules
from .region import TIE, tile_of
from .weighted import SLOTS, TileSearch

TILE = SLOTS - 4  # relays at most, which leaves room to trade one dear relay for several
MOST_CANDIDATES = 5000  # in a tile, whose links are a square table
TILES_AT_ONCE = 8  # more than the workers that a plan of many tiles can keep busy


def can_swap(problem: Problem) -> bool:
    """Return whether swaps serve: they cover the leaves and keep a plan connected, and no more."""
    rules = problem.rules
    is_cover = rules.two_tier and problem.only_gateways and not len(problem.existing)
    return is_cover or not (rules.resilient or rules.max_load)


def swapped(
    roadmap: Roadmap,
    plan: Ints,
    units: float,
    effort: Effort,
    rng: np.random.Generator,
    executor: Executor | None,
) -> Ints:
    """Return a valid plan that is no dearer, after about so many units of work."""
    problem = roadmap.problem
    existing = np.arange(problem.first_existing, problem.first_new)
    relays = plan[plan >= problem.first_new]
    if not len(relays):
        return plan
    candidates = np.arange(problem.first_new, len(roadmap.nodes))
    labels = tile_labels(roadmap.nodes[relays], TILE, rng)
    nearest = cKDTree(roadmap.nodes[relays]).query(roadmap.nodes[candidates], k=[1, 2])[1]
    owners = labels[np.minimum(nearest, len(relays) - 1)]
    plan = np.r_[existing, relays]
    for batch in _apart(owners, labels.max() + 1, rng):
        network, ids = roadmap.network(plan)
        count = len(roadmap.relays(plan))
        tasks = []
        moves = []
        for label in batch:
            tile = relays[labels == label]
            nearby = rng.permutation(candidates[(owners == label).any(axis=1)])[:MOST_CANDIDATES]
            part = tile_of(roadmap, network, ids, tile, nearby)
            least = effort.bounds.least_cost - roadmap.costs[plan].sum() + roadmap.costs[tile].sum()
            share = len(tile) / len(relays)
            seed = int(rng.integers(1 << 62))
            tasks.append(
                TileSearch(part, share * units, least + TIE * roadmap.usual_cost * SLOTS, seed)
            )
        for task, ((chosen, uses), done) in searched(
            tasks, executor if len(tasks) > 1 else None, effort.monitor
        ):
            tile = task.tile.nodes[: task.tile.size]
            added = task.tile.nodes[chosen]
            roadmap.uses[task.tile.nodes] += uses
            saving = roadmap.costs[tile].sum() - roadmap.costs[added].sum()
            if saving > -1e-9:
                moves.append(
                    Move(np.flatnonzero(np.isin(plan, tile)), added, max(saving, 0), tile[:0])
                )
            effort.spend(done, count)
        plan = np.unique(commit(plan, moves, partial(_valid, roadmap))[0])
        if effort.stop_reason(len(roadmap.relays(plan)), roadmap.costs[plan].sum()):
            break
    return plan


def _valid(roadmap: Roadmap, plan: Ints) -> bool:
    return meets_rules(roadmap, np.unique(plan))


def _apart(owners: Ints, count: int, rng: np.random.Generator) -> list[list[int]]:
    """Return the tiles in batches, within which none borders another."""
    borders = np.zeros((count, count), dtype=bool)
    borders[owners[:, 0], owners[:, 1]] = borders[owners[:, 1], owners[:, 0]] = True
    batches: list[list[int]] = []
    for tile in rng.permutation(count).tolist():
        free = (one for one in batches if len(one) < TILES_AT_ONCE and not borders[tile, one].any())
        if (batch := next(free, None)) is None:
            batches.append(batch := [])
        batch.append(tile)
    return batches
