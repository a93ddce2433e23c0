"""A cover bound from the places that the ground allows, and the sensors that each can see.

Given points stand for themselves. Lines, or all the ground among obstacles, are cut into *patches*,
and a patch counts as reaching a sensor unless it is certain that no point of it does.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ..arrays import VERIFYING, Ints, Pairs, Points, no_points, reach
from ..cover.incidence import Incidence, random_names
from ..cover.relaxation import Terms, linear_bound
from ..cover.sets import relaxed_bound
from ..geometry.tiles import lattice_near, tiles_of
from ..monitor import Monitor
from ..network.connectivity import network_of
from ..network.find_links import crowded
from ..problem import Problem
from .ideal import rounded_up

LINKS = 1_000_000  # from sensors to patches
FINEST, COARSEST = 1 / 100, 1 / 12  # of r across a patch; a coarser one would see round anything
MOST_SITE_LINKS = 20_000_000
SENSORS_AT_ONCE = 100


def ground_bound(problem: Problem, monitor: Monitor) -> int:
    """No plan has fewer relays within reach of the sensors. 0 where the ground adds nothing."""
    ground = problem.ground
    if not (ground.has_sites or problem.link_model.obstacles.solids):
        return 0
    item, wanted = _needs(problem)
    places, slack = _places(problem)
    if not len(places) or not wanted.any():
        return 0
    pairs = _in_reach(problem, places, slack, monitor)
    if pairs is None:
        return 0
    filled = np.ones(len(pairs), dtype=bool), (item[pairs[:, 0]], pairs[:, 1])
    matrix = csr_matrix(filled, shape=(len(wanted), len(places)))
    if ground.only_points:
        terms = Terms(wanted[wanted > 0].astype(float), most=1)
        return rounded_up(linear_bound(Incidence(matrix[wanted > 0]), terms, monitor) - 1e-5)
    times = problem.rules.redundancy
    matrix = matrix[wanted == times]
    kinds = np.unique(matrix.T.astype(np.int64) @ random_names(matrix.shape[0]), return_index=True)
    return relaxed_bound(matrix[:, kinds[1]], monitor, times)


def _needs(problem: Problem) -> tuple[Ints, Ints]:
    """Each sensor's leaf or blob, and how many new relays each of those must link to."""
    sensors, paths = len(problem.sensors), problem.rules.redundancy
    network = network_of(problem, no_points())
    if crowded(problem.nodes(no_points()), problem.r) and not problem.rules.two_tier:
        return np.zeros(sensors, dtype=np.intp), np.zeros(1, dtype=np.intp)  # links may be missing
    if problem.rules.two_tier:
        served = np.bincount(network.uplinks[:, 0], minlength=sensors)
        return np.arange(sensors), np.maximum(paths - served, 0)
    blob = network.labels[:sensors]
    wanted = np.zeros(network.count, dtype=np.intp)
    wanted[blob] = paths * (network.has_gateways or bool(np.ptp(blob)))
    wanted[network.labels[sensors:]] = 0
    return blob, wanted


def _places(problem: Problem) -> tuple[Points, float]:
    """Places such that every allowed one near a sensor is within some slack of them."""
    ground, sensors, r = problem.ground, problem.sensors, problem.r * problem.scale
    sites = no_points() if ground.site_points is None else ground.site_points.data
    if ground.only_points:
        return sites[ground.allows(sites)], 0.0
    step = r * max(np.sqrt(np.pi * len(sensors) / LINKS), FINEST)
    if ground.site_lines:
        step = max(step / 2, r * FINEST) if step < r else r
        box = np.array([sensors.min(axis=0) - r, sensors.max(axis=0) + r])
        return np.vstack([sites, ground.site_lines.along(step, box)]), step / 2 + VERIFYING.border
    if step > r * COARSEST:
        return no_points(), 0.0
    return lattice_near(sensors, r + step, step, np.zeros(2)), step / np.sqrt(2)


def _in_reach(problem: Problem, places: Points, slack: float, monitor: Monitor) -> Pairs | None:
    """(sensor, place), or None if they are too many or the monitor stops."""
    model, sensors = problem.link_model, problem.antennas(problem.sensors)
    index, nodes = cKDTree(places, balanced_tree=False), sensors + model.antennas(places)
    found: list[Pairs] = []
    radius = reach(problem.r * problem.scale) + slack
    for rows in tiles_of(sensors.points, SENSORS_AT_ONCE, np.random.default_rng(0)):
        if monitor.stopped() or sum(map(len, found)) > MOST_SITE_LINKS:
            return None
        hits = cKDTree(sensors.points[rows]).sparse_distance_matrix(
            index, radius, output_type="ndarray"
        )
        pairs = np.column_stack([rows[hits["i"]], hits["j"]])
        if slack:
            clear = model.may_be_clear(sensors.points[pairs[:, 0]], places[pairs[:, 1]], slack)
        else:
            clear = model.clear(nodes, pairs + np.array([0, len(sensors)]))
        found.append(pairs[clear])
    return np.vstack(found)
