"""The best 3-restricted Steiner tree, of ratio 2.5: pairs and stars, chosen optimally."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import Ints, Pairs, Points, pair_lengths
from ..geometry.graphs import components
from ..geometry.spanning import blobs, distinct, spanning_tree
from ..monitor import Monitor
from .single_tier import relays_needed, steinerise
from .stars import three_stars
from .steps import Outcome
from .subtours import minimum_hypertree
from .triples import Stars, useful_stars

RATIO = 2.5


def best_hypertree(terminals: Points, R: float, monitor: Monitor) -> Outcome:
    """Short of a proof, it returns the better of its own tree and three-stars, with their ratio."""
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
    for name in names[
        np.argsort(-sizes, kind="stable")
    ]:  # once one fails, no proof is left to seek
        rows = np.flatnonzero(block == name)
        local = np.unique(edges[rows], return_inverse=True)[1].reshape(-1, 3)
        chosen[rows], optimal = minimum_hypertree(
            local, costs[rows], monitor if proved else monitor.within(0)
        )
        proved &= optimal

    hubs = stars.hubs[chosen[len(tree) :]]
    ends = stars.ends[chosen[len(tree) :]]
    legs = np.column_stack([ends.ravel(), len(terminals) + np.arange(len(hubs)).repeat(3)])
    spans = np.vstack([tree[chosen[: len(tree)]], legs])
    relays = np.vstack([hubs, steinerise(np.vstack([terminals, hubs]), spans, R, R)[0]])
    return relays[distinct(relays)[0]], proved


def _blocks(tree: Pairs, stars: Ints) -> Ints:
    """Labels for the tree's edges and then the stars, such that every cycle keeps to one label.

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
