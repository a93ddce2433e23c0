"""From a survey to a verified plan: project, solve, verify, tabulate."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ..geometry.plane import Plane
from ..model.arrays import Mask, Pairs, no_nodes, no_pairs
from ..model.errors import InputError, NotConnectedError, counted, listing
from ..model.ids import ids_of, with_gateways
from ..model.monitor import Monitor, Progress
from ..model.results import PlanTables, Summary
from ..model.rules import Method, Rules
from ..model.survey import Nodes, Survey
from ..network.checked_plan import links_of
from ..network.choose_links import choose_links
from ..network.columns import tabulate
from ..network.find_links import find_links
from ..network.objective import Bounds
from ..network.problem import Obstruction, Passes, Problem, Solution
from ..network.projection.checks import check_size
from ..network.projection.project import check_order, project, stray_warning
from ..network.rules.protocol import for_planning
from ..network.target import Sparing
from ..network.verify import Verifier
from . import paper
from .blame import with_terrain_blamed
from .bounds import lower_bound
from .clear_of_borders import solve_clear_of_borders

FULL_BOUND_SENSORS = 20_000  # above this, `--method paper` reports only the quick bounds
SECOND_LOOK = 0.05  # of the usual effort
KNOWN_TO_BOUNDS = ("--gateways", "--existing")


def place(survey: Survey, rules: Rules, method: Method, monitor: Monitor) -> PlanTables:
    """Plan relays for a survey. The result has been verified from the coordinates it holds."""
    rules = for_planning(survey, rules, method)
    check_method(survey, rules, method)
    survey = replace(survey, new_gateways=(), promised=None)  # whatever an older plan's layers say
    plane, problem = project(survey, rules, monitor)
    checks = Checks(partial(_verifier, survey, plane, problem))
    solution = solve_in_time(survey, problem, method, monitor, checks)
    planned, faults = planned_sensors(survey, method, solution, monitor)

    monitor.report(Progress("Verifying", 0.0, len(solution.relays), solution.bounds.relays))
    verifier = checks.of(solution)
    links = _verified_links(verifier, solution) if planned.any() else no_pairs()

    left_out = np.flatnonzero(~planned)
    if len(left_out):
        verifier = checks.of(replace(solution, left_out=no_nodes()))
        links = np.delete(np.arange(len(verifier.nodes)), left_out)[links]
    verifier.warn_of_places(monitor)
    outlay = verifier.outlay(int(planned.sum()))
    summary = search_summary(verifier.survey, problem.rules, method, solution) | outlay
    summary |= solution.bounds.summary(
        len(solution.relays), outlay, float(problem.ground.prices[0])
    )
    summary.update(valid=not faults, cut_off=ids_of(survey.sensors, left_out), faults=faults)
    summary["connected_sensors"] = int(planned.sum())
    summary["reasons"] = {
        name: monitor.wording(f"{_outcome(part)} to connect it: {part.reason}")
        for part in (solution.obstructions if faults else ())
        for name in ids_of(survey.sensors, np.array(part.sensors))
    }
    if faults and problem.rules.target:  # a sensor that is short of it may still have a route
        network = verifier.best_network(monitor)
        links = links_of(verifier, network)
        planned = verifier.connected(network)
        verdict = verifier.verdict(network, monitor)
        is_explained = verdict["cut_off"] and set(verdict["cut_off"]) <= set(summary["cut_off"])
        summary |= verdict | ({"faults": faults} if is_explained else {})
    return tabulate(verifier, links, planned, summary, monitor)


class Checks:
    """The verdict on a search's plans. The verifier of the last that passed is kept for its end."""

    def __init__(self, verifier_of: Callable[[Solution], Verifier]):
        self._verifier_of = verifier_of
        self._passed: dict[tuple[bytes, ...], Verifier] = {}

    def of(self, plan: Solution) -> Verifier:
        return self._passed.get(self._name(plan)) or self._verifier_of(plan)

    def passes(self, plan: Solution, monitor: Monitor) -> bool:
        """Return whether `verify` accepts it. It raises `Stopped` if the monitor stops first."""
        verifier = self.of(plan)
        verifier.poll = monitor.raise_if_stopped
        try:
            is_valid = not verifier.faults(verifier.best_network(Monitor()))
        finally:
            verifier.poll = monitor.cancelled
        if is_valid:
            self._passed = {self._name(plan): verifier}
        return is_valid

    def without_unused(self, plan: Solution) -> Solution:
        """Return a plan less the relays that enrol nobody, where they could do nothing else."""
        while len(plan.relays):
            verifier = self.of(plan)
            rules = verifier.problem.rules
            if not (rules.enrols and rules.max_hops == 2):
                break
            is_used = np.isin(np.arange(len(verifier.nodes)), verifier.outlook.network.uplinks)
            fewer = replace(plan, relays=plan.relays[is_used[-len(plan.relays) :]])
            if len(fewer.relays) == len(plan.relays) or not self.passes(fewer, Monitor()):
                break
            plan = fewer
        return plan

    def without_spare(self, plan: Solution, monitor: Monitor) -> Solution:
        """Return a plan less the relays that its chances can spare, as far as time allows."""
        if not len(plan.relays):
            return plan
        verifier = self.of(plan)
        can_go = Sparing(verifier.outlook)
        nodes = np.arange(len(verifier.nodes))[-len(plan.relays) :]
        is_kept = np.ones(len(nodes), dtype=bool)
        for row in range(len(nodes)):
            if monitor.stopped():
                break
            is_kept[row] = False
            fewer = replace(plan, relays=plan.relays[is_kept])
            is_kept[row] = not (can_go(nodes[~is_kept]) and self._passes_outright(fewer))
        return replace(plan, relays=plan.relays[is_kept])

    def _passes_outright(self, plan: Solution) -> bool:
        """Return whether it passes with no help from the verdict's allowance for its draws."""
        if not self.passes(plan, Monitor()):
            return False
        outlook = self.of(plan).outlook
        return bool((outlook.chances.each >= outlook.target).all())

    @staticmethod
    def _name(plan: Solution) -> tuple[bytes, ...]:
        return plan.relays.tobytes(), plan.gateways.tobytes(), plan.left_out.tobytes()


