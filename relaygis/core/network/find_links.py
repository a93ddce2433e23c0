"""Find the links that the rules allow between given nodes, never in quadratic time."""

from __future__ import annotations

from itertools import product
from typing import Callable

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from ..geometry.graphs import unique_pairs
from ..geometry.spanning import distinct, spanning_tree
from ..model.arrays import Floats, Ints, Mask, Pairs, Points, no_pairs, pair_lengths, reach
from .problem import Problem

NEIGHBOURS = 12  # links tried a node, where there are too many to list
MOST_WAVES = 200  # hops from a gateway, past which a crowd's routes may not be the shortest
MOST_UPLINKS = 10_000_000
MANY = 10_000  # sensors, which are quicker to match as a tree than one by one

Works = Callable[[Pairs], Mask]


def usable(problem: Problem, nodes: Points, pairs: Pairs, lengths: Floats | None = None) -> Mask:
    """Return which links work and are of use. In two tiers, those between sensors are not."""
    useful = problem.link_model.works(problem.antennas(nodes), pairs, lengths)
    if problem.rules.two_tier:
        useful &= np.maximum(pairs[:, 0], pairs[:, 1]) >= len(problem.sensors)
    return useful


def find_links(
    problem: Problem,
    nodes: Points,
    judge: Works | None = None,
    stretch: float = 1.0,
    *,
    routes: bool = False,
) -> Pairs:
    """Return the usable links, lower node first: all or, among crowded nodes, enough of them.

    A `judge` that measures otherwise than on the plane says, by `stretch`, how much longer than its
    range a link can be on the plane. With `routes`, they hold the fewest hops to a gateway.
    """
    judge = judge or (lambda pairs: usable(problem, nodes, pairs))
    rules = problem.rules
    sensors = len(problem.sensors)
    short = reach(problem.r * stretch)
    long = reach(problem.R * stretch)
    model = problem.link_model
    thorough = not problem.classic or model.ranges.sensors_fall_short
    found = [near_pairs(nodes[sensors:], long, thorough=thorough) + sensors]
    if rules.two_tier or thorough:
        uplinks = uplinks_in_range(nodes[:sensors], nodes[sensors:], short, thorough=thorough)
        found.append(uplinks + np.array([0, sensors]))
    if not rules.two_tier:
        found.append(near_pairs(nodes, short, thorough=thorough))
    if model.ranges.sensors_fall_short and crowded(nodes, short):
        between = reach(model.ranges.kinds.sensor_sensor * stretch)
        found += [near_pairs(nodes[:sensors], between, thorough=True)] if between else []
    if model.tried:
        found.append(model.tried.passed_among(problem.antennas(nodes)))
    if len(problem.gateways) and (rules.max_hops or routes) and crowded(nodes, long):
        gateways = np.arange(sensors, problem.first_existing)
        found += _outward_links(problem, nodes, gateways, judge, short, long)
    if rules.max_apart and crowded(nodes, long):
        hubs = np.arange(sensors * rules.two_tier, len(nodes))
        box = np.linspace(nodes.min(axis=0), nodes.max(axis=0), 3)
        starts = np.unique(cKDTree(nodes[hubs]).query(list(product(*box.T)))[1])
        for start in hubs[starts[starts < len(hubs)], None]:  # in the middle, and all round
            found += _outward_links(problem, nodes, start, judge, short, long)
    pairs = unique_pairs(np.vstack(found))
    return pairs[judge(pairs)]


def crowded(points: Points, radius: float) -> bool:
    """Return whether the pairs within the radius are too many to list."""
    if len(points) < 500:
        return False
    cells = np.floor(points / radius)
    counts = np.unique(cells[:, 0] * 2_147_483_647 + cells[:, 1], return_counts=True)[1]
    return bool(np.square(counts, dtype=float).sum() > 12 * len(points) + 250_000)


