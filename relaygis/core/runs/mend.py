"""Add the least that makes a plan valid again, with the nodes that it has where they are.

An *installed* plan's nodes cost nothing, and stand wherever they stand. A *draft* has yet to be
built, so its relays keep their role, their cost and the rules of new ones. The search meets the
rules, and the verifier judges the result.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..io.saved.current import CurrentPlan
from ..io.show.summary import money
from ..model.arrays import Floats, no_points
from ..model.errors import counted, listing
from ..model.ids import node_ids, with_gateways
from ..model.monitor import Monitor, Progress
from ..model.results import PlanTables
from ..model.rules import Method, Rules
from ..model.survey import Nodes, Survey
from ..network.checked_plan import checked_plan
from ..network.connectivity import Network
from ..network.find_links import usable
from ..network.problem import Problem, Solution
from ..network.projection.project import project
from ..network.rules.protocol import for_planning
from ..network.verify import Verifier
from ..solve.place import Checks, check_method, planned_sensors, search_summary, solve_in_time


@dataclass(frozen=True, eq=False)
class Mending:
    survey: Survey  # with any gateways that are added
    relays: Nodes  # the new ones that were there, then those that are added
    notice: str = ""  # for the user


def mend(plan: CurrentPlan, method: Method, monitor: Monitor) -> PlanTables:
    """Return the verified tables of an installed plan, with what has to be added to it.

    A budget is for what is added. Unless it is a new one, the sensors that the plan left out are
    not asked for.
    """
    survey = _installed(plan, monitor)
    rules = for_planning(survey, plan.rules, method)
    check_method(survey, rules, method)
    before = Verifier.of(survey, rules, Nodes(), monitor)
    rules = before.problem.rules
    solution, mended = _completed(before, rules, method, monitor)
    asked = np.ones(len(survey.sensors), dtype=bool) if survey.promised is None else survey.promised
    wanted = replace(survey, sensors=survey.sensors.only(asked))
    planned, faults = planned_sensors(wanted, method, solution, monitor)

    monitor.report(Progress("Verifying", 0.0, len(solution.relays), solution.bounds.relays))
    promised = asked.copy()
    promised[asked] = planned
    survey = replace(mended.survey, promised=None if rules.budget is None else promised)
    tables = checked_plan(survey, rules, mended.relays, monitor)
    verdict = tables.summary
    if not (verdict["valid"] or faults):
        broken = " ".join(verdict["faults"])
        raise RuntimeError(f"The mended plan failed its own check, and was not kept. {broken}")
    if rules.budget is not None and not planned.all():
        lost = listing(tables.sensors.columns["node_id"][asked & ~promised].tolist())
        monitor.warn(f"No way was found to connect {lost} within the --budget.")

    summary = verdict | search_summary(survey, rules, method, solution)
    if asked.all():  # or else the bounds are those of a smaller problem
        outlay = verdict if rules.budget is None else verdict | {"connected": int(planned.sum())}
        price = float(before.problem.ground.prices[0])
        summary |= solution.bounds.summary(len(solution.relays), outlay, price)
    if not verdict["valid"]:
        summary["faults"] = faults
    return replace(tables, summary=summary)


def mend_draft(survey: Survey, rules: Rules, relays: Nodes, monitor: Monitor) -> Mending:
    """Return the mended draft. Its notice names what could not be done.

    Under a budget it connects only the sensors that the plan marks as connected, and adds nothing
    if that would cost too much.
    """
    before = Verifier.of(survey, rules, relays, monitor)
    rules = before.problem.rules
    added, mended = _completed(before, replace(rules, budget=None), Method(partial=True), monitor)
    after = Verifier.of(mended.survey, rules, mended.relays, monitor)
    if after.cost > rules.most_cost:
        notice = (
            f"Mended, the plan would cost {money(after.cost)}, and the --budget is "
            f"{money(rules.budget or 0)}. Mend never moves or deletes a relay: do that, or plan "
            "anew."
        )
        return Mending(survey, relays, monitor.wording(notice))
    return replace(mended, notice=monitor.wording(_notice(after, added, monitor)))


def _completed(
    before: Verifier, rules: Rules, method: Method, monitor: Monitor
) -> tuple[Solution, Mending]:
    """Return what the search adds for the sensors that are asked for, and the plan with that."""
    survey = before.survey
    relays = before.relays
    plane, problem = project(survey, before.problem.rules, monitor, relays)
    problem = _with_borderline_links(problem, before, monitor)
    problem = replace(problem, rules=rules).holding(plane.forward(relays.points))
    if survey.promised is not None:
        problem = problem.only(survey.promised)
    numbered = replace(survey, ledger=survey.ledger.with_ids(before.ids))
    held = replace(relays, ids=before.ids[before.problem.first_new :].tolist())

    def mended(added: Solution) -> Mending:
        more = Nodes(plane.inverse(added.relays))
        more = replace(more, ids=node_ids(numbered, more)[before.problem.first_new :].tolist())
        return Mending(with_gateways(numbered, plane.inverse(added.gateways)), held + more)

    def verifier_of(added: Solution) -> Verifier:
        plan = mended(added)
        promised = ~np.isin(np.arange(len(survey.sensors)), added.left_out)
        return Verifier.of(replace(plan.survey, promised=promised), rules, plan.relays, Monitor())

    added = Solution(no_points())
    if len(problem.sensors):
        added = solve_in_time(survey, problem, method, monitor, Checks(verifier_of))
    return added, mended(added)


def _with_borderline_links(problem: Problem, before: Verifier, monitor: Monitor) -> Problem:
    """Return the problem in which the links work that the plan has only by `verify`'s allowance.

    The search allows less, and would replace them. They count as passed tests, which weaken the
    bounds, so this is done only where some node depends on them.
    """
    network = before.best_network(monitor)
    is_plain = usable(problem, before.nodes, network.pairs)
    without = Network(before.problem, network.count, network.pairs[is_plain])
    if without.served.sum() >= network.served.sum():
        return problem
    ends = problem.antennas(before.nodes)[network.pairs[~is_plain].ravel()]
    model = problem.link_model
    tried = model.tried.with_passed(ends, model.least_chance)
    return replace(problem, link_model=replace(model, tried=tried))


def _installed(plan: CurrentPlan, monitor: Monitor) -> Survey:
    """Return the survey in which all the plan's relays exist, and all its gateways are given."""
    survey = plan.survey
    now = Verifier.of(survey, plan.rules, plan.relays, monitor)
    problem = now.problem
    mounts = _installed_mounts(plan, now)
    nodes = Nodes(now.points, now.ids.tolist(), None if np.isnan(mounts).all() else mounts)
    is_sensor = np.arange(len(nodes)) < len(survey.sensors)
    is_relay = np.arange(len(nodes)) >= problem.first_existing
    stays = survey.installed
    if stays is None:
        stays = np.ones(len(survey.existing), dtype=bool)
    added = [*survey.ledger.added_gateways, *now.ids[problem.added_gateways]]
    is_same_budget = plan.record is None or plan.rules.budget == plan.record.rules.budget
    return replace(
        survey,
        sensors=replace(survey.sensors, ids=now.ids[is_sensor].tolist()),
        gateways=nodes.only(~is_sensor & ~is_relay),
        existing=nodes.only(is_relay),
        new_gateways=(),
        promised=survey.promised if is_same_budget else None,
        installed=np.append(stays, np.ones(len(plan.relays), dtype=bool)),
        ledger=replace(survey.ledger, added_gateways=added),
    )