def _verifier(survey: Survey, plane: Plane, problem: Problem, plan: Solution) -> Verifier:
    """Return the verifier of a plan's nodes as they will be saved, less the sensors left out."""
    if len(plan.gateways):
        gateways = plane.inverse(plan.gateways)
        survey = with_gateways(survey, gateways)
        problem = problem.with_gateways(plane.forward(gateways))
    if len(plan.left_out):
        planned = ~np.isin(np.arange(len(survey.sensors)), plan.left_out)
        survey = replace(survey, sensors=survey.sensors.only(planned))
        problem = problem.only(planned)
    return Verifier(survey, plane, problem, Nodes(plane.inverse(plan.relays)))


def solve_in_time(
    survey: Survey, problem: Problem, method: Method, monitor: Monitor, checks: Checks
) -> Solution:
    """Solve in what is left of the time limit, unless the problem is too large."""
    check_order(survey, problem.rules)
    check_size(problem, lambda: stray_warning(survey, survey.sensors, problem.rules))
    time_left = None if method.time_limit is None else method.time_limit - monitor.elapsed
    monitor = monitor.within(time_left)

    def second_look(easier: Problem) -> Solution:
        return solve(
            easier, replace(method, partial=True), monitor.aside(SECOND_LOOK), checks.passes
        )

    solution = solve(problem, method, monitor, checks.passes)
    if problem.rules.target:
        solution = checks.without_spare(checks.without_unused(solution), monitor.share(0.25))
    return with_terrain_blamed(problem, solution, second_look)


def planned_sensors(
    survey: Survey, method: Method, solution: Solution, monitor: Monitor
) -> tuple[Mask, list[str]]:
    """Return the sensors in the plan, and its faults.

    Where the aim is to connect the most sensors, it is no fault to leave some out.
    """
    planned = np.ones(len(survey.sensors), dtype=bool)
    planned[solution.left_out] = False
    causes = [_explained(survey, part) for part in solution.obstructions]
    is_hopeless = sum(len(part.sensors) for part in solution.obstructions) == len(planned)
    if solution.bounds.connected is not None and not is_hopeless:
        for cause in causes:
            monitor.warn(cause)
        return planned, []
    faults = [monitor.wording(cause) for cause in causes]
    if faults and not (method.partial and planned.any()):
        if planned.any():
            faults.append("Add --partial to plan for the other sensors.")
        raise NotConnectedError(
            "\n".join(faults),
            ids_of(survey.sensors, solution.left_out),
            any(part.impossible for part in solution.obstructions),
        )
    return planned, faults


