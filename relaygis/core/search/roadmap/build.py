"""Build a roadmap: sample places, thin them, and judge the links among those that are left."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Ints, Pairs, Points, no_points, pair_lengths, reach
from ...geometry.graphs import unique_pairs
from ...geometry.spanning import distinct
from ...links import Antennas
from ...monitor import Monitor
from ...network.connectivity import Network, lists_every_link
from ...network.find_links import find_links, near_pairs, nearest_pairs
from ...network.spacing import clear_of_existing
from ...problem import Problem, Solution
from .. import work
from .graph import Roadmap
from .judge import Judge
from .sampling import sample_places, spokes
from .thinning import pair_count, thinned

# How the links that a roadmap may judge are shared out.
UPLINKS = 0.3
VIEWS = 0.35
TRUNK = 0.35
LINKS_A_SEED = 60  # however small the roadmap, since its seeds are all kept
MOST_SITE_LINKS = 3_000_000  # up to which given points are all kept
OVERDRAFT = 8  # times the links that were meant, up to which all are still judged
SPOKES = 2.5  # times the candidates that could all be linked, where there are at most
FEW_NODES = 10  # nodes. With more, each would get too few directions to be of use
LONG_LINKS = 12  # that each hub tries, in a crowd too dense to try all


def build_roadmap(
    problem: Problem,
    seeds: Solution,
    size: float,
    rng: np.random.Generator,
    monitor: Monitor,
    *,
    roughly: bool = False,
    breadth: int = 1,
    kept: Points | None = None,
) -> tuple[Roadmap, float]:
    """Return a roadmap that takes about `size` units of work, and the work that it took.

    The seeds and the `kept` places are among its candidates.
    """
    first = problem.first_new
    ground = problem.gateway_ground
    judge = Judge(problem, monitor)
    if ground:
        size /= 3  # for thrice the links
    trunk = TRUNK * size / work.a_roadmap_link(problem.link_model, roughly=roughly)
    quota = (
        size / work.a_roadmap_link(problem.link_model),
        max(trunk, LINKS_A_SEED * len(seeds.relays)),
    )
    base = find_links(problem, problem.nodes(seeds.relays))
    items: Ints = np.arange(len(problem.sensors))
    if not problem.rules.two_tier:
        items = Network(problem, first, base[base[:, 1] < first]).labels[items]
    places, exhaustive = _chosen_places(judge, seeds.relays, items, quota, breadth, rng)
    places = clear_of_existing(problem, np.vstack([places, no_points() if kept is None else kept]))
    relays = _after(seeds.relays, places)
    gateways = no_points()
    if ground:
        if ground.sites is not problem.ground.sites:
            own = Judge(replace(problem, ground=ground), monitor)
            places, every = _chosen_places(own, seeds.gateways, items, quota, breadth, rng)
            exhaustive = exhaustive and every
            judge.work = judge.work + own.work
        gateways = _after(
            seeds.gateways, np.vstack([seeds.relays[ground.allows(seeds.relays)], places])
        )
        if problem.only_gateways:  # a relay could only be a second way, of two hops
            relays = seeds.relays[:0]
            exhaustive = exhaustive and problem.rules.redundancy == 1
            base = base[base[:, 1] < first]
    later = first + min(len(seeds.relays), len(relays))  # earlier nodes' links are in `base`
    antennas = problem.antennas(problem.nodes(relays)) + problem.new_antennas(gateways, ground)
    first_gateway = first + len(relays)

    uplinks = judge.uplinks(antennas[first:], roughly=False) + np.array([0, first])
    most = MOST_SITE_LINKS if exhaustive else quota[1] * (3 if ground else 1)
    among, complete, openness = _among_candidates(
        judge, antennas, first_gateway, most, roughly, rng
    )
    exact = unique_pairs(np.vstack([base, uplinks]))
    among = among[among[:, 1] >= later]
    costs = np.r_[
        np.zeros(first), problem.ground.costs(relays) if problem.priced else np.ones(len(relays))
    ]
    roadmap = Roadmap(
        problem,
        antennas,
        np.vstack([exact, among]),
        seeds=np.r_[first:later, first_gateway : first_gateway + len(seeds.gateways)],
        costs=np.r_[costs, ground.costs(gateways)] if ground else costs,
        gateways=len(gateways),
        exhaustive=exhaustive and complete and lists_every_link(problem, antennas.points[:later]),
        openness=openness,
    )
    if roughly and problem.link_model.landscape.terrain:
        roadmap = replace(roadmap, unsure=np.arange(len(roadmap.pairs)) >= len(exact))
    done = judge.work + work.ROADMAP_LINKS(len(roadmap.pairs))
    return roadmap, done


def _chosen_places(
    judge: Judge,
    seeds: Points,
    items: Ints,
    quota: tuple[float, float],
    breadth: int,
    rng: np.random.Generator,
) -> tuple[Points, bool]:
    """Return places on the ground of the judge's problem, and whether there is no other.

    The `quota` is of links: to judge in all, and to leave among the places.
    """
    problem = judge.problem
    links, trunk = quota
    ground = problem.ground
    sites = ground.site_points[ground.allows(ground.site_points)]
    places = sample_places(problem, seeds, UPLINKS * links, breadth, rng)
    judge.work += work.SAMPLED_PLACES(len(places))
    few_sites = pair_count(sites, problem.R) <= MOST_SITE_LINKS
    if ground.only_points and few_sites and len(places) == len(sites):
        return places, True
    if len(places):
        places = thinned(judge, places, seeds, items, ((UPLINKS + VIEWS) * links, trunk), rng)
    if few_sites and not ground.only_points:
        places = np.vstack([sites, places])
    if not ground.only_points and not problem.open_ground:
        count = (
            SPOKES * np.sqrt(2 * trunk) * min(FEW_NODES / (problem.first_new + len(seeds)), 1) ** 2
        )
        places = np.vstack([places, spokes(problem, seeds, int(count), rng)])
    return places, False


def _after(seeds: Points, places: Points) -> Points:
    """Return the seeds, and then each other place once."""
    both = np.vstack([seeds, places])
    return both.take(np.union1d(np.arange(len(seeds)), distinct(both)[0]).astype(int), axis=0)


def _among_candidates(
    judge: Judge,
    nodes: Antennas,
    first_gateway: int,
    most: float,
    roughly: bool,
    rng: np.random.Generator,
) -> tuple[Pairs, bool, float]:
    """Return the links that have no sensor, whether all were tried, and their openness."""
    problem = judge.problem
    sensors = len(judge.problem.sensors)
    hubs = nodes[sensors:first_gateway]
    gateways = nodes[first_gateway:]
    among_sites = min(
        OVERDRAFT * pair_count(problem.ground.site_points, problem.R), MOST_SITE_LINKS
    )
    complete = pair_count(hubs.points, problem.R) <= max(OVERDRAFT * most, among_sites)
    before = judge.tried
    if complete:
        pairs = judge.among(hubs, roughly=roughly)
    else:  # near neighbours, and longer links to a sample
        some = rng.choice(len(hubs), int(np.sqrt(most)))
        hub, other = nearest_pairs(hubs.points, hubs.points[some], problem.R, LONG_LINKS).T
        near = near_pairs(hubs.points, reach(problem.R), thorough=True)
        pairs = unique_pairs(np.vstack([near, np.column_stack([hub, some[other]])]))
        pairs = judge.working(hubs, pairs, roughly=roughly)
    openness = (len(pairs) + 1) / (judge.tried - before + 1)
    pairs = pairs + sensors
    if problem.rules.spacing:  # two relays that stand too close cannot both be built
        to_gateway = pairs[:, 0] < problem.first_existing
        pairs = pairs[to_gateway | (pair_lengths(nodes.points, pairs) >= problem.rules.spacing)]
    offsets = np.array([sensors, first_gateway])
    if complete:
        to_gateways = judge.between(hubs, gateways, roughly=roughly) + offsets
    else:
        near = nearest_pairs(hubs.points, gateways.points, problem.R, LONG_LINKS) + offsets
        to_gateways = judge.working(nodes, near, roughly=roughly)
    return np.vstack([pairs, to_gateways]), complete, openness