def _installed_mounts(plan: CurrentPlan, now: Verifier) -> Floats:
    """Return each node's own height and gain, or NaN. No new option changes a height."""
    problem = now.problem
    record = plan.record
    own = problem.mounts
    mounts = np.full((len(now.nodes), 2), np.nan) if own is None else own.copy()
    as_saved = (record and record.ledger.site_heights) or {}
    for noun, (nodes, ground) in now.new_nodes.items():
        of_sites = ground.mounts(now.nodes[nodes])
        if f"{noun}s" not in plan.edited:
            of_sites[:, 0] = [*map(as_saved.get, now.ids[nodes], of_sites[:, 0])]
        mounts[nodes] = np.where(np.isnan(mounts[nodes]), of_sites, mounts[nodes])
    if record:
        gateways, relays = np.split(mounts[:, 0], [len(problem.sensors), problem.first_existing])[
            1:
        ]
        for heights, role in ((gateways, "gateways"), (relays, "relays")):
            if (then := record.rules.usual_height(role)) != plan.rules.usual_height(role):
                heights[np.isnan(heights)] = then
    return mounts


def _notice(after: Verifier, added: Solution, monitor: Monitor) -> str:
    counts = {"relay": len(added.relays), "gateway": len(added.gateways)}
    new = [counted(count, noun) for noun, count in counts.items() if count]
    notice = f"Added {' and '.join(new)}." if new else "No further relay would help."

    network = after.best_network(monitor)
    relays = np.arange(after.problem.first_new, network.count)
    is_held = relays < network.count - len(added.relays)
    is_lost = ~network.served[relays]
    optional = replace(after.problem.holding(after.nodes[relays]), held=0)
    is_idle = after.idle_relays(Network(optional, network.count, network.pairs))[relays] & ~is_lost
    if is_idle[is_held].any() and is_idle[~is_held].any():
        strays = listing(after.ids[relays[is_idle & is_held]].tolist())
        saving = counted(int(is_idle.sum()), "relay")
        notice += f" No sensor needs {strays}: undo, delete and mend to save {saving}."
    if is_lost.any():
        lost = listing(after.ids[relays[is_lost]].tolist())
        notice += f" No way was found to connect {lost}: move or delete it."
    return notice
