"""Search under the rules of the ground and of resilience.

Two searches take turns. That on a roadmap chooses routes and high ground among places that are
known to work; the window search then moves relays freely from there.
"""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Ints, Points, no_points
from ..bounds import lower_bound
from ..model.rules import Method
from ..monitor import Monitor, Progress
from ..network.choose_links import choose_links
from ..network.connectivity import is_valid
from ..network.find_links import crowded, find_links
from ..problem import Obstruction, Problem, Solution
from . import work
from .effort import Effort
from .roadmap.build import Stopped, build_roadmap
from .roadmap.candidates import sample_places
from .roadmap.first_plan import construct
from .roadmap.graph import Roadmap
from .roadmap.rebuild import completed, meets_rules, rebuilt
from .roadmap.site_programme import solutions
from .windows.descent import Descent
from .windows.improve import improve_ranked
from .windows.start import fixed_nodes_of

TURN = 1_000_000  # work, on a small plan
TURN_A_RELAY = 3000
MORE_EFFORT = 2  # times that on open ground


def solve_constrained(
    problem: Problem, method: Method, monitor: Monitor, rng: np.random.Generator
) -> Solution:
    # The bound goes first, since finding a first plan may take all the time there is.
    bound = _bound(problem, monitor)
    try:
        built = construct(problem, rng, monitor)
    except Stopped:
        built = None
    if built is None or (built.obstructions and monitor.cancelled()):
        everyone = tuple(range(len(problem.sensors)))
        stopped = Obstruction(everyone, "the run was stopped before it had a first plan.", False)
        return Solution(no_points(), stop_reason="interrupted", obstructions=(stopped,))
    if built.roadmap is None or (built.obstructions and not method.partial):
        return Solution(no_points(), obstructions=built.obstructions)

    roadmap, problem = built.roadmap, built.roadmap.problem
    relays = roadmap.relays(built.plan)
    if built.obstructions:
        bound = _bound(problem, monitor)
    effort = Effort(monitor, len(relays), bound, MORE_EFFORT)
    search = _Turns(problem, relays, effort, rng, method.executor)
    with suppress(Stopped):
        search.run(roadmap, built.plan)
    return Solution(
        search.relays,
        lower_bound=effort.bound,
        stop_reason=effort.stop_reason(len(search.relays)) or "effort",
        obstructions=built.obstructions,
    )


def _bound(problem: Problem, monitor: Monitor) -> int:
    monitor.report(Progress("Bounding"))
    bound = lower_bound(problem, monitor.share(0.25))
    # That ignores the ground, so it can be 0 although every direct link has been tried in vain.
    exact = problem.scale == 1 and not crowded(problem.nodes(no_points()), problem.R)
    return bound or int(exact and not is_valid(problem, no_points(), problem.existing))


@dataclass(eq=False)
class _Turns:
    """`relays` is always a valid plan, and the smallest so far."""

    problem: Problem
    relays: Points
    effort: Effort
    rng: np.random.Generator
    executor: Executor | None

    def run(self, roadmap: Roadmap, plan: Ints) -> None:
        ground, monitor = self.problem.ground, self.effort.monitor
        if roadmap.exhaustive:
            plan = self._programme(roadmap, plan)
        # Windows do most of the work where relays move freely and links are seldom blocked.
        rough = self.problem.link_model.terrain or ground.has_sites
        while not self._stopped():
            turn = max(TURN, TURN_A_RELAY * len(self.relays))
            plan = self._rebuild(roadmap, plan, turn * (2 if rough else 0.7))
            if not ground.only_points:
                self._slide(turn * (0.5 if rough else 2))
            if not (roadmap.exhaustive or self._stopped()):
                places = sample_places(self.problem, self.relays, self.rng, 1)
                roadmap = build_roadmap(self.problem, self.relays, places, self.rng, monitor)
                plan = np.r_[self._in_use(), self.problem.first_new + np.arange(len(self.relays))]
                links, a_link = len(roadmap.pairs), work.a_link(self.problem.link_model)
                units = (
                    work.SAMPLED_PLACES(len(places)) + work.ROADMAP_LINKS(links) + links * a_link
                )
                self.effort.spend(units, len(self.relays))

    def _stopped(self) -> bool:
        return bool(self.effort.stop_reason(len(self.relays)))

    def _offer(self, relays: Points) -> None:
        if len(relays) <= len(self.relays) and is_valid(
            self.problem, relays, self.problem.existing
        ):
            self.relays = relays

    def _programme(self, roadmap: Roadmap, plan: Ints) -> Ints:
        for start, bound in solutions(roadmap, self.effort.monitor.share(0.4)):
            self.effort.bound = max(self.effort.bound, bound)
            mended = completed(roadmap, start, self.rng, self.effort.monitor)[0]
            if len(roadmap.relays(mended)) < len(self.relays) and meets_rules(roadmap, mended):
                plan = mended
                self._offer(roadmap.relays(plan))
            self.effort.spend(0, len(self.relays))
            if self._stopped():
                break
        return plan

    def _rebuild(self, roadmap: Roadmap, plan: Ints, units: float) -> Ints:
        until, count = self.effort.done + units, len(self.relays)
        while self.effort.done < until and not self.effort.stop_reason(count):
            plan, done = rebuilt(roadmap, plan, self.rng, self.effort.monitor)
            count = len(roadmap.relays(plan))
            self.effort.spend(done, count)
        self._offer(roadmap.relays(plan))
        return plan

    def _slide(self, units: float) -> None:
        problem, relays, until = self.problem, self.relays, self.effort.done + units
        in_use = problem.existing[self._in_use() - problem.first_existing]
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

    def _in_use(self) -> Ints:
        """The nodes of the existing relays that the plan needs."""
        problem = self.problem
        existing = np.arange(problem.first_existing, problem.first_new)
        if not len(existing):
            return existing
        nodes = problem.nodes(self.relays)
        return np.intersect1d(existing, choose_links(problem, nodes, find_links(problem, nodes)))
