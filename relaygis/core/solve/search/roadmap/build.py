"""Build or grow a roadmap: sample places, thin them, and judge the links among those left."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....geometry.graphs import unique_pairs
from ....geometry.spanning import distinct
from ....model.arrays import (
    Ints,
    Mask,
    Pairs,
    Points,
    no_nodes,
    no_pairs,
    no_points,
    pair_lengths,
    reach,
)
from ....model.monitor import Monitor
from ....network.connectivity import Network, lists_every_link
from ....network.find_links import find_links, near_pairs, nearest_pairs
from ....network.links import Antennas
from ....network.needs import needs_in
from ....network.problem import Problem, Solution
from ....network.rules.redundancy import clear_of_existing
from .. import work
from .graph import Roadmap
from .judge import Judge
from .sampling import beside, sample_places, spokes
from .thinning import Thinning, pair_count

# How the links that a roadmap may judge are shared out.
UPLINKS = 0.3
VIEWS = 0.35
TRUNK = 0.35
BESIDE = 0.3  # more places, for each that is sampled, lie beside the favourites
LINKS_A_SEED = 60  # however small the roadmap, since its seeds are all kept
MOST_SITE_LINKS = 3_000_000  # up to which given points are all kept
OVERDRAFT = 8  # times the links that were meant, up to which all are still judged
SPOKES = 2.5  # times the candidates that could all be linked, where there are at most
FEW_NODES = 10  # nodes. With more, each would get too few directions to be of use
LONG_LINKS = 12  # that each hub tries, in a crowd too dense to try all


class Kept(NamedTuple):
    """An older roadmap. Its candidates compete with the fresh sample, and its `nodes` stay anyway.

    Whichever of them a new roadmap takes over, it takes with the links that were judged.
    """

    roadmap: Roadmap
    nodes: Ints


class Choice(NamedTuple):
    old: Ints  # candidates of the older roadmap
    fresh: Points
    exhaustive: bool  # whether the ground allows no other place


def build_roadmap(
    problem: Problem,
    seeds: Solution,
    size: float,
    rng: np.random.Generator,
    monitor: Monitor,
    *,
    roughly: bool = False,
    breadth: int = 1,
    kept: Kept | None = None,
    more: Points | None = None,
) -> tuple[Roadmap, float]:
    """Return a roadmap that takes about `size` units of work, and the work that it took.

    Its candidates are the seeds, the best of a fresh sample and of those that are `kept`, and any
    `more` places. A greater `breadth` samples farther afield.
    """
    first = problem.first_new
    ground = problem.gateway_ground
    judge = Judge(problem, monitor)
    kinds = 3 if ground else 1  # of links between candidates, where some are for gateways
    trunk = TRUNK * size / kinds / work.a_roadmap_link(problem.link_model, roughly=roughly)
    trunk = max(trunk, LINKS_A_SEED * len(seeds.relays))
    base = find_links(problem, problem.nodes(seeds.relays))
    items = needs_in(Network(problem, first, base[base[:, 1] < first])).items
    links = size / kinds / work.a_roadmap_link(problem.link_model)
    chooser = Chooser(items, links, trunk, breadth, rng)

    old, fresh, exhaustive = chooser.choose(judge, seeds.relays, kept)
    fresh = clear_of_existing(problem, fresh if more is None else np.vstack([fresh, more]))
    places = np.vstack([kept.roadmap.nodes[old], fresh]) if kept else fresh
    rows = _new_rows(seeds.relays, places)
    relays = np.vstack([seeds.relays, places[rows]])
    old = old[rows[rows < len(old)]]
    gateways = no_points()
    if ground:
        if ground.sites is not problem.ground.sites or problem.rules.gateways_differ:
            own = Judge(replace(problem, ground=ground), monitor)
            _, places, has_every_site = chooser.choose(own, seeds.gateways, None)
            exhaustive = exhaustive and has_every_site
            judge.work += own.work
        places = np.vstack([seeds.relays[ground.allows(seeds.relays)], places])
        gateways = np.vstack([seeds.gateways, places[_new_rows(seeds.gateways, places)]])
        if problem.only_gateways:  # a relay could only be a second way, of two hops
            relays = no_points()
            old = no_nodes()
            exhaustive = exhaustive and problem.rules.redundancy == 1
            base = base[base[:, 1] < first]
    later = first + min(len(seeds.relays), len(relays))  # earlier nodes' links are in `base`
    antennas = problem.antennas(problem.nodes(relays)) + problem.new_antennas(gateways, ground)
    first_gateway = first + len(relays)

    is_known = np.zeros(len(antennas), dtype=bool)
    is_known[later : later + len(old)] = True
    known, known_unsure = _inherited(kept, old, later)
    unknown = first + np.flatnonzero(~is_known[first:])
    sensor, place = judge.uplinks(antennas[unknown], roughly=False).T
    exact = unique_pairs(np.vstack([base, np.column_stack([sensor, unknown[place]])]))
    most = MOST_SITE_LINKS if exhaustive else kinds * trunk
    among, complete, openness = _among_candidates(
        judge, antennas, is_known, first_gateway, most, roughly, rng
    )
    among = among[among[:, 1] >= later]
    unsure = np.r_[np.zeros(len(exact), dtype=bool), known_unsure, np.full(len(among), roughly)]

    costs = np.zeros(len(antennas))
    costs[first:first_gateway] = problem.ground.costs(relays) if problem.priced else 1
    if ground:
        costs[first_gateway:] = ground.costs(gateways)
    roadmap = Roadmap(
        problem,
        antennas,
        np.vstack([exact, known, among]),
        seeds=np.r_[first:later, first_gateway : first_gateway + len(seeds.gateways)],
        costs=costs,
        gateways=len(gateways),
        exhaustive=exhaustive and complete and lists_every_link(problem, antennas.points[:later]),
        openness=openness,
        unsure=unsure if unsure.any() else None,
    )
    return roadmap, judge.work + work.ROADMAP_LINKS(len(roadmap.pairs))


@dataclass(frozen=True, eq=False)
class Chooser:
    """It chooses candidates by judging about so many `links`, and leaves `trunk` among them."""

    items: Ints  # of each sensor
    links: float
    trunk: float
    breadth: int
    rng: np.random.Generator

    def choose(self, judge: Judge, seeds: Points, kept: Kept | None) -> Choice:
        """Return places on the ground of the judge's problem."""
        problem = judge.problem
        ground = problem.ground
        rng = self.rng
        sites = ground.site_points[ground.allows(ground.site_points)]
        has_few_sites = pair_count(sites, problem.R) <= MOST_SITE_LINKS
        places = sample_places(problem, seeds, UPLINKS * self.links, self.breadth, rng)
        judge.work += work.SAMPLED_PLACES(len(places))
        if ground.only_points and has_few_sites and len(places) == len(sites):
            return Choice(no_nodes(), places, not ground.roof_radius)

        old = no_nodes()
        if kept:
            nodes = kept.roadmap.nodes
            old = np.arange(problem.first_new, kept.roadmap.first_gateway)
            good = np.vstack([seeds, nodes[kept.nodes]])
            near = beside(problem, good, int(BESIDE * len(places)), rng)
            judge.work += work.SAMPLED_PLACES(len(near))
            places = np.vstack([nodes[old], places, near])
        if len(places):
            thinning = Thinning(judge, self.items, rng)
            rows = thinning.best(
                places, len(old), seeds, (UPLINKS + VIEWS) * self.links, self.trunk
            )
            places = places[rows[rows >= len(old)]]
            old = old[rows[rows < len(old)]]
        if has_few_sites and not ground.only_points:
            places = np.vstack([sites, places])
        if not ground.only_points and not problem.open_ground:
            share = min(FEW_NODES / (problem.first_new + len(seeds)), 1) ** 2
            count = int(SPOKES * np.sqrt(2 * self.trunk) * share)
            places = np.vstack([places, spokes(problem, seeds, count, rng)])
        return Choice(np.union1d(old, kept.nodes) if kept else old, places, False)


