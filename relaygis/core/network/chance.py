"""Each sensor's chance of being connected, when each link works only with some reliability."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy.special import ndtri

from ..geometry.graphs import unique_pairs
from ..geometry.spanning import spanning_tree
from ..model.arrays import Floats, Ints, Mask, Pairs, Points, ranks_within
from .connectivity import Network
from .draws import (
    EVERY_DRAW,
    KEY_WORDS,
    WORD,
    Arcs,
    Bits,
    count_draws,
    draw_links,
    packed,
    random_keys,
    unpacked,
)
from .find_links import nearest_pairs
from .problem import Problem

SEED = 1  # so that a plan has the same chances whenever it is checked
USUAL_DRAWS = 10_240  # for a standard error of at most 0.005
WORK = 300_000_000  # nodes and links over all the draws, which is about a second
DRAWS_WITHOUT_GATEWAYS = 1024
WORK_WITHOUT_GATEWAYS = 20_000_000  # since each draw's largest group is found on its own
MOST_SETS = 8  # of keys that are drawn at once, and
SETS_OF_LINKS = 20_000  # fewer in a large plan
MOST_PAIRS = 40_000  # to each kind of node, which is every pair among 200
FEWEST_NEIGHBOURS = 8
FAIR_CHANCE = 1e-4  # links that are less reliable need not be looked for
VERDICT_FAILURES = 400  # that a sensor at the target has in a verdict's first draws
CLOSER_LOOKS = 2  # that a verdict may take, each with four times the draws
PASSING_ERRORS = 2  # standard errors by which a sensor may be short of the target, and pass
DOUBTFUL_ERRORS = 4  # and by which it may be short, and get a closer look

Poll = Callable[[], object]  # is called between draws, and may raise to end them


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


def likely_pairs(problem: Problem, nodes: Points, present: Mask) -> Pairs:
    """Return the pairs of nodes that might link: all, or in a large plan each one's nearest."""
    rows = np.flatnonzero(present)
    rows = rows[np.lexsort(nodes[rows].T)]  # so that the order of the rows breaks no tie
    sensors = len(problem.sensors)
    kinds = np.digitize(rows, [sensors, problem.first_existing])  # sensor, gateway or relay
    most = max(MOST_PAIRS // len(rows), FEWEST_NEIGHBOURS)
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


def within_load(plan: Network, planned: Mask, pairs: Pairs, reliabilities: Floats) -> Mask:
    """Return which pairs a draw may use, under the load limit.

    A `planned` sensor may fall back on any relay. The places that the plan's own links leave free
    at a relay go to those other sensors that it hears best.
    """
    allowed = np.ones(len(pairs), dtype=bool)
    if plan.problem.rules.max_load:
        taken = plan.uplinks[planned[plan.uplinks[:, 0]], 1]
        free = plan.rooms - np.bincount(taken, minlength=plan.count)
        rows = np.flatnonzero(np.isin(pairs[:, 0], np.flatnonzero(~planned)))
        rows = rows[np.lexsort((-reliabilities[rows], pairs[rows, 1]))]
        hubs = pairs[rows, 1]
        allowed[rows] = ranks_within(np.bincount(hubs)) < free[hubs]
    return allowed


def draw_chances(
    problem: Problem,
    places: Points,
    pairs: Pairs,
    reliabilities: Floats,
    planned: Mask,
    draws: int | None = None,
    seed: int = SEED,
    poll: Poll = lambda: None,
) -> Chances:
    """Return the chances from at least so many `draws`, or from as many as take about a second.

    The nodes' `places`, in any CRS, only put them in an order that is the same whatever that of
    their rows. `pairs` are as `Network` takes them. A sensor is connected when it reaches a gateway
    within the hop limit or, without gateways, when it is in the draw's largest group.
    """
    network = Network(problem, len(places), pairs)
    words = math.ceil((draws or _usual_draws(network)) / WORD)
    margins = ndtri(reliabilities)
    order = _by_place(network, places)
    nodes = np.arange(network.count)
    forwards = nodes >= network.leaves
    trunk = Arcs(pairs, forwards, forwards & ~network.is_gateway)
    uplinks = Arcs(pairs, forwards, ~forwards)
    most_hops = problem.rules.max_hops
    if most_hops and network.leaves:
        most_hops -= 1  # for the uplink

    rng = np.random.RandomState(seed)
    each_set = min(words, KEY_WORDS)
    sets = math.ceil(words / each_set)
    at_once = min(max(SETS_OF_LINKS // (network.count + len(pairs)), 1), MOST_SETS)
    each = np.zeros(network.sensors)
    together = 0
    for done in range(0, sets, at_once):
        poll()
        keys = np.ones((network.count, min(sets - done, at_once)), dtype=np.uint64)
        keys[order] = random_keys(len(order), keys.shape[1], rng)
        works = draw_links(keys, pairs, margins, each_set)
        reached = np.zeros((network.count, works.shape[1]), dtype=np.uint64)
        if network.has_gateways:
            reached[network.is_gateway] = EVERY_DRAW
            reached = trunk.spread(reached, works, most_hops)
        elif not network.lacks_gateway:
            reached[forwards] = _largest_groups(network, works)[forwards]
        connected = uplinks.spread(reached, works, 1)[: network.sensors]
        each += count_draws(connected)
        if planned.any():
            together += int(count_draws(np.bitwise_and.reduce(connected[planned])))
    made = WORD * each_set * sets
    return Chances(each / made, together / made, made)


def judge_chances(
    problem: Problem, places: Points, pairs: Pairs, reliabilities: Floats, target: float, poll: Poll
) -> Chances:
    """Return the chances on which the verdict on a target rests.

    A sensor that is just short gets a closer look if that is quick, or if it decides the verdict.
    """
    everyone = np.ones(len(problem.sensors), dtype=bool)
    draws = max(round(VERDICT_FAILURES / (1 - target)), USUAL_DRAWS)
    for _ in range(1 + CLOSER_LOOKS):
        chances = draw_chances(problem, places, pairs, reliabilities, everyone, draws, poll=poll)
        is_near = chances.reach(target, DOUBTFUL_ERRORS)
        is_decisive = is_near.all() and not chances.reach(target).all()
        draws *= 4
        is_quick = draws * (len(places) + len(pairs)) <= WORK
        if not (is_decisive or (is_quick and (chances.each[is_near] < target).any())):
            break
    return chances


def _usual_draws(network: Network) -> int:
    size = network.count + len(network.pairs)
    if network.has_gateways:
        return max(min(WORK // size, USUAL_DRAWS), WORD)
    return max(min(WORK_WITHOUT_GATEWAYS // size, DRAWS_WITHOUT_GATEWAYS), WORD)


def _by_place(network: Network, places: Points) -> Ints:
    """Return the nodes that have a link, in the order of their kinds and places."""
    nodes = np.unique(network.pairs)
    order = np.lexsort((*places[nodes].T, network.is_gateway[nodes], nodes < network.sensors))
    return nodes[order]


def _largest_groups(network: Network, works: Bits) -> Bits:
    """Return in which draws each node is in the group that holds the most sensors."""
    inside = np.empty((network.count, works.shape[1]), dtype=np.uint64)
    for word in range(works.shape[1]):
        drawn = (network.pairs.compress(one, axis=0) for one in unpacked(works[:, [word]]).T)
        groups = [Network(network.problem, network.count, pairs).connected for pairs in drawn]
        inside[:, [word]] = packed(np.transpose(groups))
    return inside
