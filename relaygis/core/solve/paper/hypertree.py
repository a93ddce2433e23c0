"""The best 3-restricted Steiner tree, of ratio 2.5: pairs and stars, chosen optimally."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_matrix, csr_matrix, vstack
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ...geometry.graphs import components
from ...geometry.spanning import blobs, distinct, spanning_tree
from ...model.arrays import Floats, Ints, Mask, Pairs, Points, pair_lengths
from ...model.monitor import Monitor
from ..cover.incidence import Sparse, scramble
from ..cover.integer import cheapest_choice
from .single_tier import relays_needed, steinerise
from .stars import Partition, three_stars
from .steps import Outcome
from .triples import Stars, useful_stars

RATIO = 2.5

MOST_ENTRIES = 300_000  # in one model, so that no call to HiGHS is long
MOST_NODES = 700
MOST_ROUNDS = 150
UNIT = 1_000_000  # flows are whole numbers


def best_hypertree(terminals: Points, R: float, monitor: Monitor) -> Outcome:
    """Return the best hypertree's relays, with its ratio.

    Short of a proof, return the better of its own tree and three-stars, with the ratio of
    three-stars.
    """
    fallback = three_stars(terminals, R, monitor)
    tree = spanning_tree(terminals)
    part = blobs(terminals, R, tree)
    weights = relays_needed(pair_lengths(terminals, tree), R, R)
    tree = tree[weights > 0]
    weights = weights[weights > 0]
    stars = useful_stars(terminals, part, part[tree], weights, R, monitor)
    if stars is not None:
        relays, proved = _solve(terminals, part, tree, weights, stars, R, monitor)
        fallback = replace(fallback, points=min(relays, fallback.points, key=len))
        if proved:
            return Outcome(fallback.points, RATIO)
    limit = "time" if monitor.stopped() else "work"
    return replace(fallback, shortfall=f"The hypertree reached its limit on {limit}")


def _solve(
    terminals: Points,
    part: Ints,
    tree: Pairs,
    weights: Ints,
    stars: Stars,
    R: float,
    monitor: Monitor,
) -> tuple[Points, bool]:
    edges = np.vstack([part[tree][:, [0, 1, 1]], part[stars.ends]])
    costs = np.r_[weights, stars.costs]
    block = _blocks(part[tree], part[stars.ends])
    chosen = np.ones(len(edges), dtype=bool)
    proved = True
    names, sizes = np.unique(block[len(tree) :], return_counts=True)
    # The largest go first: once one fails, no proof is left to seek.
    for name in names[np.argsort(-sizes, kind="stable")]:
        rows = np.flatnonzero(block == name)
        local = np.unique(edges[rows], return_inverse=True)[1].reshape(-1, 3)
        chosen[rows], optimal = minimum_hypertree(
            local, costs[rows], monitor if proved else monitor.within(0)
        )
        proved &= optimal

    chosen_pairs, chosen_stars = np.split(chosen, [len(tree)])
    hubs = stars.hubs[chosen_stars]
    ends = stars.ends[chosen_stars]
    legs = np.column_stack([ends.ravel(), len(terminals) + np.arange(len(hubs)).repeat(3)])
    spans = np.vstack([tree[chosen_pairs], legs])
    relays = np.vstack([hubs, steinerise(np.vstack([terminals, hubs]), spans, R, R)[0]])
    return relays[distinct(relays)[0]], proved


def _blocks(tree: Pairs, stars: Ints) -> Ints:
    """Label the tree's edges and then the stars, so that every cycle keeps to one label.

    A star shares its label with the edges of the tree between its ends.
    """
    count = len(tree) + 1
    graph = coo_matrix((np.ones(len(tree)), tree.T), shape=(count, count)).tocsr()
    order, parent = breadth_first_order(graph, 0, directed=False)
    rank = np.argsort(order)
    # A tree edge is known by its lower end. Climb from whichever end of a path was reached last.
    star = np.arange(len(stars)).repeat(2)
    ends = stars[:, [0, 1, 0, 2]].reshape(-1, 2)
    ties = [np.empty((0, 2), dtype=np.intp)]
    while len(star):
        lower, upper = np.take_along_axis(ends, np.argsort(-rank[ends], axis=1), axis=1).T
        ties.append(np.column_stack([lower, count + star]))
        ends = np.column_stack([parent[lower], upper])
        star = star[parent[lower] != upper]
        ends = ends[parent[lower] != upper]
    label = components(count + len(stars), np.vstack(ties))
    return np.concatenate([label[order[rank[tree].max(axis=1)]], label[count:]])


def minimum_hypertree(edges: Ints, costs: Ints, monitor: Monitor) -> tuple[Mask, bool]:
    """Return the cheapest spanning hypertree found, and whether it is proved to be the cheapest.

    Edges are rows of three nodes, and a pair repeats its last. The pairs must span the nodes.

    The integer programme chooses edges with Σ (|e| − 1) = n − 1 such that no set S of nodes is
    over-joined: Σ (|e ∩ S| − 1)⁺ ≤ |S| − 1. Those constraints are added as they are found broken.
    """
    count = int(edges.max()) + 1
    members = csr_matrix((np.ones(edges.size), (edges.ravel(), np.arange(len(edges)).repeat(3))))
    members.data[:] = 1
    ranks = members.getnnz(axis=0) - 1
    best = _kruskal(edges, costs / ranks)
    if count > MOST_NODES:
        return best, False
    # The first rows of matrix · x ≥ least: enough is joined, and every node is touched.
    matrix = vstack([csr_matrix(ranks), csr_matrix(-ranks), members])
    least = np.r_[count - 1, 1 - count, np.ones(count)]
    sets = _pairs_within(edges, count)
    whole = False
    for _ in range(MOST_ROUNDS):
        inside = sets @ members
        inside.data -= 1
        inside.eliminate_zeros()
        matrix = vstack([matrix, -inside])
        least = np.r_[least, 1 - sets.getnnz(axis=1)]
        if matrix.nnz > MOST_ENTRIES or monitor.stopped():
            break
        solve = _whole if whole else _fractional
        shares, bound = solve(costs, matrix, least, monitor)
        if shares is None:
            break
        best = min(best, _kruskal(edges, 1e-3 * costs / ranks - shares), key=lambda x: costs @ x)
        if costs @ best <= bound:
            return best, True
        sets = _over_joined(members, shares, monitor)
        if whole and not sets.nnz:
            break
        whole = whole or not sets.nnz
    return best, False


def _fractional(
    costs: Ints, matrix: Sparse, least: Floats, monitor: Monitor
) -> tuple[Floats | None, int]:
    # A slight tilt, of under 0.01 in all, keeps the solution from wandering between equal optima.
    tilted = costs - 0.01 * scramble(len(costs)) / least[0]
    options = {"time_limit": max(monitor.remaining, 1e-3)} if monitor.timed else {}
    result = linprog(tilted, A_ub=-matrix, b_ub=-least, bounds=(0, 1), options=options)
    if not result.success:
        return None, 0
    return result.x, int(np.ceil(result.fun - 1e-4))


def _whole(
    costs: Ints, matrix: Sparse, least: Floats, monitor: Monitor
) -> tuple[Floats | None, int]:
    choice, bound = cheapest_choice(costs.astype(float), matrix, least, 500, monitor)
    return None if choice is None else choice.astype(float), int(bound)


def _kruskal(edges: Ints, keys: Floats) -> Mask:
    """Take the edges in order, unless they close a cycle."""
    joined = Partition(int(edges.max()) + 1)
    chosen = np.zeros(len(edges), dtype=bool)
    order = np.argsort(keys, kind="stable")
    chosen[order] = [joined.join(list(set(ends))) for ends in edges[order].tolist()]
    return chosen


def _pairs_within(edges: Ints, count: int) -> Sparse:
    """Return the sets of two nodes that several edges share, as sets × nodes."""
    triples = np.sort(edges[edges[:, 1] != edges[:, 2]])
    doubles = np.sort(edges[edges[:, 1] == edges[:, 2], :2])
    sides = [triples[:, two] for two in ([0, 1], [0, 2], [1, 2])]
    pairs, uses = np.unique(np.vstack([doubles, *sides]), axis=0, return_counts=True)
    nodes = pairs[uses > 1].ravel()
    return csr_matrix(
        (np.ones(len(nodes)), (np.arange(len(nodes)) // 2, nodes)), shape=(len(nodes) // 2, count)
    )


def _over_joined(members: Sparse, shares: Floats, monitor: Monitor) -> Sparse:
    """Return sets whose constraint the shares break, as sets × nodes, and some if any is broken.

    The room left in S, plus 1, is Σ (1 − degree) over its nodes plus the shares of the edges that
    it touches. A minimum cut finds the least such sum among the sets whose first node is v.
    """
    used = members[:, np.flatnonzero(shares > 1e-6)].tocoo()
    shares = shares[shares > 1e-6]
    count = used.shape[0]
    surplus = used @ shares - 1
    nodes = np.arange(count)
    source = sum(used.shape)
    sink = sum(used.shape) + 1
    tails = np.r_[np.full(count, source), nodes, used.row, count + np.arange(len(shares))]
    heads = np.r_[nodes, np.full(count, sink), count + used.col, np.full(len(shares), sink)]
    amounts = np.r_[np.maximum(surplus, 0), np.maximum(-surplus, 0), np.full(used.nnz, 100), shares]
    ends = (tails.astype(np.int32), heads.astype(np.int32))
    network = csr_matrix((np.arange(1, len(tails) + 1, dtype=np.int32), ends), (sink + 1, sink + 1))
    arc = network.data - 1
    found = []
    for first in nodes[surplus > 1e-6]:  # a broken set is still broken without the other nodes
        if monitor.stopped():
            break
        amounts[first] = 100
        network.data = (UNIT * amounts[arc]).round().astype(np.int32)
        spare = network - maximum_flow(network, source, sink).flow
        chosen = np.zeros(sink + 1, dtype=bool)
        chosen[breadth_first_order(spare > 0, source, return_predecessors=False)] = True
        touched = np.bincount(used.col, chosen[used.row], len(shares))
        if 0 < chosen[:count].sum() < np.maximum(touched - 1, 0) @ shares + 1 - 1e-3:
            found.append(chosen[:count])
        amounts[first] = 0
        amounts[count + first] = 100
    return csr_matrix(np.array(found, dtype=float).reshape(-1, count))
