"""Why sensors cannot be connected, what would help, and whether that is proved."""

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
from .graph import Roadmap

GRID_SIDE = 700  # cells, at most, of the grid that proves a gap
GAPS_NAMED = 2


def hopeless(problem: Problem) -> Iterator[Obstruction]:
    """Sensors that no plan can serve, whatever the others do."""
    rules, sensors = problem.rules, problem.sensors
    found: list[tuple[Mask, str]] = []
    if rules.two_tier or len(sensors) + len(problem.gateways) > 1:
        found += problem.link_model.dead_spots(sensors)
    if rules.max_hops:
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


def unserved(roadmap: Roadmap, served: Mask) -> Iterator[Obstruction]:
    """Explain the sensors that are not `served`, from a roadmap with a relay on every candidate."""
    whole, rules = roadmap.whole, roadmap.problem.rules
    sensors = whole.sensors
    apart = ~served & ~whole.connected[:sensors]
    if apart.any():
        yield from _gaps(roadmap, np.flatnonzero(apart))
    rest = ~served & ~apart
    if rules.max_hops and (far := rest & (whole.hops[:sensors] > rules.max_hops)).any():
        reason = (
            f"the shortest routes that the ground allows take up to "
            f"{whole.hops[:sensors][far].max():.0f} hops. Allow that many, or add a gateway."
        )
        yield Obstruction(tuple(np.flatnonzero(far).tolist()), reason, roadmap.exhaustive)
        rest &= ~far
    if rest.any():
        reason = "the rules leave no room for a route. Relax one of them, or try another --seed."
        if rules.redundancy > 1:
            reason = (
                "there is room for one route but not for a second. Allow more places, lower "
                "--relay-spacing, or plan without --redundancy."
            )
        proved = roadmap.exhaustive and not whole.served[:sensors][rest].any()
        yield Obstruction(tuple(np.flatnonzero(rest).tolist()), reason, proved)


def _gaps(roadmap: Roadmap, sensors: Ints) -> Iterator[Obstruction]:
    """One obstruction for each of the largest parts that are cut off, and one for all the rest."""
    whole, problem = roadmap.whole, roadmap.problem
    labels = whole.labels.copy()
    labels[whole.uplinks[:, 0]] = labels[whole.uplinks[:, 1]]
    inside = np.flatnonzero(whole.connected)
    inside = inside[inside >= whole.leaves]
    proved = np.full(whole.sensors, True) if roadmap.exhaustive else _marooned(problem, roadmap)
    names, sizes = np.unique(labels[sensors], return_counts=True)
    ranked = names[np.argsort(-sizes, kind="stable")]
    groups = [ranked[[i]] for i in range(min(len(ranked), GAPS_NAMED))] + [ranked[GAPS_NAMED:]]
    for group in filter(len, groups):
        members = sensors[np.isin(labels[sensors], group)]
        reason = _gap(roadmap, np.flatnonzero(np.isin(labels, group)), inside)
        yield Obstruction(tuple(members.tolist()), reason, bool(proved[members].all()))


def _gap(roadmap: Roadmap, side: Ints, inside: Ints) -> str:
    """Describe the place where the two sides come nearest to a link."""
    problem, nodes = roadmap.problem, roadmap.nodes
    sensors = len(problem.sensors)
    options = []
    for own in (side[side < sensors], side[side >= sensors]):
        for other in (inside[inside < sensors], inside[inside >= sensors]):
            if len(own) and len(other):
                lengths = cKDTree(nodes[other]).query(nodes[own])[0]
                by_relays = min(own[0], other[0]) >= sensors
                limit = problem.R if by_relays else problem.r
                options.append((lengths.min() / limit, lengths.min(), limit, by_relays))
    ground, solids = problem.ground, problem.link_model.obstacles.solids
    # The polygons of obstacles are among those to avoid, and may be the only ones.
    avoids = ground.avoid and len(ground.avoid.rings) > len(solids.rings if solids else ())
    limits = {"--sites": ground.has_sites, "--within": ground.within, "--avoid": avoids}
    placed = " or ".join(option for option, given in limits.items() if given)
    strain, length, limit, by_relays = min(options, default=(np.inf, 0, 0, False))
    if problem.link_model.blocks and (strain <= 1 or not placed):
        return problem.link_model.why_blocked
    if not options:
        return f"no relay may stand within range. Change {placed}, or use a longer range."
    kind = "relay" if by_relays else "sensor"
    return (
        f"the narrowest gap to the network is about {length:,.0f} m, and the {kind} range is "
        f"{limit:,g} m. Change {placed or 'the rules'} to allow a relay there, "
        "or use a longer range."
    )


def _marooned(problem: Problem, roadmap: Roadmap) -> Mask:
    """The sensors that are provably cut off from the network by ground where no relay may stand."""
    ground, rules, sensors = problem.ground, problem.rules, problem.sensors
    if not ground.limits_places:
        return np.zeros(len(sensors), dtype=bool)
    regions = _regions(problem)
    inside = roadmap.whole.connected[: problem.first_existing]
    marooned = ~np.isin(regions[: len(sensors)], regions[: len(inside)][inside]) & inside.any()

    # A sensor, or a blob of them, also needs some relay within its own range.
    radius = problem.r * problem.scale
    hubs = problem.nodes(no_points())[len(sensors) :]
    in_touch = ground.may_allow(sensors, radius) | inside[: len(sensors)]
    in_touch[nearest_pairs(sensors, hubs, radius, 1)[:, 0]] = True
    blob = np.arange(len(sensors)) if rules.two_tier else blobs(sensors, radius)
    proved: Mask = marooned | ~np.isin(blob, blob[in_touch])
    return proved


def _regions(problem: Problem) -> Ints:
    """Labels of the fixed nodes, which differ only where no chain of relays can join them.

    Mark every grid cell that may hold a node, and the rim for all that lies beyond. Each point of
    a link is within R/2 of an end, so links stay within the marked cells grown by that much.
    """
    nodes, radius = problem.nodes(no_points()), problem.R * problem.scale
    low, high = nodes.min(axis=0) - 3 * radius, nodes.max(axis=0) + 3 * radius
    cell = max(radius / 40, float((high - low).max()) / GRID_SIDE)
    shape = ((high - low) // cell).astype(int) + 1
    centres = low + cell * (np.indices(shape).reshape(2, -1).T + 0.5)
    marked = problem.ground.may_allow(centres, cell / math.sqrt(2)).reshape(shape)
    places = tuple(((nodes - low) // cell).astype(int).T)
    marked[places] = marked[[0, -1]] = marked[:, [0, -1]] = True
    near = ndimage.distance_transform_edt(~marked) <= radius / 2 / cell + math.sqrt(2)
    labels: Ints = ndimage.label(near, np.ones((3, 3)))[0][places]
    return labels
