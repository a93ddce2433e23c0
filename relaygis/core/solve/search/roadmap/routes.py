"""A route for one sensor that a roadmap misses, from two trees that grow until they meet.

One tree starts at the sensor, and the other is the roadmap's network. As in RRT-Connect, each step
samples places between some of a tree's nodes and the other's root, and keeps those that link.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ....model.arrays import Floats, Ints, Pairs, Points, no_nodes, norms, pair_lengths
from ....network.links import Antennas
from ....network.problem import Solution
from ....network.rules.redundancy import clear_of_existing
from .. import work
from .graph import Roadmap
from .judge import Judge
from .sampling import on_the_way

SOURCES = 12  # nodes of a tree that a step grows from
LINKS = 5000  # that a step tries
ADDED = 60  # nodes, at most, in a step
PARTNERS = 200  # nodes of the other tree, with which those try to link
DETOUR = 4  # links more than a straight route has, where hops are not limited


@dataclass(eq=False)
class _Tree:
    antennas: Antennas
    hops: Floats  # from its root; infinite for a node that is of no use
    parents: Ints
    goal: Points  # the other tree's root

    def leading(self, rows: Ints, limit: float, most: int, rng: np.random.Generator) -> Ints:
        """Return some of the rows, mostly those whose further links could be shortest."""
        stride = norms(self.antennas.points[rows] - self.goal) / (limit - self.hops[rows])
        luck = rng.lognormal(0, 0.5 * 0.04 ** rng.random(), len(rows))
        return rows[np.argsort(stride * luck)[:most]]

    def way_back(self, node: int) -> Ints:
        way = [node]
        while self.parents[way[-1]] >= 0:
            way.append(int(self.parents[way[-1]]))
        return np.array(way)


def route(
    roadmap: Roadmap, sensor: int, judge: Judge, until: float, rng: np.random.Generator
) -> Solution | None:
    """Return new nodes that give the sensor a route, if found before the judge has done `until`."""
    problem = roadmap.problem
    whole = roadmap.whole
    start = roadmap.nodes[sensor]
    hops = np.where(np.arange(whole.count) < whole.leaves, np.inf, whole.hops)
    parents = np.full(whole.count, -1)
    for child, parent in (roadmap.pairs.T, roadmap.pairs.T[::-1]):
        is_nearer = hops[parent] < hops[child]
        parents[child[is_nearer]] = parent[is_nearer]
    if not problem.rules.max_hops:
        hops[np.isfinite(hops)] = 0
    roots = roadmap.nodes[hops == 0]
    if not len(roots):
        return None
    apart, nearest = cKDTree(roots).query(start)
    limit = problem.rules.max_hops or apart // problem.rules.relay_range + 1 + DETOUR
    network = _Tree(roadmap.antennas, hops, parents, start)
    own = _Tree(roadmap.antennas[sensor : sensor + 1], np.zeros(1), np.array([-1]), roots[nearest])
    while limit > 1 and judge.work < until:
        for tree, other in ((own, network), (network, own)):
            added = _grow(tree, limit, judge, rng)
            spare = limit - 1 - tree.hops[added].max(initial=0)
            partners = other.leading(np.flatnonzero(other.hops <= spare), limit, PARTNERS, rng)
            for one, two in _links(tree.antennas[added], other.antennas[partners], judge, rng)[:1]:
                ways = {tree: tree.way_back(added[one]), other: other.way_back(partners[two])}
                rows = ways[network][ways[network] >= problem.first_new]
                is_gateway = (rows >= roadmap.first_gateway) & (rows < whole.count)
                places = network.antennas.points[rows]
                relays = np.vstack([own.antennas.points[ways[own][:-1]], places[~is_gateway]])
                return Solution(relays, gateways=places[is_gateway])
    return None


def _grow(tree: _Tree, limit: float, judge: Judge, rng: np.random.Generator) -> Ints:
    """Add places that link to the nodes of one level, and return their rows."""
    levels = np.unique(tree.hops[tree.hops < limit - 1])
    level = rng.choice(levels)
    sources = tree.leading(np.flatnonzero(tree.hops == level), limit, SOURCES, rng)
    starts = tree.antennas[sources.repeat(LINKS // len(sources) ** 2)]
    places = on_the_way(judge.problem, starts, tree.goal, limit - level, rng)
    places = clear_of_existing(judge.problem, places)
    judge.work += work.SAMPLED_PLACES(len(starts))
    if not len(places):
        return no_nodes()
    luck = rng.lognormal(0, 0.3 * 0.03 ** rng.random(), len(places))
    fresh = judge.problem.new_antennas(places[np.argsort(norms(places - tree.goal) * luck)])
    place, source = _links(fresh, tree.antennas[sources], judge, rng).T
    tree.antennas += fresh[place]
    tree.hops = np.append(tree.hops, np.full(len(place), level + 1))
    tree.parents = np.append(tree.parents, sources[source])
    return np.arange(len(tree.hops) - len(place), len(tree.hops))


def _links(some: Antennas, others: Antennas, judge: Judge, rng: np.random.Generator) -> Pairs:
    """Return one link that surely works for each of the first few nodes that have any."""
    nodes = some + others
    offset = np.array([0, len(some)])
    pairs = np.indices((len(some), len(others))).reshape(2, -1).T + offset
    judge.work += work.LISTED_PAIRS(len(pairs))
    pairs = pairs[
        pair_lengths(nodes.points, pairs) <= judge.problem.link_model.ranges.of(nodes, pairs)
    ]
    pairs = rng.permutation(judge.working(nodes, pairs, roughly=True))
    pairs = pairs[np.unique(pairs[:, 0], return_index=True)[1][:ADDED]]
    found: Pairs = judge.working(nodes, pairs, roughly=False) - offset
    return found
