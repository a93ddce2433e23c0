"""Add, move and drop nodes, until the cheapest plan that passes on fresh draws is found."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import logit

from ....model.arrays import Floats, Ints, Mask
from ....network.chance import draw_chances, likely_pairs
from ....network.draws import Keys, random_keys
from .. import work
from ..constrained import GRACE
from ..effort import Effort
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
LATE = 0.85  # of the effort
FUTILE = 8  # additions in a row that hardly help, and more in a large plan, before giving up
NEVER = 1e-4  # a chance as good as none


class TargetSearch:
    """Every trial meets all the other rules. `best` is the cheapest that has passed a check.

    A trial's failures are corrected by what the last check found, since moves fit its few draws.
    """

    def __init__(self, trial: Trial, effort: Effort, rng: np.random.Generator):
        self.trial = trial
        self.best: Trial | None = None
        self.places = trial.places
        self.effort = effort
        self.monitor = effort.monitor.extended(GRACE)  # until there is a lean plan
        self.rng = rng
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

    def reach_target(self) -> bool:
        """Add nodes until the trial passes a check, or return False once they cease to help."""
        patience = FUTILE + len(self.trial.new) // 4
        least = fewest = math.inf
        futile = 0
        while self.is_short.any() or not self._check():
            self._spend()
            short = self.failures[self.is_short].clip(max=1 - NEVER)
            gap = float((logit(short) - logit(self.allowed)).sum())
            futile += 1
            if gap < GAIN * least or len(short) < fewest:
                futile = 0
                least = min(least, gap)
                fewest = min(fewest, len(short))
            if futile == patience:
                return self._check()
            if not self._add(math.inf):
                self._round()
        return True

    def economise(self) -> None:
        """Look for cheaper plans than the best, for as long as the effort lasts.

        It looks at least once, since the start may have many relays to spare.
        """
        while self.best and len(self.best.new):
            self.weights[:] = 1
            while self._drop() and self._excess(self.trial.failures).mean() < SLIGHT:
                pass
            self._recover(self.best.cost * (1 - 1e-9))
            self.monitor = self.effort.monitor
            if self._has_stopped():
                return

    def _recover(self, ceiling: float) -> None:
        """Change the trial until it passes a check at a cost below the ceiling.

        Near the end of the effort it adds what it can afford at once, to keep some of the saving.
        """
        least = math.inf
        stale = 0
        while self.trial.cost >= ceiling or self.is_short.any() or not self._check():
            self._round()
            self.weights[self.is_short] *= PRESSURE
            self.weights /= self.weights.min()
            shortfall = float(self._excess(self.trial.failures).sum())
            stale = 0 if shortfall < GAIN * least else stale + 1
            least = min(least, shortfall)
            if self.trial.cost < ceiling and not self.is_short.any():
                continue
            is_close = self.trial.cost < ceiling and self.failures.max() < CLOSE * self.allowed
            if is_close and stale == STALE // 2 and self._check():
                return
            is_late = self.effort.spent > LATE or self._has_stopped()
            if (stale or is_late) and self._add(ceiling - self.trial.cost):
                stale = 0
            elif self._has_stopped():
                return
            elif stale >= STALE or self.trial.cost >= ceiling:
                self._exchange(ceiling)
                least = math.inf

    def _exchange(self, ceiling: float) -> None:
        """Add a node whatever it costs, and drop others until the trial is below the ceiling."""
        self.places.refine(self.trial.rows[self.trial.new], self.rng)
        self.weights **= 0.5
        self._add(math.inf)
        while self.trial.cost >= ceiling and self._drop(at_random=True):
            pass
        self._add(ceiling - self.trial.cost)  # before a move spends what a dear node has freed

    def _check(self) -> bool:
        """Return whether the trial passes on many fresh draws, and if so keep it as the best."""
        trial = self.trial
        problem = trial.problem
        pairs = likely_pairs(problem, trial.points, np.ones(len(trial.rows), dtype=bool))
        chances = self.places.chances(trial.rows[pairs])
        is_fair = chances > 0
        links = pairs[is_fair], chances[is_fair]
        seed = int(self.rng.integers(2, 1 << 32))
        everyone = np.ones(len(problem.sensors), dtype=bool)
        found = draw_chances(
            problem,
            trial.points,
            *links,
            everyone,
            self._draws,
            seed,
            self.monitor.raise_if_stopped,
        )
        self.places.work += work.CHECK_DRAWS(is_fair.sum()) * self._draws
        self.corrections = 1 - found.each - trial.failures
        if self.is_short.any():
            return False
        self.best = trial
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
        trial = self.trial
        node = int(np.argmax(trial.rows == row))
        rest = trial.without(node)
        now = self._shortfall(trial.failures)
        self._losses[row] = loss = self._shortfall(rest.failures) - now
        origins = np.append(np.full(NEAR, row), self._origins(FAR))
        most = (self.best.cost * (1 - 1e-9) if self.best else math.inf) - rest.cost
        rows, shortfalls = self._tried(rest, origins, trial.keys[node], most)
        if len(rows) and shortfalls.min() < now:
            moved = rest.adding(rows[shortfalls.argmin()], trial.keys[node])
            if moved.network.valid:
                self._losses[rows[shortfalls.argmin()]] = loss + now - shortfalls.min()
                self.trial = moved
        self._spend()

    def _add(self, most: float) -> bool:
        """Add the node that gains most for its cost, if one that costs less than `most` gains."""
        trial = self.trial
        if most <= self.places.costs[self.places.problem.first_new :].min(initial=math.inf):
            return False
        stream = np.random.RandomState(self.rng.integers(1 << 32))
        [keys] = random_keys(1, trial.keys.shape[1], stream)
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
        for node in sorted(trial.new, key=loss):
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
        taken = trial.points[len(self.weights) :]
        is_taken = (places.points[rows, None] == taken).all(axis=2).any(axis=1)
        rows = rows[~is_taken & (places.costs[rows] < most)]
        if not len(rows):
            return rows, np.zeros(0)
        failures = trial.failures_with(rows, keys, self._excess(trial.failures) > 0)
        return rows, self._excess(failures) @ self.weights

    def _origins(self, count: int) -> Ints:
        """Return rows round which a node might help: needy sensors, and the other nodes."""
        hubs = self.rng.choice(self.trial.rows[len(self.weights) :], count)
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
        return self.best is None or bool(self.effort.stop_reason(len(self.best.new)))

    def _spend(self) -> None:
        plan = self.best or self.trial
        self.effort.spend(self.places.work, len(plan.rows) - plan.problem.first_new)
        self.places.work = 0
        self.monitor.raise_if_stopped()
