"""How a command ends: its exit status, and its result for people or for programs."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from typing import Any, TextIO

import click

from ..core.model.errors import InputError


class Status(IntEnum):
    VALID = 0
    NOT_MET = 1
    BAD_INPUT = 2
    FAULT = 3
    INTERRUPTED = 130


def say(line: str, *, nl: bool = True) -> None:
    """Print on stderr. A run is not lost because nobody can be told about it."""
    try:
        click.echo(line, err=True, nl=nl)
    except OSError:
        _discard(sys.stderr)


def print_json(result: Mapping[str, Any], status: Status) -> None:
    _print(json.dumps({**result, "exit_status": status}, indent=2))


def finish(
    result: Mapping[str, Any], lines: Iterable[str], status: Status, options: Mapping[str, Any]
) -> Status:
    """With --quiet, only a result that is not a plain success is put in words."""
    if options["json"]:
        print_json(result, status)
    if not (options["json"] or options["quiet"]):
        _print("\n".join(lines))
    elif status != Status.VALID:
        for fault in result.get("faults", ()):
            say(fault)
    return status


def table(headings: Mapping[str, str], rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """Return a table's lines, with text to the left of its column and numbers to the right."""

    def cell(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "not proved"
        if value is None:
            return "-"
        return value if isinstance(value, str) else f"{value:,.10g}"

    columns = []
    rows = list(rows)
    for key, heading in headings.items():
        cells = [heading, *(cell(row[key]) for row in rows)]
        pad = str.ljust if any(isinstance(row[key], str) for row in rows) else str.rjust
        columns.append([pad(text, max(map(len, cells))) for text in cells])
    return ["  ".join(line).rstrip() for line in zip(*columns)]


def _print(result: str) -> None:
    try:
        click.echo(result)
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        _discard(sys.stdout)
    except OSError as error:
        _discard(sys.stdout)
        raise InputError(
            f"The result cannot be printed: {error.strerror or error}. Any files were written "
            "whole. Check that standard output goes to a disk with room."
        ) from error


def _discard(stream: TextIO) -> None:
    """Send the rest of a stream nowhere, or Python would fail on it again as it exits."""
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
