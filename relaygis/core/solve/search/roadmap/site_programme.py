"""An integer programme for given sites: a lower bound, and often the optimum.

Minimise the cost, so that every item has its candidates. The other rules enter as cuts, added while
a solution breaks them. The candidates next to a stranded part are its only way out. Sensors that
are short of room need more of it among the candidates that reach them. Every valid plan meets all
these constraints, so each solve gives a bound.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ....model.arrays import Floats, Ints, Mask
from ....model.monitor import Monitor
from ...cover import set_cover
from ...cover.integer import cheapest_choice
from .graph import Roadmap, entries

ROUNDS = 25
NODES = 200  # of branch and bound, in a round
MOST_ENTRIES = 12_000  # HiGHS cannot be interrupted, so its model stays small
QUICK_ENTRIES = 6000  # up to which it usually takes a fraction of a second

Cut = tuple[Floats, float]  # a row over the roadmap's nodes, and its least value


def is_quick(roadmap: Roadmap) -> bool:
    """Return whether the programme applies, and is likely to end sooner than the search."""
    return roadmap.exhaustive and roadmap.rooms is None and roadmap.items.nnz <= QUICK_ENTRIES


def solutions(roadmap: Roadmap, monitor: Monitor) -> Iterator[tuple[Ints, float]]:
    """Yield plans that may still break rules, each with a cost bound. The roadmap is exhaustive."""
    problem = roadmap.problem
    useful = np.flatnonzero(roadmap.whole.served)
    useful = useful[useful >= problem.first_existing]
    costs = roadmap.costs[useful]
    is_old = useful < problem.first_new
    rows = roadmap.items[:, useful].astype(float)
    least = roadmap.wanted.astype(float)
    if rows.nnz > MOST_ENTRIES and not problem.priced:
        unserved = rows[:, is_old].getnnz(axis=1) == 0
        cover = set_cover(rows[unserved], roadmap.nodes[useful], monitor)
        yield useful[cover.chosen], cover.lower_bound
    if problem.rules.max_hops:  # the route that keeps the limit leaves an item by a near candidate
        near = rows.multiply(roadmap.is_near[useful]).tocsr()
        alone = least == problem.rules.redundancy
        rows = sparse.vstack([rows[least > 1], near[alone], rows[~alone]], format="csr")
        rows.eliminate_zeros()
        least = np.r_[least[least > 1], np.ones(alone.sum()), least[~alone]]
    cuts = list(_first_cuts(roadmap))
    for _ in range(ROUNDS):
        rows = sparse.vstack(
            [rows, *(sparse.csr_matrix(row[useful]) for row, _ in cuts)], format="csr"
        )
        least = np.append(least, [value for _, value in cuts])
        if not 0 < rows.nnz <= MOST_ENTRIES or monitor.stopped():
            return
        choice, bound = cheapest_choice(costs, rows, least, NODES, monitor)
        if choice is None:
            return
        plan = useful[choice | is_old]
        yield plan, bound
        if not (cuts := [*_stranded(roadmap, plan), *_overloaded(roadmap, plan)]):
            return


def _first_cuts(roadmap: Roadmap) -> Iterator[Cut]:
    if roadmap.gateways and not len(roadmap.problem.gateways):
        yield (np.arange(len(roadmap.nodes)) >= roadmap.first_gateway).astype(float), 1
    if roadmap.rooms is not None:
        yield _room_for(roadmap, roadmap.wanted > 0)


def _stranded(roadmap: Roadmap, plan: Ints) -> Iterator[Cut]:
    """Yield a cut for each part of the plan that has to reach beyond itself."""
    network, ids = roadmap.network(plan)
    count = len(roadmap.nodes)
    first = roadmap.problem.first_existing
    trunk = np.arange(network.leaves, len(ids))
    for label in np.unique(network.labels[trunk]):
        part = ids[trunk[network.labels[trunk] == label]]
        closed = np.zeros(count, dtype=bool)
        closed[part] = closed[entries(roadmap.graph, part)[1]] = True
        if label == network.backhaul or (closed[:first].all() and not roadmap.gateways):
            continue
        row = (closed & (np.arange(count) >= first)).astype(float)
        row[part] = 0
        # A sensor in the part needs a way out, and so does a leaf with no candidate farther off.
        trapped = network.leaves and (roadmap.items @ (~closed).astype(float) == 0).any()
        if trapped or part[0] < network.sensors:
            yield row, 1
        elif part[-1] >= roadmap.problem.first_new:  # else only a relay built there needs one
            row[part[-1]] = -1
            yield row, 0


def _overloaded(roadmap: Roadmap, plan: Ints) -> Iterator[Cut]:
    """Yield a cut for each set of sensors that fills the relays in its reach, and needs more."""
    count = len(roadmap.wanted)
    if roadmap.rooms is None:
        return
    hub, item, chosen = roadmap.assignment(plan, np.arange(count))
    ends = np.where(chosen, [count + hub, item], [item, count + hub])
    moves = sparse.csr_matrix((np.ones(len(item)), ends), shape=(count + len(plan),) * 2)
    short = np.flatnonzero(np.bincount(item[chosen], minlength=count) < roadmap.wanted)
    if len(short):
        rivals = np.isfinite(sparse.csgraph.dijkstra(moves, indices=short, unweighted=True))[
            :, :count
        ]
        yield from (_room_for(roadmap, items) for items in np.unique(rivals, axis=0))


def _room_for(roadmap: Roadmap, items: Mask) -> Cut:
    """Return Hall's condition for some items: a relay serves at most its load."""
    row = np.minimum(roadmap.reached @ items.astype(float), roadmap.whole.rooms)
    return row, float(roadmap.wanted[items].sum())


def within_budget(roadmap: Roadmap, monitor: Monitor) -> tuple[Ints, int] | None:
    """Return the candidates that reach the most sensors for the budget, and a bound on those."""
    problem = roadmap.problem
    sensors = len(roadmap.problem.sensors)
    useful = np.arange(problem.first_existing, len(roadmap.nodes))
    useful = useful[roadmap.is_near[useful]]
    rows = roadmap.items[:, useful]
    weights = roadmap.sensors_by_item(np.ones(sensors, dtype=bool))
    if not 0 < rows.nnz <= MOST_ENTRIES:
        return None
    # One more variable for each item leaves it out.
    matrix = sparse.bmat(
        [[rows, sparse.identity(len(weights))], [-roadmap.costs[useful][None], None]]
    )
    least = np.append(np.ones(len(weights)), -problem.rules.most_cost)
    choice, missed = cheapest_choice(
        np.r_[np.zeros(len(useful)), weights], matrix, least, NODES, monitor
    )
    if choice is None:
        return None
    alone = 0 if problem.rules.two_tier or problem.needs_gateway else int(weights.max())
    return useful[choice[: len(useful)]], max(sensors - int(missed), alone)
