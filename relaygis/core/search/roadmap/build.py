"""Build a roadmap from sampled places, thinned so that its links stay few enough to judge."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, Pairs, Points, pair_lengths, reach
from ...cover import set_cover
from ...cover.sites import cells
from ...geometry.graphs import lightest_each, unique_pairs
from ...geometry.spanning import distinct
from ...monitor import Monitor
from ...network.connectivity import Network
from ...network.find_links import crowded, find_links, near_pairs, nearest_pairs, usable
from ...network.spacing import clear_of_existing
from ...problem import Problem
from .. import work
from ..windows.wires import spots
from .graph import Roadmap

# Links among candidates: a few, more for each node up to a limit, and never too few for each seed.
FEW_LINKS, LINKS_A_NODE, LINKS = 20_000, 2000, 150_000
LINKS_A_SEED = 60
MOST_SITE_LINKS = 3_000_000  # up to which given points are all kept
MOST_UPLINKS = 4_000_000
BLOCK = 50_000  # links judged between two looks at the monitor


class Stopped(Exception):
    """The monitor stopped before the roadmap was whole."""


def build_roadmap(
    problem: Problem,
    seeds: Points,
    places: Points,
    rng: np.random.Generator,
    monitor: Monitor,
    breadth: int = 1,
) -> Roadmap:
    """The seeds, in their order, are the first new candidates. The places are thinned to fit."""
    first = problem.first_new
    places = places[distinct(places)[0]]
    offered = places[~np.isin(spots(places), spots(seeds))]
    places = _affordable(problem, offered, rng)
    exhaustive = problem.ground.only_points and problem.scale == 1 and len(places) == len(offered)
    nodes = problem.nodes(np.vstack([seeds, clear_of_existing(problem, places)]))
    base = find_links(problem, nodes[: first + len(seeds)])

    hits = cKDTree(problem.sensors).sparse_distance_matrix(
        cKDTree(nodes[first:]), reach(problem.r), output_type="ndarray"
    )
    uplinks = _working(problem, nodes, np.column_stack([hits["i"], hits["j"] + first]), monitor)
    items, wanted = _items(problem, len(nodes), np.vstack([base, uplinks]))
    cover = set_cover(items, nodes, monitor.share(0.2), effort=0.2).chosen

    keep = np.arange(len(nodes)) < first + len(seeds)
    keep[cover] = True
    small = min(FEW_LINKS + LINKS_A_NODE * (first + len(seeds)), LINKS)
    most: float = MOST_SITE_LINKS if problem.ground.only_points else breadth * small
    most = max(most, LINKS_A_SEED * len(seeds)) / max(work.a_link(problem.link_model) / 10, 1)
    keep[_thinned(problem, nodes, items, most, rng)] = True
    renumbered = np.cumsum(keep) - 1
    nodes, uplinks = nodes[keep], renumbered[uplinks[keep[uplinks[:, 1]]]]

    among, complete = _among_candidates(problem, nodes, most, rng)
    pairs = unique_pairs(np.vstack([base, uplinks, _working(problem, nodes, among, monitor)]))
    exhaustive &= bool(keep.all()) and complete
    exhaustive &= not crowded(nodes[: first + len(seeds)], problem.R)
    return Roadmap(problem, nodes, pairs, items[:, keep], wanted, exhaustive, renumbered[cover])


def _among_candidates(
    problem: Problem, nodes: Points, most: float, rng: np.random.Generator
) -> tuple[Pairs, bool]:
    """Pairs in range of a new candidate and a node that is no sensor, and whether these are all."""
    sensors, rules = len(problem.sensors), problem.rules
    hubs, radius = nodes[sensors:], reach(problem.R)
    complete = _link_count(hubs, radius) <= 8 * most
    if complete:
        pairs = cKDTree(hubs).query_pairs(radius, output_type="ndarray")
    else:  # near neighbours, and longer links to a sample
        some = rng.choice(len(hubs), int(np.sqrt(most)))
        hub, other = nearest_pairs(hubs, hubs[some], radius, 12).T
        near = near_pairs(hubs, radius, thorough=True)
        pairs = unique_pairs(np.vstack([near, np.column_stack([hub, some[other]])]))
    pairs = pairs[pairs[:, 1] + sensors >= problem.first_new] + sensors
    if rules.spacing:  # two relays that stand too close cannot both be built
        to_gateway = pairs[:, 0] < problem.first_existing
        pairs = pairs[to_gateway | (pair_lengths(nodes, pairs) >= rules.spacing)]
    return pairs, complete


def _affordable(problem: Problem, places: Points, rng: np.random.Generator) -> Points:
    """Fewer of the places among crowded sensors, where each has thousands of links."""
    square = cells(np.vstack([places, problem.sensors]), 2 * problem.r)
    links = np.bincount(square[len(places) :], minlength=len(square))[square[: len(places)]]
    share = max(MOST_UPLINKS, 40 * len(problem.sensors)) / max(links.sum(), 1)
    return places[(links < 20) | (rng.random(len(places)) < share)]


def _working(problem: Problem, nodes: Points, pairs: Pairs, monitor: Monitor) -> Pairs:
    found = []
    for block in np.array_split(pairs, len(pairs) // BLOCK + 1):
        if monitor.stopped():
            raise Stopped
        found.append(block[usable(problem, nodes, block)])
    return np.vstack(found)


def _items(problem: Problem, count: int, pairs: Pairs) -> tuple[csr_matrix, Ints]:
    sensors, first = len(problem.sensors), problem.first_existing
    fixed = Network(problem, first, pairs[pairs[:, 1] < first])
    if problem.rules.two_tier:
        item: Ints = np.arange(sensors)
        wanted = problem.rules.redundancy - np.bincount(fixed.uplinks[:, 0], minlength=sensors)
    else:
        item = fixed.labels[:sensors]
        wanted = np.zeros(fixed.labels.max() + 1, dtype=np.intp)
        wanted[item] = problem.rules.redundancy
        if fixed.has_gateways or not item.any():
            wanted[fixed.labels[fixed.root]] = 0
    sensor, candidate = pairs[(pairs[:, 0] < sensors) & (pairs[:, 1] >= first)].T
    filled = item[sensor], candidate
    items = csr_matrix((np.ones(len(sensor), dtype=bool), filled), shape=(len(wanted), count))
    return items[wanted > 0], wanted[wanted > 0]


def _link_count(points: Points, radius: float) -> float:
    """About how many pairs lie within the radius."""
    return float(np.square(np.bincount(cells(points, radius)), dtype=float).sum() * 1.3)


def _thinned(
    problem: Problem, nodes: Points, items: csr_matrix, links: float, rng: np.random.Generator
) -> Ints:
    """The best places for each item, and in each square of a grid that leaves so many links."""
    first, radius = problem.first_new, problem.R
    places = nodes[first:]
    if _link_count(places, radius) <= links:
        return np.arange(first, len(nodes))
    merit: Floats = items.getnnz(axis=0) + 1.5 * rng.random(len(nodes))
    if (heights := problem.link_model.elevation(nodes)) is not None:
        merit += np.nan_to_num(heights, nan=-1e4) / (0.03 * radius) * rng.random()
    for across in (24, 16, 12, 9, 7, 5.5, 4.5, 3.5, 3):
        best = lightest_each(
            cells(places + rng.random(2) * radius, radius / across), -merit[first:]
        )
        if _link_count(places[best], radius) <= links:
            break
    item, place = items.nonzero()
    score = items.getnnz(axis=0)[place] * rng.uniform(0.6, 1, len(place))
    return np.union1d(
        first + best, place[lightest_each(item, -score, 2 + 2 * problem.rules.redundancy)]
    )
