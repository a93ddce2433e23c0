"""How the library passes on warnings and errors: with options named as its keywords."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.errors import RelayGISError
from ..core.model.wording import as_keywords
from ..core.monitor import Monitor


@contextmanager
def python_monitor() -> Iterator[Monitor]:
    """A monitor whose warnings are raised at the end, where the public function was called."""
    monitor = Monitor(wording=as_keywords)
    try:
        yield monitor
    except RelayGISError as error:
        error.args = (as_keywords(str(error)),)
        raise
    finally:
        for message in monitor.warnings:
            warnings.warn(message, stacklevel=4)
