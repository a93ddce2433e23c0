"""Solve under any further rule: a first plan, bounds, and then the search."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..arrays import no_points
from ..bounds import lower_bound
from ..bounds.ideal import rounded_up
from ..bounds.on_ground import BudgetBound, as_cost, cost_bound, cover_bound, load_bound
from ..bounds.patches import Patches, patches_of
from ..model.rules import Method
from ..monitor import Monitor, Progress, Stopped
from ..network.connectivity import is_valid, lists_every_link
from ..objective import Bounds
from ..problem import Problem, Solution
from .budget import BudgetSearch
from .roadmap.first_plan import FirstPlan, first_plan
from .roadmap.graph import Roadmap
from .roadmap.site_programme import within_budget
from .turns import Turns, effort_for, is_rough

GRACE = 1.0  # seconds past the time limit for a first plan, without which the run has nothing
BOUND_TIME = 0.2  # of the time that is left, for each kind of bound
MANY_SENSORS = 1000  # with given sites, a bound that ignores them is then not worth a search
FINE_SENSORS = 3000  # past these, patches are too coarse to be hidden by obstacles
TRY_FOR_ALL = 0.4  # of the time goes to connecting every sensor, if the budget may allow for that


def may_leave_out(problem: Problem, method: Method) -> bool:
    """Return whether a plan for only some of the sensors is wanted."""
    return method.partial or problem.rules.budget is not None


def solve_constrained(
    problem: Problem, method: Method, monitor: Monitor, rng: np.random.Generator
) -> Solution:
    first = first_plan(problem, rng, monitor.extended(GRACE))
    outcome = Solution(no_points(), obstructions=first.obstructions, left_out=first.left_out)
    if first.roadmap is None or (first.obstructions and not may_leave_out(problem, method)):
        return replace(outcome, stop_reason=monitor.stopped() or "complete")

    roadmap = first.roadmap
    start = roadmap.solution(first.plan)
    monitor.report(Progress("Bounding", relays=len(start.relays)))
    patches = _patches(roadmap.problem, monitor)
    bounds = _bounds(roadmap, patches, monitor)
    most_cost = problem.rules.most_cost
    is_affordable = roadmap.costs[first.plan].sum() <= most_cost
    searching = monitor if is_affordable else monitor.share(TRY_FOR_ALL)
    effort = effort_for(roadmap, len(first.plan), bounds, searching)
    search = Turns(roadmap.problem, start, effort, rng, method.executor)
    if bounds.least_cost <= most_cost:
        with suppress(Stopped):
            search.run(roadmap, first.plan)
    bounds = replace(effort.bounds, knows_ground=roadmap.exhaustive)
    if bounds.cost is not None:
        bounds = replace(bounds, cost=as_cost(problem, bounds.cost))
    outcome = replace(outcome, relays=search.best.relays, gateways=search.best.gateways)
    if problem.rules.budget is not None:
        if search.cost > most_cost or first.obstructions:
            patches = _patches(problem, monitor) if first.obstructions else patches
            return _most_connected(problem, first, roadmap, patches, outcome, monitor, rng)
        bounds = replace(bounds, connected=len(problem.sensors))
    stop_reason = effort.conclude(len(outcome.relays), search.cost)
    return replace(outcome, bounds=bounds, stop_reason=stop_reason)


def _patches(problem: Problem, monitor: Monitor) -> Patches | None:
    """Return the patches, or None where they could add nothing to a bound."""
    if problem.link_model.has_long_links or not (_narrows(problem) or problem.priced):
        return None
    return patches_of(problem, monitor.share(BOUND_TIME).extended(GRACE / 2))


def _narrows(problem: Problem) -> bool:
    """Return whether patches can see that the ground takes places from the sensors' disks."""
    hides = problem.link_model.landscape.solid_rings and len(problem.sensors) <= FINE_SENSORS
    return problem.ground.only_sites or bool(hides)


def _bounds(roadmap: Roadmap, patches: Patches | None, monitor: Monitor) -> Bounds:
    problem = roadmap.problem
    ground = problem.ground
    count = len(problem.sensors)
    if problem.link_model.has_long_links:
        return Bounds(0, 0.0 if problem.priced else None)
    bound = load_bound(problem)
    if not problem.gateway_ground:
        if patches and _narrows(problem):
            bound = max(bound, cover_bound(patches, monitor.share(BOUND_TIME).extended(GRACE / 2)))
        ideal = monitor.share(BOUND_TIME / 2 if is_rough(roadmap) else BOUND_TIME)
        bound = max(
            bound, lower_bound(problem, ideal, quick=count > MANY_SENSORS and bool(ground.sites))
        )
        # That can be 0 although every direct link has been tried in vain.
        exact = lists_every_link(problem, problem.nodes(no_points()))
        bound = bound or int(exact and not is_valid(problem, no_points(), problem.existing))
    if not problem.priced:
        return Bounds(bound)
    bounding = monitor.share(BOUND_TIME).extended(GRACE / 2)
    return Bounds(bound, cost_bound(problem, patches, bound, bounding))


def _most_connected(
    problem: Problem,
    first: FirstPlan,
    roadmap: Roadmap,
    patches: Patches | None,
    for_all: Solution,
    monitor: Monitor,
    rng: np.random.Generator,
) -> Solution:
    """Connect the most sensors for the budget. `for_all` is the plan for all, whatever it costs."""
    budget = problem.rules.budget or 0
    reachable = roadmap.problem
    bounding = monitor.share(BOUND_TIME).extended(GRACE / 2)
    bound = BudgetBound.of(problem, patches, bounding)
    never = sum(len(part.sensors) for part in first.obstructions if part.impossible)
    goal = min(bound.most_connected(problem.rules.most_cost), len(problem.sensors))
    if len(problem.gateways):  # with none, a sensor outside the largest group could join another
        goal = min(goal, len(problem.sensors) - never)
    elif problem.gateway_ground and problem.gateway_ground.prices[0] > budget:
        goal = 0
    starts = [first.plan[:0]]
    if roadmap.exhaustive and (found := within_budget(roadmap, monitor.share(BOUND_TIME))):
        starts.append(found[0])
        goal = min(goal, found[1] + len(problem.sensors) - len(reachable.sensors))
    affordable = min(len(first.plan), int(budget / roadmap.usual_cost) + 1)
    effort = effort_for(roadmap, affordable, Bounds(connected=goal), monitor)
    search = BudgetSearch(reachable, effort, rng)
    if reachable.cost_of(for_all.relays, for_all.gateways) <= problem.rules.most_cost:
        search.best = for_all
        search.served = ~search.served
    else:
        search.run(roadmap, starts, GRACE / 2)

    connected = int(search.served.sum())
    unaffordable = np.delete(np.arange(len(problem.sensors)), first.left_out)[~search.served]
    least_cost = as_cost(problem, bound.least_cost(connected))
    dearest = float(problem.ground.prices[-1])
    fewest = rounded_up(least_cost / dearest) if dearest and not problem.gateway_ground else 0
    return replace(
        search.best,
        bounds=Bounds(fewest, least_cost, goal, roadmap.exhaustive),
        stop_reason=effort.conclude(len(search.best.relays), connected=connected),
        obstructions=first.obstructions,
        left_out=np.union1d(first.left_out, unaffordable),
    )
