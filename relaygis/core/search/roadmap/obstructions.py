"""Why sensors cannot be connected, what would help, and whether that is proved."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, Mask
from ...geometry.graphs import lightest_each
from ...problem import Obstruction, Problem
from .graph import Roadmap
from .proofs import marooned

BLOCKED, ALONE, GAP = range(3)  # causes
GAPS_NAMED = 2  # the largest parts that are cut off get a sentence each


def unserved(roadmap: Roadmap, served: Mask) -> Iterator[Obstruction]:
    """Explain the sensors that are not `served`, from a roadmap with a relay on every candidate."""
    whole = roadmap.whole
    rules = roadmap.problem.rules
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
        if rules.max_load:
            reason = "the relays in range are full. Allow more places, or raise --max-load."
        if rules.redundancy > 1 and not (rules.max_load and whole.safe[:sensors][rest].all()):
            reason = (
                "there is room for one route but not for a second. Allow more places, lower "
                "--relay-spacing, or plan without --redundancy."
            )
        proved = roadmap.exhaustive and not whole.served[:sensors][rest].any()
        yield Obstruction(tuple(np.flatnonzero(rest).tolist()), reason, proved)


def _gaps(roadmap: Roadmap, sensors: Ints) -> Iterator[Obstruction]:
    """The sensors that are cut off, grouped by their cause and by whether it is proved."""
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
    remedy = f"Change {placed or 'the rules'} to allow a relay there, or use a longer range."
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
            reason = f"no relay may stand within the sensor range of {problem.r:,g} m. {remedy}"
        yield Obstruction(tuple(sensors[members].tolist()), reason, is_proved)


def _narrowest(roadmap: Roadmap, labels: Ints, names: Ints) -> tuple[Floats, Floats]:
    """For each named part, the length and range of the link that comes nearest to leading out.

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
