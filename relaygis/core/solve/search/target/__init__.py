"""The search for a plan in which every sensor has its chance. docs/search.md describes it."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ....model.arrays import Ints, no_points
from ....model.errors import counted, listing
from ....model.monitor import Monitor, Stopped
from ....model.rules import USUAL_RELIABILITY, Method
from ....model.wording import percent
from ....network.choose_links import choose_links
from ....network.draws import KEY_WORDS, WORD, random_keys
from ....network.find_links import find_links
from ....network.objective import Bounds
from ....network.problem import Obstruction, Problem, Solution
from ....network.rules.given import rules_of
from ..constrained import GRACE, TRY_FOR_ALL, renumbered
from ..effort import UNITS_A_SECOND, Effort
from ..polish import north_to_south
from ..roadmap.build import build_roadmap
from ..roadmap.first_plan import first_plan, why_stopped
from ..turns import Turns
from .descent import TargetSearch
from .places import Places
from .trial import Trial

EVEN = 0.5  # the reliability that is tried where the usual one leaves sensors out
DETOURS = {"two": 4, "single": 16}  # about so many failures on a route, to one that has no detour
START_EFFORT = 0.2  # times that of open ground, for the ordinary plan
START_TIME = 0.1  # of the time that is left, for that and for the candidates
USUAL_PLAN = 55  # relays' worth of effort that a plan gets. It gets less with fewer than
SMALL_PLAN = 7  # new nodes, and more in step with its size past
LARGE_PLAN = 60  # of them, or past
MANY_SENSORS = 160
ROUGH_EFFORT = 2  # times as much, over terrain or among buildings
ROADMAP = 300_000  # units of work for the candidates,
ROADMAP_A_RELAY = 10_000  # and so many more
TRIAL_FAILURES = 40  # that a sensor at the target has in a trial's draws,
MOST_KEYS = 10_000  # unless that takes more keys than these


def solve_for_target(
    problem: Problem, method: Method, monitor: Monitor, rng: np.random.Generator
) -> Solution:
    """Return the cheapest plan found. Sensors that it cannot bring to the target are left out."""
    start = _ordinary_plan(problem, method, monitor, rng)
    bounds = Bounds(cost=0.0 if problem.priced else None)
    outcome = replace(start, relays=no_points(), gateways=no_points(), bounds=bounds)
    rest = problem.without(start.left_out)
    if not len(rest.sensors) or (start.obstructions and not method.partial):
        return outcome
    effort = _effort_for(rest, len(start.relays) + len(start.gateways), monitor)
    search = TargetSearch(_trial(rest, start, monitor, rng), effort, rng)
    with suppress(Stopped):
        if search.reach_target():
            search.economise()
    if best := search.best:
        links = choose_links(best.problem, best.points, best.network.pairs)
        relays, links = north_to_south(best.problem, best.points, links)
        gateways = best.problem.gateways[len(problem.gateways) :]
        reason = effort.conclude(len(best.new))
        return replace(outcome, relays=relays, gateways=gateways, links=links, stop_reason=reason)

    short = _given_up(search, np.delete(np.arange(problem.first_new), start.left_out))
    obstructions = (*start.obstructions, short)
    left_out = np.union1d(start.left_out, short.sensors)
    if method.partial and len(short.sensors) < len(rest.sensors):
        # They may have forwarded for others, and had many relays added in vain, so start anew.
        outcome = solve_for_target(problem.without(left_out), method, monitor, rng)
        outcome = renumbered(outcome, np.delete(np.arange(problem.first_new), left_out))
        obstructions += tuple(replace(part, impossible=False) for part in outcome.obstructions)
        left_out = np.union1d(left_out, outcome.left_out)
    return replace(outcome, obstructions=obstructions, left_out=left_out)


def _ordinary_plan(
    problem: Problem, method: Method, monitor: Monitor, rng: np.random.Generator
) -> Solution:
    """Return a plan of reliable links, with ever weaker ones for the nodes that those leave out."""
    floor = problem.rules.require_radio()[1]
    steps = (_sound(problem), USUAL_RELIABILITY, EVEN, floor)
    plan = Solution(no_points())
    for reliability in sorted({max(one, floor) for one in steps}, reverse=True):
        rest = _at(problem, reliability).with_gateways(plan.gateways).holding(plan.relays)
        persisting = monitor.share(TRY_FOR_ALL) if reliability == floor else None
        first = first_plan(rest, rng, monitor.extended(GRACE), persisting)
        left_out = first.left_out - len(plan.gateways) * (first.left_out >= len(problem.sensors))
        plan = replace(plan, obstructions=first.obstructions, left_out=left_out)
        if first.roadmap:
            effort = Effort(monitor.share(START_TIME), len(first.plan), Bounds(), START_EFFORT)
            turns = Turns(first.roadmap, first.plan, effort, rng, method.executor)
            with suppress(Stopped):
                list(turns.take_turns())
            relays = np.vstack([plan.relays, turns.best.relays])
            gateways = np.vstack([plan.gateways, turns.best.gateways])
            plan = replace(plan, relays=relays, gateways=gateways)
        if not len(left_out):
            break
    if problem.rules.reliability:
        return plan
    weak = f"even with links that are only {percent(floor)} reliable, "
    parts = (
        part if part.cut_short else replace(part, reason=weak + part.reason)
        for part in plan.obstructions
    )
    return replace(plan, obstructions=tuple(parts))


def _sound(problem: Problem) -> float:
    """Return a reliability at which the longest route should come near the target."""
    rules = problem.rules
    farthest = np.ptp(problem.sensors, axis=0).max()
    if len(problem.gateways):
        farthest = cKDTree(problem.gateways).query(problem.sensors)[0].max()
    hops = min(1 + farthest / rules.relay_range, rules.max_hops or math.inf)
    failures = min(DETOURS[rules.tier] * (1 - (rules.target or 0)), 1)
    return max(USUAL_RELIABILITY, 1 - failures / float(hops))


def _at(problem: Problem, reliability: float) -> Problem:
    """Return the problem with no target, in which every link must have this reliability."""
    rules = rules_of({"reliability": reliability}, lambda _: None, problem.rules.without_target)
    return replace(problem, rules=rules, link_model=problem.link_model.under(rules))


def _effort_for(problem: Problem, nodes: int, monitor: Monitor) -> Effort:
    size = max(nodes / LARGE_PLAN, len(problem.sensors) / MANY_SENSORS, 1)
    times = min((nodes + 2) / SMALL_PLAN, size)
    if problem.link_model.landscape:
        times *= ROUGH_EFFORT
    return Effort(monitor, USUAL_PLAN, Bounds(), times, patience=times)


def _trial(problem: Problem, plan: Solution, monitor: Monitor, rng: np.random.Generator) -> Trial:
    """Return the trial of a plan, among the candidates of a roadmap round it."""
    ordinary = _at(problem, problem.rules.reliability or USUAL_RELIABILITY)
    size = ROADMAP + min(
        ROADMAP_A_RELAY * len(plan.relays), UNITS_A_SECOND * START_TIME * monitor.remaining
    )
    roadmap = build_roadmap(ordinary, plan, size, rng, Monitor(), roughly=True)[0]
    relays, gateways = np.split(roadmap.seeds, [len(plan.relays)])
    given, existing = np.split(np.arange(problem.first_new), [problem.first_existing])
    rows = np.concatenate([given, gateways, existing, relays])
    links = find_links(problem.with_gateways(plan.gateways), roadmap.nodes[rows])
    draws = TRIAL_FAILURES / (1 - (problem.rules.target or 0))
    sets = min(math.ceil(draws / (WORD * KEY_WORDS)), MOST_KEYS // len(rows) + 1)
    keys = random_keys(len(rows), sets, np.random.RandomState(rng.integers(1 << 32)))
    return Trial.of(Places(problem, roadmap), rows, keys, links)


def _given_up(search: TargetSearch, nodes: Ints) -> Obstruction:
    """Return why a search found no plan. `nodes` are the numbers of its given ones."""
    problem = search.trial.problem
    rules = problem.rules
    sensors = nodes[: len(problem.sensors)]
    if search.monitor.stopped():
        return Obstruction(tuple(sensors.tolist()), why_stopped(search.monitor), False, True)
    chances = 1 - search.failures[search.is_short].clip(0, 1)
    best = listing([percent(round(one, 3)) for one in chances.tolist()])
    limit = f" within {counted(rules.max_hops, 'hop')}" if rules.max_hops else ""
    remedies = ["lower it", "raise the antennas or --tx-power", "add a gateway nearer"]
    if problem.ground.limits_places:
        remedies.insert(1, "allow relays in more places")
    reason = (
        f"the best chance that was found{limit} is {best}, which is not safely above the "
        f"--target of {percent(rules.target or 0)}. To help: {', or '.join(remedies)}."
    )
    return Obstruction(tuple(sensors[search.is_short].tolist()), reason, False)
