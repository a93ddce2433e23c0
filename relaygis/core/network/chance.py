"""Each sensor's chance of being connected, when each link works only with some reliability."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.graphs import unique_pairs
from ..geometry.spanning import spanning_tree
from ..model.arrays import Floats, Ints, Mask, Pairs, Points
from .connectivity import Network
from .draws import (
    EVERY_DRAW,
    KEY_WORDS,
    WORD,
    Arcs,
    Bits,
    Poll,
    SiteErrors,
    count_draws,
    random_keys,
)
from .find_links import nearest_pairs
from .groups import in_largest_group
from .problem import Problem
from .rules.load import TIE, enrolled

SEED = 1  # so that a plan has the same chances whenever it is checked
USUAL_DRAWS = 10_240  # for a standard error of at most 0.005
WORK = 300_000_000  # nodes and links over all the draws, which is about a second
MOST_SETS = 8  # of keys that are drawn at once, and
SETS_OF_LINKS = 20_000  # fewer in a large plan
MOST_PAIRS = 40_000  # to each kind of node, which is every pair among 200
ROUGH_PAIRS = 12_000  # over terrain or among buildings, where each takes far longer
FEWEST_NEIGHBOURS = 8
FAIR_CHANCE = 1e-4  # links that are less reliable need not be looked for
PASSING_ERRORS = 2  # standard errors by which a sensor may be short of the target, and pass


@dataclass(frozen=True, eq=False)
class Chances:
    """The share of the draws in which each sensor is connected, and all the planned ones are."""

    each: Floats
    together: float
    draws: int

    def standard_error(self, chance: Floats | float = 0.5) -> Floats:
        """Return the standard error of a share whose true value is this. It is greatest at 0.5."""
        return np.asarray(np.sqrt(chance * (1 - chance) / self.draws))

    def reach(self, target: Floats | float, errors: Ints | int = PASSING_ERRORS) -> Mask:
        """Return which sensors are above the target, or within so many standard errors of it."""
        return self.each >= target - errors * self.standard_error(target)


def likely_pairs(problem: Problem, nodes: Points, present: Mask | None = None) -> Pairs:
    """Return the pairs of nodes that might link: all, or in a large plan each one's nearest."""
    present = np.ones(len(nodes), dtype=bool) if present is None else present
    rows = np.flatnonzero(present)
    rows = rows[np.lexsort(nodes[rows].T)]  # so that the order of the rows breaks no tie
    sensors = len(problem.sensors)
    kinds = np.digitize(rows, [sensors, problem.first_existing])  # sensor, gateway or relay
    pairs_a_kind = ROUGH_PAIRS if problem.link_model.landscape.weakens else MOST_PAIRS
    most = max(pairs_a_kind // len(rows), FEWEST_NEIGHBOURS)
    found = [problem.link_model.tried.passed_among(problem.antennas(nodes))]
    forwarding = rows[rows >= sensors * problem.rules.two_tier]
    if len(forwarding) > most:  # or else a crowd's nearest would all be its own
        found.append(forwarding[spanning_tree(nodes[forwarding])])
    for kind in range(problem.rules.two_tier, 3):
        targets = rows[kinds == kind]
        own, other = nearest_pairs(nodes[rows], nodes[targets], np.inf, most).T
        found.append(np.column_stack([rows[own], targets[other]]))
    pairs = unique_pairs(np.vstack(found))
    useful = pairs[:, 1] >= sensors * problem.rules.two_tier
    return pairs[useful & present[pairs].all(axis=1)]


def key_numbers(problem: Problem, nodes: Points, order: Ints) -> Ints:
    """Return each node's key, as a place in `order`. One that is not in that has the first.

    A node that forwards has the key of the first one that stands close, if that has its own.
    """
    numbers = np.zeros(len(nodes), dtype=np.intp)
    numbers[order] = np.arange(len(order))
    hubs = order[order >= len(problem.sensors) * problem.rules.two_tier]
    index = cKDTree(nodes[hubs])
    closeness = problem.rules.closeness
    is_free = index.query(nodes[hubs], [2], distance_upper_bound=closeness)[0][:, 0] < closeness
    for row in np.flatnonzero(is_free).tolist():
        if is_free[row]:
            near = np.array(index.query_ball_point(nodes[hubs[row]], closeness))
            numbers[hubs[near[is_free[near]]]] = numbers[hubs[row]]
            is_free[near] = False
    return numbers


@dataclass(frozen=True, eq=False)
class Odds:
    """A plan's nodes, and the reliability of each link that may work.

    A sensor is connected when it reaches a gateway within the hop limit or, without gateways, when
    it is in the draw's largest group. `pairs` are as `Network` takes them.
    """

    problem: Problem
    numbers: Ints  # of each node's key
    pairs: Pairs
    reliabilities: Floats
    is_measured: Mask
    poll: Poll = lambda: None

    @classmethod
    def of(
        cls,
        problem: Problem,
        nodes: Points,
        pairs: Pairs,
        reliabilities: Floats,
        places: Points | None = None,
        poll: Poll = lambda: None,
    ) -> Odds:
        """The nodes' `places`, in any CRS, order them whatever their rows."""
        is_fair = reliabilities >= FAIR_CHANCE
        pairs = pairs[is_fair]
        linked = np.unique(pairs)
        kinds = np.digitize(linked, [len(problem.sensors), problem.first_existing])
        order = np.lexsort((*(nodes if places is None else places)[linked].T, kinds, kinds != 1))
        numbers = key_numbers(problem, nodes, linked[order])
        is_measured = problem.link_model.tried.rows(problem.antennas(nodes), pairs) >= 0
        return cls(problem, numbers, pairs, reliabilities[is_fair], is_measured, poll)

    def only(self, kept: Mask) -> Odds:
        """Return the odds with only some of the links, each drawn as before."""
        links = {
            name: getattr(self, name)[kept] for name in ("pairs", "reliabilities", "is_measured")
        }
        return replace(self, **links)

    def within(self, hops: int) -> Odds:
        problem = replace(self.problem, rules=replace(self.problem.rules, max_hops=hops))
        return replace(self, problem=problem)

    def through(self, links: Pairs) -> Odds:
        """Return the odds in which a sensor can use a relay only over one of these links."""
        network = self._network
        is_free = ~network.is_uplink | network.is_gateway[self.pairs[:, 1]]
        return self.only(is_free | is_among(self.pairs, links))

    @property
    def size(self) -> int:
        return len(self.numbers) + len(self.pairs)

    def chances(
        self, planned: Mask | None = None, draws: int | None = None, seed: int = SEED
    ) -> Chances:
        """Return the chances from at least so many `draws`, or from those of about a second."""
        network = self._network
        uplinks = Arcs(self.pairs, ~self._is_leaf, self._is_leaf)
        each = np.zeros(network.sensors)
        together = 0
        made = 0
        for works, reached in self._drawn(draws, seed):
            connected = uplinks.spread(reached, works, 1)[: network.sensors]
            each += count_draws(connected)
            if len(wanted := connected if planned is None else connected[planned]):
                together += int(count_draws(np.bitwise_and.reduce(wanted)))
            made += WORD * works.shape[1]
        return Chances(each / made, together / made, made)

    def enrolment(self, plan: Network, allowed: float, draws: int, seed: int = SEED) -> Pairs:
        """Return the one uplink of each sensor that gets any, of the `plan`'s usable ones.

        It leads to a relay where the gateways alone fail in over the `allowed` share of draws.
        """
        rows, is_far = plan.useful_uplinks
        options = np.flatnonzero(is_among(self.pairs, plan.uplinks[rows[~is_far]]))
        leaves = self.pairs[options, 0]
        direct = Arcs(self.pairs, plan.is_gateway, self._is_leaf)
        passes = np.zeros(len(options))
        made = 0
        for works, reached in self._drawn(draws, seed):
            heard = direct.spread(reached, works, 1)[leaves]
            passes += count_draws(heard | reached[self.pairs[options, 1]] & works[options])
            made += WORD * works.shape[1]
        uplinks = self.pairs[options]
        failures = 1 - passes / made - TIE * self.reliabilities[options]  # for the best gateway
        return uplinks[enrolled(uplinks, failures, allowed, plan.rooms, plan.is_gateway)]

    def reaching(self, sensor: int, most: int, draws: int) -> Floats:
        """Return (hops, sensors): the chances that a sensor reaches each in 1, 2 … `most` links."""
        sensors = self._network.sensors
        every = np.ones(len(self.numbers), dtype=bool)
        may_send = ~self._is_leaf
        may_send[sensor] = True
        arcs = Arcs(self.pairs, may_send, every, self.poll)
        counts = np.zeros((most, sensors))
        for works in self._links(draws, SEED):
            reached = np.zeros((len(every), works.shape[1]), dtype=np.uint64)
            reached[sensor] = EVERY_DRAW
            for hop in range(most):
                reached = arcs.spread(reached, works, 1)
                counts[hop] += count_draws(reached[:sensors])
        return counts / float(counts[0, sensor])

    @cached_property
    def _network(self) -> Network:
        return Network(self.problem, len(self.numbers), self.pairs)

    @property
    def _is_leaf(self) -> Mask:
        return np.arange(len(self.numbers)) < self._network.leaves

    def _drawn(self, draws: int | None, seed: int) -> Iterator[tuple[Bits, Bits]]:
        """Yield batches of the draws in which each link works, and each hub is reached."""
        network = self._network
        rules = self.problem.rules
        trunk = Arcs(self.pairs, ~self._is_leaf, ~self._is_leaf & ~network.is_gateway, self.poll)
        most_hops = rules.max_hops and rules.max_hops - bool(network.leaves)  # one for the uplink
        for works in self._links(draws, seed):
            reached = np.zeros((network.count, works.shape[1]), dtype=np.uint64)
            if network.has_gateways:
                reached[network.is_gateway] = EVERY_DRAW
                reached = trunk.spread(reached, works, most_hops)
            elif not network.lacks_gateway:
                reached = in_largest_group(network, works, self.reliabilities, self.poll)
            yield works, reached

    def _links(self, draws: int | None, seed: int) -> Iterator[Bits]:
        """Yield batches of the draws in which each link works."""
        radio = self.problem.rules.require_radio()[0]
        words = math.ceil((draws or max(min(WORK // self.size, USUAL_DRAWS), WORD)) / WORD)
        rng = np.random.RandomState(seed)
        each_set = min(words, KEY_WORDS)
        sets = math.ceil(words / each_set)
        at_once = min(max(SETS_OF_LINKS // self.size, 1), MOST_SETS)
        for done in range(0, sets, at_once):
            self.poll()
            batch = min(sets - done, at_once)
            keys = random_keys(self.numbers.max() + 1, batch, rng)[self.numbers]
            site = SiteErrors.drawn(radio, batch, each_set, rng)
            yield site.links(keys, self.pairs, self.reliabilities, self.is_measured)


def is_among(pairs: Pairs, others: Pairs) -> Mask:
    """Return which pairs are among some others. All have their lower node first."""
    names = (one[:, 0].astype(np.int64) << 32 | one[:, 1] for one in (pairs, others))
    return np.isin(next(names), next(names))
