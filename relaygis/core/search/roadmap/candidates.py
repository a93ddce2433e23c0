"""Places worth trying for a relay under the rules of the ground: a fresh sample each time."""

from __future__ import annotations

import numpy as np

from ...arrays import Points, no_points
from ...cover import disk_sites
from ...cover.sites import cells
from ...ground import STANDOFF
from ...problem import Problem

SAMPLES_A_NODE, SAMPLES = 200, 6000  # of each kind; a large problem gets a few a node


def sample_places(
    problem: Problem, seeds: Points, rng: np.random.Generator, breadth: int
) -> Points:
    """Allowed places near sensors and seeds, along borders, on summits and all over.

    A greater `breadth` samples more densely and farther afield.
    """
    ground, r, R = problem.ground, problem.r, problem.R
    if ground.site_points is not None and ground.only_points:
        sites: Points = ground.site_points.data
        return sites[ground.allows(sites)]

    nodes = problem.nodes(seeds)
    margin = breadth * R + (breadth**2 - 1) / 4 * np.ptp(nodes, axis=0).max()
    box = np.array([nodes.min(axis=0) - margin, nodes.max(axis=0) + margin])
    count = breadth**2 * min(SAMPLES_A_NODE * len(nodes), SAMPLES)
    sensors = problem.sensors[np.unique(cells(problem.sensors, r / 4), return_index=True)[1]]
    hubs = nodes[len(problem.sensors) :]

    near_sensors = _repeated(sensors, count, 2 * breadth)
    near_hubs = _repeated(hubs, count, 3 * breadth)
    scattered = [
        _offset(near_sensors, r * rng.random(len(near_sensors)) ** 0.25, rng),
        _offset(near_hubs, R * 1.5 * 50.0 ** -rng.random(len(near_hubs)), rng),
        _lattice(box, R / (4 * breadth), max(4 * count, 4 * len(nodes)), rng),
    ]
    scattered += [_summits(problem, points[::3], r / 6) for points in scattered]
    places = np.vstack([sensors, disk_sites(problem.sensors, r), *scattered])
    places = np.vstack([places, _along_borders(problem, box, R / (4 * breadth), rng)])
    places = ground.snap(places)
    return places[ground.allows(places)]


def _summits(problem: Problem, points: Points, radius: float) -> Points:
    """For each point, about the highest ground within the radius; none on a flat plane."""
    offsets = radius * np.stack(np.meshgrid(*[np.linspace(-1, 1, 5)] * 2), -1).reshape(-1, 2)
    around = points[:, None] + offsets
    heights = problem.link_model.elevation(around.reshape(-1, 2))
    if heights is None:
        return no_points()
    highest = np.nan_to_num(heights, nan=-np.inf).reshape(-1, len(offsets)).argmax(axis=1)
    summits: Points = around[np.arange(len(points)), highest]
    return summits


def _repeated(points: Points, count: int, least: int) -> Points:
    return np.repeat(points, max(count // max(len(points), 6), least), axis=0)


def _offset(points: Points, distances: Points, rng: np.random.Generator) -> Points:
    angles = rng.uniform(0, 2 * np.pi, len(points))
    moved: Points = points + distances[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return moved


def _lattice(box: Points, spacing: float, most: int, rng: np.random.Generator) -> Points:
    spacing = max(
        spacing, np.sqrt(np.ptp(box, axis=0).prod() / most), np.ptp(box, axis=0).max() / most
    )
    axes = [np.arange(low + spacing * rng.random(), high, spacing) for low, high in box.T]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


def _along_borders(
    problem: Problem, box: Points, spacing: float, rng: np.random.Generator
) -> Points:
    """Shortest routes bend at corners and follow edges, and narrow ground is easily missed."""
    ground = problem.ground
    borders = [area.border for area in (ground.within, ground.avoid) if area]
    found = [no_points()]
    for lines in filter(None, [*borders, problem.link_model.obstacles.walls, ground.site_lines]):
        corners = np.vstack([lines.starts, lines.ends])
        points = np.vstack([corners, lines.along(spacing, box)])
        points = np.repeat(points[((points >= box[0]) & (points <= box[1])).all(axis=1)], 2, axis=0)
        distances = STANDOFF * max(spacing / STANDOFF, 1) ** rng.random(len(points))
        found.append(_offset(points, distances, rng))
    if ground.site_points is not None:
        found.append(ground.site_points.data)
    return np.vstack(found)
