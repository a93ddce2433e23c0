"""Three searches take turns on a plan, under the rules of the ground and of resilience.

Swaps choose among the candidates of a roadmap. Tearing and repairing finds routes on it, and keeps
redundancy and hop limits. Windows then move relays freely from there.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..monitor import Monitor
from ..network.choose_links import idle_relays
from ..network.connectivity import is_valid, network_of
from ..objective import Bounds
from ..problem import Problem, Solution
from .effort import Effort
from .roadmap.build import build_roadmap
from .roadmap.graph import Roadmap
from .roadmap.repair import completed, meets_rules, rebuilt
from .roadmap.site_programme import solutions
from .swaps.rounds import TILE, can_swap, swapped
from .windows.descent import Descent
from .windows.improve import improve_ranked
from .windows.start import fixed_nodes_of

ROUGH = 0.9  # ground is rough if a smaller share than this of the links in range work
PROGRAMME_TIME = 0.3  # of the time that is left
# The default effort, in times that of open ground. Good places on rough ground are rare.
RULES_EFFORT = 2
ROUGHEST_EFFORT = 8
FULL_ROUGH_PLAN = 30  # relays, past which each adds little to the effort
SMALL_PLAN = 8  # relays' worth of effort more, so that even a small plan sees several roadmaps
STEP = 0.1  # the most of the effort for one step, so that every search has a turn
DENSE_STEP = 0.4
SWAP_ROUNDS = 0.1, 0.15, 0.2, 0.25, 0.3  # on a plan of several tiles, each with other borders
SLIDING_ON_LINES = 0.25
LEAST_SLIDING = 0.1  # a smaller share is not worth a batch of windows
RELAYS_A_WINDOW = 8
RANKED_WINDOWS = 48, 1000  # in a batch, under redundancy or a hop limit


class Turn(NamedTuple):
    """The work that a search gets at a time."""

    least: int
    a_relay: int


ROADMAP = Turn(300_000, 1500)
DENSE_ROADMAP = Turn(6_000_000, 18_000)
SWAPS = Turn(300_000, 1000)
DENSE_SWAPS = Turn(300_000, 60_000)
REPAIRS = Turn(300_000, 1000)
LONG_REPAIRS = Turn(700_000, 2100)
SOLE_REPAIRS = Turn(3_000_000, 10_000)
WINDOWS = Turn(2_000_000, 6000)


def is_rough(roadmap: Roadmap) -> bool:
    """Return whether relays can seldom move freely, so that the choice of places matters most."""
    return roadmap.openness < ROUGH or bool(roadmap.problem.ground.sites) or roadmap.problem.priced


def effort_for(roadmap: Roadmap, relays: int, bounds: Bounds, monitor: Monitor) -> Effort:
    relays += SMALL_PLAN * roadmap.problem.link_model.blocks
    if roadmap.openness >= ROUGH:
        return Effort(monitor, relays, bounds, RULES_EFFORT)
    times = ROUGHEST_EFFORT - (ROUGHEST_EFFORT - RULES_EFFORT) * roadmap.openness
    return Effort(monitor, relays, bounds, times, FULL_ROUGH_PLAN)


@dataclass(eq=False)
class Turns:
    """`best` is always a valid plan, and the cheapest so far."""

    problem: Problem
    best: Solution
    effort: Effort
    rng: np.random.Generator
    executor: Executor | None

    def __post_init__(self) -> None:
        self.cost = self.problem.cost_of(self.best.relays, self.best.gateways)

    def run(self, roadmap: Roadmap, plan: Ints) -> None:
        if roadmap.exhaustive:
            plan = self._programme(roadmap, plan)
        sliding = _sliding(roadmap)
        swapping = can_swap(self.problem)
        wants_dense = is_rough(roadmap) and swapping
        is_dense = wants_dense and roadmap.exhaustive
        while not self._stopped():
            if swapping:
                plan = self._repair(roadmap, plan, self._units(REPAIRS))
                units = self._units(DENSE_SWAPS, DENSE_STEP) if is_dense else self._units(SWAPS)
                plan = self._swap(roadmap, plan, units)
            else:
                plan = self._repair(
                    roadmap, plan, self._units(LONG_REPAIRS if sliding else SOLE_REPAIRS)
                )
            if sliding:
                self._slide(sliding * self._units(WINDOWS, DENSE_STEP))
            is_last = is_dense and self.effort.left < DENSE_ROADMAP.least
            if not (roadmap.exhaustive or is_last or self._stopped()):
                roadmap = self._fresh_roadmap(wants_dense)
                is_dense = wants_dense
                plan = np.r_[
                    roadmap.problem.first_existing : roadmap.problem.first_new, roadmap.seeds
                ]

    @property
    def _count(self) -> int:
        return len(self.best.relays)

    def _fresh_roadmap(self, dense: bool) -> Roadmap:
        size = self._units(DENSE_ROADMAP, DENSE_STEP) if dense else self._units(ROADMAP)
        size = min(size, DENSE_STEP * self.effort.left)
        monitor = self.effort.monitor
        roadmap, done = build_roadmap(
            self.problem, self.best, size, self.rng, monitor, roughly=dense
        )
        self.effort.spend(done, self._count)
        return roadmap

    def _units(self, turn: Turn, share: float = STEP) -> float:
        """Return the work of a step, which takes at most a share of the whole effort."""
        wanted = max(turn.least, turn.a_relay * (self._count + len(self.best.gateways)))
        return min(wanted, share * (self.effort.done + self.effort.left), self.effort.left)

    def _stopped(self) -> bool:
        return bool(self.effort.stop_reason(self._count, self.cost))

    def _offer(self, found: Solution) -> None:
        cost = self.problem.cost_of(found.relays, found.gateways)
        problem = self.problem.with_gateways(found.gateways)
        if cost <= self.cost + 1e-9 and is_valid(problem, found.relays, problem.existing):
            self.best = found
            self.cost = cost

    def _programme(self, roadmap: Roadmap, plan: Ints) -> Ints:
        effort = self.effort
        for start, bound in solutions(roadmap, effort.monitor.share(PROGRAMME_TIME)):
            effort.bounds = effort.bounds.raised_to(bound)
            repaired = completed(roadmap, start, self.rng, effort.monitor)[0]
            if roadmap.costs[repaired].sum() < self.cost and meets_rules(roadmap, repaired):
                plan = repaired
                self._offer(roadmap.solution(plan))
            effort.spend(0, self._count)
            if self._stopped():
                break
        return plan

    def _swap(self, roadmap: Roadmap, plan: Ints, units: float) -> Ints:
        for share in SWAP_ROUNDS if self._count + len(self.best.gateways) > TILE else (1,):
            if not self._stopped():
                plan = swapped(roadmap, plan, share * units, self.effort, self.rng, self.executor)
                self._offer(roadmap.solution(plan))
        return plan

    def _repair(self, roadmap: Roadmap, plan: Ints, units: float) -> Ints:
        until = self.effort.done + units
        count = self._count
        cost = self.cost
        while self.effort.done < until and not self.effort.stop_reason(count, cost):
            plan, done = rebuilt(roadmap, plan, self.rng, self.effort.monitor)
            count = len(roadmap.relays(plan))
            cost = roadmap.costs[plan].sum()
            self.effort.spend(done, count)
        self._offer(roadmap.solution(plan))
        return plan

    def _slide(self, units: float) -> None:
        """Move the relays freely in windows. New gateways stand still meanwhile."""
        if self._stopped() or not self._count:
            return
        problem = self.problem.with_gateways(self.best.gateways)
        relays = self.best.relays
        in_use = np.ones(len(problem.existing), dtype=bool)
        if len(in_use):
            idle = idle_relays(network_of(problem, relays))
            in_use = ~idle[problem.first_existing : problem.first_new]
        until = self.effort.done + units
        if problem.rules.resilient:
            while self.effort.done < until and not self.effort.stop_reason(len(relays)):
                centres = self.rng.choice(
                    relays, int(np.clip(len(relays) / RELAYS_A_WINDOW, *RANKED_WINDOWS))
                )
                relays, done = improve_ranked(problem, in_use, relays, centres, self.rng)
                self.effort.spend(done, len(relays))
        elif (fixed := fixed_nodes_of(problem.only(existing=in_use))).connects(relays):
            prices = np.zeros(len(fixed.points))
            relays = Descent(fixed, prices, self.effort, self.rng, self.executor).run(relays, units)
        self._offer(replace(self.best, relays=relays))


def _sliding(roadmap: Roadmap) -> float:
    """Return the windows' share of their usual turn: less, the more often a move would fail."""
    problem = roadmap.problem
    ground = problem.ground
    if problem.rules.max_load or ground.only_points or ground.off_site_cost is not None:
        return 0
    share = roadmap.openness**3 * (SLIDING_ON_LINES if ground.sites else 1)
    return share if share > LEAST_SLIDING else 0
