"""The places that the search may choose, and the chances of their links."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ....model.arrays import Floats, Ints, Mask, Pairs, Points, pair_lengths
from ....network.draws import KEY_WORDS, Keys, Poll, SiteErrors, random_keys
from ....network.links.hearing import Hearing
from ....network.links.signals import Paths
from ....network.problem import Problem
from .. import work
from ..roadmap.graph import Roadmap
from ..roadmap.sampling import beside

NEAREST = 150  # candidates round a node, among which it looks
FRESH = 8  # candidates beside each node of a plan
LEAST_CHANCE = 1e-3  # weaker links are many, and to leave them out errs on the safe side
MOST_KNOWN = 3_000_000  # links, after which they are forgotten
TIE = 1e-6  # of the greatest cost is added to each, so that what is free still counts


class Places:
    """Rows are the problem's given nodes, and then candidates for new relays and gateways.

    The candidates start as those of an ordinary plan's roadmap. `work` adds up what is done here.
    """

    def __init__(
        self,
        problem: Problem,
        roadmap: Roadmap,
        sets: int,
        rng: np.random.Generator,
        left_out: Ints,
    ):
        self.problem = problem
        self.left_out = left_out  # held relays, which the problem lacks
        self.stream = np.random.RandomState(rng.integers(1 << 32))
        self.site = SiteErrors.drawn(problem.rules.require_radio()[0], sets, KEY_WORDS, self.stream)
        self.antennas = roadmap.antennas
        self.is_gateway = np.arange(len(roadmap.nodes)) >= roadmap.first_gateway
        self.is_gateway[len(problem.sensors) : problem.first_existing] = True
        self.work = 0.0
        self.poll: Poll = lambda: None
        self._ordinary = roadmap.problem
        self._tie = TIE * (roadmap.costs.max() or 1)
        self.costs = roadmap.costs + self._tie
        self._hearing = Hearing(problem.link_model)
        self._known: dict[int, float] = {}
        self._index = cKDTree(self.points[problem.first_new :])

    @property
    def points(self) -> Points:
        return self.antennas.points

    @property
    def least_cost(self) -> float:
        return float(self.costs[self.problem.first_new :].min(initial=np.inf))

    def keys(self, count: int) -> Keys:
        return random_keys(count, len(self.site.errors), self.stream)

    def chances(self, pairs: Pairs) -> Floats:
        """Return the reliability of each link. It is worked out only once."""
        if len(self._known) > MOST_KNOWN:
            self._known.clear()
        names = pairs.min(axis=1).astype(np.int64) << 32 | pairs.max(axis=1)
        chances = np.array(list(map(self._known.get, names.tolist())), dtype=float)
        new = np.flatnonzero(np.isnan(chances))
        if len(new):
            paths = Paths(self.antennas, pairs[new], pair_lengths(self.points, pairs[new]))
            chances[new] = self._hearing.chances(paths, LEAST_CHANCE, self.poll)
            self._known.update(zip(names[new].tolist(), chances[new].tolist()))
            self.work += work.signals(self.problem.link_model, paths.lengths)
        return chances

    def usable(self, pairs: Pairs) -> Mask:
        """Return which links may be built."""
        model = self.problem.link_model
        usable = self.chances(pairs) >= model.least_chance
        if self.problem.rules.tolerance:
            usable[usable] = model.works(self.antennas, pairs[usable])
            self.work += work.signals(model, pair_lengths(self.points, pairs))
        return usable

    def near(self, rows: Ints, rng: np.random.Generator) -> Ints:
        """Return a candidate near each row. Its rank among the nearest is even on a log scale."""
        most = min(NEAREST, self._index.n)
        ranks = ((most + 1) ** rng.random(len(rows))).astype(int)
        nearest = self._index.query(self.points[rows], ranks)[1]  # (rows, ranks)
        found: Ints = self.problem.first_new + nearest.diagonal()
        return found

    def round(self, points: Points, most: int) -> Ints:
        """Return (points, most): the nearest candidates to each."""
        ranks = np.arange(min(most, self._index.n)) + 1
        nearest: Ints = self.problem.first_new + self._index.query(points, ranks)[1]
        return nearest

    def refine(self, points: Points, are_gateways: Mask, rng: np.random.Generator) -> None:
        """Add candidates beside these places, for relays and for gateways."""
        problem = self._ordinary
        for is_gateway, ground in ((False, problem.ground), (True, problem.gateway_ground)):
            good = points[are_gateways == is_gateway]
            if ground and len(good) and not ground.only_points:
                fresh = beside(replace(problem, ground=ground), good, FRESH * len(good), rng)
                costs = ground.costs(fresh) if problem.priced else np.ones(len(fresh))
                self.antennas += problem.new_antennas(fresh, ground)
                self.is_gateway = np.append(self.is_gateway, np.full(len(fresh), is_gateway))
                self.costs = np.append(self.costs, costs + self._tie)
        self._index = cKDTree(self.points[problem.first_new :])
