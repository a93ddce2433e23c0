"""How a command ends: its exit status, and its result for people or for programs."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any

import click


class Status(IntEnum):
    VALID = 0
    NOT_MET = 1
    BAD_INPUT = 2
    FAULT = 3
    INTERRUPTED = 130


def print_json(result: Mapping[str, Any], status: Status) -> None:
    click.echo(json.dumps({**result, "exit_status": status}, indent=2))


def finish(
    result: Mapping[str, Any], lines: Iterable[str], status: Status, options: Mapping[str, Any]
) -> Status:
    """With --quiet, only a result that is not a plain success is put in words."""
    if options["json"]:
        print_json(result, status)
    if not (options["json"] or options["quiet"]):
        click.echo("\n".join(lines))
    elif status != Status.VALID:
        for fault in result.get("faults", ()):
            click.echo(fault, err=True)
    return status
