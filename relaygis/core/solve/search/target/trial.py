"""A plan with its links drawn, on which a change can be judged in milliseconds.

A node keeps its keys when it moves, so all the places for it are compared on the same draws.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ....geometry.graphs import unique_pairs
from ....model.arrays import Floats, Ints, Mask, Pairs, Points, norms
from ....network.chance import is_among, key_numbers, likely_pairs
from ....network.connectivity import Network
from ....network.draws import EVERY_DRAW, WORD, Arcs, Bits, Keys, any_of, count_draws
from ....network.problem import Problem, Solution
from ....network.rules.load import enrolled
from .. import work
from .places import Places

FAINT = 0.05  # the least reliability of a link that is drawn
SURE_ALONE = 0.8  # of the failures that the target allows, below which a leaf needs no other relay
NEAREST_HUBS = 20  # to which a place is linked, of the gateways and of the relays
NEAREST_SENSORS = 64  # and so many sensors, or
SHARES = 12  # times those that there are for each hub


@dataclass(frozen=True, eq=False)
class Trial:
    """Nodes are numbered as in a problem with the new gateways. *Hubs* are those that forward."""

    places: Places
    rows: Ints  # (nodes,) of the places
    keys: Keys
    pairs: Pairs
    is_usable: Mask  # (links,) whether the rules allow it as one of the plan's own
    works: Bits  # (links, words)

    @classmethod
    def of(cls, places: Places, rows: Ints, links: Pairs) -> Trial:
        """Return the trial of a plan, which is valid with these `links` if chances are ignored."""
        problem = _problem_of(places, rows)
        nodes = places.points[rows]
        likely = likely_pairs(problem, nodes)
        likely = likely[places.chances(rows[likely]) >= FAINT]
        pairs = unique_pairs(np.vstack([links, likely]))
        order = np.argsort(rows >= places.problem.first_new, kind="stable")
        keys = places.keys(len(rows))[key_numbers(problem, nodes, order)]
        is_measured = problem.link_model.tried.rows(problem.antennas(nodes), pairs) >= 0
        works = places.site.links(keys, pairs, places.chances(rows[pairs]), is_measured)
        return cls(
            places, rows, keys, pairs, is_among(pairs, links) | places.usable(rows[pairs]), works
        )

    @cached_property
    def problem(self) -> Problem:
        return _problem_of(self.places, self.rows)

    @property
    def points(self) -> Points:
        return self.places.points[self.rows]

    @property
    def new(self) -> Ints:
        """The new gateways and relays."""
        return np.flatnonzero(self.rows >= self.places.problem.first_new)

    @property
    def plan(self) -> Solution:
        is_gateway = self.places.is_gateway[self.rows[self.new]]
        points = self.points[self.new]
        return Solution(
            points[~is_gateway], gateways=points[is_gateway], left_out=self.places.left_out
        )

    @property
    def is_foreseen(self) -> bool:
        """Whether `failures_with` is exact. Enrolment, or a root that shifts, makes it a guess."""
        return self.problem.needs_gateway and not self.problem.rules.enrols

    def is_close(self, row: int) -> bool:
        """Return whether a place is close to a gateway or relay."""
        gaps = norms(self.points[len(self.problem.sensors) :] - self.places.points[row])
        return bool((gaps < self.problem.rules.closeness).any())

    def keeps_apart(self, rows: Ints) -> Mask:
        """Return which of the places are not close to a gateway or relay.

        Those that are close to a sensor that forwards count only if all are.
        """
        sensors = len(self.problem.sensors)
        is_close = (
            cdist(self.places.points[rows], self.points[self._leaves :])
            < self.problem.rules.closeness
        )
        near_sensor, near_hub = (
            part.any(axis=1) for part in np.hsplit(is_close, [sensors - self._leaves])
        )
        return np.asarray(~near_hub & (~near_sensor | (near_sensor | near_hub).all()))

    @property
    def cost(self) -> float:
        return float(self.places.costs[self.rows[self.new]].sum())

    @cached_property
    def network(self) -> Network:
        self.places.work += work.NETWORK_LINKS(len(self.pairs))
        return Network(self.problem, len(self.rows), self.pairs[self.is_usable])

    @cached_property
    def failures(self) -> Floats:
        """The share of the draws in which each sensor is cut off."""
        return _failures(self._connected)

    def lost_between(self, pairs: Pairs) -> Floats:
        """Return the share of the draws in which one node of each pair connects, and not both."""
        connected = np.vstack([self._connected[: self._leaves], self._reached])
        return 1 - _failures(connected[pairs[:, 0]] ^ connected[pairs[:, 1]])

    def without(self, node: int) -> Trial:
        kept = (self.pairs[:, 0] != node) & (self.pairs[:, 1] != node)
        pairs = self.pairs.compress(kept, axis=0)
        return Trial(
            self.places,
            np.delete(self.rows, node),
            np.delete(self.keys, node, axis=0),
            pairs - (pairs > node),
            self.is_usable[kept],
            self.works.compress(kept, axis=0),
        )

    def adding(self, row: int, keys: Keys) -> Trial:
        """Return the trial with a new node, which has these keys, at a row of the places."""
        places = self.places
        everyone = np.ones(len(self.problem.sensors), dtype=bool)
        others, works = self._links(np.array([row]), keys, everyone)
        ends = np.column_stack([self.rows[others], np.full(len(others), row)])
        is_usable = places.usable(ends)
        node = self.problem.first_existing if places.is_gateway[row] else len(self.rows)
        own = np.column_stack([others + (others >= node), np.full(len(others), node)])
        return Trial(
            places,
            np.insert(self.rows, node, row),
            np.insert(self.keys, node, keys, axis=0),
            np.vstack([self.pairs + (self.pairs >= node), np.sort(own, axis=1)]),
            np.append(self.is_usable, is_usable),
            np.vstack([self.works, works[:, 0]]),
        )

    def failures_with(self, rows: Ints, keys: Keys, wanted: Mask) -> Floats:
        """Return (rows, sensors): the failures if a new node stood at each row of the places.

        Only those of the `wanted` sensors need fall. The places' draws are spread side by side.
        """
        leaves = self._leaves
        others, works = self._links(rows, keys, wanted)
        is_leaf = others < leaves
        start = self._start if self.problem.rules.max_hops else self._reached
        is_root = self.places.is_gateway[rows] | (not self.problem.needs_gateway and not len(start))
        own = np.where(is_root, EVERY_DRAW, np.uint64(0))
        start = np.vstack([np.tile(start, len(rows)), own.repeat(start.shape[1])])
        trunk, trunk_works = self._trunk
        links = np.column_stack(
            [others[~is_leaf] - leaves, np.full((~is_leaf).sum(), len(start) - 1)]
        )
        both = [np.tile(trunk_works, len(rows)), works[~is_leaf].reshape(-1, start.shape[1])]
        reached = self._spread(start, np.vstack([trunk, links]), np.vstack(both))
        reached = reached.reshape(len(start), len(rows), -1)  # (hubs, rows, words)

        if leaves:
            has_gained = (reached[:-1] != self._reached[:, None]).any(axis=(1, 2))
            leaf, hub = self.pairs[self._uplinks].T
            is_better = wanted[leaf] & has_gained[hub - leaves]
            sensors = np.union1d(leaf[is_better], others[is_leaf])
            connected = self._connected[sensors, None].repeat(len(rows), axis=1)
            carried = reached[hub[is_better] - leaves] & self.works[self._uplinks[is_better], None]
            _join(connected, np.searchsorted(sensors, leaf[is_better]), carried)
            own = np.searchsorted(sensors, others[is_leaf])
            carried = reached[-1] & works[is_leaf]
            if self.problem.rules.enrols:
                carried = self._enrolling(rows, others[is_leaf], connected[own], carried)
                connected[own] = 0
            connected[own] |= carried
            self.places.work += work.CARRIED_WORDS(
                carried.size + is_better.sum() * connected[:1].size
            )
        else:
            sensors = np.flatnonzero(wanted)
            connected = reached[sensors]
        failures = np.tile(self.failures, (len(rows), 1))
        failures[:, sensors] = _failures(connected).T
        return failures

    def _enrolling(self, rows: Ints, leaves: Ints, now: Bits, carried: Bits) -> Bits:
        """Return when some leaves connect, if each place takes those that gain most from it.

        All are (leaves, rows, words). A gateway hears them all, whatever their relay.
        """
        is_gateway = self.places.is_gateway[rows]
        then = carried | np.where(is_gateway[:, None], now, self._direct[leaves, None])
        gains = count_draws(then) - count_draws(now)
        ends = np.column_stack([leaves.repeat(len(rows)), np.tile(rows, len(leaves))])
        gains[
            self.places.chances(ends).reshape(gains.shape) < self.problem.link_model.least_chance
        ] = 0
        ranks = np.argsort(np.argsort(-gains, axis=0), axis=0)
        is_taken = (gains > 0) & (ranks < (self.problem.rules.max_load or len(leaves)))
        return np.where((is_taken | is_gateway)[..., None], then, now)

    def _links(self, rows: Ints, keys: Keys, wanted: Mask) -> tuple[Ints, Bits]:
        """Return the nodes that any of the places links to, and (nodes, rows, words) of draws.

        Of the sensors that do not forward, only the `wanted` are tried.
        """
        problem = self.problem
        sensors = len(problem.sensors)
        share = sensors // max(len(self.rows) - sensors, 1)
        ends = (0, sensors, problem.first_existing, len(self.rows))
        nearest = (max(NEAREST_SENSORS, SHARES * share), NEAREST_HUBS, NEAREST_HUBS)
        lengths = cdist(self.places.points[rows], self.points)
        is_near = np.ones(lengths.shape, dtype=bool)
        for first, last, most in zip(ends, ends[1:], nearest):
            if last - first > most:
                kind = lengths[:, first:last]
                is_near[:, first:last] = kind <= np.partition(kind, most)[:, [most]]
        is_near[:, : self._leaves] &= wanted[: self._leaves]
        place, node = np.nonzero(is_near)
        chances = np.zeros((len(self.rows), len(rows)))
        chances[node, place] = self.places.chances(np.column_stack([rows[place], self.rows[node]]))
        chances[chances < FAINT] = 0
        others = np.flatnonzero(chances.any(axis=1))
        pairs = np.column_stack([others, np.full(len(others), len(self.rows))])
        works = self.places.site.links(np.vstack([self.keys, keys]), pairs, chances[others])
        self.places.work += work.PLACED_WORDS(works.size)
        return others, works

    @cached_property
    def _leaves(self) -> int:
        return len(self.problem.sensors) if self.problem.rules.two_tier else 0

    @cached_property
    def _uplinks(self) -> Ints:
        """The rows of the links that leaves may use."""
        rows = np.flatnonzero(self.pairs[:, 0] < self._leaves)
        if not self.problem.rules.enrols:
            return rows
        network = self.network
        useful, is_far = network.useful_uplinks
        options = np.flatnonzero(self.is_usable)[network.is_uplink][useful[~is_far]]
        leaf, hub = self.pairs[options].T
        failures = _failures(
            self._direct[leaf] | self._reached[hub - self._leaves] & self.works[options]
        )
        self.places.work += work.ENROLLED_UPLINKS(len(options))
        allowed = SURE_ALONE * (1 - (self.problem.rules.target or 0))
        own = options[
            enrolled(self.pairs[options], failures, allowed, network.rooms, network.is_gateway)
        ]
        return np.union1d(own, rows[network.is_gateway[self.pairs[rows, 1]]])

    @cached_property
    def _direct(self) -> Bits:
        """In which draws a gateway hears each leaf."""
        hubs = self.rows[self.pairs[:, 1]]
        rows = np.flatnonzero((self.pairs[:, 0] < self._leaves) & self.places.is_gateway[hubs])
        direct = np.zeros((self._leaves, self.works.shape[1]), dtype=np.uint64)
        _join(direct, self.pairs[rows, 0], self.works[rows])
        return direct

    @cached_property
    def _trunk(self) -> tuple[Pairs, Bits]:
        """The links among the hubs, which are numbered from 0, and their draws."""
        rows = np.flatnonzero(self.pairs[:, 0] >= self._leaves)
        return self.pairs[rows] - self._leaves, self.works[rows]

    @property
    def _start(self) -> Bits:
        start = np.zeros((len(self.rows) - self._leaves, self.works.shape[1]), dtype=np.uint64)
        start[self.places.is_gateway[self.rows[self._leaves :]]] = EVERY_DRAW
        if len(start) and not self.problem.needs_gateway:  # a central node stands in for one
            start[
                norms(self.points[self._leaves :] - self.problem.sensors.mean(axis=0)).argmin()
            ] = EVERY_DRAW
        return start

    @cached_property
    def _reached(self) -> Bits:
        """In which draws each hub is reached, with a hop to spare for any uplink."""
        return self._spread(self._start, *self._trunk)

    @cached_property
    def _connected(self) -> Bits:
        if not self._leaves:
            return self._reached[: len(self.problem.sensors)]
        leaf, hub = self.pairs[self._uplinks].T
        connected = np.zeros((self._leaves, self.works.shape[1]), dtype=np.uint64)
        carried = self._reached[hub - self._leaves] & self.works[self._uplinks]
        _join(connected, leaf, carried)
        self.places.work += work.CARRIED_WORDS(carried.size)
        return connected

    def _spread(self, start: Bits, trunk: Pairs, works: Bits) -> Bits:
        most_hops = self.problem.rules.max_hops
        if most_hops and self._leaves:
            most_hops -= 1
        hubs = np.ones(len(start), dtype=bool)
        arcs = Arcs(trunk, hubs, hubs, self.places.poll)
        reached = arcs.spread(start, works, most_hops)
        self.places.work += sum(map(work.SPREAD_WORDS, arcs.waves))
        return reached


def _problem_of(places: Places, rows: Ints) -> Problem:
    is_added = places.is_gateway[rows] & (rows >= places.problem.first_new)
    return places.problem.with_gateways(places.points[rows[is_added]])


def _join(connected: Bits, owners: Ints, carried: Bits) -> None:
    """Set in each owner's row the draws that any of its links carries."""
    if len(owners):
        order = np.argsort(owners, kind="stable")
        owners, firsts = np.unique(owners[order], return_index=True)
        connected[owners] |= any_of(carried[order], firsts)


def _failures(connected: Bits) -> Floats:
    failures: Floats = 1 - count_draws(connected) / (WORD * connected.shape[-1])
    return failures
