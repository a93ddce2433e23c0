"""When a run has to stop, and how its progress and warnings reach the user."""

from __future__ import annotations

import copy
import math
import time
from dataclasses import dataclass
from typing import Callable

from .wording import Wording


@dataclass(frozen=True)
class Progress:
    """Where a run stands. `fraction` is of the current stage."""

    stage: str
    fraction: float = 0.0
    relays: int | None = None
    lower_bound: int | None = None


class Stopped(Exception):
    """The monitor stopped a step that has no result until it is whole."""


class Monitor:
    """Tells long loops when to stop, and passes their progress and warnings on."""

    def __init__(
        self,
        cancelled: Callable[[], bool] = lambda: False,
        on_progress: Callable[[Progress], None] = lambda _progress: None,
        wording: Wording = str,
    ):
        self.wording = wording
        self.cancelled = cancelled
        self.report = on_progress
        self.warnings: list[str] = []
        self.started = time.monotonic()
        self.effort: float | None = None  # the share of the usual that a search may spend
        self._deadline = math.inf

    def within(self, seconds: float | None) -> Monitor:
        """Return the same monitor, which also stops `seconds` from now."""
        limited = copy.copy(self)
        if seconds is not None:
            limited._deadline = min(self._deadline, time.monotonic() + seconds)
        return limited

    def aside(self, effort: float) -> Monitor:
        """Return the monitor of a search within a search, which ends after this much effort."""
        aside = copy.copy(self)
        aside.effort = effort
        return aside

    @property
    def is_hasty(self) -> bool:
        return (self.effort or 1) < 1

    def extended(self, seconds: float) -> Monitor:
        """Return the same monitor with `seconds` more, from now if its time is already up."""
        extended = copy.copy(self)
        extended._deadline = max(self._deadline, time.monotonic()) + seconds
        return extended

    def share(self, fraction: float) -> Monitor:
        """Return the same monitor, with a fraction of the time that is left."""
        return self.within(fraction * self.remaining)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        """Seconds left; infinite with no time limit."""
        return max(self._deadline - time.monotonic(), 0.0)

    @property
    def timed(self) -> bool:
        return math.isfinite(self._deadline)

    def stopped(self) -> str | None:
        """Return why work must stop now ("interrupted" or "time_limit"), or None to go on."""
        if self.cancelled():
            return "interrupted"
        return None if self.remaining else "time_limit"

    def raise_if_stopped(self) -> None:
        if self.stopped():
            raise Stopped

    def warn(self, message: str) -> None:
        if self.wording(message) not in self.warnings:
            self.warnings.append(self.wording(message))
