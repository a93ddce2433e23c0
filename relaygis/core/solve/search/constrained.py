"""Solve under any further rule: a first plan, bounds, and then the search."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.arrays import Ints, no_nodes, no_points
from ...model.monitor import Monitor, Progress
from ...model.rules import Method
from ...network.connectivity import is_valid, lists_every_link, network_of
from ...network.needs import needs_in
from ...network.objective import Bounds
from ...network.problem import Problem, Solution
from ..bounds import lower_bound
from ..bounds.ideal import rounded_up
from ..bounds.on_ground import BudgetBound, as_cost, cost_bound, cover_bound, load_bound
from ..bounds.patches import Patches, patches_of
from .budget import BudgetSearch
from .roadmap.first_plan import FirstPlan, first_plan
from .roadmap.graph import Roadmap
from .roadmap.site_programme import within_budget
from .turns import Turns, effort_for, is_rough

GRACE = 1.0  # seconds past the time limit for a first plan, without which the run has nothing
BOUND_TIME = 0.2  # of the time that is left, for each kind of bound
MANY_SENSORS = 1000  # with given sites, a bound that ignores them is then not worth a search
FINE_SENSORS = 3000  # past these, patches are too coarse to be hidden by obstacles
TRY_FOR_ALL = 0.4  # of the time goes to connecting every sensor, where a plan for fewer would do,
LOOKING = 0.8  # and this share to sensors that are cut off, where it would not


def may_leave_out(problem: Problem, method: Method) -> bool:
    """Return whether a plan for only some of the sensors is wanted."""
    return method.partial or problem.rules.budget is not None


def solve_constrained(
    problem: Problem, method: Method, monitor: Monitor, rng: np.random.Generator
) -> Solution:
    """Return the best plan found. A leaf that links straight to a gateway takes no part in that."""
    given = problem.only(existing=np.zeros(len(problem.existing), dtype=bool))
    is_settled = np.zeros(len(problem.sensors), dtype=bool)
    if problem.rules.two_tier and len(problem.gateways):
        is_settled = needs_in(network_of(given, no_points())).wanted == 0
    if is_settled.all() or not is_settled.any():
        return _solve(problem, method, monitor, rng)
    solution = _solve(problem.only(~is_settled), method, monitor, rng)
    if (connected := solution.bounds.connected) is not None:
        bounds = replace(solution.bounds, connected=connected + int(is_settled.sum()))
        solution = replace(solution, bounds=bounds)
    return renumbered(solution, np.delete(np.arange(problem.first_new), np.flatnonzero(is_settled)))


def renumbered(solution: Solution, nodes: Ints) -> Solution:
    """Return the solution for some of a problem's given `nodes`, in the numbers of the whole."""
    obstructions = [
        replace(part, sensors=tuple(nodes[list(part.sensors)].tolist()))
        for part in solution.obstructions
    ]
    return replace(solution, obstructions=tuple(obstructions), left_out=nodes[solution.left_out])


def _solve(
    problem: Problem, method: Method, monitor: Monitor, rng: np.random.Generator
) -> Solution:
    persisting = monitor.share(TRY_FOR_ALL if may_leave_out(problem, method) else LOOKING)
    is_a_wish = bool(problem.ground.margin)  # if this fails, the search runs again with none
    first = first_plan(problem, rng, monitor.extended(GRACE), None if is_a_wish else persisting)
    outcome = Solution(no_points(), obstructions=first.obstructions, left_out=first.left_out)
    if first.roadmap is None or (first.obstructions and not may_leave_out(problem, method)):
        stop_reason = (monitor.stopped() or "complete") if first.obstructions else "optimal"
        most = None if problem.rules.budget is None else _most_possible(problem, first)
        return replace(outcome, bounds=Bounds(connected=most), stop_reason=stop_reason)

    roadmap = first.roadmap
    proofs = Proofs(roadmap, monitor)
    most_cost = problem.rules.most_cost
    is_affordable = roadmap.costs[first.plan].sum() <= most_cost
    monitor.report(Progress("Bounding", relays=len(roadmap.relays(first.plan))))
    bounds = proofs.quick() if is_affordable else proofs.thorough()
    searching = monitor if is_affordable else monitor.share(TRY_FOR_ALL)
    effort = effort_for(roadmap, len(first.plan), bounds, searching)
    search = Turns(roadmap, first.plan, effort, rng, method.executor)
    if bounds.least_cost <= most_cost:
        search.run(proofs.thorough)
    bounds = replace(effort.bounds, knows_ground=roadmap.exhaustive)
    if bounds.cost is not None:
        bounds = replace(bounds, cost=as_cost(problem, bounds.cost))
    outcome = replace(outcome, relays=search.best.relays, gateways=search.best.gateways)
    if problem.rules.budget is not None:
        if search.cost > most_cost or first.obstructions:
            patches = _patches(problem, monitor) if first.obstructions else proofs.patches
            return _most_connected(problem, first, roadmap, patches, outcome, method, monitor, rng)
        bounds = replace(bounds, connected=len(problem.sensors))
    stop_reason = effort.conclude(len(outcome.relays), search.cost)
    return replace(outcome, bounds=bounds, stop_reason=stop_reason)


