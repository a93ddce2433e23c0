"""Three searches take turns on a plan, under the rules of the ground and of resilience.

Swaps choose among the candidates of a roadmap. Tearing and mending finds routes on it, and keeps
redundancy and hop limits. Windows then move relays freely from there.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Ints, Points
from ..monitor import Monitor
from ..network.choose_links import needed_relays
from ..network.connectivity import is_valid
from ..problem import Problem
from .effort import Effort
from .roadmap.build import build_roadmap
from .roadmap.graph import Roadmap
from .roadmap.rebuild import completed, meets_rules, rebuilt
from .roadmap.site_programme import solutions
from .swaps.rounds import TILE, swapped
from .windows.descent import Descent
from .windows.improve import improve_ranked
from .windows.start import fixed_nodes_of

ROUGH = 0.9  # ground is rough if a smaller share than this of the links in range work
PROGRAMME_TIME = 0.3  # of the time that is left
# The default effort, in times that of open ground. Good places on rough ground are rare.
RULES_EFFORT, ROUGHEST_EFFORT = 2, 10
FULL_ROUGH_PLAN = 30  # relays, past which each adds little to the effort
# The work of one turn: at least so much, and so much for each sensor or relay.
ROADMAP, ROUGH_ROADMAP = (400_000, 300), (6_000_000, 4000)
SWAPS, ROUGH_SWAPS = (300_000, 1000), (300_000, 60_000)
MENDING, RESILIENT_MENDING = (300_000, 1500), (700_000, 2500)
SWAP_ROUNDS = 0.1, 0.15, 0.2, 0.25, 0.3  # on a plan of several tiles, each with other borders
WINDOWS = 2_000_000, 6000  # where no link is blocked
LEAST_WINDOWS = 0.1  # of that: a smaller share is not worth a batch


def is_rough(roadmap: Roadmap) -> bool:
    """Whether relays can seldom move freely, so that it matters most which places are chosen."""
    return roadmap.openness < ROUGH or roadmap.problem.ground.has_sites


def effort_for(roadmap: Roadmap, relays: int, bound: int, monitor: Monitor) -> Effort:
    if roadmap.openness >= ROUGH:
        return Effort(monitor, relays, bound, RULES_EFFORT)
    times = ROUGHEST_EFFORT - (ROUGHEST_EFFORT - RULES_EFFORT) * roadmap.openness
    return Effort(monitor, relays, bound, times, FULL_ROUGH_PLAN)


@dataclass(eq=False)
class Turns:
    """`relays` is always a valid plan, and the smallest so far."""

    problem: Problem
    relays: Points
    effort: Effort
    rng: np.random.Generator
    executor: Executor | None

    def run(self, roadmap: Roadmap, plan: Ints) -> None:
        problem, rough = self.problem, is_rough(roadmap)
        if roadmap.exhaustive:
            plan = self._programme(roadmap, plan)
        sliding = (
            0
            if problem.ground.only_points
            else roadmap.openness**3 / (1 + 3 * problem.ground.has_sites)
        )
        swaps = ROUGH_SWAPS if rough and roadmap.exhaustive else SWAPS  # the first roadmap is small
        while not self._stopped():
            if problem.rules.resilient:
                units = self._units(RESILIENT_MENDING, len(self.relays))
                plan = self._mend(roadmap, plan, units * (1 + 5 * (1 - sliding)))
            else:
                plan = self._swap(roadmap, plan, self._units(swaps, len(self.relays)))
                plan = self._mend(roadmap, plan, self._units(MENDING, len(self.relays)))
            if sliding > LEAST_WINDOWS:
                self._slide(sliding * self._units(WINDOWS, len(self.relays)))
            if not (roadmap.exhaustive or self._stopped()):
                roadmap, swaps = self._fresh_roadmap(rough), ROUGH_SWAPS if rough else SWAPS
                plan = np.arange(problem.first_existing, problem.first_new + len(self.relays))

    def _fresh_roadmap(self, rough: bool) -> Roadmap:
        """Its seeds are the plan's relays."""
        problem, monitor = self.problem, self.effort.monitor
        dense = rough and not problem.rules.resilient
        size = self._units(ROUGH_ROADMAP if dense else ROADMAP, len(problem.sensors), share=0.45)
        roadmap, done = build_roadmap(problem, self.relays, size, self.rng, monitor, roughly=dense)
        self.effort.spend(done, len(self.relays))
        return roadmap

    def _swap(self, roadmap: Roadmap, plan: Ints, units: float) -> Ints:
        for share in SWAP_ROUNDS if len(self.relays) > TILE else (1,):
            if not self._stopped():
                plan = swapped(roadmap, plan, share * units, self.effort, self.rng, self.executor)
                self._offer(roadmap.relays(plan))
        return plan

    def _units(self, turn: tuple[int, int], count: int, share: float = 1.0) -> float:
        """The work of a step, which takes at most a share of what is left."""
        return min(max(turn[0], turn[1] * count), share * self.effort.left)

    def _stopped(self) -> bool:
        return bool(self.effort.stop_reason(len(self.relays)))

    def _offer(self, relays: Points) -> None:
        problem = self.problem
        if len(relays) <= len(self.relays) and is_valid(problem, relays, problem.existing):
            self.relays = relays

    def _programme(self, roadmap: Roadmap, plan: Ints) -> Ints:
        for start, bound in solutions(roadmap, self.effort.monitor.share(PROGRAMME_TIME)):
            self.effort.bound = max(self.effort.bound, bound)
            mended = completed(roadmap, start, self.rng, self.effort.monitor)[0]
            if len(roadmap.relays(mended)) < len(self.relays) and meets_rules(roadmap, mended):
                plan = mended
                self._offer(roadmap.relays(plan))
            self.effort.spend(0, len(self.relays))
            if self._stopped():
                break
        return plan

    def _mend(self, roadmap: Roadmap, plan: Ints, units: float) -> Ints:
        until, count = self.effort.done + units, len(self.relays)
        while self.effort.done < until and not self.effort.stop_reason(count):
            plan, done = rebuilt(roadmap, plan, self.rng, self.effort.monitor)
            count = len(roadmap.relays(plan))
            self.effort.spend(done, count)
        self._offer(roadmap.relays(plan))
        return plan

    def _slide(self, units: float) -> None:
        if self._stopped():
            return
        problem, relays, until = self.problem, self.relays, self.effort.done + units
        in_use = problem.existing[needed_relays(problem, relays)]
        if problem.rules.resilient:
            while self.effort.done < until and not self.effort.stop_reason(len(relays)):
                centres = self.rng.choice(relays, int(np.clip(len(relays) / 8, 48, 1000)))
                relays, done = improve_ranked(problem, in_use, relays, centres, self.rng)
                self.effort.spend(done, len(relays))
        else:
            fixed = fixed_nodes_of(replace(problem, existing=in_use))
            prices = np.zeros(len(fixed.points))
            relays = Descent(fixed, prices, self.effort, self.rng, self.executor).run(relays, units)
        self._offer(relays)
