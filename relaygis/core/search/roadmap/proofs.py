"""Proofs that no plan can serve some sensors."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ...arrays import Ints, Mask, no_points, reach
from ...errors import counted
from ...geometry.spanning import blobs
from ...network.find_links import nearest_pairs
from ...problem import Obstruction, Problem

GRID_SIDE = 500  # cells, at most, of the grid that proves a gap
CELLS_A_RANGE = 40


def hopeless(problem: Problem) -> Iterator[Obstruction]:
    """Sensors that no plan can serve, whatever the others do."""
    if problem.link_model.has_long_links:
        return
    rules = problem.rules
    sensors = problem.sensors
    found: list[tuple[Mask, str]] = []
    if rules.two_tier or len(sensors) + len(problem.gateways) > 1 or problem.gateway_ground:
        found += problem.link_model.landscape.dead_spots(problem.sensor_antennas)
    if (rules.two_tier or len(sensors) + len(problem.gateways) > 1) and not problem.gateway_ground:
        reason = "obstacles enclose it on every side. Move it, or open a way in --obstacles."
        enclosed = _enclosed(problem, [mask for mask, _ in found])
        found.append((enclosed, reason.replace(" it", " them") if enclosed.sum() > 1 else reason))
    if rules.max_hops and not problem.gateway_ground:
        distance = cKDTree(problem.gateways).query(sensors)[0] / problem.scale
        hops = 1 + (distance / reach(1) - problem.r) / problem.R
        span = problem.r + (rules.max_hops - 1) * problem.R
        reason = (
            f"the nearest gateway is up to {distance.max():,.0f} m away, and "
            f"{counted(rules.max_hops, 'hop')} can span {span:,g} m. Allow "
            f"{math.ceil(hops.max())} hops, or add a gateway."
        )
        found.append((hops > rules.max_hops, reason))
    named = np.zeros(len(sensors), dtype=bool)
    for mask, reason in found:
        if (mask & ~named).any():
            yield Obstruction(tuple(np.flatnonzero(mask & ~named).tolist()), reason, True)
        named |= mask


def marooned(problem: Problem, inside: Mask) -> Mask:
    """The sensors that ground where no relay may stand parts from the nodes `inside`."""
    ground = problem.ground
    rules = problem.rules
    sensors = problem.sensors
    if not ground.limits_places or problem.link_model.has_long_links:
        return np.zeros(len(sensors), dtype=bool)
    regions = _regions(problem)
    parted = ~np.isin(regions[: len(sensors)], regions[: len(inside)][inside]) & inside.any()

    # A sensor, or a blob of them, also needs some relay within its own range.
    radius = problem.r * problem.scale
    hubs = problem.nodes(no_points())[len(sensors) :]
    in_touch = ground.may_allow(sensors, radius) | inside[: len(sensors)]
    in_touch[nearest_pairs(sensors, hubs, radius, 1)[:, 0]] = True
    blob = np.arange(len(sensors)) if rules.two_tier else blobs(sensors, radius)
    proved: Mask = parted | ~np.isin(blob, blob[in_touch])
    return proved


def _enclosed(problem: Problem, dead: list[Mask]) -> Mask:
    """The sensors that are shut off from every gateway or, with none, from most other sensors."""
    labels = problem.link_model.landscape.enclosures(np.vstack([problem.sensors, problem.gateways]))
    own, wanted = np.split(labels, [len(problem.sensors)])
    own[np.any(dead, axis=0) if dead else []] = np.nan
    if not len(wanted):
        names, counts = np.unique(np.append(own[~np.isnan(own)], 0), return_counts=True)
        wanted = names[[np.argmax(counts - (names == 0) / 2)]]  # a tie goes to the open
    enclosed: Mask = ~np.isnan(own) & ~np.isin(own, wanted) & ~np.isnan(wanted).any()
    return enclosed


def _regions(problem: Problem) -> Ints:
    """Labels of the fixed nodes, which differ only where no chain of relays can join them.

    Mark every grid cell that may hold a node, and the rim for all that lies beyond. Each point of
    a link is within R/2 of an end, so links stay within the marked cells grown by that much.
    """
    nodes = problem.nodes(no_points())
    radius = problem.R * problem.scale
    low = nodes.min(axis=0) - 3 * radius
    high = nodes.max(axis=0) + 3 * radius
    cell = max(radius / CELLS_A_RANGE, float((high - low).max()) / GRID_SIDE)
    shape = ((high - low) // cell).astype(int) + 1
    centres = low + cell * (np.indices(shape).reshape(2, -1).T + 0.5)
    marked = problem.ground.may_allow(centres, cell / math.sqrt(2)).reshape(shape)
    places = tuple(((nodes - low) // cell).astype(int).T)
    marked[places] = marked[[0, -1]] = marked[:, [0, -1]] = True
    near = ndimage.distance_transform_edt(~marked) <= radius / 2 / cell + math.sqrt(2)
    labels: Ints = ndimage.label(near, np.ones((3, 3)))[0][places]
    return labels
