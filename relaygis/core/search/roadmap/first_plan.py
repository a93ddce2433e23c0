"""A first plan under rules of ground and resilience, for the sensors that can have one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Ints, Mask, Points, no_points
from ...geometry.spanning import distinct
from ...monitor import Monitor, Progress
from ...network.connectivity import network_of
from ...network.spacing import clear_of_existing, well_spaced
from ...problem import Obstruction, Problem
from ..windows.chains import chains, joined
from ..windows.start import cover_of, fixed_nodes_of
from .build import build_roadmap
from .candidates import sample_places
from .graph import Roadmap
from .obstructions import hopeless, unserved
from .rebuild import completed

BREADTHS = (1, 2, 3)
TRIES = 3  # on one roadmap


@dataclass(frozen=True, eq=False)
class Construction:
    """The roadmap's problem holds only the sensors that the plan serves."""

    roadmap: Roadmap | None
    plan: Ints
    obstructions: tuple[Obstruction, ...]


def construct(problem: Problem, rng: np.random.Generator, monitor: Monitor) -> Construction:
    """Leave sensors out, with the reason, until the rest have a plan.

    Leaving one out may cut off others that it forwarded for, so this can take several passes.
    """
    rows = np.arange(len(problem.sensors))
    obstructions: list[Obstruction] = []
    seeds = no_points()
    while len(rows):
        rest = replace(problem, sensors=problem.sensors[rows])
        found = list(hopeless(rest))
        if not found:
            roadmap, plan, served = _attempt(rest, seeds, rng, monitor)
            if served.all():
                return Construction(roadmap, plan, tuple(obstructions))
            found, seeds = list(unserved(roadmap, served)), roadmap.relays(plan)
        # Once a sensor is left out without proof, nothing that follows from that is proved.
        sure = all(part.impossible for part in obstructions)
        for part in found:
            named = tuple(rows[list(part.sensors)].tolist())
            obstructions.append(Obstruction(named, part.reason, part.impossible and sure))
        rows = np.delete(rows, [sensor for part in found for sensor in part.sensors])
    return Construction(None, rows, tuple(obstructions))


def _attempt(
    problem: Problem, earlier: Points, rng: np.random.Generator, monitor: Monitor
) -> tuple[Roadmap, Ints, Mask]:
    """Try ever broader roadmaps. Returns the last one, its best plan and the sensors it serves."""
    endless, sensors = Monitor(monitor.cancelled), len(problem.sensors)
    monitor.report(Progress("Covering"))
    flat = _on_the_flat(problem, monitor.share(0.15))
    seeds, missed = np.vstack([flat, earlier]), np.arange(sensors)
    for breadth in BREADTHS:
        monitor.report(Progress("Mapping the ground", (breadth - 1) / len(BREADTHS)))
        if problem.rules.max_hops and breadth > 1:
            seeds = np.vstack([seeds, _beelines(problem, missed)])
        seeds = _allowed(problem, seeds)
        places = sample_places(problem, seeds, rng, breadth)
        roadmap = build_roadmap(problem, seeds, places, rng, endless, breadth)
        possible = roadmap.whole.served[:sensors]
        missed = np.flatnonzero(~possible)
        if len(missed) and breadth < BREADTHS[-1] and not roadmap.exhaustive:
            continue
        plan, served = _best_try(roadmap, len(flat), rng, endless)
        if len(missed):
            return roadmap, plan, possible
        missed = np.flatnonzero(~served)
        if not len(missed):
            break
    return roadmap, plan, served


def _best_try(
    roadmap: Roadmap, flat: int, rng: np.random.Generator, monitor: Monitor
) -> tuple[Ints, Mask]:
    """Build on the roadmap's own cover and on the flat plan, and from nothing if those fail."""
    problem = roadmap.problem
    seeds = np.arange(problem.first_new, min(problem.first_new + flat, len(roadmap.nodes)))
    tried = []
    for start in [roadmap.cover, seeds] + [seeds[:0]] * TRIES:
        plan = completed(roadmap, start, rng, monitor)[0]
        relays = roadmap.relays(plan)
        served = network_of(problem, relays).served
        sound = well_spaced(relays, problem.existing, problem.rules.spacing).all()
        sound &= served[problem.first_new :].all() or not served[: len(problem.sensors)].all()
        tried.append((plan, served[: len(problem.sensors)] & sound))
        if len(tried) > 1 and any(served.all() for _, served in tried):
            break
    return min(tried, key=lambda one: (-one[1].sum(), len(roadmap.relays(one[0]))))


def _on_the_flat(problem: Problem, monitor: Monitor) -> Points:
    """A plan that ignores the ground, whose relays are good places to sample around."""
    rules = replace(problem.rules, redundancy=1, relay_spacing=None, max_hops=None)
    fixed = fixed_nodes_of(
        Problem.on_open_ground(problem.sensors, rules, gateways=problem.gateways)
    )
    return joined(fixed, cover_of(fixed, monitor, effort=0.3).centres)


def _beelines(problem: Problem, sensors: Ints) -> Points:
    """Straight chains to the nearest gateway, for sensors that have no hop to spare."""
    gateways = len(problem.sensors) + cKDTree(problem.gateways).query(problem.sensors[sensors])[1]
    ranges = np.tile([problem.r, problem.R], (len(sensors), 1))
    pairs = np.column_stack([sensors, gateways])
    return chains(problem.nodes(no_points()), pairs, ranges, problem.R)


def _allowed(problem: Problem, points: Points) -> Points:
    points = problem.ground.snap(points)
    points = clear_of_existing(problem, points[distinct(points)[0]])
    return points[problem.ground.allows(points)]
