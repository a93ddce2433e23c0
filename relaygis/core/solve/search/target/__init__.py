"""The search for a plan that gives each sensor its chance. docs/internals/search.md explains it."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....model.arrays import Ints, no_nodes, no_points
from ....model.errors import counted
from ....model.monitor import Monitor, Progress, Stopped
from ....model.rules import USUAL_RELIABILITY, Method
from ....model.wording import percent
from ....network.connectivity import network_of
from ....network.draws import KEY_WORDS, WORD
from ....network.find_links import find_links
from ....network.objective import Bounds
from ....network.problem import Obstruction, Passes, Problem, Solution
from ..constrained import GRACE, renumbered
from ..effort import UNITS_A_SECOND, Effort
from ..roadmap.build import build_roadmap
from ..roadmap.first_plan import why_stopped
from ..roadmap.obstructions import hopeless
from ..stages import Solve
from .descent import TargetSearch
from .ladder import Ladder, Rung, at_reliability
from .places import Places
from .trial import Trial

SMALL_PLAN = 60  # new nodes, up to which moves alone do as well as an ordinary search before them
FEW_GATEWAYS = 10  # new ones, up to which a plan is eased at the end
FULL_PLAN = 45  # new nodes, up to which the effort grows in step with them
EFFORT = 1.3  # times that of an ordinary plan on open ground, at most, and
PATIENCE = 0.6  # so much with no gain
LEAST_PLAN = 25  # relays' worth of effort, which a plan of a few gets
ROADMAP = 300_000  # units of work for the candidates,
ROADMAP_A_RELAY = 10_000  # and so many more,
ROADMAP_TIME = 0.1  # in at most this share of the time that is left
TRIAL_FAILURES = 40  # that a sensor at the target has in a trial's draws,
MOST_KEYS = 10_000  # unless that takes more keys than these


def solve_for_target(
    problem: Problem, method: Method, monitor: Monitor, solve: Solve, passes: Passes
) -> Solution:
    """Return the cheapest plan found. Sensors that it cannot bring to the target are left out.

    `solve` makes ordinary plans. Only a plan that `passes` is ever returned.
    """
    obstructions: tuple[Obstruction, ...] = ()
    left_out = no_nodes()
    while True:
        nodes = np.delete(np.arange(problem.first_new), left_out)
        attempt = Attempt(
            problem.without(left_out), method, monitor, solve, passes, nodes, left_out
        )
        plan = renumbered(attempt.run(), nodes)
        is_sure = all(part.impossible for part in obstructions)
        obstructions += tuple(
            replace(one, impossible=one.impossible and is_sure) for one in plan.obstructions
        )
        left_out = np.union1d(left_out, plan.left_out)
        is_any_left = len(np.setdiff1d(np.arange(len(problem.sensors)), left_out)) > 0
        # Those that were left out may have forwarded for others, so the rest start anew.
        if not (plan.obstructions and method.partial and is_any_left):
            bounds = Bounds(cost=0.0 if problem.priced else None)
            return replace(plan, bounds=bounds, obstructions=obstructions, left_out=left_out)


@dataclass(eq=False)
class Attempt:
    """A search for all the sensors of a problem. `best` is the cheapest plan that has passed.

    In the whole problem its given nodes are numbered `nodes`, and others are `left_out`.
    """

    problem: Problem
    method: Method
    monitor: Monitor
    solve: Solve
    passes: Passes
    nodes: Ints
    left_out: Ints
    best: Solution | None = None

    def __post_init__(self) -> None:
        """Report only the plans that pass, and none of the stages of those that are tried."""
        report = self.monitor.report
        self.monitor = self.monitor.within(None)
        self.monitor.report = lambda progress: report(
            Progress("Searching", progress.fraction, len(self.best.relays) if self.best else None)
        )

    def run(self) -> Solution:
        """Return the best plan or, with none, the sensors that stand in the way."""
        problem = self.problem
        outcome = _without(tuple(hopeless(problem)))
        with suppress(Stopped):
            if network_of(problem, no_points()).valid and self._offer(Solution(no_points())):
                return Solution(no_points(), stop_reason="optimal")
            if not outcome.obstructions:
                outcome = self._search()
        if self.best:
            return replace(self.best, stop_reason=self.monitor.stopped() or "effort")
        if outcome.obstructions:
            return outcome
        everyone = tuple(range(len(problem.sensors)))
        return _without((Obstruction(everyone, why_stopped(self.monitor), False, True),))

    def _search(self) -> Solution:
        """Start from the ordinary plan that promises most, repair it if need be, and economise."""
        ladder = Ladder(self.problem, self.method, self.solve, self._offer)
        with suppress(Stopped):
            ladder.climb(self._watch)
        if self.best and self.monitor.stopped():  # to warn that it is only a first plan
            Effort(self.monitor, 1, Bounds()).conclude(1)
        if not ladder.rungs:
            raise Stopped
        start = min(ladder.rungs, key=lambda rung: rung.repaired_cost)
        if start.plan.obstructions:
            return _without(start.plan.obstructions)
        start = self._bettered(ladder, start)
        rng = np.random.default_rng(self.method.seed)
        search = TargetSearch(self._trial(start.plan, rng), self._effort(start), rng, self._offer)
        search.run(self._cost, self._watch)
        passed = ladder.passed
        if passed and passed.reliability != start.reliability and self._cost > 0.9 * passed.cost:
            self._bettered(ladder, passed)
        if self.best and 0 < len(self.best.gateways) <= FEW_GATEWAYS:
            # The cheapest place for a gateway may be at the very edge of its sensors' reach.
            TargetSearch(self._trial(self.best, rng), self._effort(start), rng, self._offer).ease()
        if self.best or self._offer(search.trial.plan):
            return Solution(no_points())
        return _without((_given_up(search),))

    def _bettered(self, ladder: Ladder, rung: Rung) -> Rung:
        """Return a large plan's rung after the whole of an ordinary search."""
        if len(rung.plan.relays) + len(rung.plan.gateways) <= SMALL_PLAN or self.monitor.stopped():
            return rung
        full = ladder.tried(rung.reliability, self.monitor, 1)
        return min(full, rung, key=lambda one: (bool(one.plan.obstructions), one.cost))

    def _offer(self, plan: Solution) -> bool:
        """Keep a plan if it passes, and none so far is cheaper."""
        order = np.lexsort((plan.relays[:, 0], -plan.relays[:, 1]))  # from north to south
        plan = Solution(plan.relays[order], gateways=plan.gateways, left_out=plan.left_out)
        left_out = np.union1d(self.left_out, self.nodes[plan.left_out])
        if not self.passes(replace(plan, left_out=left_out), self._watch):
            return False
        if self.problem.cost_of(plan.relays, plan.gateways) <= self._cost:
            self.best = plan
            self.monitor.report(Progress("Searching"))
        return True

    @property
    def _cost(self) -> float:
        return self.problem.cost_of(self.best.relays, self.best.gateways) if self.best else math.inf

    @property
    def _watch(self) -> Monitor:
        """The monitor, with a little longer while there is no plan."""
        return self.monitor if self.best else self._grace

    @cached_property
    def _grace(self) -> Monitor:
        return self.monitor.extended(GRACE)

    def _effort(self, start: Rung) -> Effort:
        nodes = len(start.plan.relays) + len(start.plan.gateways)
        size = max(nodes, min(LEAST_PLAN, 4 * nodes + 4))
        return Effort(self.monitor, size, Bounds(), EFFORT, FULL_PLAN, PATIENCE)

    def _trial(self, plan: Solution, rng: np.random.Generator) -> Trial:
        """Return the trial of a plan, among the candidates of a roadmap round it."""
        problem = self.problem.without(plan.left_out)
        ordinary = at_reliability(problem, problem.rules.reliability or USUAL_RELIABILITY)
        ordinary = replace(ordinary, rules=replace(ordinary.rules, max_apart=None))
        most = UNITS_A_SECOND * ROADMAP_TIME * self.monitor.remaining
        size = ROADMAP + min(ROADMAP_A_RELAY * min(len(plan.relays), 2 * SMALL_PLAN), most)
        roadmap = build_roadmap(ordinary, plan, size, rng, self._watch, roughly=True)[0]
        relays, gateways = np.split(roadmap.seeds, [len(roadmap.seeds) - len(plan.gateways)])
        given, existing = np.split(np.arange(problem.first_new), [problem.first_existing])
        rows = np.concatenate([given, gateways, existing, relays])
        links = find_links(problem.with_gateways(plan.gateways), roadmap.nodes[rows])
        draws = TRIAL_FAILURES / (1 - (problem.rules.target or 0))
        sets = min(math.ceil(draws / (WORD * KEY_WORDS)), MOST_KEYS // len(rows) + 1)
        places = Places(problem, roadmap, sets, rng, plan.left_out)
        places.poll = lambda: self._watch.raise_if_stopped()
        return Trial.of(places, rows, links)


def _without(obstructions: tuple[Obstruction, ...]) -> Solution:
    sensors = np.array([one for part in obstructions for one in part.sensors], dtype=np.intp)
    return Solution(no_points(), obstructions=obstructions, left_out=sensors)


def _given_up(search: TargetSearch) -> Obstruction:
    """Return why a search found no plan."""
    problem = search.trial.problem
    rules = problem.rules
    is_short = (
        search.is_short if search.is_short.any() else search.failures == search.failures.max()
    )
    chances = 1 - search.failures[is_short].clip(0, 1)
    best = " to ".join(
        dict.fromkeys(percent(round(one, 3)) for one in (min(chances), max(chances)))
    )
    limit = f" within {counted(rules.max_hops, 'hop')}" if rules.max_hops else ""
    remedies = ["add a gateway nearer", "raise the antennas or --tx-power", "lower the --target"]
    if len(problem.gateways) and rules.gateway_cost is None:
        remedies[0] += " (--gateway-cost places new ones)"
    if problem.ground.limits_places:
        remedies.insert(1, "allow relays in more places")
    if not rules.require_radio()[0].calibration:
        remedies.insert(-1, "walk the site and calibrate")
    reason = (
        f"the best chance that was found{limit} is {best}, which is not safely above the "
        f"target of {percent(rules.target or 0)}. To help: {', or '.join(remedies)}."
    )
    return Obstruction(tuple(np.flatnonzero(is_short).tolist()), reason, False)
