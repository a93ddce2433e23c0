"""Many relays at once, each beside a weak link that needy sensors lean on.

A move is judged on the whole plan, so a large one that is far from its target cannot wait for them.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ....geometry.graphs import Tree
from ....model.arrays import Floats
from ....network.routes import likeliest_routes
from .trial import Trial

PLACES = 24  # that are tried round the middle of a link
CHOICE = 3  # times as many links are looked at as are reinforced


def reinforced(trial: Trial, needs: Floats, most: int, rng: np.random.Generator) -> Trial:
    """Return the trial with up to `most` more relays, given how much each sensor needs help."""
    network = trial.network
    places = trial.places
    problem = trial.problem
    links = network.pairs[likeliest_routes(network, trial.points, problem.rules.max_hops)]
    root = network.root if network.has_gateways else network.centre
    tree = Tree.breadth_first(network.count, network.merged[links], root)
    loads = tree.subtree_sums(np.append(needs, np.zeros(network.count - len(needs))))
    loads = loads[network.merged[links]].min(axis=1)  # at its end that is farther from the root
    ends = trial.rows[links]
    failures = trial.lost_between(links)
    weakest = np.argsort(-loads * failures)[: CHOICE * most]
    ends = ends[weakest]

    middles = places.points[ends].mean(axis=1)
    places.refine(middles, np.zeros(len(middles), dtype=bool), rng)
    rows = places.round(middles, PLACES)  # (links, places)
    halves = [
        places.chances(np.column_stack([end.repeat(rows.shape[1]), rows.ravel()])) for end in ends.T
    ]
    detours = (halves[0] * halves[1]).reshape(rows.shape) * ~places.is_gateway[rows]
    detours *= trial.keeps_apart(rows.ravel()).reshape(rows.shape)
    detours *= np.minimum(*halves).reshape(rows.shape) > problem.link_model.least_chance
    gains = (loads * failures)[weakest, None] * detours / places.costs[rows]
    best = gains.argmax(axis=1)
    gains = gains.max(axis=1)
    rows = rows[np.arange(len(rows)), best][np.argsort(-gains)[: np.count_nonzero(gains)]]
    close = cKDTree(places.points[rows]).query_pairs(problem.rules.closeness, output_type="ndarray")
    rows = np.delete(rows, close[:, 1])[:most]

    more = trial
    for row, keys in zip(rows, places.keys(len(rows))):
        more = more.adding(row, keys)
    return more if more.network.valid else trial
