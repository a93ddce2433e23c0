"""Two rules that are met by solving other problems in turn."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ...model.arrays import Floats, Ints, Points, no_nodes, no_points, norms
from ...model.monitor import Monitor
from ...model.rules import Method
from ...network.connectivity import network_of
from ...network.objective import Bounds
from ...network.problem import Obstruction, Problem, Solution
from ...network.rules import hops, redundancy
from ...network.spare import spare_nodes
from .constrained import may_leave_out, renumbered
from .roadmap.starts import allowed

FIRST = 0.6  # of the time goes to the first stage
CENTRES = 400  # places near the middle, of which the highest or the nearest becomes the root
NEAR_MIDDLE = 0.3  # of the relay range

Solve = Callable[[Problem, Method, Monitor], Solution]


def within_hops(problem: Problem, method: Method, monitor: Monitor, solve: Solve) -> Solution:
    """Keep every two sensors within the hop limit, where there is no gateway.

    Mostly a plan with no limit does. Otherwise a relay in the middle stands in for a gateway, with
    half the limit. The first plan's bounds hold for both.
    """
    rules = replace(problem.rules, max_apart=None)
    free = solve(replace(problem, rules=rules), method, monitor.share(FIRST))
    inside = problem.without(free.left_out)
    if not len(inside.sensors) or (free.obstructions and not may_leave_out(problem, method)):
        return free
    if not network_of(inside, free.relays).too_far_apart.any():
        return free

    sensors = problem.sensors
    first = sensors[norms(sensors - sensors.mean(axis=0)).argmax()]
    last = sensors[norms(sensors - first).argmax()]
    plan = _round(problem, (first + last) / 2, last - first, method, monitor.share(FIRST), solve)
    if len(plan.left_out):  # a stray sensor may have drawn the middle away from all the others
        other = _round(problem, np.median(sensors, axis=0), last - first, method, monitor, solve)
        plan = min(other, plan, key=lambda one: len(one.left_out))
    bounds = free.bounds
    if len(plan.left_out):
        bounds = Bounds(0, bounds.cost and 0.0, bounds.connected)
    return replace(plan, bounds=bounds, stop_reason=plan.stop_reason.replace("optimal", "effort"))


def _round(
    problem: Problem, middle: Floats, across: Floats, method: Method, monitor: Monitor, solve: Solve
) -> Solution:
    """Return a plan within half the hop limit of the middle. The sensors lie widest `across`."""
    rules = problem.rules
    most = rules.max_apart or 0
    everyone = np.arange(len(problem.sensors))
    reason = hops.why_apart(rules)
    obstruction = Obstruction(tuple(everyone.tolist()), reason, False)
    failure = Solution(no_points(), obstructions=(obstruction,), left_out=everyone)

    roots = _roots(problem, middle, across, 1 + most % 2, np.random.default_rng(method.seed))
    budget = None if rules.budget is None else rules.budget - problem.ground.costs(roots).sum()
    if most < 2 or not len(roots) or (budget or 0) < 0:
        return failure
    half = replace(rules, max_apart=None, max_hops=most // 2, budget=budget)
    plan = solve(_rooted(problem.under(half), roots), method, monitor)
    left_out = plan.left_out - len(roots) * (plan.left_out >= len(problem.sensors))
    obstructions = tuple(replace(one, reason=reason, impossible=False) for one in plan.obstructions)
    relays = np.vstack([roots, plan.relays])
    inside = problem.without(left_out)
    if len(inside.sensors) and (may_leave_out(problem, method) or not obstructions):
        network = network_of(inside, relays)
        if not network.valid:
            return failure
        relays = relays[~spare_nodes(network, no_nodes(), monitor)[inside.first_new :]]
    return Solution(
        relays, stop_reason=plan.stop_reason, obstructions=obstructions, left_out=left_out
    )


def _roots(
    problem: Problem, middle: Floats, across: Floats, count: int, rng: np.random.Generator
) -> Points:
    """Return a place for a relay near the middle or, if they link, two in line."""
    step = across / max(float(np.hypot(*across)), 1.0) * 0.49 * problem.rules.relay_range
    roots = []
    for aim in [middle] if count == 1 else [middle - step, middle + step]:
        near = aim + rng.normal(0, NEAR_MIDDLE * problem.rules.relay_range, (CENTRES, 2))
        places = allowed(problem, problem.ground, np.vstack([aim, near]))
        heights = problem.link_model.landscape.elevation(places)
        merits = -norms(places - aim) if heights is None else np.nan_to_num(heights, nan=-np.inf)
        roots.append(places[np.argsort(-merits)[:1]])
    found = np.vstack(roots)
    if (
        len(found) == 2
        and not problem.link_model.works(problem.new_antennas(found), np.array([[0, 1]]))[0]
    ):
        return _roots(problem, middle, across, 1, rng)
    return found


def _rooted(problem: Problem, roots: Points) -> Problem:
    """Return the problem with these relays as its gateways, each with a relay's antenna."""
    rooted = problem.with_gateways(roots)
    relays = problem.new_antennas(roots)
    mounts = np.full((rooted.first_new, 2), np.nan) if rooted.mounts is None else rooted.mounts
    lead = problem.rules.gateway_mount[1]
    mounts[rooted.added_gateways] = np.column_stack([relays.heights, relays.gains - lead])
    return replace(rooted, mounts=mounts)


def unheard_sensors(problem: Problem) -> Ints:
    """Return those that no gateway hears, where a second route must lead straight to one."""
    rules = problem.rules
    if not (rules.redundancy > 1 and rules.limits.one_relay and rules.two_tier):
        return no_nodes()
    return np.flatnonzero(network_of(problem, no_points()).hops[: len(problem.sensors)] > 1)


def gateways_first(
    problem: Problem, unheard: Ints, method: Method, monitor: Monitor, solve: Solve
) -> Solution:
    """Add gateways until every sensor is heard by one, and then the second routes."""
    reason = f"it is {redundancy.ONLY_RELAYS}. Add a gateway nearer, or --gateway-cost."
    first = Solution(
        no_points(),
        obstructions=(Obstruction(tuple(unheard.tolist()), reason, True),),
        left_out=unheard,
    )
    if problem.gateway_ground:
        direct = problem.under(replace(problem.rules, redundancy=1, relay_spacing=None, max_hops=1))
        first = solve(direct, method, monitor.share(FIRST))
    rest = problem.without(first.left_out).with_gateways(first.gateways)
    if not len(rest.sensors) or (first.obstructions and not method.partial):
        return first
    nodes = np.delete(np.arange(problem.first_new), first.left_out)
    nodes = np.insert(nodes, np.full(len(first.gateways), len(rest.sensors)), 0)
    second = renumbered(solve(rest, method, monitor), nodes)
    return replace(
        second,
        gateways=np.vstack([first.gateways, second.gateways]),
        bounds=first.bounds if problem.gateway_ground else second.bounds,
        obstructions=first.obstructions + second.obstructions,
        left_out=np.union1d(first.left_out, second.left_out),
    )
