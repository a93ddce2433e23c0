"""From a dense sample of places to the few that are worth linking to each other.

A place is good for its *worth*, the items that it reaches for its cost, and for its *view*: how
many of some spread-out hubs it links to. Each item keeps its best few places, and each square its
best view, for the backbone. A cheap test comes before a dear one, and leaves it fewer places.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, vstack
from scipy.spatial import cKDTree

from ....geometry.graphs import lightest_each
from ....geometry.tiles import tiles_of
from ....model.arrays import Allowance, Floats, Ints, Mask, Points, ranks_among_equals
from ....network.links import Antennas
from ...cover.incidence import random_names
from ...cover.sites import cells
from .judge import Judge
from .sampling import strides

HOPEFUL = Allowance(corners=True)  # which is several times quicker among buildings
HUBS_ACROSS = 2.2  # one relay range, beside the plan's own relays
VIEW_POWER = 0.3  # a place's merit is its worth, times a power of its view,
KIND_POWER = 0.25  # over a power of its rank among its kind
LUCK = 0.75  # the least share of its merit that a place may draw
BACKBONE = 0.4  # its share of the places
ACROSS = 2.5, 12  # its squares along one relay range, at the least and the most
SHORTLIST = 3  # times the places that will be kept are compared with each other
# However few links there may be, so many places for each route of an item, or for a square.
LEAST_KEPT = 2
LEAST_SHORTLISTED = 6
LEAST_VIEWED = 3
SHRINKING = 0.8  # of the places are left, each time that they have too many links
PLACES_AT_ONCE = 200_000


class Quota(NamedTuple):
    """How much a shortlist may take."""

    links: float  # to judge
    places: float  # to list for the items
    side: float  # of the backbone's squares


class Shortlist(NamedTuple):
    """Some rows of the places, each with its merit, its view and the items in reach."""

    rows: Ints
    merit: Floats
    view: Floats
    reached: csr_matrix


@dataclass(frozen=True, eq=False)
class Thinning:
    judge: Judge
    items: Ints  # of each sensor
    rng: np.random.Generator

    def best(self, places: Points, proven: int, relays: Points, links: float, trunk: float) -> Ints:
        """Return the rows of the places that are worth linking, with `trunk` links among them.

        So many of them, the first, are `proven` by an earlier thinning. About so many `links` are
        judged on the way.
        """
        problem = self.judge.problem
        rng = self.rng
        stride = strides(problem)[1]
        count = len(places) * math.sqrt(min(trunk / pair_count(places, problem.R), 1))
        hubs = places.take(rng.permutation(len(places)), axis=0)
        hubs = hubs[ranks_among_equals(cells(hubs, stride / HUBS_ACROSS)) == 0]
        seen = problem.antennas(problem.nodes(np.vstack([relays, hubs])))[len(problem.sensors) :]

        def side(count: float) -> float:
            across = HUBS_ACROSS * np.sqrt(BACKBONE * count / len(hubs))
            return stride / float(np.clip(across, *ACROSS))

        found = []
        for rows in tiles_of(places, PLACES_AT_ONCE, rng):
            share = len(rows) / len(places)
            quota = Quota(share * links, share * SHORTLIST * count, side(count))
            some = self._shortlist(places.take(rows, axis=0), rows < proven, seen, quota)
            found.append(some._replace(rows=rows[some.rows]))
        rows = np.concatenate([some.rows for some in found])
        merit = np.concatenate([some.merit for some in found])
        view = np.concatenate([some.view for some in found])
        standing = self._standing(vstack([some.reached for some in found], format="csr"), merit)
        places = places[rows]
        costs = problem.ground.costs(places)
        count /= SHRINKING**2  # it is only an estimate
        while True:
            kept = _leading(standing, (1 - BACKBONE) * count, LEAST_KEPT)
            squares = cells(places + stride * rng.random(2), side(count))
            kept[lightest_each(squares, -view)] = True
            kept[lightest_each(squares, 1e6 * costs - view)] = True
            count *= SHRINKING
            if pair_count(places[kept], problem.R) <= trunk or count < kept.sum() / 4:
                return np.extract(kept, rows)

    def _shortlist(
        self, places: Points, is_proven: Mask, hubs: Antennas, quota: Quota
    ) -> Shortlist:
        """Return the best places for the items, and the best view in each square at each cost."""
        judge = self.judge
        problem = judge.problem
        link_model = problem.link_model.allowing(HOPEFUL)
        hopeful = Judge(replace(problem, link_model=link_model), judge.monitor)
        antennas = problem.new_antennas(places)
        costs = problem.ground.costs(places)
        grade = np.searchsorted(problem.ground.prices, costs)
        reached = self._reached(hopeful, antennas)
        worth = _worth(reached, costs)
        # Places of a kind cost the same, and reach the same items.
        names = np.append(0, np.cumsum(random_names(reached.shape[1])[reached.indices]))
        kind = np.diff(names[reached.indptr]) + grade
        square = cells(places, quota.side) * (grade.max() + 1) + grade

        def promising(rows: Ints, merit: Floats, count: float) -> Mask:
            """Return which of some rows lead for an item. The first of a kind counts most."""
            merit = merit / (1 + ranks_among_equals(kind[rows])) ** KIND_POWER
            return _leading(self._standing(reached[rows], merit), count, LEAST_SHORTLISTED)

        # The links that the uplinks have left go to views.
        sample = places[::100]
        in_range = cKDTree(hubs.points).query_ball_point(sample, problem.R, return_length=True)
        views = max(quota.links - hopeful.tried, quota.links / 4) / (in_range.mean() + 1)
        shuffled = self.rng.permutation(len(places))
        serving = shuffled[worth[shuffled] > 0]
        for_items = max((1 - BACKBONE) * views, quota.places)
        in_square = ranks_among_equals(square[shuffled])
        is_viewed = is_proven.copy()
        is_viewed[serving] |= promising(serving, worth[serving], for_items)
        is_viewed[shuffled] |= _leading(in_square, BACKBONE * views, LEAST_VIEWED)
        rows = np.flatnonzero(is_viewed)
        view = self.rng.random(len(places))
        if problem.link_model.blocks:
            viewers = hopeful.between(antennas[rows], hubs, roughly=True)[:, 0]
            view += np.bincount(rows[viewers], minlength=len(places))
        judge.work += hopeful.work

        rows = rows[np.argsort(-view[rows])]
        is_best = promising(rows, worth[rows] * (1 + view[rows]) ** VIEW_POWER, quota.places)
        rows = rows[is_best | (ranks_among_equals(square[rows]) == 0)]
        reached = reached[rows]
        if problem.link_model.landscape.solid_rings:  # or those that only seem to pass a corner win
            reached = self._reached(judge, antennas[rows])
        merit = _worth(reached, costs[rows]) * (1 + view[rows]) ** VIEW_POWER
        return Shortlist(
            rows, merit / (1 + ranks_among_equals(kind[rows])) ** KIND_POWER, view[rows], reached
        )

    def _reached(self, judge: Judge, places: Antennas) -> csr_matrix:
        """Return which items each place reaches, as (places, items)."""
        sensor, place = judge.uplinks(places, roughly=True).T
        filled = np.ones(len(place), dtype=bool), (place, self.items[sensor])
        return csr_matrix(filled, shape=(len(places), self.items.max() + 1))

    def _standing(self, reached: csr_matrix, merit: Floats) -> Floats:
        """Return each place's best rank for any item, over the routes that an item needs."""
        order = np.argsort(-merit * self.rng.uniform(LUCK, 1, len(merit)))
        ordered = reached[order]
        serving = np.flatnonzero(np.diff(ordered.indptr))
        ranks = ranks_among_equals(ordered.indices)
        least = np.minimum.reduceat(ranks, ordered.indptr[serving])
        standing = np.full(len(merit), np.inf)
        standing[order[serving]] = least / self.judge.problem.rules.redundancy
        return standing


def pair_count(points: Points, radius: float) -> float:
    """Return about how many pairs lie within the radius."""
    in_squares = np.square(np.bincount(cells(points, radius)), dtype=float).sum()
    return float(min(in_squares * np.pi / 2, len(points) ** 2 / 2))


def _worth(reached: csr_matrix, costs: Floats) -> Floats:
    worth: Floats = reached.getnnz(axis=1) / (costs + costs.max() / 100 + 1e-12)
    return worth


def _leading(ranks: Floats | Ints, count: float, least: int) -> Mask:
    """Return about so many of the lowest ranks, and anyway those below `least`."""
    limit = np.partition(ranks, int(count))[int(count)] if count < len(ranks) else np.inf
    leading: Mask = ranks < max(limit, least)
    return leading
