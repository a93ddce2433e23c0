"""Connect the most sensors that a budget allows, where it does not allow for them all."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Ints, Mask, no_points
from ...model.monitor import Stopped
from ...network.connectivity import is_valid
from ...network.problem import Problem, Solution
from .effort import Effort
from .roadmap.build import build_roadmap
from .roadmap.graph import Roadmap
from .roadmap.growing import Grown, grown, torn
from .swaps.rounds import can_swap, swapped

TURNS = 6  # on as many roadmaps, unless one holds every place
ROADMAP = 0.25  # of a turn
SWAPS = 0.15
LARGEST_TURN = 15_000_000
SETBACK = 0.3  # of what a relay serves: a plan that loses so much is still taken one time in three
RESTART = 0.02  # of the tears take all of a plan, which may have started in the wrong place
SMALL_PLAN = 30  # relays, up to which that is cheap


@dataclass(eq=False)
class BudgetSearch:
    """`best` is always a valid plan for the sensors that it has `served`."""

    problem: Problem
    effort: Effort
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.best = Solution(no_points())
        self._merit = (-1, 0.0)
        self._plan: Ints = np.zeros(0, dtype=np.intp)  # the same, on the present roadmap
        self.served: Mask = np.zeros(len(self.problem.sensors), dtype=bool)

    def run(self, roadmap: Roadmap, starts: list[Ints], grace: float) -> None:
        """Search. The starts are grown even past the time limit, for `grace` seconds."""
        effort = self.effort
        rng = self.rng
        starting = effort.monitor.extended(grace)
        for start in starts:
            self._offer(roadmap, grown(roadmap, start, rng, starting)[0])
        with suppress(Stopped):
            while not self.stopped:
                turn = min(effort.whole / TURNS, LARGEST_TURN)
                if not roadmap.exhaustive:
                    roadmap, done = build_roadmap(
                        self.problem, self.best, ROADMAP * turn, rng, effort.monitor
                    )
                    effort.spend(done, len(self.best.relays))
                    self._plan = roadmap.seeds
                now = self._grown(roadmap, self._thrifty(roadmap, SWAPS * turn))
                self._wander(roadmap, now, effort.done + (1 - ROADMAP - SWAPS) * turn)

    @property
    def stopped(self) -> bool:
        connected = int(self.served.sum())
        return bool(self.served.all() or self.effort.stop_reason(0, connected=connected))

    def _wander(self, roadmap: Roadmap, now: Grown, until: float) -> None:
        self._offer(roadmap, now)
        while self.effort.done < until and not self.stopped:
            restart = len(now.plan) <= SMALL_PLAN and self.rng.random() < RESTART
            trial = self._grown(
                roadmap, now.plan[:0] if restart else torn(roadmap, now.plan, self.rng)
            )
            a_relay = now.served.sum() / max(len(now.plan), SMALL_PLAN)
            setback = SETBACK * a_relay * self.rng.exponential()
            if len(now.plan) > SMALL_PLAN:
                setback = 0
            if trial.merit[0] >= now.merit[0] - setback:
                now = trial
                self._offer(roadmap, now)

    def _grown(self, roadmap: Roadmap, start: Ints) -> Grown:
        found, done = grown(roadmap, start, self.rng, self.effort.monitor)
        self.effort.spend(done, len(self.best.relays))
        return found

    def _thrifty(self, roadmap: Roadmap, units: float) -> Ints:
        """Return the best plan, made cheaper for the same sensors where swaps can do that."""
        if not (can_swap(self.problem) and self.served.any()):
            return self._plan
        out = np.flatnonzero(~self.served)
        return swapped(
            roadmap.without(out), self._plan - len(out), units, self.effort, self.rng, None
        ) + len(out)

    def _offer(self, roadmap: Roadmap, found: Grown) -> None:
        if found.merit > self._merit:
            solution = roadmap.solution(found.plan)
            problem = self.problem.only(found.served).with_gateways(solution.gateways)
            if not found.served.any() or is_valid(problem, solution.relays, problem.existing):
                self.effort.note_gain()
                self.best = solution
                self.served = found.served
                self._merit = found.merit
                self._plan = found.plan