def _verified_links(verifier: Verifier, solution: Solution) -> Pairs:
    problem = verifier.problem
    links = solution.links
    if problem.rules.target or problem.rules.max_apart:  # which count on links besides the plan's
        network = verifier.best_network(Monitor())
        links = links_of(verifier, network)
    else:
        if links is None:
            nodes = problem.nodes(solution.relays)
            links = choose_links(problem, nodes, find_links(problem, nodes))
        links = np.sort(links, axis=1)
        network = verifier.network(links)
    broken = verifier.faults(network)
    if broken or len(network.pairs) < len(links):
        raise RuntimeError(f"The plan failed its own check, and was not kept. {' '.join(broken)}")
    return links


def solve(problem: Problem, method: Method, monitor: Monitor, passes: Passes) -> Solution:
    if method.name == "best":
        return solve_clear_of_borders(problem, method, monitor, passes)
    published = paper.solve(problem, method, monitor)
    solution = published.solution
    quick = len(problem.sensors) > FULL_BOUND_SENSORS or bool(monitor.stopped())
    known = solution.bounds.relays if problem.rules.two_tier and problem.scale == 1 else None
    bound = lower_bound(problem, monitor, known, quick=quick, tree=published.tree)
    return replace(solution, bounds=Bounds(bound))


def check_method(survey: Survey, rules: Rules, method: Method) -> None:
    if method.chosen_steps and not (method.name == "paper" and rules.two_tier):
        raise InputError(
            f"{' and '.join(method.chosen_steps)} can only be used with the published two-tier "
            "algorithm. Add --method paper --tier two."
        )
    in_use = {
        "--redundancy": rules.redundancy > 1,
        "--max-hops": rules.max_hops,
        "--link-tests": rules.link_tests,
        "--target": rules.target,
        "a relay range under the sensor range": rules.relay_range < rules.sensor_range,
    }
    further = survey.ground_options + [flag for flag, is_used in in_use.items() if is_used]
    further += [flag for flag in rules.building_options if flag != "--relay-cost"]
    if method.name == "paper" and further:
        raise InputError(
            f"The published algorithms know nothing of {', '.join(further)}. Use --method best."
        )


def _outcome(obstruction: Obstruction) -> str:
    if obstruction.cut_short:
        return "The search has yet"
    return "It is impossible" if obstruction.impossible else "No way was found"


def _explained(survey: Survey, obstruction: Obstruction) -> str:
    names = ids_of(survey.sensors, np.array(obstruction.sensors))
    sensors = f"{counted(len(names), 'sensor')} ({listing(names)})"
    said = f"{_outcome(obstruction)} to connect {sensors}: {obstruction.reason}"
    if obstruction.tried and not obstruction.impossible:
        said += f" The search tried over {obstruction.tried:,} links, and a longer one may succeed."
    return said


def search_summary(survey: Survey, rules: Rules, method: Method, solution: Solution) -> Summary:
    ignored = []
    if not solution.bounds.knows_ground:
        ignored = [flag for flag in survey.ground_options if flag not in KNOWN_TO_BOUNDS]
    return {
        "sensors": len(survey.sensors),
        "places": len(np.unique(survey.sensors.points @ [1, 1j])),
        "relays": len(solution.relays),
        "paper_relays": solution.paper_relays,
        "bound_ignores": ignored,
        "guarantee": solution.guarantee,
        "declared_guarantee": solution.declared_guarantee,
        "stop_reason": solution.stop_reason,
        "method": method.name,
        "seed": int(method.seed),
        "time_limit": method.time_limit,
        "rules": rules.in_use(),
        "ground": survey.ground_options,
        "gateways": len(survey.gateways),
    }