def _inherited(kept: Kept | None, old: Ints, first: int) -> tuple[Pairs, Mask]:
    """Return the links of some old candidates to sensors and each other, and which are unsure.

    On the new roadmap those candidates are numbered from `first`.
    """
    if kept is None:
        return no_pairs(), np.zeros(0, dtype=bool)
    sensors = len(kept.roadmap.problem.sensors)
    numbers = np.full(len(kept.roadmap.nodes), -1)
    numbers[:sensors] = np.arange(sensors)
    numbers[old] = first + np.arange(len(old))
    pairs, unsure = kept.roadmap.links_of(numbers)
    has_candidate = pairs[:, 1] >= first
    return pairs[has_candidate], unsure[has_candidate]


def _new_rows(seeds: Points, places: Points) -> Ints:
    """Return the rows of the places that are no seed, each place once."""
    firsts = np.sort(distinct(np.vstack([seeds, places]))[0])
    rows: Ints = firsts[firsts >= len(seeds)] - len(seeds)
    return rows


def _among_candidates(
    judge: Judge,
    nodes: Antennas,
    is_known: Mask,
    first_gateway: int,
    most: float,
    roughly: bool,
    rng: np.random.Generator,
) -> tuple[Pairs, bool, float]:
    """Return the links that have no sensor, whether all were tried, and their openness.

    Those between two known nodes are passed over.
    """
    problem = judge.problem
    sensors = len(judge.problem.sensors)
    hubs = nodes[sensors:first_gateway]
    is_known = is_known[sensors:first_gateway]
    gateways = nodes[first_gateway:]
    among_sites = min(
        OVERDRAFT * pair_count(problem.ground.site_points, problem.R), MOST_SITE_LINKS
    )
    complete = pair_count(hubs.points, problem.R) <= max(OVERDRAFT * most, among_sites)
    before = judge.tried
    if complete:
        pairs = judge.among(hubs, is_known, roughly=roughly)
    else:  # near neighbours, and longer links to a sample
        some = rng.choice(len(hubs), int(np.sqrt(most)))
        hub, other = nearest_pairs(hubs.points, hubs.points[some], problem.R, LONG_LINKS).T
        near = near_pairs(hubs.points, reach(problem.R), thorough=True)
        pairs = unique_pairs(np.vstack([near, np.column_stack([hub, some[other]])]))
        pairs = judge.working(hubs, pairs[~is_known[pairs].all(axis=1)], roughly=roughly)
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
