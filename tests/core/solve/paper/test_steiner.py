from itertools import combinations, product

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from relaygis.core.geometry.graphs import components
from relaygis.core.geometry.spanning import blobs
from relaygis.core.model.monitor import Monitor
from relaygis.core.solve.paper.hypertree import best_hypertree, minimum_hypertree
from relaygis.core.solve.paper.stars import spanning, three_stars
from relaygis.core.solve.paper.triples import cheapest_hubs


def star_cost(triple):
    """The least i + j + k − 2. Disks that meet share a centre or a crossing of two circles."""
    legs = np.array(list(product(range(1, int(cdist(triple, triple).max()) + 2), repeat=3)))
    places = [np.tile(point, (len(legs), 1)) for point in triple]
    for a, b in combinations(range(3), 2):
        gap = np.linalg.norm(triple[b] - triple[a])
        axis = (triple[b] - triple[a]) / gap
        along = (gap**2 + legs[:, [a]] ** 2 - legs[:, [b]] ** 2) / (2 * gap)
        across = np.sqrt(np.maximum(legs[:, [a]] ** 2 - along**2, 0)) * axis[::-1] * [1, -1]
        places += [triple[a] + along * axis + side * across for side in (1, -1)]
    meet = np.any([(cdist(place, triple) <= legs + 1e-10).all(axis=1) for place in places], axis=0)
    return legs[meet].sum(axis=1).min() - 2


def cheapest_connection(count, costs):
    """The cheapest spanning hypertree, grown from node 0 through every subset."""
    best = {frozenset([0]): 0}
    for size in range(1, count):
        for joined in [nodes for nodes in best if len(nodes) == size]:
            for edge, cost in costs.items():
                if len(joined.intersection(edge)) == 1:
                    grown = joined.union(edge)
                    best[grown] = min(best.get(grown, np.inf), best[joined] + cost)
    return best[frozenset(range(count))]


def terminals_for(seed, count):
    rng = np.random.default_rng(seed)
    points = rng.random((count, 2)) * rng.uniform(2, 6)
    return np.unique(np.round(points), axis=0) if seed % 3 == 0 else points


def test_the_cost_of_a_star_matches_brute_force():
    triples = [terminals_for(seed, 3) for seed in range(300)]
    triples = np.array([triple for triple in triples if len(triple) == 3])
    hubs, costs = cheapest_hubs(triples, np.full((len(triples), 3), 10), 1.0)
    assert costs.tolist() == [star_cost(triple) for triple in triples]
    legs = np.ceil(np.linalg.norm(triples - hubs[:, None], axis=2) - 1e-8).clip(1)
    assert (legs.sum(axis=1) - 2 == costs).all()


def test_the_hypertree_matches_brute_force_over_all_pairs_and_triples():
    saved = 0
    for seed in range(100):
        terminals = terminals_for(seed, 6)
        nodes, distance = range(len(terminals)), cdist(terminals, terminals)
        costs = {pair: np.ceil(distance[pair] - 1e-9) - 1 for pair in combinations(nodes, 2)}
        costs |= {ends: star_cost(terminals[list(ends)]) for ends in combinations(nodes, 3)}
        outcome = best_hypertree(terminals, 1.0, Monitor())
        assert outcome.ratio == 2.5
        assert not blobs(np.vstack([terminals, outcome.points]), 1).any()
        assert len(outcome.points) == cheapest_connection(len(terminals), costs)
        saved += len(outcome.points) < len(three_stars(terminals, 1.0, Monitor()).points)
    assert saved > 10


def test_the_integer_programme_matches_brute_force_on_arbitrary_costs():
    for seed in range(120):
        rng = np.random.default_rng(seed)
        count = rng.integers(4, 10)
        pairs = [(node, below, below) for node in range(1, count) for below in [rng.integers(node)]]
        triples = {tuple(sorted(rng.choice(count, 3, replace=False))) for _ in range(12)}
        edges = np.array(pairs + sorted(triples))
        costs = np.r_[rng.integers(4, 9, len(pairs)), rng.integers(3, 10, len(triples))]
        chosen, proved = minimum_hypertree(edges, costs, Monitor())
        assert proved
        assert not components(count, edges[chosen][:, [0, 1, 0, 2]].reshape(-1, 2)).any()
        assert costs @ chosen == cheapest_connection(count, dict(zip(map(tuple, edges), costs)))


def test_three_stars_leaves_no_three_parts_that_fit_one_disk():
    for seed in range(60):
        terminals = terminals_for(seed, 14) * 1.3
        relays = three_stars(terminals, 1.0, Monitor()).points
        assert not blobs(np.vstack([terminals, relays]), 1).any()
        assert len(relays) <= len(spanning(terminals, 1.0, Monitor()).points)
        parts = blobs(terminals, 1)
        near = cdist(relays, terminals) <= 1 + 1e-9
        hubs = relays[[len(set(parts[row])) >= 3 for row in near]].reshape(-1, 2)
        joined = blobs(np.vstack([terminals, hubs]), 1)
        triples = np.array(list(combinations(range(len(terminals)), 3)))
        a, b, c = np.sort([pdist(terminals[ends]) for ends in triples]).T
        cosine = (a * a + b * b - c * c) / (2 * a * b)
        radii = c / 2 / np.sqrt(1 - np.maximum(cosine, 0) ** 2)  # of the smallest circle round each
        assert all(len(set(joined[ends])) < 3 for ends in triples[radii <= 1])


@pytest.mark.parametrize(
    ("method", "count"), [(spanning, 2), (three_stars, 1), (best_hypertree, 1)]
)
def test_a_triangle_that_just_fits_one_disk(method, count):
    angle = 2 * np.pi * np.arange(3) / 3
    assert (
        len(method(np.column_stack([np.cos(angle), np.sin(angle)]), 1.0, Monitor()).points) == count
    )
