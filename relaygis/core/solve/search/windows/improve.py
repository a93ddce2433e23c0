"""The window search: free a few neighbouring relays, and try to do with one fewer.

Each function runs one batch of windows, and returns a plan that is no larger with the work done.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ....ground import Ground
from ....model.arrays import Ints, Mask, Points
from ....network.connectivity import is_valid, network_of
from ....network.orders import draw_orders
from ....network.problem import Problem
from .. import work
from ..moves import Move, commit
from .batch import Batch
from .fixed_nodes import FixedNodes
from .ranked_wiring import RankedWiring
from .tree_wiring import TreeWiring
from .wires import Wiring, points_of, spots

WINDOWS = 96  # in a batch, since numpy's cost is by the call
SIZES = 6, 16  # of a window, in relays; each batch draws one, as no size finds every saving
TICKS = 18  # of a batch: time for a few drops, after which the ports are out of date
STRETCH = 1.6  # ranges from a window's relays, within which it sees other nodes
MOST_PORTS = 60_000  # in a batch; crowded sensors mean fewer windows
# Ranked moves that are MOST_APART relay ranges apart share no neighbour, and so cannot clash. Only
# a large plan has plenty of those, so a smaller one takes its chance with nearer moves.
MOST_APART = 2
RELAYS_A_RANGE_APART = 300


def improve_tree(
    fixed: FixedNodes, relays: Points, centres: Points, rng: np.random.Generator
) -> tuple[Points, float]:
    """Run a batch on a network that only has to be connected."""
    near = fixed.near(relays, STRETCH)
    members = _windows(relays, centres, rng)
    crowding = len(fixed.points) / len(relays) * members.size / MOST_PORTS
    members = members[:, : int(np.ceil(len(centres) / max(crowding, 1)))]
    wiring = TreeWiring(fixed, relays, near, members)
    moves, units = _relax(relays, members, wiring, fixed.ground, rng)
    relays, checks = commit(relays, moves, _no_dearer(fixed.ground, relays, fixed.connects))
    a_check = work.CHECK_PAIRS(len(near.relays)) + work.a_link(fixed.link_model) * near.linked.sum()
    return relays, units + (checks + work.TREE_SETUP) * a_check


def improve_ranked(
    problem: Problem, in_use: Mask, relays: Points, centres: Points, rng: np.random.Generator
) -> tuple[Points, float]:
    """Run a batch under redundancy or a hop limit. The plan keeps the existing relays `in_use`."""
    narrowed = problem.only(existing=in_use)
    network = network_of(narrowed, relays)
    orders = draw_orders(network, rng)
    members = _windows(relays, centres, rng)
    crowding = network.leaves / len(relays) * members.size / MOST_PORTS
    members = members[:, : int(np.ceil(len(centres) / max(crowding, 1)))]
    members[orders.pinned[narrowed.first_new + members]] = -1
    wiring = RankedWiring(network, orders, narrowed.nodes(relays), members)
    moves, units = _relax(relays, members, wiring, problem.ground, rng)

    index = cKDTree(relays)
    apart = problem.R * min(len(relays) / RELAYS_A_RANGE_APART, MOST_APART)
    for i, move in enumerate(moves):
        around = index.query_ball_point(np.vstack([relays[move.removed], move.added]), apart)
        moves[i] = replace(move, around=np.concatenate(around).astype(np.intp))
    relays, checks = commit(
        relays,
        moves,
        _no_dearer(problem.ground, relays, partial(is_valid, narrowed, existing=problem.existing)),
    )
    links = len(network.pairs)
    a_check = work.RANKED_CHECK_LINKS(links) + work.a_link(problem.link_model) * links
    return relays, work.RANKED_TICKS(units) + (checks + work.RANKED_SETUP) * a_check


def _no_dearer(
    ground: Ground, relays: Points, valid: Callable[[Points], bool]
) -> Callable[[Points], bool]:
    if len(ground.prices) == 1:
        return valid
    cost = ground.costs(relays).sum()
    return lambda trial: bool(ground.costs(trial).sum() <= cost + 1e-9) and valid(trial)


def _windows(relays: Points, centres: Points, rng: np.random.Generator) -> Ints:
    """Return the relays nearest to each centre, as (slots, windows)."""
    slots = min(int(rng.integers(SIZES[0], SIZES[1] + 1)), len(relays))
    nearest: Ints = cKDTree(relays).query(centres, k=np.arange(slots) + 1)[1]
    return nearest.T.copy()


def _relax(
    relays: Points, members: Ints, wiring: Wiring, ground: Ground, rng: np.random.Generator
) -> tuple[list[Move], float]:
    start = spots(relays)[members]
    batch = Batch(start, members >= 0, wiring, ground, rng)
    for _ in range(TICKS):
        batch.tick()
    moved = batch.kept & (batch.held != start)
    dropped = (members >= 0) & ~batch.kept
    points = points_of(batch.held)
    changed = moved | dropped
    # Of moves that overlap, the one that came nearest to saving a relay goes first.
    ranked = np.argsort(batch.misses, kind="stable")
    moves = [
        Move(members[changed[:, w], w], points[moved[:, w], w], dropped[:, w].sum(), members[:0, w])
        for w in ranked[changed.any(axis=0)[ranked]]
    ]
    a_tick = work.TICK_SLOTS(members.size) + work.TICK_PORTS(len(members) * len(wiring.ports))
    if ground.limits_places or wiring.link_model.blocks:
        a_link = work.a_link(wiring.link_model, roughly=True)
        a_tick += work.TICK_ON_GROUND(members.size * ground.limits_places)
        a_tick += work.TICK_LINKS(members.size + len(wiring.ports)) * a_link
    return moves, TICKS * a_tick
