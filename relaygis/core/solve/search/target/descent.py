"""Add, move and drop nodes, until the cheapest plan that passes on fresh draws is found."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import logit

from ....geometry.graphs import unique_pairs
from ....model.arrays import Floats, Ints, Mask
from ....model.monitor import Monitor
from ....network.chance import Odds, likely_pairs
from ....network.draws import Keys
from ....network.problem import Solution
from ....network.target import Outlook
from .. import work
from ..effort import Effort
from .reinforce import reinforced
from .trial import Trial

CHECK_DRAWS = 65_536  # unless a sensor at the target would then fail
CHECK_FAILURES = 650, 1600  # less or more often than this
# A check allows a share of the target's failures that is so many standard errors below a harmless
# one. It takes that many, since a search that is checked often will be lucky once.
HARMLESS = 1.05
SAFE_ERRORS = 3.8
EASE = 0.7  # of the failures that are allowed, above which a sensor adds to the shortfall
NEAR = 6  # places that a move tries near its node,
FAR = 2  # and elsewhere
BATCHES = 6  # of as many places, for a node that is added
ROUND = 24  # moves at most, and
SHORT_ROUND = 16  # about so many in a small plan, whose nodes move more than once
CLOSE = 1.15  # times the failures that are allowed, within which a stale trial is checked too
SETTLING = 6  # moves round a node that is added
RETRIED = 4  # of the nodes whose loss was least, for a drop
SLIGHT = 0.03  # shortfall for each sensor, below which one more node is dropped
PRESSURE = 1.3  # by which a short sensor's weight grows in a round
GAIN = 0.9  # a round is stale unless it brings the shortfall below this share of its least
STALE = 8  # rounds, after which one node is exchanged for another
LATE = 0.85  # of the effort. A time limit has no overtime, so a great saving is secured sooner
FUTILE = 8  # additions in a row that hardly help, and more in a large plan, before giving up
OVERTIME = 3  # times the effort, for bringing a trial to the target, and
STAKE = 8  # so many more times the share of the cost that it may save
LAST_TRY = 0.1  # of the effort, for finishing a step
GLANCE = 5  # times fewer draws
EASING = 8  # rounds
LARGE_PLAN = 60  # new nodes, from which it is reinforced
STRIDES = 0.005, 0.03  # by between these shares at a time,
HELPFUL = 0.02  # if each saves this share of the failures that one sensor is allowed
UNTRIED = 60  # nodes whose loss a drop works out for the first time
NEVER = 1e-4  # a chance as good as none


class Spent(Exception):
    """The effort has run out in the middle of a step."""


class TargetSearch:
    """Every trial meets all the other rules. One that passes a check goes to `offer`.

    A trial's failures are corrected by what the last check found, since moves fit its few draws.
    """

    def __init__(
        self,
        trial: Trial,
        effort: Effort,
        rng: np.random.Generator,
        offer: Callable[[Solution], bool],
    ):
        self.trial = trial
        self.places = trial.places
        self.effort = effort
        self.monitor = effort.monitor
        self.rng = rng
        self._offer = offer
        self._ceiling = math.inf  # the cost that a plan must beat
        self._most_work = OVERTIME * effort.total
        spare = 1 - (trial.problem.rules.target or 0)
        failures = float(np.clip(CHECK_DRAWS * spare, *CHECK_FAILURES))
        self._draws = round(failures / spare)
        self.allowed = spare * (HARMLESS - SAFE_ERRORS / failures**0.5)  # of a sensor's draws
        sensors = len(trial.problem.sensors)
        self.weights = np.ones(sensors)
        self.corrections = np.zeros(sensors)
        self._losses: dict[int, float] = {}  # of the nodes, by their rows, when last worked out

    @property
    def failures(self) -> Floats:
        return self.trial.failures + self.corrections

    @property
    def is_short(self) -> Mask:
        is_short: Mask = self.failures > self.allowed
        return is_short

    def run(self, cost: float, monitor: Monitor) -> None:
        """Look for plans below a `cost`. The `monitor` holds until there is any."""
        self.monitor = monitor
        self._ceiling = cost * (1 - 1e-9)
        with suppress(Spent):
            self._part()
            if self.trial.cost < self._ceiling:
                self._reach_target()
            self.monitor = self.effort.monitor
            self._economise()
            if self.trial.cost + self.places.least_cost < self._ceiling < math.inf:
                self._reach_target()  # or all that the last drops saved would be lost

    def ease(self) -> None:
        """Move the nodes to raise the worst chance at no cost, and offer the plan if that rises."""
        self._ceiling = self.trial.cost
        self._check()
        at_first = float(self.failures.max())
        with suppress(Spent):
            for _ in range(EASING):
                self.allowed = max(float(self.failures.max()), NEVER)
                self._refine()
                self._round()
        self.allowed = at_first
        self._check()

    def _economise(self) -> None:
        self._most_work = (1 + LAST_TRY) * self.effort.total
        with suppress(Spent):
            while self.places.least_cost < self._ceiling < math.inf and not self._has_stopped():
                self.weights[:] = 1
                while self._drop() and self._is_ample():
                    pass
                self._recover()

    def _is_ample(self) -> bool:
        is_slight = self._excess(self.trial.failures).mean() < SLIGHT
        return is_slight or self.trial.cost >= self._ceiling

    def _part(self) -> None:
        """Move each new node that stands close to another, where the rules allow it."""
        trial = self.trial
        hubs = cKDTree(trial.points[len(self.weights) :])
        gaps = hubs.query(trial.points[trial.new], [2])[0][:, 0]
        for row in trial.rows[trial.new][gaps < trial.problem.rules.closeness]:
            self._move(row)

    def _reach_target(self) -> None:
        """Add nodes until the trial passes, or they cease to help or to pay."""
        saving = 1 - self.trial.cost / self._ceiling
        self._most_work = self.effort.done + (OVERTIME + STAKE * saving) * self.effort.total
        patience = FUTILE + len(self.trial.new) // 4
        least = fewest = math.inf
        futile = 0
        if self._check():
            return
        while self.trial.cost < self._ceiling and (self.is_short.any() or not self._check()):
            self._spend()
            short = self.failures[self.is_short].clip(max=1 - NEVER)
            gap = float((logit(short) - logit(self.allowed)).sum())
            futile += 1
            if gap < GAIN * least or len(short) < fewest:
                futile = 0
                least = min(least, gap)
                fewest = min(fewest, len(short))
            if futile == patience:
                self._check()
                return
            if not (self._reinforce() or self._add(math.inf)):
                self._round()

    def _reinforce(self) -> bool:
        """Add many relays at once to a large plan, and return whether that has helped."""
        trial = self.trial
        if len(trial.new) < LARGE_PLAN:
            return False
        fewest, most = (round(share * len(trial.new)) for share in STRIDES)
        most = min(max(int(self.is_short.sum()) // 2, fewest, 1), most)
        needs = np.sqrt(self._excess(trial.failures)) * self.is_short
        more = reinforced(trial, needs, most, self.rng)
        self.places.work += work.ROUTED_LINKS(len(trial.pairs))
        gained = (trial.failures - more.failures)[self.is_short].sum()
        has_helped = gained > HELPFUL * self.allowed * (len(more.rows) - len(trial.rows))
        if has_helped:
            self.trial = more
            self._check()  # the corrections would soon be stale
        return bool(has_helped)

    def _recover(self) -> None:
        """Change the trial until it passes a check at a cost below the ceiling.

        Late in the effort it adds what it can afford at once, to keep some of the saving.
        """
        ceiling = self._ceiling
        least = math.inf
        stale = 0
        while self.trial.cost >= ceiling or self.is_short.any() or not self._check():
            self._round()
            self.weights[self.is_short] *= PRESSURE
            self.weights /= self.weights.min()
            shortfall = float(self._excess(self.trial.failures).sum())
            stale = 0 if shortfall < GAIN * least else stale + 1
            least = min(least, shortfall)
            if self.trial.cost < ceiling and not self.is_short.any() and not self._has_stopped():
                continue
            is_close = self.trial.cost < ceiling and self.failures.max() < CLOSE * self.allowed
            if is_close and stale == STALE // 2 and self._check():
                return
            late = LATE * self.trial.cost / ceiling if self.monitor.timed else LATE
            is_late = self.effort.spent > late or self._has_stopped()
            if (stale or is_late) and self._add(ceiling - self.trial.cost):
                stale = 0
            elif self._has_stopped():
                return
            elif stale >= STALE or self.trial.cost >= ceiling:
                self._exchange(ceiling)
                least = math.inf

    def _exchange(self, ceiling: float) -> None:
        """Add a node whatever it costs, and drop others until the trial is below the ceiling."""
        self._refine()
        self.weights **= 0.5
        self._add(math.inf)
        while self.trial.cost >= ceiling and self._drop(at_random=True):
            pass
        self._add(ceiling - self.trial.cost)  # before a move spends what a dear node has freed

    def _refine(self) -> None:
        rows = self.trial.rows[self.trial.new]
        self.places.refine(self.places.points[rows], self.places.is_gateway[rows], self.rng)

    def _check(self) -> bool:
        """Return whether the trial passes on many fresh draws, and then the verdict too.

        A glance that it clearly fails spares the rest.
        """
        trial = self.trial
        problem = trial.problem
        pairs = unique_pairs(np.vstack([likely_pairs(problem, trial.points), trial.pairs]))
        chances = self.places.chances(trial.rows[pairs])
        odds = Odds.of(problem, trial.points, pairs, chances, poll=self.monitor.raise_if_stopped)
        for draws, allowed in (
            (self._draws // GLANCE, CLOSE * self.allowed),
            (self._draws, self.allowed),
        ):
            seed = int(self.rng.integers(2, 1 << 32))
            found = Outlook.drawn(odds, trial.network, self.allowed, draws, seed)
            self.places.work += (
                work.CHECK_DRAWS(len(odds.pairs)) * draws * (1 + problem.rules.enrols)
            )
            failures = np.where(
                found.network.served[: len(self.weights)], 1 - found.chances.each, 1
            )
            self.corrections = failures - trial.failures
            if (failures > allowed).any():
                return False
        if not self._offer(trial.plan):
            return False
        self._ceiling = min(self._ceiling, trial.cost * (1 - 1e-9))
        self.effort.note_gain()
        return True

    def _round(self) -> None:
        """Move the nodes or, in a large plan, some that are near a short sensor."""
        candidates = len(self.places.points) - self.places.problem.first_new
        moves = min(SHORT_ROUND, candidates // NEAR)  # a few are soon all tried
        for _ in range(max(moves // max(len(self.trial.new), 1), 1)):
            self._move_round(self._needy(ROUND // SETTLING), ROUND)
        self.places.work += work.ROUND_SENSORS(len(self.weights))
        self._spend()

    def _move_round(self, rows: Ints, most: int) -> None:
        """Move so many of the nodes that are nearest these rows of the places, in any order."""
        own = self.trial.rows[self.trial.new]
        gaps = cKDTree(self.places.points[rows]).query(self.places.points[own])[0]
        for row in self.rng.permutation(own[np.argsort(gaps)[:most]]):
            self._move(row)

    def _move(self, row: int) -> None:
        """Move a node to a better place. One that is close to another takes the best there is."""
        trial = self.trial
        node = int(np.argmax(trial.rows == row))
        rest = trial.without(node)
        now = self._shortfall(trial.failures)
        self._losses[row] = loss = self._shortfall(rest.failures) - now
        is_close = rest.is_close(row)
        [keys] = self.places.keys(1) if is_close else trial.keys[[node]]
        origins = np.append(np.full(NEAR * (1 + BATCHES * is_close), row), self._origins(FAR))
        most = max(self._ceiling - rest.cost, self.places.costs[row] * (1 + 1e-9))
        rows, shortfalls = self._tried(rest, origins, keys, most)
        bar = math.inf if is_close else now
        for best in np.argsort(shortfalls)[
            : min(np.count_nonzero(shortfalls < bar), 1 + BATCHES * is_close)
        ]:
            moved = rest.adding(rows[best], keys)
            if moved.network.valid and (trial.is_foreseen or self._shortfall(moved.failures) < bar):
                self._losses[rows[best]] = loss + now - shortfalls[best]
                self.trial = moved
                break
        self._spend()

    def _add(self, most: float) -> bool:
        """Add the node that gains most for its cost, if one that costs less than `most` gains."""
        trial = self.trial
        if most <= self.places.least_cost:
            return False
        [keys] = self.places.keys(1)
        origins = self._origins(BATCHES).repeat(NEAR + FAR).reshape(BATCHES, -1)
        found = [self._tried(trial, batch, keys, most) for batch in origins]
        rows, shortfalls = map(np.concatenate, zip(*found))
        gains = (self._shortfall(trial.failures) - shortfalls) / self.places.costs[rows]
        for best in np.argsort(-gains)[: np.count_nonzero(gains > 0)]:
            more = trial.adding(rows[best], keys)
            if more.network.valid:
                self.trial = more
                self._move_round(rows[[best]], SETTLING)
                return True
        return False

    def _drop(self, *, at_random: bool = False) -> bool:
        """Drop the node that loses least for its cost, or one of a few such, if any can go."""
        trial = self.trial
        now = self._shortfall(trial.failures)

        def loss(node: int) -> float:
            row = trial.rows[node]
            return float(self._losses.get(row, -math.inf) / self.places.costs[row])

        fewer: list[int] = []
        ranked = sorted(self.rng.permutation(trial.new), key=loss)
        untried = sum(loss(node) == -math.inf for node in ranked)
        del ranked[UNTRIED:untried]
        for node in ranked:
            if len(fewer) >= RETRIED and loss(node) > -math.inf:
                break
            rest = trial.without(node)
            self._losses[trial.rows[node]] = self._shortfall(rest.failures) - now
            if rest.network.valid:
                fewer.append(node)
            self._spend()
        if fewer:
            gone = int(self.rng.choice(fewer)) if at_random else min(fewer, key=loss)
            self.trial = trial.without(gone)
        return bool(fewer)

    def _tried(self, trial: Trial, origins: Ints, keys: Keys, most: float) -> tuple[Ints, Floats]:
        """Return free places near the origins that cost less than `most`, and their shortfalls."""
        places = self.places
        rows = np.unique(places.near(origins, self.rng))
        rows = rows[places.costs[rows] < most]
        rows = rows[trial.keeps_apart(rows)]
        if not len(rows):
            return rows, np.zeros(0)
        failures = trial.failures_with(rows, keys, self._excess(trial.failures) > 0)
        return rows, self._excess(failures) @ self.weights

    def _origins(self, count: int) -> Ints:
        """Return rows round which a node might help: needy sensors, and the other nodes."""
        rows = self.trial.rows
        hubs = self.rng.choice(
            rows[len(self.weights) :] if len(rows) > len(self.weights) else rows, count
        )
        return np.where(self.rng.random(count) < 0.5, self._needy(count), hubs)

    def _needy(self, count: int) -> Ints:
        """Return sensors at random, by their shortfall. A few hopeless ones do not take it all."""
        need = self.weights * self._excess(self.trial.failures).clip(1e-12, 1)
        return self.rng.choice(len(need), count, p=need / need.sum())

    def _excess(self, failures: Floats) -> Floats:
        shares = (failures + self.corrections) / self.allowed
        excess: Floats = np.square((shares - EASE).clip(min=0))
        return excess

    def _shortfall(self, failures: Floats) -> float:
        return float(self._excess(failures) @ self.weights)

    def _has_stopped(self) -> bool:
        return bool(self.effort.stop_reason(1))

    def _spend(self) -> None:
        self.effort.spend(self.places.work, None)
        self.places.work = 0
        self.monitor.raise_if_stopped()
        if self.effort.done > self._most_work:
            raise Spent
