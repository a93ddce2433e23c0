"""Build a roadmap: sample places, thin them, and judge the links among those that are left."""

from __future__ import annotations

import numpy as np

from ...arrays import Pairs, Points, no_points, pair_lengths, reach
from ...geometry.graphs import unique_pairs
from ...geometry.spanning import distinct
from ...monitor import Monitor
from ...network.connectivity import Network, lists_every_link
from ...network.find_links import find_links, near_pairs, nearest_pairs
from ...network.spacing import clear_of_existing
from ...problem import Problem
from .. import work
from .graph import Roadmap
from .judge import Judge
from .sampling import sample_places, spokes
from .thinning import pair_count, thinned

# How the links that a roadmap may judge are shared out.
UPLINKS, VIEWS, TRUNK = 0.3, 0.35, 0.35
LINKS_A_SEED = 60  # however small the roadmap, since its seeds are all kept
MOST_SITE_LINKS = 3_000_000  # up to which given points are all kept
SPOKES = 2.5  # times the candidates that could all be linked, where there are at most
FEW_NODES = 10  # nodes. With more, each would get too few directions to be of use
LONG_LINKS = 12  # that each hub tries, in a crowd too dense to try all


def build_roadmap(
    problem: Problem,
    seeds: Points,
    size: float,
    rng: np.random.Generator,
    monitor: Monitor,
    *,
    roughly: bool = False,
    breadth: int = 1,
    kept: Points | None = None,
) -> tuple[Roadmap, float]:
    """A roadmap that takes about `size` units of work, and the work that it took.

    The seeds, in their order, are the first new candidates, and the `kept` places are among them.
    """
    judge, first, sensors = Judge(problem, monitor), problem.first_new, len(problem.sensors)
    links = size / work.a_roadmap_link(problem.link_model)
    trunk = TRUNK * size / work.a_roadmap_link(problem.link_model, roughly=roughly)
    trunk = max(trunk, LINKS_A_SEED * len(seeds))
    base = find_links(problem, problem.nodes(seeds))
    places = clear_of_existing(
        problem, sample_places(problem, seeds, UPLINKS * links, breadth, rng)
    )
    judge.work += work.SAMPLED_PLACES(len(places))
    exhaustive = _holds_every_site(problem, places)
    if exhaustive:
        trunk = max(trunk, MOST_SITE_LINKS)
    elif len(places):
        fixed = Network(problem, first, base[base[:, 1] < first])
        items = np.arange(sensors) if problem.rules.two_tier else fixed.labels[:sensors]
        places = thinned(judge, places, seeds, items, ((UPLINKS + VIEWS) * links, trunk), rng)
    more = [no_points() if kept is None else kept]
    if not problem.ground.only_points and not problem.open_ground:
        count = SPOKES * np.sqrt(2 * trunk) * min(FEW_NODES / (first + len(seeds)), 1) ** 2
        more.append(spokes(problem, seeds, int(count), rng))
    places = np.vstack([seeds, places, clear_of_existing(problem, np.vstack(more))])
    nodes = problem.nodes(
        places[np.union1d(np.arange(len(seeds)), distinct(places)[0]).astype(int)]
    )

    uplinks = judge.uplinks(nodes[first:], roughly=False) + np.array([0, first])
    among, complete, openness = _among_candidates(judge, nodes, trunk, roughly, rng)
    later = first + len(seeds)  # the links of earlier nodes are known exactly
    exact = unique_pairs(np.vstack([base, uplinks]))
    pairs = np.vstack([exact, among[among[:, 1] >= later]])
    judge.work += work.ROADMAP_LINKS(len(pairs))
    exhaustive &= complete and lists_every_link(problem, nodes[:later])
    unsure = (
        np.arange(len(pairs)) >= len(exact)
        if roughly and not problem.link_model.always_exact
        else None
    )
    return Roadmap(problem, nodes, pairs, len(seeds), exhaustive, openness, unsure), judge.work


def _holds_every_site(problem: Problem, places: Points) -> bool:
    sites = problem.ground.site_points
    if sites is None or not problem.ground.only_points:
        return False
    allowed = clear_of_existing(problem, sites.data[problem.ground.allows(sites.data)])
    return len(places) == len(allowed) and pair_count(places, problem.R) <= MOST_SITE_LINKS


def _among_candidates(
    judge: Judge, nodes: Points, most: float, roughly: bool, rng: np.random.Generator
) -> tuple[Pairs, bool, float]:
    """The links between nodes that are no sensors, whether all were tried, and their openness."""
    problem, sensors = judge.problem, len(judge.problem.sensors)
    hubs = problem.antennas(nodes)[sensors:]
    complete = pair_count(hubs.points, problem.R) <= 8 * most
    before = judge.tried
    if complete:
        pairs = judge.among(hubs, roughly=roughly)
    else:  # near neighbours, and longer links to a sample
        some = rng.choice(len(hubs), int(np.sqrt(most)))
        hub, other = nearest_pairs(hubs.points, hubs.points[some], problem.R, LONG_LINKS).T
        near = near_pairs(hubs.points, reach(problem.R), thorough=True)
        pairs = unique_pairs(np.vstack([near, np.column_stack([hub, some[other]])]))
        pairs = judge.working(hubs, pairs, roughly=roughly)
    pairs, openness = pairs + sensors, (len(pairs) + 1) / (judge.tried - before + 1)
    if problem.rules.spacing:  # two relays that stand too close cannot both be built
        to_gateway = pairs[:, 0] < problem.first_existing
        pairs = pairs[to_gateway | (pair_lengths(nodes, pairs) >= problem.rules.spacing)]
    return pairs, complete, openness