def near_pairs(points: Points, radius: float, *, thorough: bool = False) -> Pairs:
    """Return the pairs within a radius or, if crowded, a few that connect whatever those would.

    With `thorough` the few leave room for blocked links and for second routes.
    """
    if not crowded(points, radius):
        pairs: Pairs = cKDTree(points).query_pairs(radius, output_type="ndarray")
        return pairs
    found = [spanning_tree(points)]
    if thorough:
        first, spot = distinct(points)
        spots = points[first]
        nearest = nearest_pairs(spots, spots, radius, NEIGHBOURS)
        by_spot = np.argsort(spot, kind="stable")
        found += [first[nearest], np.column_stack([by_spot[:-1], by_spot[1:]])]
        found += [np.column_stack([np.arange(len(points)), first[spot]])]
        found += [np.column_stack([by_spot[:-2], by_spot[2:]])]
        last = by_spot[np.cumsum(np.bincount(spot)) - 1]  # a second way out of a shared spot
        found.append(np.column_stack([last[nearest[:, 0]], first[nearest[:, 1]]]))
        if len(spots) > NEIGHBOURS:
            triangles = first[Delaunay(spots, qhull_options="QJ Qbb").simplices]
            found += [triangles[:, :2], triangles[:, 1:], triangles[:, ::2]]
    pairs = unique_pairs(np.vstack(found))
    return pairs[pair_lengths(points, pairs) <= radius]


def nearest_pairs(points: Points, targets: Points, radius: float, most: int) -> Pairs:
    """Return (point, target) for the `most` nearest targets of each point, within a radius."""
    if not len(targets) or not len(points):
        return no_pairs()
    ranks = np.arange(min(most, len(targets))) + 1
    nearest = cKDTree(targets).query(points, k=ranks, distance_upper_bound=reach(radius))[1]
    rows, columns = np.nonzero(nearest < len(targets))
    return np.column_stack([rows, nearest[rows, columns]])


def uplinks_in_range(sensors: Points, hubs: Points, radius: float, *, thorough: bool) -> Pairs:
    """Return (sensor, hub) for the nearest few hubs or, if `thorough`, all that memory holds."""
    if thorough and len(sensors) > MANY and not crowded(hubs, radius):
        trees = (cKDTree(points, balanced_tree=False) for points in (sensors, hubs))
        near = cKDTree.sparse_distance_matrix(*trees, reach(radius), output_type="ndarray")
        return np.column_stack([near["i"], near["j"]])
    most = NEIGHBOURS if thorough else 3
    while True:
        pairs = nearest_pairs(sensors, hubs, radius, most)
        full = np.bincount(pairs[:, 0]).max(initial=0) == most
        most *= 4
        if not (thorough and full) or len(sensors) * most > MOST_UPLINKS:
            return pairs


def _outward_links(
    problem: Problem, nodes: Points, wave: Ints, judge: Works, short: float, long: float
) -> list[Pairs]:
    """Return links that reach each node in the fewest hops, wave by wave from the first."""

    def towards(waiting: Ints, wave: Ints, radius: float) -> Pairs:
        wave = wave[distinct(nodes[wave])[0]] if len(wave) else wave
        pairs = nearest_pairs(nodes[waiting], nodes[wave], radius, 4)
        return np.column_stack([waiting[pairs[:, 0]], wave[pairs[:, 1]]])

    sensors = len(problem.sensors)
    most = problem.rules.hop_limit or MOST_WAVES
    found: list[Pairs] = []
    waiting = np.setdiff1d(np.arange(len(nodes)), wave)
    while len(wave) and len(waiting) and len(found) < most:
        between_relays = towards(waiting[waiting >= sensors], wave[wave >= sensors], long)
        pairs = np.vstack([between_relays, towards(waiting, wave, short)])
        found.append(pairs[judge(pairs)])
        wave = np.unique(found[-1][:, 0])
        waiting = np.setdiff1d(waiting, wave, assume_unique=True)
        wave = wave[wave >= sensors] if problem.rules.two_tier else wave
    return found
