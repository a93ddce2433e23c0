"""The command's watch: progress and warnings on stderr, and Ctrl-C as a request to stop."""

from __future__ import annotations

import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click

from ..core.model.errors import NotConnectedError, counted
from ..core.model.monitor import Monitor, Progress
from .status import say

REDRAW_SECONDS = 0.1


class Console:
    """The command's stderr. Use it in a `with` block, which takes the progress line away."""

    def __init__(self, quiet: bool):
        self.interrupted = False
        self._quiet = quiet
        self._live = not quiet and sys.stderr.isatty()
        self._said: list[str] = []
        self._width = 0
        self._stage = ""
        self._drawn = 0.0
        self._started = time.monotonic()

    def __enter__(self) -> Console:
        return self

    def __exit__(self, *_error: object) -> None:
        self.clear()

    def clear(self) -> None:
        self._draw("")

    def monitor(self, prefix: str = "") -> Monitor:
        return _ConsoleMonitor(self, prefix)

    def warn(self, message: str) -> None:
        if message not in self._said:
            self._said.append(message)
            self.say(f"Warning: {message}")

    @property
    def warnings(self) -> list[str]:
        return list(self._said)

    def say(self, line: str) -> None:
        self._draw("")
        say(line)

    def inform(self, line: str) -> None:
        if not self._quiet:
            self.say(line)

    def say_inputs(self, inputs: Sequence[Mapping[str, Any]]) -> None:
        """Say what was read and how it was understood, before the user waits for a search."""
        if self._quiet:
            return
        for read in inputs:
            facts = [counted(read["features"], "feature")] if "features" in read else []
            columns = read.get("columns", ())
            if len(columns) > 1:
                facts.append(f"x from {columns[0]!r}, y from {columns[1]!r}")
            elif columns:
                facts.append(f"from {columns[0]!r}")
            facts.append(read["crs"])
            self.say(f"Read {read['role']} from {read['source']}: {'; '.join(facts)}")

    def progress(self, progress: Progress, prefix: str = "") -> None:
        now = time.monotonic()
        if not self._live or (progress.stage == self._stage and now < self._drawn + REDRAW_SECONDS):
            return
        self._stage = progress.stage
        self._drawn = now
        stage = f"{prefix}{progress.stage[:1].upper()}{progress.stage[1:]}"
        if progress.fraction > 0:
            stage += f" {progress.fraction:.0%}"
        parts = [stage]
        if progress.relays is not None:
            parts.append(counted(progress.relays, "relay"))
        if progress.lower_bound:
            parts.append(f"bound {progress.lower_bound:,}")
        self._draw(", ".join([*parts, f"{now - self._started:.0f} s"]))

    @contextmanager
    def stopping_gently(self) -> Iterator[None]:
        """The first Ctrl-C asks the search to stop with its best plan. A second one aborts."""

        def on_interrupt(*_signal: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        except NotConnectedError:
            if self.interrupted:  # stopped before there was any plan
                raise click.Abort from None
            raise
        finally:
            signal.signal(signal.SIGINT, before)

    def cancelled(self) -> bool:
        """The notice is given here because printing in a signal handler is not safe."""
        if self.interrupted and self._stage != "stopping":
            self._stage = "stopping"
            self._live = False
            self.say("Stopping with the best plan so far, if any. Press Ctrl-C again to abort.")
        return self.interrupted

    def _draw(self, line: str) -> None:
        line = line[: shutil.get_terminal_size().columns - 1]
        if line or self._width:
            say(f"\r{line:{self._width}}\r", nl=False)
        self._width = len(line)


class _ConsoleMonitor(Monitor):
    def __init__(self, console: Console, prefix: str):
        super().__init__(console.cancelled, lambda progress: console.progress(progress, prefix))
        self._console = console

    def warn(self, message: str) -> None:
        super().warn(message)
        self._console.warn(message)
