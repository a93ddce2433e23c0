"""How the library passes on warnings."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.monitor import Monitor


@contextmanager
def python_monitor() -> Iterator[Monitor]:
    """A watch whose warnings are raised at the end, at the line that called the public function."""
    monitor = Monitor()
    try:
        yield monitor
    finally:
        for message in monitor.warnings:
            warnings.warn(message, stacklevel=4)
