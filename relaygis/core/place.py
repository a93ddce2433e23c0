"""From a survey to a verified plan: project, solve, verify, tabulate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from . import paper, search
from .arrays import TOLERANCE, Mask, Pairs, no_pairs
from .bounds import lower_bound
from .errors import InputError, NotConnectedError, counted, listing
from .inputs.assemble import with_gateways
from .inputs.checks import check_size
from .inputs.ids import ids_of
from .inputs.project import project, stray_warning
from .model.results import PlanTables, Summary
from .model.rules import Method, Rules
from .model.survey import Nodes, Survey
from .monitor import Monitor, Progress
from .network.choose_links import choose_links
from .network.find_links import find_links
from .outputs.columns import tabulate
from .problem import Obstruction, Problem, Solution
from .verify import Verifier

FULL_BOUND_SENSORS = 20_000  # above this, `--method paper` reports only the quick bounds


def place(survey: Survey, rules: Rules, method: Method, monitor: Monitor) -> PlanTables:
    """Plan relays for a survey. The result has been verified from the coordinates it holds."""
    _check_method(survey, rules, method)
    survey = replace(survey, new_gateways=(), promised=None)  # whatever an older plan's layers say
    plane, problem = project(survey, rules, monitor)
    check_size(problem, lambda: stray_warning(survey, survey.sensors, rules))
    time_left = None if method.time_limit is None else method.time_limit - monitor.elapsed
    solution = solve(problem, method, monitor.within(time_left))
    planned, faults = _planned(survey, rules, method, solution, monitor)

    monitor.report(Progress("Verifying", 0.0, len(solution.relays), solution.lower_bound))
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
    summary = _summary(survey, problem.rules, method, solution)
    summary |= verifier.outlay(int(planned.sum()))
    summary |= _cost_bounds(problem, solution, summary) if "cost" in summary else {}
    summary.update(valid=not faults, cut_off=ids_of(survey.sensors, left_out), faults=faults)
    return tabulate(verifier, links, planned, summary, monitor)


def _planned(
    survey: Survey, rules: Rules, method: Method, solution: Solution, monitor: Monitor
) -> tuple[Mask, list[str]]:
    """The sensors in the plan, and its faults. Under a budget it is no fault to leave some out."""
    planned = np.ones(len(survey.sensors), dtype=bool)
    for part in solution.obstructions:
        planned[list(part.sensors)] = False
    causes = [part for part in solution.obstructions if part.reason]
    faults = [monitor.wording(_explained(survey, part)) for part in causes]
    if rules.budget is not None and solution.connected_bound is not None:
        for part in causes:
            monitor.warn(_explained(survey, part))
        return planned, []
    if faults and not (method.partial and planned.any()):
        remedy = ["Add --partial to plan for the other sensors."] * bool(planned.any())
        raise NotConnectedError(
            "\n".join(faults + remedy),
            ids_of(survey.sensors, np.flatnonzero(~planned)),
            any(part.impossible for part in causes),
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
        return search.solve(problem, method, monitor)
    published = paper.solve(problem, method, monitor)
    solution = published.solution
    quick = len(problem.sensors) > FULL_BOUND_SENSORS or bool(monitor.stopped())
    known = solution.lower_bound if problem.rules.two_tier and problem.scale == 1 else None
    bound = lower_bound(problem, monitor, known, quick=quick, tree=published.tree)
    return replace(solution, lower_bound=bound)


def _check_method(survey: Survey, rules: Rules, method: Method) -> None:
    if method.chosen_steps and not (method.name == "paper" and rules.two_tier):
        raise InputError(
            f"{' and '.join(method.chosen_steps)} can only be used with the published two-tier "
            "algorithm. Add --method paper --tier two."
        )
    further = survey.ground_options + ["--redundancy"] * (rules.redundancy > 1)
    further += ["--max-hops"] * bool(rules.max_hops)
    further += ["--link-tests"] * bool(rules.link_tests)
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
    return f"{verdict} to connect {sensors}: {obstruction.reason}"


def _summary(survey: Survey, rules: Rules, method: Method, solution: Solution) -> Summary:
    count = len(solution.relays)
    if solution.lower_bound > count:
        raise RuntimeError(f"A plan of {count} relays beats the bound of {solution.lower_bound}.")
    return {
        "sensors": len(survey.sensors),
        "relays": count,
        "paper_relays": solution.paper_relays,
        "lower_bound": int(solution.lower_bound),
        "optimal": bool(count == solution.lower_bound),
        "bound_ignores": []
        if solution.bound_knows_ground
        else [flag for flag in survey.ground_options if flag not in ("--gateways", "--existing")],
        "guarantee": solution.guarantee,
        "declared_guarantee": solution.declared_guarantee,
        "stop_reason": solution.stop_reason,
        "method": method.name,
        "seed": int(method.seed),
        "rules": rules.stored(),
        "ground": survey.ground_options,
        "gateways": len(survey.gateways),
    }


def _cost_bounds(problem: Problem, solution: Solution, summary: Summary) -> Summary:
    """`optimal` refers to what was optimised: the sensors under a budget, or else the cost."""
    cost = summary["cost"]
    bound = solution.cost_bound
    bound = solution.lower_bound * float(problem.ground.prices[0]) if bound is None else bound
    if bound > cost * (1 + 1e-6) or (solution.connected_bound or 0) < summary.get("connected", 0):
        raise RuntimeError(f"A plan that costs {cost:g} beats its own bounds.")
    bounds = {"cost_bound": round(min(bound, cost), 9), "optimal": cost <= bound * (1 + TOLERANCE)}
    if solution.connected_bound is not None:
        bounds["connected_bound"] = most = int(solution.connected_bound)
        bounds["optimal"] = summary["connected"] == most
    return bounds
