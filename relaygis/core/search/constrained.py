"""Solve under rules of ground and resilience: a first plan, a bound, and then the search."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..arrays import no_points
from ..bounds import ground_bound, lower_bound
from ..model.rules import Method
from ..monitor import Monitor, Progress, Stopped
from ..network.connectivity import is_valid, lists_every_link
from ..problem import Problem, Solution
from .roadmap.first_plan import first_plan
from .roadmap.graph import Roadmap
from .turns import Turns, effort_for, is_rough

GRACE = 1.0  # seconds past the time limit for a first plan, without which the run has nothing
BOUND_TIME = 0.2  # of the time that is left, for each kind of bound
MANY_SENSORS = 1000  # with given sites, a bound that ignores them is then not worth a search


def solve_constrained(
    problem: Problem, method: Method, monitor: Monitor, rng: np.random.Generator
) -> Solution:
    first = first_plan(problem, rng, monitor.extended(GRACE))
    if first.roadmap is None or (first.obstructions and not method.partial):
        stop_reason = monitor.stopped() or "complete"
        return Solution(no_points(), stop_reason=stop_reason, obstructions=first.obstructions)

    roadmap, problem = first.roadmap, first.roadmap.problem
    relays = roadmap.relays(first.plan)
    monitor.report(Progress("Bounding", relays=len(relays)))
    effort = effort_for(roadmap, len(relays), _bound(roadmap, monitor), monitor)
    search = Turns(problem, relays, effort, rng, method.executor)
    with suppress(Stopped):
        search.run(roadmap, first.plan)
    return Solution(
        search.relays,
        lower_bound=effort.bound,
        bound_knows_ground=roadmap.exhaustive,
        stop_reason=effort.conclude(len(search.relays)),
        obstructions=first.obstructions,
    )


def _bound(roadmap: Roadmap, monitor: Monitor) -> int:
    problem = roadmap.problem
    quick = len(problem.sensors) > MANY_SENSORS and problem.ground.has_sites
    on_ground = ground_bound(problem, monitor.share(BOUND_TIME).extended(GRACE / 2))
    bound = max(
        on_ground,
        lower_bound(
            problem, monitor.share(BOUND_TIME / 2 if is_rough(roadmap) else BOUND_TIME), quick=quick
        ),
    )
    # That can be 0 although every direct link has been tried in vain.
    exact = lists_every_link(problem, problem.nodes(no_points()))
    return bound or int(exact and not is_valid(problem, no_points(), problem.existing))
