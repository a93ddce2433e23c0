"""Three searches take turns on a plan, under the rules of the ground and of resilience.

Swaps choose among the candidates of a roadmap. Repairs find routes on it, and keep redundancy and
hop limits. Windows move relays freely. Each keeps its turn for as long as it gains, and one that
fails sits out ever more rounds, unless it was the last to gain. Turns start short and grow with the
work that has been done, so the plan is good whenever the search stops.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import Callable

import numpy as np

from ...model.arrays import Ints
from ...model.monitor import Monitor, Stopped
from ...network.choose_links import idle_relays
from ...network.connectivity import is_valid, network_of
from ...network.objective import Bounds
from ...network.problem import Problem, Solution
from .effort import FULL_PLAN, FULL_ROUGH_PLAN, ROUGHEST_EFFORT, SMALL_PLAN, Effort
from .roadmap.build import Kept, build_roadmap
from .roadmap.graph import Roadmap
from .roadmap.repair import completed, meets_rules, rebuilt
from .roadmap.site_programme import is_quick, solutions
from .swaps.rounds import TILE, can_swap, swapped
from .windows.descent import Descent
from .windows.improve import improve_ranked
from .windows.start import fixed_nodes_of

ROUGH = 0.9  # ground is rough if a smaller share than this of the links in range work
# The most effort, in times that of open ground.
RULES_EFFORT = 2
SITES_EFFORT = 3
DRY_SPELL = 0.6  # of the most effort may pass with no gain
SWAPS_DRY_SPELL = 1.0  # or, where swaps apply, so many times the most effort on open ground,
BUDGET_DRY_SPELL = 1.6  # and more under a budget, where plans wander before they gain

# A whole turn is a share of the work done so far, between so much for each relay.
GROWTH = 0.7
SHORTEST_TURN = 3000
LONGEST_TURN = 35_000
SWAPPING = 0.35  # of their turn at most goes to swaps, and the rest to fresh places
EVEN_COVER = 4  # items a relay, from which they get that much
FRESH_FOR_REPAIRS = 0.25
FAVOURITES = 4  # for each relay, that stay on the roadmap
ROUTING = 0.1  # of a turn for repairs beside swaps, or more if the plan is mostly chains
SLIDING_POWER = 10  # of the openness: a window fails if any of its links does
SLIDING_ON_LINES = 0.25  # of the windows' turn, where relays must stay on lines
LEAST_SHARE = 0.1  # of a turn; less is not worth a batch of windows
RELAYS_A_WINDOW = 8
RANKED_WINDOWS = 48, 1000  # in a batch, under redundancy or a hop limit

SETTLED = 0.3  # of the dryness at which the search stops; costly proofs wait until then,
OVERDUE = 0.4  # or until this share of the effort has gone
PROGRAMME_TIME = 0.3  # of the time that is left


def is_rough(roadmap: Roadmap) -> bool:
    """Return whether relays can seldom move freely, so that the choice of places matters most."""
    problem = roadmap.problem
    return roadmap.openness < ROUGH or bool(problem.ground.sites) or problem.priced


def effort_for(roadmap: Roadmap, relays: int, bounds: Bounds, monitor: Monitor) -> Effort:
    problem = roadmap.problem
    if problem.link_model.blocks:
        relays += SMALL_PLAN
    times: float = RULES_EFFORT
    full = FULL_PLAN
    if roadmap.openness < ROUGH:
        times = ROUGHEST_EFFORT - (ROUGHEST_EFFORT - RULES_EFFORT) * roadmap.openness
        full = FULL_ROUGH_PLAN
    patience = DRY_SPELL * times
    if can_swap(problem):  # swaps gain early or not at all, but each tile has its own chance
        patience = SWAPS_DRY_SPELL if bounds.connected is None else BUDGET_DRY_SPELL
        patience *= np.sqrt(max(relays / TILE, 1))
        if roadmap.exhaustive:
            times = max(times, SITES_EFFORT)
    return Effort(monitor, relays, bounds, times, full, patience)


@dataclass(eq=False)
class Turn:
    search: Callable[[float], None]  # which runs for so many units of work
    share: float  # of a whole turn
    failures: int = 0  # in a row
    next_round: int = 0


@dataclass(eq=False)
class Turns:
    """`best` is always a valid plan, and the cheapest so far. `plan` is one on the roadmap."""

    roadmap: Roadmap
    plan: Ints
    effort: Effort
    rng: np.random.Generator
    executor: Executor | None

    def __post_init__(self) -> None:
        self.problem: Problem = self.roadmap.problem
        self._grown = 0.0  # the units of the roadmap's last growth
        self.best = self.roadmap.solution(self.plan)
        self.cost = self.problem.cost_of(self.best.relays, self.best.gateways)

    def run(self, prove: Callable[[], Bounds]) -> None:
        """Search, and `prove` the costly bounds once the count has settled."""
        is_proved = self.effort.monitor.is_hasty  # which has no use for them
        with suppress(Stopped):
            for _ in self.take_turns():
                if not is_proved and self._has_settled():
                    self._prove(prove)
                    is_proved = True
        if not is_proved and self.effort.stop_reason(self._count, self.cost) == "time_limit":
            self.effort.bounds = prove()

    def take_turns(self) -> Iterator[None]:
        """Give the searches their turns until the effort stops, and yield after each."""
        turns = self._turns()
        leader = None
        for number in count():
            for turn in turns:
                while turn.next_round <= number:
                    if self._stopped():
                        return
                    before = self.cost
                    turn.search(turn.share * self._whole_turn())
                    if self.cost < before:
                        leader = turn
                        turn.failures = 0
                    else:
                        turn.failures += turn is not leader
                        turn.next_round = number + 1 + turn.failures
                    yield

    def _turns(self) -> list[Turn]:
        """Return the searches that apply, each with its share of a turn."""
        slide = Turn(self._slide, _sliding(self.roadmap))
        if can_swap(self.problem):
            turns = [Turn(self._swap, 1), Turn(self._repair, max(1 - self._items_a_relay, ROUTING))]
            turns.insert(len(turns) if is_rough(self.roadmap) else 0, slide)
        else:
            turns = [Turn(self._repair, 0.5 if slide.share else 1), slide]
        return [turn for turn in turns if turn.share >= LEAST_SHARE]

    def _has_settled(self) -> bool:
        effort = self.effort
        return effort.dryness > SETTLED or effort.spent > OVERDUE or is_quick(self.roadmap)

    @property
    def _count(self) -> int:
        return len(self.best.relays)

    @property
    def _items_a_relay(self) -> float:
        return len(self.roadmap.wanted) / max(self._count + len(self.best.gateways), 1)

    @property
    def _size(self) -> int:
        return max(self._count + len(self.best.gateways), FULL_ROUGH_PLAN)

    def _whole_turn(self) -> float:
        least = SHORTEST_TURN * self._size
        most = LONGEST_TURN * self._size
        return min(max(GROWTH * self.effort.done, least), most, self.effort.left)

    def _stopped(self) -> bool:
        return bool(self.effort.stop_reason(self._count, self.cost))

    def _offer(self, found: Solution) -> None:
        cost = self.problem.cost_of(found.relays, found.gateways)
        problem = self.problem.with_gateways(found.gateways)
        if cost <= self.cost + 1e-9 and is_valid(problem, found.relays, problem.existing):
            if cost < self.cost - 1e-9:
                self.effort.note_gain()
                self.cost = cost
            self.best = found
            self.effort.spend(0, self._count)

    def _prove(self, prove: Callable[[], Bounds]) -> None:
        """On a roadmap that holds every plan, an integer programme may also find a better one."""
        effort = self.effort
        roadmap = self.roadmap
        effort.bounds = prove()
        if not roadmap.exhaustive or effort.bounds.are_met(self._count, self.cost):
            return
        for start, bound in solutions(roadmap, effort.monitor.share(PROGRAMME_TIME)):
            effort.bounds = effort.bounds.raised_to(bound)
            plan = completed(roadmap, start, self.rng, effort.monitor)[0]
            if roadmap.costs[plan].sum() < self.cost and meets_rules(roadmap, plan):
                self.plan = plan
                self._offer(roadmap.solution(plan))
            if effort.bounds.are_met(self._count, self.cost):
                break

    def _grow(self, units: float) -> None:
        """Trade the roadmap's idle candidates for fresh ones, round the best plan."""
        old = self.roadmap
        if old.exhaustive:
            return
        self._grown = units
        problem = self.problem
        kept = Kept(old, old.favourites(FAVOURITES * self._size))
        roughly = bool(problem.link_model.landscape.terrain) and can_swap(problem)
        self.roadmap, done = build_roadmap(
            problem, self.best, units, self.rng, self.effort.monitor, roughly=roughly, kept=kept
        )
        self.plan = np.r_[problem.first_existing : problem.first_new, self.roadmap.seeds]
        self.effort.spend(done, self._count)

    def _swap(self, units: float) -> None:
        # The first roadmap is still unused, and a last short turn would only shrink it.
        if self.effort.done and not self.roadmap.exhaustive and units > self._grown:
            # Where a relay serves few items, a choice is soon made, and good places count most.
            swapping = min(self._items_a_relay / EVEN_COVER, 1) * SWAPPING
            self._grow((1 - swapping) * units)
            units *= swapping
        self.plan = swapped(self.roadmap, self.plan, units, self.effort, self.rng, self.executor)
        self._offer(self.roadmap.solution(self.plan))

    def _repair(self, units: float) -> None:
        effort = self.effort
        until = effort.done + units
        if effort.done and not can_swap(self.problem):  # or else swaps have grown the roadmap
            self._grow(FRESH_FOR_REPAIRS * units)
        roadmap = self.roadmap
        relays = self._count
        cost = self.cost
        while effort.done < until and not effort.stop_reason(relays, cost):
            self.plan, done = rebuilt(roadmap, self.plan, self.rng, effort.monitor)
            relays = len(roadmap.relays(self.plan))
            cost = roadmap.costs[self.plan].sum()
            effort.spend(done, min(relays, self._count))
        self._offer(roadmap.solution(self.plan))

    def _slide(self, units: float) -> None:
        """Move the relays freely in windows. New gateways stand still meanwhile."""
        effort = self.effort
        problem = self.problem.with_gateways(self.best.gateways)
        relays = self.best.relays
        until = effort.done + units
        if not len(relays):
            return
        in_use = np.ones(len(problem.existing), dtype=bool)
        if len(in_use):
            idle = idle_relays(network_of(problem, relays))
            in_use = ~idle[problem.first_existing : problem.first_new]
        if problem.rules.resilient:
            while effort.done < until and not effort.stop_reason(len(relays)):
                windows = int(np.clip(len(relays) / RELAYS_A_WINDOW, *RANKED_WINDOWS))
                centres = self.rng.choice(relays, windows)
                relays, done = improve_ranked(problem, in_use, relays, centres, self.rng)
                effort.spend(done, len(relays))
        elif (fixed := fixed_nodes_of(problem.only(existing=in_use))).connects(relays):
            relays = Descent(fixed, effort, self.rng, self.executor).run(relays, units)
        self._offer(replace(self.best, relays=relays))


def _sliding(roadmap: Roadmap) -> float:
    """Return the windows' share of a turn: less, the more often a move would fail."""
    problem = roadmap.problem
    ground = problem.ground
    if roadmap.rooms is not None or ground.only_points or ground.off_site_cost is not None:
        return 0
    return roadmap.openness**SLIDING_POWER * (SLIDING_ON_LINES if ground.sites else 1)
