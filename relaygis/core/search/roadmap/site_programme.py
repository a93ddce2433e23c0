"""An integer programme for given sites: a lower bound, and often the optimum.

Minimise the new relays, so that every item has its candidates. Connectivity enters as cuts,
added while a solution falls apart: the candidates next to a stranded part are its only way out.
Every valid plan meets all these constraints, so each solve gives a bound.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...arrays import Ints
from ...cover import set_cover
from ...cover.integer import cheapest_choice
from ...monitor import Monitor
from .graph import Roadmap, entries

ROUNDS = 25
NODES = 200  # of branch and bound, in a round
MOST_ENTRIES = 12_000  # HiGHS cannot be interrupted, so its model stays small


def solutions(roadmap: Roadmap, monitor: Monitor) -> Iterator[tuple[Ints, int]]:
    """Plans that may still fall apart, each with a lower bound. The roadmap is exhaustive."""
    problem = roadmap.problem
    useful = np.flatnonzero(roadmap.whole.served)
    useful = useful[useful >= problem.first_existing]
    costs = (useful >= problem.first_new).astype(float)
    rows, least = roadmap.items[:, useful].astype(float), roadmap.wanted.astype(float)
    if rows.nnz > MOST_ENTRIES:
        unserved = rows[:, costs == 0].getnnz(axis=1) == 0
        cover = set_cover(rows[unserved], roadmap.nodes[useful], monitor)
        yield useful[cover.chosen], cover.lower_bound
    for _ in range(ROUNDS):
        if not 0 < rows.nnz <= MOST_ENTRIES or monitor.stopped():
            return
        choice, bound = cheapest_choice(costs, rows, least, NODES, monitor)
        if choice is None:
            return
        plan = useful[choice | (costs == 0)]
        yield plan, bound
        cuts = list(_cuts(roadmap, plan))
        if not cuts:
            return
        rows = sparse.vstack([rows, *(cut[:, useful] for cut, _ in cuts)], format="csr")
        least = np.append(least, [value for _, value in cuts])


def _cuts(roadmap: Roadmap, plan: Ints) -> Iterator[tuple[sparse.csr_matrix, int]]:
    """(row, least value) for each part of the plan that has to reach beyond itself."""
    network, ids = roadmap.network(plan)
    count, first = len(roadmap.nodes), roadmap.problem.first_existing
    trunk = np.arange(network.leaves, len(ids))
    for label in np.unique(network.labels[trunk]):
        part = ids[trunk[network.labels[trunk] == label]]
        closed = np.zeros(count, dtype=bool)
        closed[part] = closed[entries(roadmap.graph, part)[1]] = True
        if closed[network.sensors : first].any() or closed[:first].all():
            continue
        row = (closed & (np.arange(count) >= first)).astype(float)
        row[part] = 0
        # A sensor in the part needs a way out, and so does a leaf with no candidate farther off.
        trapped = network.leaves and (roadmap.items @ (~closed).astype(float) == 0).any()
        if trapped or part[0] < network.sensors:
            yield sparse.csr_matrix(row), 1
        elif part[-1] >= roadmap.problem.first_new:  # else only a relay built there needs one
            row[part[-1]] = -1
            yield sparse.csr_matrix(row), 0
