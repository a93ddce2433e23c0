"""When the search stops, and what it reports on the way."""

from __future__ import annotations

import math

from ...model.monitor import Monitor, Progress
from ...network.objective import Bounds

# The most of the default effort, in the units of `work`. It is about ten seconds for a small plan.
WORK_A_RELAY = 100_000  # up to
FULL_PLAN = 70  # relays; each further one adds
WORK_A_FURTHER_RELAY = 7_000
ROUGHEST_EFFORT = 8  # times that of open ground, since good places on rough ground are rare
FULL_ROUGH_PLAN = 30
SMALL_PLAN = 8  # relays' worth of effort more there, so that a small plan sees several roadmaps
LEAST_WORK = 500_000
MOST_WORK = 120_000_000
PERSISTENCE = 0.2  # of the work that the last gain took, which adds to the patience
SCANT_WORK = 200_000  # too little to have looked at every relay
SCANT_WORK_A_RELAY = 100
UNITS_A_SECOND = 1e6


class Effort:
    """With a time limit the search runs until then, and without one until gains have dried up.

    That is counted in work, so that a seed gives the same plan at any speed. The most work
    is so many `times` that of open ground, and `patience` times that may pass with no gain.
    """

    def __init__(
        self,
        monitor: Monitor,
        relays: int,
        bounds: Bounds,
        times: float = 1,
        full: int = FULL_PLAN,
        patience: float = 1,
    ):
        self.monitor = monitor
        self.bounds = bounds
        self.done = 0.0
        work = WORK_A_RELAY * min(relays, full) + WORK_A_FURTHER_RELAY * max(relays - full, 0)
        usual = min(max(work, LEAST_WORK), MOST_WORK) * (monitor.effort or 1)
        self._fills_time = monitor.timed and monitor.effort is None
        self.total = math.inf if self._fills_time else times * usual
        self._patience = patience * usual
        self._last_gain = 0.0
        self._seconds = monitor.remaining

    def note_gain(self) -> None:
        self._last_gain = self.done

    @property
    def dryness(self) -> float:
        """The work since the last gain, as a share of that after which gains have dried up."""
        return (self.done - self._last_gain) / self._dry_spell

    @property
    def _dry_spell(self) -> float:
        return self._patience + PERSISTENCE * self._last_gain

    @property
    def spent(self) -> float:
        """The share of the time limit, or of the most work, that has gone."""
        if self._fills_time:
            return 1 - self.monitor.remaining / max(self._seconds, 1e-9)
        return min(self.done / self.total, 1)

    @property
    def left(self) -> float:
        """About how much work there is still room for."""
        if not self._fills_time:
            return min(self.total, self._last_gain + self._dry_spell) - self.done
        pace = (self.done + UNITS_A_SECOND) / (self._seconds - self.monitor.remaining + 1)
        return pace * self.monitor.remaining

    @property
    def whole(self) -> float:
        """About how much work there is room for in all, while gains go on."""
        return self.done + self.left if self._fills_time else self.total

    def spend(self, work: float, relays: int | None) -> None:
        self.done += work
        self.monitor.report(Progress("Searching", self.spent, relays, self.bounds.relays))

    def stop_reason(self, relays: int, cost: float = math.inf, connected: int = 0) -> str | None:
        """Return why the search should stop at a plan with these figures, if it should."""
        if self.bounds.are_met(relays, cost, connected):
            return "optimal"
        if self._fills_time or (self.done < self.total and self.dryness < 1):
            return self.monitor.stopped()
        return self.monitor.stopped() or "effort"

    def conclude(self, relays: int, cost: float = math.inf, connected: int = 0) -> str:
        """Return why the search has stopped, and warn if the time limit left it next to none."""
        reason = self.stop_reason(relays, cost, connected) or "effort"
        is_scant = self.done < max(SCANT_WORK, SCANT_WORK_A_RELAY * relays)
        if reason == "time_limit" and is_scant and self._fills_time:
            self.monitor.warn(
                "Starting up and reading left too little of the time limit for the search, so "
                "this plan may use far more relays than it needs. Give a longer --time-limit."
            )
        return reason
