"""From a survey to a verified plan: project, solve, verify, tabulate."""

from __future__ import annotations

from dataclasses import asdict, replace

import numpy as np

from . import paper, search
from .arrays import Ints
from .bounds import lower_bound
from .checking import Inspection
from .errors import InputError, NotConnectedError, counted, listing
from .limits import check_size
from .names import names_of, node_ids
from .network.choice import choose_links
from .network.links import find_links
from .posing import pose, stray_warning
from .problem import Obstruction, Placement, Problem
from .results import Layout, Summary
from .rules import Method, Rules
from .survey import Nodes, Survey
from .tables import lay_out
from .watch import Progress, Watch

FULL_BOUND_SENSORS = 20_000  # above this, `--method paper` reports only the quick bounds


def place(survey: Survey, rules: Rules, method: Method, watch: Watch) -> Layout:
    """Plan relays for a survey. The result has been verified from the coordinates it holds."""
    _check_method(survey, rules, method)
    plane, problem = pose(survey, rules, watch)
    check_size(problem, lambda: stray_warning(survey, survey.sensors, rules))
    time_left = None if method.time_limit is None else method.time_limit - watch.elapsed
    placement = solve(problem, method, watch.within(time_left))

    left_out = np.array(sorted(i for part in placement.obstructions for i in part.sensors), int)
    faults = [_explained(survey, part) for part in placement.obstructions]
    if faults and (not method.partial or len(left_out) == len(survey.sensors)):
        remedy = [] if method.partial else ["Add --partial to plan for the other sensors."]
        raise NotConnectedError(
            "\n".join(faults + remedy * (len(left_out) < len(survey.sensors))),
            names_of(survey.sensors, left_out),
            any(part.impossible for part in placement.obstructions),
        )

    watch.report(Progress("Verifying", 0.0, len(placement.relays), placement.lower_bound))
    planned: Ints = np.delete(np.arange(len(survey.sensors)), left_out)
    problem = replace(problem, sensors=problem.sensors[planned])
    links = placement.links
    if links is None:
        nodes = problem.nodes(placement.relays)
        links = choose_links(problem, nodes, find_links(problem, nodes))
    links = np.sort(links, axis=1)
    relays = Nodes(plane.inverse(placement.relays))
    in_plan = replace(survey, sensors=Nodes(survey.sensors.points[planned]))
    inspection = Inspection(in_plan, plane, problem, relays)
    standing = inspection.standing(links)
    broken = inspection.faults(standing)
    if broken or len(standing.pairs) < len(links):
        raise RuntimeError(f"The plan failed its own check, and was not kept. {' '.join(broken)}")

    summary = _summary(survey, rules, method, placement)
    layout = lay_out(survey, node_ids(survey, relays), planned, inspection, links, summary)
    summary.update(
        valid=not faults,
        cut_off=names_of(survey.sensors, left_out),
        faults=faults,
        existing_relays=len(layout.relays.points) - len(relays),
        links=len(links),
        longest_link_m=float(layout.links["length_m"].max()) if len(links) else None,
        least_margin_m=float(layout.links["margin_m"].min()) if len(links) else None,
        working_crs=plane.name,
        warnings=list(watch.warnings),
        seconds=round(watch.elapsed, 3),
    )
    if survey.gateways:
        summary["most_hops"] = int(np.nanmax(layout.sensors.columns["hops"]))
    return layout


def solve(problem: Problem, method: Method, watch: Watch) -> Placement:
    if method.name == "best":
        return search.solve(problem, method, watch)
    published = paper.solve(problem, method, watch)
    placement = published.placement
    quick = len(problem.sensors) > FULL_BOUND_SENSORS or bool(watch.stopped())
    known = placement.lower_bound if problem.rules.two_tier and problem.scale == 1 else None
    bound = lower_bound(problem, watch, known, quick=quick, tree=published.tree)
    return replace(placement, lower_bound=bound)


def _check_method(survey: Survey, rules: Rules, method: Method) -> None:
    if method.chosen_steps and not (method.name == "paper" and rules.two_tier):
        raise InputError(
            f"{' and '.join(method.chosen_steps)} can only be used with the published two-tier "
            "algorithm. Add --method paper --tier two."
        )
    further = survey.ground_options + ["--redundancy"] * (rules.redundancy > 1)
    further += ["--max-hops"] * bool(rules.max_hops)
    if method.name == "paper" and further:
        raise InputError(
            f"The published algorithms know nothing of {', '.join(further)}. Use --method best."
        )


def _explained(survey: Survey, obstruction: Obstruction) -> str:
    names = names_of(survey.sensors, np.array(obstruction.sensors))
    verdict = "It is impossible" if obstruction.impossible else "No way was found"
    sensors = f"{counted(len(names), 'sensor')} ({listing(names)})"
    return f"{verdict} to connect {sensors}: {obstruction.reason}"


def _summary(survey: Survey, rules: Rules, method: Method, placement: Placement) -> Summary:
    count = len(placement.relays)
    if placement.lower_bound > count:
        raise RuntimeError(f"A plan of {count} relays beats the bound of {placement.lower_bound}.")
    return {
        "sensors": len(survey.sensors),
        "relays": count,
        "paper_relays": placement.paper_relays,
        "lower_bound": int(placement.lower_bound),
        "optimal": bool(count == placement.lower_bound),
        "guarantee": placement.guarantee,
        "declared_guarantee": placement.declared_guarantee,
        "stop_reason": placement.stop_reason,
        "method": method.name,
        "seed": int(method.seed),
        "rules": asdict(rules),
        "ground": survey.ground_options,
        "gateways": len(survey.gateways),
    }
