"""The first roadmap, broadened until it can serve every sensor or the whole effort is spent."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from ....geometry.spanning import distinct
from ....model.arrays import Ints, no_points
from ....model.monitor import Monitor, Progress, Stopped
from ....network.objective import Bounds
from ....network.problem import Problem, Solution
from ....network.rules import hops
from ..effort import FULL_ROUGH_PLAN, ROUGHEST_EFFORT, SMALL_PLAN, Effort
from .build import Kept, build_roadmap
from .graph import Roadmap
from .judge import Judge
from .obstructions import unserved
from .routes import route
from .sampling import strides, ways_out
from .starts import allowed, beelines

SIZE = 60_000  # of the first roadmap, in units of work
SIZE_A_NODE = 600
BREADTHS = 3  # of the broader roadmaps, which come in turn
WAYS_OUT = 600  # places round the sensors that are missed, times the breadth
ROUTE = 150_000  # units of work for one sensor's route, times the round
ROUTES = 6  # in a round
TIME = 0.9  # of what is left, at the very most


class Reached(NamedTuple):
    roadmap: Roadmap
    tried: int  # links
    cut_short: bool  # before every breadth had been tried


def first_roadmap(
    problem: Problem,
    starts: Sequence[Solution],
    rng: np.random.Generator,
    monitor: Monitor,
    persisting: Monitor | None,
) -> Reached:
    """It tries each breadth once. With a monitor for `persisting`, it seeks routes, and goes on."""
    monitor.report(Progress("Mapping the ground"))
    seeds = _together(starts)
    nodes = len(seeds.relays) + len(seeds.gateways)
    effort = Effort(
        persisting or monitor, nodes + SMALL_PLAN, Bounds(), ROUGHEST_EFFORT, FULL_ROUGH_PLAN
    )
    if not problem.only_gateways:  # a cover needs few places
        nodes += problem.first_new
    size = SIZE + SIZE_A_NODE * nodes
    best = build_roadmap(problem, seeds, min(size, 1e6 * monitor.remaining / 4), rng, monitor)[0]
    judge = Judge(problem, monitor.share(TIME), tried=len(best.pairs))
    more = no_points()
    with suppress(Stopped):
        for number in count(1):
            missed = _missed(best)
            is_spent = persisting is None or effort.spent >= 1
            if not len(missed) or best.exhaustive or (number > BREADTHS and is_spent):
                return Reached(best, judge.tried, False)
            monitor.report(Progress("Looking for a way", effort.spent))
            whole = best.whole
            far = missed[~(whole.connected & hops.is_kept(problem.rules, whole.hops))[missed]]
            for node in rng.permutation(far)[:ROUTES]:
                if persisting and not persisting.stopped():
                    found = route(best, node, judge, judge.work + number * ROUTE, rng)
                    seeds = _together([seeds, found] if found else [seeds])
            if problem.rules.max_hops and len(problem.gateways) and number == 1:
                lines = beelines(best.nodes[far], problem.gateways, *problem.link_model.ranges.aims)
                seeds = _together([seeds, Solution(allowed(problem, problem.ground, lines))])

            breadth = (number - 1) % BREADTHS + 1
            radius = strides(problem)[0] if breadth == 1 else (breadth - 1) ** 2 * problem.R
            places = ways_out(problem, best.nodes[missed], radius, breadth * WAYS_OUT, rng)
            more = places if breadth == 1 else np.vstack([more, places])
            candidates = np.arange(problem.first_new, best.first_gateway)
            kept = Kept(best, candidates) if breadth < BREADTHS else None
            broader, done = build_roadmap(
                problem,
                seeds,
                breadth * size,
                rng,
                judge.monitor,
                breadth=breadth,
                kept=kept,
                more=more,
            )
            judge.work += done
            judge.tried += len(broader.pairs)
            effort.done = judge.work
            best = min(broader, best, key=_failures)
    return Reached(best, judge.tried, number <= BREADTHS or monitor.cancelled())


def _together(plans: Sequence[Solution]) -> Solution:
    relays = np.vstack([no_points(), *(plan.relays for plan in plans)])
    gateways = np.vstack([no_points(), *(plan.gateways for plan in plans)])
    relays, gateways = (one[np.sort(distinct(one)[0])] for one in (relays, gateways))
    return Solution(relays, gateways=gateways)


def _missed(roadmap: Roadmap) -> Ints:
    """Return the sensors and held relays that it fails, unless it is proved that any plan must."""
    problem = roadmap.problem
    failing = roadmap.whole.failing[: problem.first_new]
    for part in unserved(roadmap, ~failing[: len(problem.sensors)]):
        failing[list(part.sensors)] = not part.impossible
    return np.flatnonzero(failing)


def _failures(roadmap: Roadmap) -> tuple[int, int]:
    """Return how many sensors no plan on a roadmap serves, and how many given nodes in all."""
    problem = roadmap.problem
    failing = roadmap.whole.failing
    return int(failing[: len(problem.sensors)].sum()), int(failing[: problem.first_new].sum())
