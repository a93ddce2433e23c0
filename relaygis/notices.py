"""How the library passes on warnings."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .core.watch import Watch


@contextmanager
def warning_watch() -> Iterator[Watch]:
    """A watch whose warnings are raised at the end, at the line that called the public function."""
    watch = Watch()
    try:
        yield watch
    finally:
        for message in watch.warnings:
            warnings.warn(message, stacklevel=4)
