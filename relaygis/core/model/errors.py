"""The errors that relaygis raises on purpose."""

from __future__ import annotations

import errno
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Callable, SupportsInt

Warn = Callable[[str], None]

NAMES_SHOWN = 10
OUT_OF_MEMORY = (
    "There is not enough memory for this run. Close other programs, use fewer --workers, or plan "
    "a smaller area at a time. Check the ranges too: a very short one needs very many relays."
)
# How compiled libraries say it: C++, Qhull, SQLite and GDAL, the loader, and Python's threads.
_NO_MEMORY = (
    "bad_alloc",
    "insufficient memory",
    "out of memory",
    "failed to map segment",
    "can't start new thread",
)


class RelayGISError(Exception):
    """The root of every error that relaygis raises on purpose."""


class InputError(RelayGISError):
    """The input or an option cannot be used. The message names the cause and the remedy."""


class NotConnectedError(RelayGISError):
    """Some sensors cannot be connected under the rules, or no way to connect them was found.

    `cut_off` holds their ids. `impossible` is true when the run proved that no plan exists.
    """

    def __init__(self, message: str, cut_off: Sequence[str] = (), impossible: bool = False):
        super().__init__(message)
        self.cut_off = list(cut_off)
        self.impossible = impossible


class ServiceError(RelayGISError):
    """A service that the ground comes from failed. `files` holds what was saved all the same."""

    def __init__(self, message: str, files: Sequence[Path] = ()):
        super().__init__(message)
        self.files = list(files)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Return whether an error, or its cause, comes from a lack of memory."""
    return error is not None and (
        isinstance(error, MemoryError)
        or getattr(error, "errno", None) == errno.ENOMEM
        or any(words in str(error).lower() for words in _NO_MEMORY)
        or is_out_of_memory(error.__cause__)
    )


def listing(names: Sequence[object]) -> str:
    """Return the first few names for a message, and how many more there are."""
    shown = ", ".join(str(name) for name in names[:NAMES_SHOWN])
    more = len(names) - NAMES_SHOWN
    return f"{shown} and {more:,} more" if more > 0 else shown


def counted(count: int, noun: str) -> str:
    """Return a count with its noun: "1 relay", "1,200 relays"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def name_rows(rows: Iterable[SupportsInt]) -> str:
    """Return row numbers for a message, as in "row 3" or "rows 3, 8"."""
    distinct = sorted(set(map(int, rows)))
    return f"row{'' if len(distinct) == 1 else 's'} {listing(distinct)}"