def _patches(problem: Problem, monitor: Monitor) -> Patches | None:
    """Return the patches, or None where they could add nothing to a bound."""
    if problem.link_model.has_long_links or not (_narrows(problem) or problem.priced):
        return None
    return patches_of(problem, _bounding(monitor))


def _narrows(problem: Problem) -> bool:
    """Return whether patches can see that the ground takes places from the sensors' disks."""
    hides = problem.link_model.landscape.solid_rings and len(problem.sensors) <= FINE_SENSORS
    return problem.ground.only_sites or bool(hides)


@dataclass(eq=False)
class Proofs:
    """The bounds for a roadmap's problem: at a glance, and in full."""

    roadmap: Roadmap
    monitor: Monitor

    @cached_property
    def patches(self) -> Patches | None:
        return _patches(self.roadmap.problem, self.monitor)

    def quick(self) -> Bounds:
        problem = self.roadmap.problem
        relays = self._relays(quick=True)
        return Bounds(relays, relays * float(problem.ground.prices[0]) if problem.priced else None)

    def thorough(self) -> Bounds:
        return self._thorough

    @cached_property
    def _thorough(self) -> Bounds:
        problem = self.roadmap.problem
        if problem.link_model.has_long_links:
            return self.quick()
        relays = 0
        if self.patches and _narrows(problem) and not problem.gateway_ground:
            relays = cover_bound(self.patches, _bounding(self.monitor))
        is_crowd = len(problem.sensors) > MANY_SENSORS and bool(problem.ground.sites)
        relays = max(relays, self._relays(quick=is_crowd))
        if not problem.priced:
            return Bounds(relays)
        return Bounds(relays, cost_bound(problem, self.patches, relays, _bounding(self.monitor)))

    def _relays(self, *, quick: bool) -> int:
        problem = self.roadmap.problem
        if problem.link_model.has_long_links or problem.gateway_ground:
            return 0
        share = BOUND_TIME / 2 if is_rough(self.roadmap) else BOUND_TIME
        bound = max(
            load_bound(problem), lower_bound(problem, self.monitor.share(share), quick=quick)
        )
        # That can be 0 although every direct link has been tried in vain.
        is_exact = not bound and lists_every_link(problem, problem.nodes(no_points()))
        return bound or int(is_exact and not is_valid(problem, no_points(), problem.existing))


def _bounding(monitor: Monitor) -> Monitor:
    return monitor.share(BOUND_TIME).extended(GRACE / 2)


def _most_possible(problem: Problem, first: FirstPlan) -> int:
    """Return how many sensors a plan could connect, whatever it costs."""
    if not len(problem.gateways):  # a sensor outside the largest group could join another
        return len(problem.sensors)
    never = sum(len(part.sensors) for part in first.obstructions if part.impossible)
    return len(problem.sensors) - never


def _most_connected(
    problem: Problem,
    first: FirstPlan,
    roadmap: Roadmap,
    patches: Patches | None,
    for_all: Solution,
    method: Method,
    monitor: Monitor,
    rng: np.random.Generator,
) -> Solution:
    """Connect the most sensors for the budget. `for_all` is the plan for all, whatever it costs."""
    budget = problem.rules.budget or 0
    reachable = roadmap.problem
    bound = BudgetBound.of(problem, patches, _bounding(monitor))
    goal = min(bound.most_connected(problem.rules.most_cost), _most_possible(problem, first))
    if (
        not len(problem.gateways)
        and problem.gateway_ground
        and problem.gateway_ground.prices[0] > budget
    ):
        goal = 0
    starts = [first.plan[:0]]
    if roadmap.exhaustive and (found := within_budget(roadmap, monitor.share(BOUND_TIME))):
        starts.append(found[0])
        goal = min(goal, found[1] + len(problem.sensors) - len(reachable.sensors))
    affordable = min(len(first.plan), int(budget / roadmap.usual_cost) + 1)
    # With no gateway, the budget may go further among the sensors that cannot join these.
    others = no_nodes() if problem.needs_gateway else first.left_out
    searching = monitor.share(1 - len(others) / len(problem.sensors))
    effort = effort_for(roadmap, affordable, Bounds(connected=goal), searching)
    search = BudgetSearch(reachable, effort, rng)
    if reachable.cost_of(for_all.relays, for_all.gateways) <= problem.rules.most_cost:
        search.best = for_all
        search.served = ~search.served
    else:
        search.run(roadmap, starts, GRACE / 2)

    connected = int(search.served.sum())
    unaffordable = np.delete(np.arange(len(problem.sensors)), first.left_out)[~search.served]
    best = replace(
        search.best,
        stop_reason=effort.conclude(len(search.best.relays), connected=connected),
        obstructions=first.obstructions,
        left_out=np.union1d(first.left_out, unaffordable),
    )
    if len(others) > connected:
        rival = renumbered(_solve(problem.only(others), method, monitor, rng), others)
        if len(others) - len(rival.left_out) > connected:
            connected = len(others) - len(rival.left_out)
            planned = np.setdiff1d(others, rival.left_out)
            best = replace(rival, left_out=np.delete(np.arange(len(problem.sensors)), planned))
    least_cost = as_cost(problem, bound.least_cost(connected))
    dearest = float(problem.ground.prices[-1])
    fewest = rounded_up(least_cost / dearest) if dearest and not problem.gateway_ground else 0
    return replace(best, bounds=Bounds(fewest, least_cost, goal, roadmap.exhaustive))
