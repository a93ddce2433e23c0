"""The places that the ground allows, and the sensors that each may reach: a cover for the bounds.

Given points stand for themselves. Lines and open ground are cut into *patches*, and a patch counts
as reaching a sensor unless it is certain that no point of it does.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, hstack
from scipy.spatial import cKDTree

from ...geometry.graphs import lightest_each
from ...geometry.tiles import lattice_near, tiles_of
from ...ground import Ground
from ...model.arrays import VERIFYING, Floats, Ints, Mask, Pairs, Points, no_pairs, no_points, reach
from ...model.monitor import Monitor
from ...network.connectivity import network_of
from ...network.find_links import crowded
from ...network.needs import Needs, needs_in, needs_of_leaves
from ...network.problem import Problem
from ..cover.incidence import random_names

LINKS = 1_000_000  # from sensors to patches
LINKS_A_SECOND = 1_200_000  # fewer, where time is short
FINEST = 1 / 100  # of r across a patch
COARSEST = 1 / 3
MOST_LINKS = 20_000_000
SENSORS_AT_ONCE = 100


@dataclass(frozen=True, eq=False)
class Patches:
    """A plan gives each item `wanted` new nodes on patches in reach."""

    reaches: csr_matrix  # (items, patches)
    wanted: Ints
    sensors: Ints  # in each item
    costs: Floats  # no more than that of a node on the patch
    is_gateway: Mask
    are_points: bool
    most: int  # nodes on one patch that can be of use to a cover


def patches_of(problem: Problem, monitor: Monitor) -> Patches | None:
    """Return the patches, or None if they are too many or the monitor stops."""
    item, wanted = _needs(problem)
    grounds = [problem.ground, *filter(None, [problem.gateway_ground])]
    if problem.only_gateways and problem.rules.redundancy == 1:
        grounds = grounds[1:]
    matrices = []
    costs = []
    is_gateway = []
    links = min(LINKS, LINKS_A_SECOND * monitor.remaining) / len(grounds)
    for ground in grounds:
        for places, spread, prices in _places(problem, ground, links):
            pairs = _in_reach(problem, ground, places, spread, monitor)
            if pairs is None:
                return None
            filled = np.ones(len(pairs), dtype=bool), (item[pairs[:, 0]], pairs[:, 1])
            matrix = csr_matrix(filled, shape=(len(wanted), len(places)))
            kept: Ints = np.arange(len(places))
            if spread:  # of those that reach the same items, the cheapest stands for all
                kept = lightest_each(matrix.T.astype(np.int64) @ random_names(len(wanted)), prices)
            matrices.append(matrix[:, kept])
            costs.append(prices[kept])
            is_gateway.append(np.full(len(kept), ground is problem.gateway_ground))
    are_points = all(ground.only_points for ground in grounds)
    most = 1 if are_points else problem.rules.redundancy
    sensors = np.bincount(item, minlength=len(wanted))
    return Patches(
        hstack(matrices, format="csr"),
        wanted,
        sensors,
        np.concatenate(costs),
        np.concatenate(is_gateway),
        are_points,
        most,
    )


def _needs(problem: Problem) -> Needs:
    """Return needs that are never overstated, though the plane stretch or links be missed."""
    given = problem.nodes(no_points())
    sensors = len(problem.sensors)
    if problem.rules.two_tier and problem.scale > 1:
        radius = reach(problem.r * problem.scale)
        links = cKDTree(given[sensors:]).query_ball_point(
            problem.sensors, radius, return_length=True
        )
        return needs_of_leaves(links, problem.rules.redundancy)
    if not problem.rules.two_tier and (problem.scale > 1 or crowded(given, problem.r)):
        return Needs(np.zeros(sensors, dtype=np.intp), np.zeros(1, dtype=np.intp))
    return needs_in(network_of(problem, no_points()))


def _places(
    problem: Problem, ground: Ground, links: float
) -> Iterator[tuple[Points, float, Floats]]:
    """Yield (places, spread, least costs).

    Each allowed place near a sensor is within the spread of one.
    """
    sensors = problem.sensors
    r = problem.r * problem.scale
    points = ground.site_points[ground.allows(ground.site_points)]
    if ground.roof_radius:  # any part of a roof may be allowed, though its middle is not
        points = ground.site_points
        yield points, ground.roof_radius, np.full(len(points), ground.prices[0])
    else:
        yield points, 0.0, ground.costs(points)
    step = r * float(np.clip(np.sqrt(np.pi * len(sensors) / max(links, 1)), FINEST, COARSEST))
    if ground.site_lines:
        box = np.array([sensors.min(axis=0) - r, sensors.max(axis=0) + r])
        places = ground.site_lines.along(max(step / 2, r * FINEST), box)
        yield (
            places,
            max(step / 4, r * FINEST / 2) + VERIFYING.border,
            np.full(len(places), ground.prices[0]),
        )
    if not ground.only_sites:
        places = lattice_near(sensors, r + step, step, np.zeros(2))
        cost = ground.prices[0] if ground.off_site_cost is None else ground.off_site_cost
        yield places, step / np.sqrt(2), np.full(len(places), cost)


def _in_reach(
    problem: Problem, ground: Ground, places: Points, spread: float, monitor: Monitor
) -> Pairs | None:
    """Return (sensor, place), or None if they are too many or the monitor stops."""
    model = problem.link_model
    count = len(problem.sensors)
    nodes = problem.sensor_antennas
    nodes += problem.new_antennas(places[: 0 if spread else None], ground)
    index = cKDTree(places, balanced_tree=False)
    radius = reach(problem.r * problem.scale - problem.rules.tolerance) + spread
    found = [no_pairs()]
    for rows in tiles_of(problem.sensors, SENSORS_AT_ONCE, np.random.default_rng(0)):
        if monitor.stopped() or sum(len(pairs) for pairs in found) > MOST_LINKS:
            return None
        hits = cKDTree(problem.sensors[rows]).sparse_distance_matrix(
            index, radius, output_type="ndarray"
        )
        pairs = np.column_stack([rows[hits["i"]], hits["j"]])
        if spread or problem.scale > 1:
            clear = model.landscape.may_be_clear(
                problem.sensors[pairs[:, 0]], places[pairs[:, 1]], spread
            )
        else:
            clear = model.clear(nodes, pairs + np.array([0, count]))
        found.append(pairs[clear])
    return np.vstack(found)
