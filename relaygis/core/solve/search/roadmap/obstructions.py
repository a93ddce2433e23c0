"""Why sensors cannot be connected, what would help, and the proofs that no plan can serve them."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ....geometry.graphs import lightest_each
from ....geometry.spanning import blobs
from ....model.arrays import Floats, Ints, Mask, no_points
from ....network.find_links import nearest_pairs
from ....network.problem import Obstruction, Problem
from ....network.rules import hops, load, redundancy
from .graph import Roadmap

BLOCKED, ALONE, GAP = range(3)  # causes
GAPS_NAMED = 2  # the largest parts that are cut off get a sentence each

GRID_SIDE = 500  # cells, at most, of the grid that proves a gap
CELLS_A_RANGE = 40


def unserved(roadmap: Roadmap, served: Mask) -> Iterator[Obstruction]:
    """Explain the sensors that are not `served`, from a roadmap with a relay on every candidate."""
    whole = roadmap.whole
    rules = roadmap.problem.rules
    sensors = whole.sensors
    apart = ~served & ~whole.connected[:sensors]
    if apart.any():
        yield from _gaps(roadmap, np.flatnonzero(apart))
    rest = ~served & ~apart
    if (far := rest & ~hops.is_kept(rules, whole.hops[:sensors])).any():
        reason = hops.why_not(rules, whole.hops[:sensors][far], roadmap.exhaustive)
        yield Obstruction(tuple(np.flatnonzero(far).tolist()), reason, roadmap.exhaustive)
        rest &= ~far
    if rest.any():
        reason = "no route met every rule. Relax one of them, or try another --seed."
        if rules.max_load:
            reason = load.WHY_NOT
        if rules.redundancy > 1 and not (rules.max_load and whole.safe[:sensors][rest].all()):
            reason = redundancy.WHY_NOT
        proved = roadmap.exhaustive and not whole.served[:sensors][rest].any()
        yield Obstruction(tuple(np.flatnonzero(rest).tolist()), reason, proved)


def _gaps(roadmap: Roadmap, sensors: Ints) -> Iterator[Obstruction]:
    """Yield the sensors that are cut off, grouped by their cause and by whether it is proved."""
    whole = roadmap.whole
    problem = roadmap.problem
    labels = whole.labels.copy()
    labels[whole.uplinks[:, 0]] = labels[whole.uplinks[:, 1]]
    names, part, sizes = np.unique(labels[sensors], return_inverse=True, return_counts=True)
    gaps, ranges = _narrowest(roadmap, labels, names)
    placed = _placing_options(problem)
    blocked = ((gaps <= ranges) | (not placed)) & problem.link_model.blocks
    alone = ~np.isin(names, labels[whole.sensors :])  # with no place for a relay of its own
    causes = np.where(blocked, BLOCKED, np.where(alone, ALONE, GAP))
    largest = np.argsort(-sizes * (causes == GAP), kind="stable")[
        : min(GAPS_NAMED, (causes == GAP).sum())
    ]
    causes[largest] = np.arange(len(largest)) - len(largest)
    proved = np.full(len(sensors), True)
    if not roadmap.exhaustive and (problem.gateway_ground or problem.link_model.has_long_links):
        proved = ~proved
    elif not roadmap.exhaustive:
        proved = marooned(problem, whole.connected[: problem.first_existing])[sensors]
    farther = "raise the antennas" if problem.rules.radio else "use a longer range"
    remedy = f"Change {placed or 'the rules'} to allow a relay there, or {farther}."
    for cause, is_proved in sorted(set(zip(causes[part].tolist(), proved.tolist()))):
        members = (causes[part] == cause) & (proved == is_proved)
        gap, limit = min(zip(gaps[part[members]], ranges[part[members]]))
        kind = "sensor" if limit == problem.r else "relay"
        reason = (
            f"the narrowest gap to the network is about {gap:,.0f} m, and the {kind} range is "
            f"{limit:,g} m. {remedy}"
        )
        if cause == BLOCKED:
            reason = problem.link_model.why_blocked
        elif cause == ALONE or np.isinf(gap):
            none = "no relay may stand" if is_proved else "no place was found for a relay"
            reason = f"{none} within the sensor range of {problem.r:,g} m. {remedy}"
        yield Obstruction(tuple(sensors[members].tolist()), reason, is_proved)


def _narrowest(roadmap: Roadmap, labels: Ints, names: Ints) -> tuple[Floats, Floats]:
    """Return the length and range of each named part's link that comes nearest to leading out.

    That of a part with no place for a relay may lead to any; that of another, only to the network.
    """
    whole = roadmap.whole
    problem = roadmap.problem
    nodes = roadmap.nodes
    is_sensor = roadmap.antennas.is_sensor
    forwards = np.arange(len(nodes)) >= whole.leaves
    own = np.flatnonzero(np.isin(labels, names))
    alone = ~np.isin(labels[own], labels[whole.sensors :])
    gaps = np.full((2, len(own)), np.inf)
    ranges = np.full((2, len(own)), problem.r)
    ranges[1, ~is_sensor[own]] = problem.R
    gaps[0] = cKDTree(nodes[whole.connected & forwards & is_sensor]).query(nodes[own])[0]
    for rows, hubs in ((alone, ~is_sensor), (~alone, whole.connected & ~is_sensor)):
        gaps[1, rows] = cKDTree(nodes[hubs]).query(nodes[own[rows]])[0]
    best = lightest_each(np.tile(labels[own], 2), (gaps / ranges).ravel())
    return gaps.ravel()[best], ranges.ravel()[best]


def _placing_options(problem: Problem) -> str:
    ground = problem.ground
    # The polygons of obstacles are among those to avoid, and may be the only ones.
    avoids = ground.avoid and len(ground.avoid.rings) > problem.link_model.landscape.solid_rings
    limits = {"--sites": ground.only_sites, "--within": ground.within, "--avoid": avoids}
    return " or ".join(option for option, given in limits.items() if given)


def hopeless(problem: Problem) -> Iterator[Obstruction]:
    """Yield the sensors that no plan can serve, whatever the others do."""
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
    if (terrain := problem.link_model.landscape.terrain) and not problem.gateway_ground:
        own, wanted = np.split(
            terrain.regions(np.vstack([sensors, problem.gateways])), [len(sensors)]
        )
        wanted = wanted if len(wanted) else np.bincount(own, own > 0).argmax(0, keepdims=True)
        where = "on every way to the others" if np.any(wanted) else "at any gateway"
        reason = f"the DEM has no elevation {where}. Fill its gaps, or give one that covers more."
        found.append((~np.isin(own, wanted), reason))
    if rules.max_hops and not problem.gateway_ground:
        distance = cKDTree(problem.gateways).query(sensors)[0] / problem.scale
        found.append(hops.out_of_span(rules, distance, problem.r, problem.R))
    named = np.zeros(len(sensors), dtype=bool)
    for mask, reason in found:
        if (mask & ~named).any():
            yield Obstruction(tuple(np.flatnonzero(mask & ~named).tolist()), reason, True)
        named |= mask


def marooned(problem: Problem, inside: Mask) -> Mask:
    """Return the sensors that ground where no relay may stand parts from the nodes `inside`."""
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
    """Return the sensors that are shut off from every gateway or, with none, from most others."""
    labels = problem.link_model.landscape.enclosures(np.vstack([problem.sensors, problem.gateways]))
    own, wanted = np.split(labels, [len(problem.sensors)])
    own[np.any(dead, axis=0) if dead else []] = np.nan
    if not len(wanted):
        names, counts = np.unique(np.append(own[~np.isnan(own)], 0), return_counts=True)
        wanted = names[[np.argmax(counts - (names == 0) / 2)]]  # a tie goes to the open
    enclosed: Mask = ~np.isnan(own) & ~np.isin(own, wanted) & ~np.isnan(wanted).any()
    return enclosed


def _regions(problem: Problem) -> Ints:
    """Label the fixed nodes, so that labels differ only where no chain of relays can join them.

    Mark every grid cell that may hold a node, and the rim for all that lies beyond. Each point of a
    link is within R/2 of an end, so links stay within the marked cells grown by that much.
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
