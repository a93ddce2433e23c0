"""From a dense sample of places to the few that are worth linking to each other.

A place is good for the sensors that it reaches, and for its *view*: how many of some spread-out
hubs it links to. It is dropped if a few rivals reach all its sensors and have as good a view.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, vstack
from scipy.spatial import cKDTree

from ...arrays import Allowance, Floats, Ints, Mask, Points, ranks_within
from ...cover.incidence import random_names
from ...cover.sites import cells
from ...geometry.graphs import lightest_each
from ...geometry.tiles import tiles_of
from ...links import Antennas
from .judge import Judge
from .sampling import strides

HOPEFUL = Allowance(corners=True)  # which is several times quicker among buildings
RIVALS = 3  # for each route that a sensor needs
HUBS_ACROSS = 2.2  # one relay range, beside the plan's own relays
PLACES_AT_ONCE = 200_000
COMPARED = 2500  # places at once, each with every other, and
MOST_ENTRIES = 4_000_000  # fewer where they reach many sensors
# Ever harder thinning: the places kept for each item, and across one relay range for their view.
LEVELS = [
    (999, 12),
    (200, 10),
    (80, 8),
    (40, 7),
    (20, 6),
    (12, 5),
    (8, 4),
    (5, 3.5),
    (3, 3),
    (2, 2.5),
]


class Merits(NamedTuple):
    """Some rows of the places, each with its view, its count of rivals and the items in reach."""

    rows: Ints
    view: Floats
    rivals: Floats
    reached: csr_matrix


def thinned(
    judge: Judge,
    places: Points,
    proven: int,
    relays: Points,
    items: Ints,
    links: tuple[float, float],
    rng: np.random.Generator,
) -> Ints:
    """Return the rows of the places that are worth linking.

    So many of them, the first, are `proven` by an earlier thinning.
    `items` labels the sensors. `links` are how many may be judged here, and how many may be left
    among the places.
    """
    problem = judge.problem
    stride = strides(problem)[1]
    hubs = places[lightest_each(cells(places, stride / HUBS_ACROSS), rng.random(len(places)))]
    seen = problem.antennas(problem.nodes(np.vstack([relays, hubs])))[len(problem.sensors) :]
    found = []
    for rows in tiles_of(places, PLACES_AT_ONCE, rng):
        share = links[0] * len(rows) / len(places)
        some = _unrivalled(judge, places[rows], rows < proven, seen, items, share, rng)
        found.append(some._replace(rows=rows[some.rows]))
    rows = np.concatenate([some.rows for some in found])
    view = np.concatenate([some.view for some in found])
    rivals = np.concatenate([some.rivals for some in found])
    reached = vstack([some.reached for some in found], format="csr")
    places = places[rows]

    place, item = reached[rivals < RIVALS * problem.rules.redundancy].nonzero()
    place = np.flatnonzero(rivals < RIVALS * problem.rules.redundancy)[place]
    costs = problem.ground.costs(places)
    merit = reached.getnnz(axis=1) * rng.uniform(0.6, 1, len(places)) * (1 + view) ** 0.5
    merit /= costs + costs.max() / 100 + 1e-12
    order = np.lexsort([-merit[place], rivals[place] // problem.rules.redundancy, item])
    rank = np.full(len(places), np.inf)
    np.minimum.at(rank, place[order], ranks_within(np.bincount(item, minlength=1)))
    for most, across in LEVELS:
        kept = rank < most * problem.rules.redundancy
        squares = cells(places + stride * rng.random(2), stride / across)
        kept[lightest_each(squares, -view)] = True
        kept[lightest_each(squares, 1e6 * costs - view)] = True
        if pair_count(places[kept], problem.R) <= links[1]:
            break
    return np.extract(kept, rows)


def pair_count(points: Points, radius: float) -> float:
    """Return about how many pairs lie within the radius."""
    in_squares = np.square(np.bincount(cells(points, radius)), dtype=float).sum()
    return float(min(in_squares * np.pi / 2, len(points) ** 2 / 2))


def _unrivalled(
    judge: Judge,
    places: Points,
    is_proven: Mask,
    hubs: Antennas,
    items: Ints,
    links: float,
    rng: np.random.Generator,
) -> Merits:
    """Return the merits of the best few places of each kind."""
    problem = judge.problem
    hopeful = Judge(
        replace(problem, link_model=problem.link_model.allowing(HOPEFUL)), judge.monitor
    )
    antennas = problem.new_antennas(places)
    grade = np.unique(problem.ground.costs(places), return_inverse=True)[1]
    reached = _reached(hopeful, antennas, items)
    # Places of a kind cost the same and reach the same items or, if none, lie in one square.
    names = np.diff(
        np.append(0, np.cumsum(random_names(reached.shape[1])[reached.indices]))[reached.indptr]
    )
    square = cells(places, strides(problem)[1] / LEVELS[0][1]) * (grade.max() + 1) + grade
    kind = np.unique(np.where(names == 0, square, names) + (grade << 40), return_inverse=True)[1]

    # The links that the uplinks have left go to the views of as many places of each kind as can be.
    seen = (
        cKDTree(hubs.points).query_ball_point(places[::100], problem.R, return_length=True).mean()
    )
    viewed = max(links - hopeful.tried, links / 4) / (seen + 1)
    each = RIVALS * problem.rules.redundancy
    sizes = np.bincount(kind)
    while each < sizes.max() and np.minimum(sizes, 1.5 * each).sum() <= viewed:
        each = int(1.5 * each)
    rows = np.union1d(
        lightest_each(kind, rng.random(len(places)) + is_proven, each), np.flatnonzero(is_proven)
    )
    view = rng.random(len(rows))
    if problem.link_model.blocks:
        view += np.bincount(
            hopeful.between(antennas[rows], hubs, roughly=True)[:, 0], minlength=len(rows)
        )
    judge.work += hopeful.work
    best = np.union1d(
        lightest_each(kind[rows], -view, RIVALS * problem.rules.redundancy),
        lightest_each(square[rows], -view),
    )
    view = view[best]
    best = rows[best]
    places = places[best]
    reached = reached[best]
    if problem.link_model.landscape.solid_rings:  # or those that only seem to pass a corner win
        reached = _reached(judge, antennas[best], items)
    grade = grade[best]
    rivals = np.full(len(places), np.inf)
    serving = np.flatnonzero(reached.getnnz(axis=1))
    most = int(np.clip(MOST_ENTRIES / 10 / (reached.nnz / (len(serving) + 1) + 1), 50, COMPARED))
    for tile in tiles_of(places[serving], most, rng):
        judge.monitor.raise_if_stopped()
        rows = serving[tile]
        rivals[rows] = _rivals(reached[rows], view[rows], grade[rows])
    return Merits(best, view, rivals, reached)


def _reached(judge: Judge, places: Antennas, items: Ints) -> csr_matrix:
    """Return which items each place reaches, as (places, items)."""
    sensor, place = judge.uplinks(places, roughly=True).T
    ones = np.ones(len(place), dtype=bool)
    return csr_matrix((ones, (place, items[sensor])), shape=(len(places), items.max() + 1))


def _rivals(reached: csr_matrix, view: Floats, grade: Ints) -> Ints:
    """Count the others that reach as much as each place with as good a view, at no more cost."""
    dense = reached[:, np.unique(reached.indices)].toarray().astype(np.float32)
    sizes = dense.sum(axis=1)
    order = np.lexsort([sizes, view.astype(int), -grade]).argsort()
    beaten: Mask = (dense @ dense.T >= sizes[:, None]) & (order > order[:, None])
    if np.ptp(grade):
        beaten &= view.astype(int) >= view.astype(int)[:, None]
    counts: Ints = np.count_nonzero(beaten, axis=1)
    return counts
