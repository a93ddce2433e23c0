"""From a survey to a verified plan: project, solve, verify, tabulate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.arrays import Mask, Pairs, no_pairs
from ..model.errors import InputError, NotConnectedError, counted, listing
from ..model.ids import ids_of, with_gateways
from ..model.monitor import Monitor, Progress
from ..model.results import PlanTables, Summary
from ..model.rules import Method, Rules
from ..model.survey import Nodes, Survey
from ..network.choose_links import choose_links
from ..network.columns import tabulate
from ..network.find_links import find_links
from ..network.objective import Bounds
from ..network.problem import Obstruction, Problem, Solution
from ..network.projection.checks import check_size
from ..network.projection.project import project, stray_warning
from ..network.rules.protocol import for_planning
from ..network.verify import Verifier
from . import paper
from .bounds import lower_bound
from .clear_of_borders import solve_clear_of_borders

FULL_BOUND_SENSORS = 20_000  # above this, `--method paper` reports only the quick bounds
KNOWN_TO_BOUNDS = ("--gateways", "--existing")


def place(survey: Survey, rules: Rules, method: Method, monitor: Monitor) -> PlanTables:
    """Plan relays for a survey. The result has been verified from the coordinates it holds."""
    rules = for_planning(survey, rules, method)
    check_method(survey, rules, method)
    survey = replace(survey, new_gateways=(), promised=None)  # whatever an older plan's layers say
    plane, problem = project(survey, rules, monitor)
    solution = solve_in_time(survey, problem, method, monitor)
    planned, faults = planned_sensors(survey, method, solution, monitor)

    monitor.report(Progress("Verifying", 0.0, len(solution.relays), solution.bounds.relays))
    relays = Nodes(plane.inverse(solution.relays))
    if len(solution.gateways):
        gateways = plane.inverse(solution.gateways)
        survey = with_gateways(survey, gateways)
        problem = problem.with_gateways(plane.forward(gateways))
    in_plan = survey if planned.all() else replace(survey, sensors=survey.sensors.only(planned))
    verifier = Verifier(in_plan, plane, problem.only(planned), relays)
    links = _verified_links(verifier, solution) if planned.any() else no_pairs()

    left_out = np.flatnonzero(~planned)
    if len(left_out):
        verifier = Verifier(survey, plane, problem, relays)
        links = np.delete(np.arange(len(verifier.nodes)), left_out)[links]
    verifier.warn_of_borders(monitor)
    outlay = verifier.outlay(int(planned.sum()))
    summary = search_summary(survey, problem.rules, method, solution) | outlay
    summary |= solution.bounds.summary(len(relays), outlay, float(problem.ground.prices[0]))
    summary.update(valid=not faults, cut_off=ids_of(survey.sensors, left_out), faults=faults)
    return tabulate(verifier, links, planned, summary, monitor)


def solve_in_time(survey: Survey, problem: Problem, method: Method, monitor: Monitor) -> Solution:
    """Solve in what is left of the time limit, unless the problem is too large."""
    check_size(problem, lambda: stray_warning(survey, survey.sensors, problem.rules))
    time_left = None if method.time_limit is None else method.time_limit - monitor.elapsed
    return solve(problem, method, monitor.within(time_left))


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
    if links is None:
        nodes = problem.nodes(solution.relays)
        links = choose_links(problem, nodes, find_links(problem, nodes))
    links = np.sort(links, axis=1)
    network = verifier.network(links)
    broken = verifier.faults(network)
    if broken or len(network.pairs) < len(links):
        raise RuntimeError(f"The plan failed its own check, and was not kept. {' '.join(broken)}")
    return links


def solve(problem: Problem, method: Method, monitor: Monitor) -> Solution:
    if method.name == "best":
        return solve_clear_of_borders(problem, method, monitor)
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
    }
    further = survey.ground_options + [flag for flag, is_used in in_use.items() if is_used]
    further += [flag for flag in rules.building_options if flag != "--relay-cost"]
    if method.name == "paper" and further:
        raise InputError(
            f"The published algorithms know nothing of {', '.join(further)}. Use --method best."
        )


def _explained(survey: Survey, obstruction: Obstruction) -> str:
    names = ids_of(survey.sensors, np.array(obstruction.sensors))
    verdict = "It is impossible" if obstruction.impossible else "No way was found"
    verdict = "The search has yet" if obstruction.cut_short else verdict
    sensors = f"{counted(len(names), 'sensor')} ({listing(names)})"
    said = f"{verdict} to connect {sensors}: {obstruction.reason}"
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
        "rules": rules.in_use(),
        "ground": survey.ground_options,
        "gateways": len(survey.gateways),
    }
