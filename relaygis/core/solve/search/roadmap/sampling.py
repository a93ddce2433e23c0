"""Places worth trying for a relay on the ground: a fresh, dense sample each time."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ....geometry.tiles import lattice_near
from ....ground import STANDOFF
from ....model.arrays import Points, no_points, norms
from ....network.links import Antennas
from ....network.problem import Problem
from ...cover import disk_sites
from ...cover.sites import cells

PLACES_A_SENSOR = 12, 20_000  # within its range: the least and the most
FAR_SHARE = 0.03  # places all over, for each link that the sample may have
FAR_ACROSS = 40  # and at most so many along one relay range
EXTRAS_SHARE = 0.3  # of the links go to places at borders, round nodes and in deep overlaps
FEW_UPLINKS = 20  # a place with fewer is never thinned for lying in a crowd
CENTRED = 0.85  # of the places on terrain move to a vantage point
MOST_SITE_UPLINKS = 4_000_000  # up to which given points are all kept
BESIDE = 0.3  # of the sensor range, within which a good place may have a better neighbour
RANGES_ACROSS = 4  # sensor ranges across the nodes, below which the sample draws closer to them
LEAST_STRIDE = 0.05  # of the range
GOLDEN = (5**0.5 - 1) / 2
NEAREST = 50  # places round a node are from its range over this, up to its range


def strides(problem: Problem) -> tuple[float, float]:
    """Return how far from a sensor, and from a relay, it is worth looking for a place.

    Those are the ranges, unless obstacles stand among nodes that lie close for such ranges.
    """
    if not problem.link_model.landscape.obstacles:
        return problem.r, problem.R
    span = float(np.ptp(problem.nodes(no_points()), axis=0).max())
    share = np.clip(span / RANGES_ACROSS / problem.r, LEAST_STRIDE, 1)
    return share * problem.r, share * problem.R


def sample_places(
    problem: Problem, relays: Points, links: float, breadth: int, rng: np.random.Generator
) -> Points:
    """Return allowed places that have about so many `links` to sensors, and places between them.

    Some lie round the given relays. A greater `breadth` samples farther afield.
    """
    ground = problem.ground
    r, R = strides(problem)
    sites = ground.site_points
    if ground.only_points:
        return _allowed(problem, _uncrowded(problem, sites, MOST_SITE_UPLINKS, rng))

    nodes = problem.nodes(relays)
    margin = (R if breadth == 1 else breadth * problem.R) + (breadth**2 - 1) / 4 * np.ptp(
        nodes, axis=0
    ).max()
    box = np.array([nodes.min(axis=0) - margin, nodes.max(axis=0) + margin])
    each = float(np.clip(links / len(problem.sensors), *PLACES_A_SENSOR))
    far = FAR_SHARE * links + 4 * len(nodes)
    spacing = max(R / FAR_ACROSS, float(np.sqrt(np.ptp(box, axis=0).prod() / far)))
    sensors = problem.sensors[np.unique(cells(problem.sensors, r / 4), return_index=True)[1]]
    hubs = nodes[len(problem.sensors) :]
    extras = [
        _around(sensors, r, int(each / 100) + 2, rng),
        _around(hubs, R, int(np.clip(far / 4 / (len(hubs) + 1), 3, 300)), rng),
        sensors,
        disk_sites(problem.sensors, problem.link_model.ranges.aims[0])
        if len(sensors) < far
        else no_points(),
    ]
    places = []
    if ground.site_lines:
        fine = ground.site_lines.along(r / np.sqrt(each), box, rng.random())
        near = cKDTree(sensors).query(fine, distance_upper_bound=1.5 * r)[0] < np.inf
        places += [_uncrowded(problem, fine[near], links, rng), _some(fine[~near], far, rng)]
    if not ground.only_sites:
        fine = lattice_near(problem.sensors, r, r * np.sqrt(np.pi / each), r * rng.random(2))
        coarse = problem.link_model.landscape.uphill(_lattice(box, spacing, rng), spacing, rng)
        for lattice in (fine, coarse):
            places.append(_to_vantage(problem, _uncrowded(problem, lattice, links, rng), rng))
    borders = along_borders(problem, box, spacing, rng)
    if ground.only_sites:  # they would be drawn onto lines that have been sampled already
        borders = _some(borders, far / 4, rng)
    some = _uncrowded(problem, np.vstack([*extras, borders, sites]), EXTRAS_SHARE * links, rng)
    return _allowed(problem, *places, ground.snap(some))


def beside(problem: Problem, good: Points, count: int, rng: np.random.Generator) -> Points:
    """Return about `count` places close to some good ones, which may be better still."""
    places = _around(good, BESIDE * strides(problem)[0], count // max(len(good), 1), rng)
    return _allowed(problem, problem.ground.snap(_to_vantage(problem, places, rng)))


def spokes(problem: Problem, relays: Points, count: int, rng: np.random.Generator) -> Points:
    """Return about `count` places at full stretch from a node: one link away, and two in line.

    A chain that bends round an obstacle with little to spare needs these.
    """
    nodes = problem.antennas(problem.nodes(relays))
    # Half start from the fixed nodes alone. Golden turns spread each node's directions evenly.
    rows = np.sort(rng.integers([problem.first_new, len(nodes)], size=(count // 4, 2)).ravel())
    origins = nodes[rows]
    angles = 2 * np.pi * (rng.random() + GOLDEN * np.arange(len(rows)))
    headings = np.column_stack([np.cos(angles), np.sin(angles)])
    first = (
        origins.points
        + headings * np.where(origins.is_sensor, *problem.link_model.ranges.aims)[:, None]
    )
    ends = origins + problem.new_antennas(first)
    clear = problem.link_model.clear(ends, np.arange(len(ends)).reshape(2, -1).T, roughly=True)
    places = np.vstack(
        [first[clear], (first + problem.link_model.ranges.aims[1] * headings)[clear]]
    )
    return _allowed(problem, problem.ground.snap(places))


def ways_out(
    problem: Problem, sensors: Points, radius: float, count: int, rng: np.random.Generator
) -> Points:
    """Return at most `count` places round some sensors, for a route that must wind its way out."""
    box = np.array([sensors.min(axis=0) - radius, sensors.max(axis=0) + radius])
    borders = along_borders(problem, box, radius / 4, rng)
    borders = _allowed(problem, problem.ground.snap(borders))
    near = cKDTree(sensors).query(borders)[0] <= radius
    around = _around(sensors, radius, count // len(sensors) + 1, rng)
    around = _allowed(problem, problem.ground.snap(_to_vantage(problem, around, rng)))
    return np.vstack([_some(borders[near], count / 2, rng), _some(around, count / 2, rng)])


def on_the_way(
    problem: Problem, starts: Antennas, goal: Points, links: float, rng: np.random.Generator
) -> Points:
    """Return about a place for each start, for the first of so many links to the goal."""
    count = len(starts)
    reaches = np.where(starts.is_sensor, *problem.link_model.ranges.aims)
    ways = (goal - starts.points) @ [1, 1j]
    lengths = np.maximum(np.abs(ways) / links, strides(problem)[0] / NEAREST)
    lengths = np.minimum(lengths * rng.lognormal(0.2, rng.choice([0.3, 1], count)), reaches)
    steps = lengths * np.exp(1j * rng.normal(np.angle(ways), rng.choice([0.15, 0.5, 2], count)))
    places = starts.points + np.column_stack([steps.real, steps.imag])
    climb = np.median(lengths) * 0.2 * 0.1 ** rng.random()
    for share in (1, 0.3):
        places[::2] = problem.link_model.landscape.uphill(places[::2], share * climb, rng)
    places = _allowed(problem, problem.ground.snap(_to_vantage(problem, places, rng)))
    return places[norms(places - goal) <= (links - 1) * problem.R]


def along_borders(
    problem: Problem, box: Points, spacing: float, rng: np.random.Generator
) -> Points:
    """Return places at corners and edges, where shortest routes bend and narrow ground lies."""
    ground = problem.ground
    borders = [area.border for area in (ground.within, ground.avoid, ground.buildings) if area]
    found = [no_points()]
    for lines in filter(None, [*borders, *problem.link_model.landscape.walls, ground.site_lines]):
        corners = np.vstack([lines.starts, lines.ends])
        corners = corners[((corners >= box[0]) & (corners <= box[1])).all(axis=1)]
        points = np.vstack([corners, lines.along(spacing, box)])
        distances = STANDOFF * max(spacing / STANDOFF, 1) ** rng.random(len(points)) ** 2
        found.append(points + distances[:, None] * _headings(len(points), rng))
    return np.vstack(found)


def _lattice(box: Points, spacing: float, rng: np.random.Generator) -> Points:
    axes = [
        np.arange(low + min(spacing, high - low) * rng.random(), high, spacing)
        for low, high in box.T
    ]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


def _around(points: Points, radius: float, each: int, rng: np.random.Generator) -> Points:
    points = points.repeat(each, axis=0)
    distances = radius * float(NEAREST) ** -(rng.random(len(points)) ** 1.5)
    moved: Points = points + distances[:, None] * _headings(len(points), rng)
    return moved


def _headings(count: int, rng: np.random.Generator) -> Points:
    angles = rng.uniform(0, 2 * np.pi, count)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _to_vantage(problem: Problem, points: Points, rng: np.random.Generator) -> Points:
    moving = rng.random(len(points)) < CENTRED
    moved = problem.link_model.landscape.vantage_points(points[moving])
    return np.vstack([moved, points[~moving]]) if len(moved) else points


def _some(points: Points, count: float, rng: np.random.Generator) -> Points:
    return points[rng.random(len(points)) * len(points) < count]


def _uncrowded(problem: Problem, places: Points, links: float, rng: np.random.Generator) -> Points:
    """Return fewer of the places among crowded sensors, so that they have about so many links."""
    square = cells(np.vstack([places, problem.sensors]), np.sqrt(np.pi) * problem.r)
    each = np.bincount(square[len(places) :], minlength=len(square))[square[: len(places)]]
    share = max(links, 2 * FEW_UPLINKS * len(problem.sensors)) / max(each.sum(), 1)
    return places[(each < FEW_UPLINKS) | (rng.random(len(places)) < share)]


def _allowed(problem: Problem, *places: Points) -> Points:
    stacked = np.vstack(places)
    return stacked[problem.ground.allows(stacked)]
