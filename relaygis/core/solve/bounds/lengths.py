"""Bounds from how much length a network must span. docs/internals/bounds.md has the proofs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from ...geometry.spanning import spanning_tree
from ...model.arrays import Floats, Ints, Mask
from ...model.monitor import Monitor
from ..cover.sites import cells
from .ideal import IdealProblem, rounded_up

STEINER_RATIO = 0.824  # Chung and Graham's; the proof of √3/2 is disputed
DIRECTIONS = 12  # of shadows; a huge field gets only its main axis
HUGE = 50_000
POOL = 400  # sensors among which the local search chooses
TRIALS = 64  # subsets measured at once
SEARCH_WORK = 4e8


def length_bound(ideal: IdealProblem, gaps: Floats, ratio: float = STEINER_RATIO) -> float:
    """Links total at least `ratio` times the gaps. One link for each group of sensors is at most
    r, and one for each relay, bar the root, at most R."""
    spanned = float(np.maximum(ratio * gaps - ideal.r, 0).sum())
    if ideal.rooted:
        return spanned / ideal.R
    return 1 + (spanned - ideal.r) / ideal.R if spanned > 0 else 0


def far_bound(ideal: IdealProblem, gaps: Floats, cover: int, ratio: float = STEINER_RATIO) -> int:
    """Count the relays within r of a sensor, and those that span the gaps between such disks."""
    between = np.maximum(gaps - 2 * ideal.r, 0) / ideal.R
    everywhere = float(np.maximum(ratio * between - 1, 0).sum())
    widest = ideal.paths * rounded_up(between.max(initial=0) - 1)
    return cover + max(rounded_up(everywhere), widest)


def shadow_bound(ideal: IdealProblem, cover: int) -> int:
    """Length and far on the network's shadow on a line, where junctions save nothing."""
    best = 0
    for shadow in _shadows(ideal):
        gaps = np.diff(np.sort(shadow))
        spanned = np.array([gaps.sum()]) if ideal.two_tier else gaps
        across = np.maximum(np.ceil((gaps - 2 * ideal.r) / ideal.R - 1 - 1e-7), 0).sum()
        along = rounded_up(length_bound(ideal, spanned, 1))
        best = max(best, ideal.paths * along, cover + ideal.paths * int(across))
    return best


def _shadows(ideal: IdealProblem) -> Iterator[Floats]:
    """Yield numbers for the nodes that differ by no more than the nodes' distance."""
    if ideal.rooted:
        yield np.r_[0, ideal.gateway_distances[:, 0]]
        return
    sensors = ideal.sensors - ideal.sensors[0]
    main = np.linalg.eigh(sensors.T @ sensors)[1][:, 1]
    count = DIRECTIONS if len(sensors) <= HUGE else 1
    for turn in np.arctan2(main[1], main[0]) + np.pi * np.arange(count) / count:
        yield sensors @ np.array([np.cos(turn), np.sin(turn)])


def hop_bound(ideal: IdealProblem, max_hops: int) -> int:
    """A path of h links through m relays spans at most (h − m) r + m R."""
    short = float(ideal.gateway_distances[:, 0].max()) - max_hops * ideal.r
    if not ideal.rooted or ideal.r == ideal.R:
        return 0
    return min(rounded_up(short / (ideal.R - ideal.r)), max_hops)


def subset_bound(ideal: IdealProblem, to_beat: int, monitor: Monitor) -> int:
    """Two tiers: the length bound on a well-chosen subset of the sensors."""
    nets = []
    for spacing in ideal.r * np.array([1.0, 2, 3, 4, 6]):
        rows = np.unique(cells(ideal.sensors, spacing), return_index=True)[1]
        nets.append((_measure(ideal, rows), rows))
        if monitor.stopped():
            break
    value, rows = max(nets, key=lambda net: net[0])
    pools = [np.arange(len(ideal.sensors)), *(net[1] for net in nets)]
    pool = next((pool for pool in pools if len(pool) <= POOL), None)
    if pool is not None and value > 0.8 * to_beat:
        value = max(value, _measure(ideal, pool[_climb(ideal, pool, np.isin(pool, rows), monitor)]))
    return rounded_up(value)


def _measure(ideal: IdealProblem, rows: Ints) -> float:
    if not len(rows):
        return 0
    return length_bound(ideal, ideal.gaps_among(rows, spanning_tree(ideal.sensors[rows])))


def _climb(ideal: IdealProblem, pool: Ints, chosen: Mask, monitor: Monitor) -> Mask:
    """Toggle a sensor, or that and a neighbour, and take the best moves together."""
    distance = cdist(ideal.sensors[pool], ideal.sensors[pool])
    weights, to_root = (
        np.maximum(STEINER_RATIO * gaps - ideal.r, 0).astype(np.float32)
        for gaps in (distance, ideal.gateway_distances[pool, 0])
    )
    neighbours = np.argsort(distance, axis=1)[:, :6]
    rng = np.random.default_rng(0)
    trial = np.arange(TRIALS)
    for _ in range(min(len(pool), int(SEARCH_WORK / TRIALS / len(pool) ** 2))):
        if monitor.stopped():
            break
        moves = np.zeros((TRIALS, len(pool)), dtype=bool)
        first = rng.integers(len(pool), size=TRIALS)
        moves[trial, first] = True
        moves[trial, neighbours[first, rng.integers(neighbours.shape[1], size=TRIALS)]] = True
        moves[0] = False
        values = _tree_weights(weights, to_root, chosen ^ moves)
        best_first = np.argsort(-values, kind="stable")[: (values >= values[0]).sum()]
        together = chosen ^ np.logical_or.accumulate(moves[best_first])
        chosen = together[_tree_weights(weights, to_root, together).argmax()]
    return chosen


def _tree_weights(weights: Floats, to_root: Floats, subsets: Mask) -> Floats:
    """Run Prim's algorithm on many subsets at once: (trials, n) to (trials,)."""
    barred = np.where(subsets, np.float32(0), np.float32(np.inf))
    nearest = to_root + barred
    total = np.zeros(len(subsets))
    trial = np.arange(len(subsets))
    if np.isinf(to_root[0]):
        nearest[trial, subsets.argmax(axis=1)] = 0
    for _ in range(subsets.sum(axis=1).max()):
        taken = nearest.argmin(axis=1)
        step = nearest[trial, taken]
        total += np.where(step < np.inf, step, 0)
        barred[trial, taken] = np.inf
        nearest = np.minimum(nearest, weights[taken]) + barred
    return total
