"""When the search stops, and what it reports on the way."""

from __future__ import annotations

import math

from ..monitor import Monitor, Progress
from ..objective import Bounds

# The default effort, in the units of `work`: small plans keep improving for about ten seconds.
WORK_A_RELAY = 100_000  # up to
FULL_PLAN = 70  # relays; each further one adds
WORK_A_FURTHER_RELAY = 7_000
LEAST_WORK = 500_000
MOST_WORK = 120_000_000
SCANT_WORK = 200_000  # too little to have looked at every relay
SCANT_WORK_A_RELAY = 100
UNITS_A_SECOND = 1e6


class Effort:
    """With a time limit the search runs until then, and without one for a set amount of work."""

    def __init__(
        self, monitor: Monitor, relays: int, bounds: Bounds, times: float = 1, full: int = FULL_PLAN
    ):
        self.monitor = monitor
        self.bounds = bounds
        self.done = 0.0
        work = WORK_A_RELAY * min(relays, full)
        work += WORK_A_FURTHER_RELAY * max(relays - full, 0)
        self.total = math.inf if monitor.timed else times * min(max(work, LEAST_WORK), MOST_WORK)
        self._seconds = monitor.remaining

    @property
    def left(self) -> float:
        """About how much work there is still room for."""
        if not self.monitor.timed:
            return self.total - self.done
        pace = (self.done + UNITS_A_SECOND) / (self._seconds - self.monitor.remaining + 1)
        return pace * self.monitor.remaining

    def spend(self, work: float, relays: int) -> None:
        self.done += work
        if self.monitor.timed:
            fraction = 1 - self.monitor.remaining / max(self._seconds, 1e-9)
        else:
            fraction = min(self.done / self.total, 1)
        self.monitor.report(Progress("Searching", fraction, relays, self.bounds.relays))

    def stop_reason(self, relays: int, cost: float = math.inf, connected: int = 0) -> str | None:
        """Return why the search should stop at a plan with these figures, if it should."""
        if self.bounds.are_met(relays, cost, connected):
            return "optimal"
        return self.monitor.stopped() or ("effort" if self.done >= self.total else None)

    def conclude(self, relays: int, cost: float = math.inf, connected: int = 0) -> str:
        """Return why the search has stopped, and warn if the time limit left it next to none."""
        reason = self.stop_reason(relays, cost, connected) or "effort"
        if reason == "time_limit" and self.done < max(SCANT_WORK, SCANT_WORK_A_RELAY * relays):
            self.monitor.warn(
                "Starting up and reading left too little of the time limit for the search, so "
                "this plan may use far more relays than it needs. Give a longer --time-limit."
            )
        return reason
