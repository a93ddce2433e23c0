"""Ordinary plans at a ladder of reliabilities, and how near each comes to the target."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ....model.arrays import Floats, pair_lengths
from ....model.errors import InputError
from ....model.monitor import Monitor
from ....model.rules import USUAL_RELIABILITY, Method
from ....model.wording import percent
from ....network.chance import FAIR_CHANCE, Odds, likely_pairs
from ....network.connectivity import network_of
from ....network.links.hearing import Hearing
from ....network.links.signals import Paths
from ....network.problem import Problem, Solution
from ....network.rules.given import rules_of
from ....network.target import DOUBTFUL_ERRORS, Outlook
from ..stages import Solve

RUNGS = (0.65, 0.8, 0.9, 0.95, 0.99, 0.999, 0.9999)
HASTE = 0.04  # of the usual effort, for a plan that only tries a rung
RUNG_TIME = 0.12  # of the time that is left
DETOURS = {"two": 8, "single": 16}  # about so many failures on a route, to one that has no detour
GLANCE_FAILURES = 200  # that a sensor at the target has, in the draws that place a rung
REPAIR = 1.0  # of a plan's cost brings it to the target, for each unit of its shortfall


def at_reliability(problem: Problem, reliability: float) -> Problem:
    """Return the problem with no target, in which every link must have this reliability."""
    plain = problem.rules.without_target
    return problem.under(rules_of({"reliability": reliability}, lambda _: None, plain))


@dataclass(frozen=True, eq=False)
class Rung:
    """An ordinary plan. Where it is not `whole`, some sensors needed weaker links."""

    reliability: float
    plan: Solution
    whole: bool
    cost: float
    shortfall: float = np.inf  # the root mean of each sensor's log of failures over those allowed
    passes: bool = False  # at a glance

    @property
    def repaired_cost(self) -> float:
        return (self.cost + 1) * (1 + REPAIR * self.shortfall)


@dataclass(eq=False)
class Ladder:
    """`offer` is given each plan that may meet the target, and says whether it does."""

    problem: Problem
    method: Method
    solve: Solve
    offer: Callable[[Solution], bool]
    rungs: list[Rung] = field(default_factory=list)
    passed: Rung | None = None  # the cheapest that met the target

    def climb(self, monitor: Monitor) -> None:
        """Try rungs in haste: up until one meets the target, and down until one does not."""
        floor = self.problem.link_model.least_chance
        steps = [floor, *(one for one in RUNGS if one > floor and self._has_range(one))]
        first = int(np.argmin(np.abs(np.log((1 - np.array(steps)) / (1 - self._sound)))))
        least = np.inf
        for reliability in steps[first:]:
            rung = self.tried(reliability, monitor, HASTE)
            if self.passed or not rung.whole or rung.shortfall > 0.9 * least:
                break
            least = rung.shortfall
        above = self.rungs[0]
        for reliability in reversed(steps[:first]):
            if above.plan.obstructions or not above.cost or (above.whole and not above.passes):
                break
            above = self.tried(reliability, monitor, HASTE)

    def tried(self, reliability: float, monitor: Monitor, effort: float) -> Rung:
        """Plan at a reliability, with the least that links may have for any sensors left out."""
        problem = self.problem
        floor = problem.link_model.least_chance
        method = replace(self.method, partial=True)
        share = RUNG_TIME if effort == HASTE else 0.5
        plan = self.solve(
            at_reliability(problem, reliability), method, monitor.share(share).aside(effort)
        )
        whole = not len(plan.left_out)
        if not whole:
            plan = self._completed(plan, floor, monitor)
        rung = Rung(reliability, plan, whole, problem.cost_of(plan.relays, plan.gateways))
        if not plan.obstructions:
            rung = self._placed(rung, monitor)
        self.rungs.append(rung)
        if self.passed and rung.cost >= self.passed.cost:
            return replace(rung, passes=rung.passes and rung.cost == self.passed.cost)
        if rung.passes and self.offer(plan):
            self.passed = rung
            return rung
        return replace(rung, passes=False)

    def _completed(self, plan: Solution, floor: float, monitor: Monitor) -> Solution:
        problem = self.problem
        rest = at_reliability(problem, floor).with_gateways(plan.gateways).holding(plan.relays)
        more = self.solve(rest, self.method, monitor.share(0.8).aside(HASTE))
        if more.obstructions and not all(part.impossible for part in more.obstructions):
            more = self.solve(rest, self.method, monitor.share(0.8).aside(1))
        weak = (
            ""
            if problem.rules.reliability
            else f"even with links that are only {percent(floor)} reliable, "
        )
        obstructions = tuple(
            part if part.cut_short else replace(part, reason=weak + part.reason)
            for part in more.obstructions
        )
        sensors = len(problem.sensors)
        left_out = more.left_out - len(plan.gateways) * (more.left_out >= sensors)
        return Solution(
            np.vstack([plan.relays, more.relays]),
            gateways=np.vstack([plan.gateways, more.gateways]),
            obstructions=obstructions,
            left_out=left_out[left_out < problem.first_new],
        )

    def _placed(self, rung: Rung, monitor: Monitor) -> Rung:
        """Return the rung with what a few draws say of its chances."""
        problem = self.problem.without(rung.plan.left_out).with_gateways(rung.plan.gateways)
        target = problem.rules.target or 0
        nodes = problem.nodes(rung.plan.relays)
        pairs = likely_pairs(problem, nodes)
        paths = Paths(problem.antennas(nodes), pairs, pair_lengths(nodes, pairs))
        reliabilities = Hearing(problem.link_model).chances(
            paths, FAIR_CHANCE, monitor.raise_if_stopped
        )
        odds = Odds.of(problem, nodes, pairs, reliabilities, poll=monitor.raise_if_stopped)
        draws = round(GLANCE_FAILURES / (1 - target))
        chances = Outlook.drawn(
            odds, network_of(problem, rung.plan.relays), 1 - target, draws
        ).chances
        excess: Floats = np.log(np.maximum((1 - chances.each) / (1 - target), 1))
        may_pass = bool(chances.reach(target, DOUBTFUL_ERRORS).all())
        return replace(rung, shortfall=float(np.sqrt(excess.mean())), passes=may_pass)

    def _has_range(self, reliability: float) -> bool:
        try:
            at_reliability(self.problem, reliability)
        except InputError:
            return False
        return True

    @property
    def _sound(self) -> float:
        """A reliability at which the longest route should come near the target."""
        problem = self.problem
        rules = problem.rules
        farthest = np.ptp(problem.sensors, axis=0).max()
        if len(problem.gateways):
            farthest = cKDTree(problem.gateways).query(problem.sensors)[0].max()
        hops = min(1 + farthest / rules.relay_range, rules.hop_limit or np.inf)
        failures = min(DETOURS[rules.tier] * (1 - (rules.target or 0)), 1)
        return max(USUAL_RELIABILITY, rules.target or 0, 1 - failures / float(hops))
