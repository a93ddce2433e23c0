"""`relaygis verify`."""

from __future__ import annotations

from typing import Any

import click

from .options import Command, flags
from .status import Status, finish


@click.command(
    cls=Command,
    params=[
        click.Argument(["plan"], metavar="PLAN|SENSORS"),
        click.Argument(["relays"], required=False),
        *flags("verify"),
    ],
)
def verify(plan: str, relays: str | None, **options: Any) -> Status:
    """Check a plan from its coordinates, edited or not.

    Give a saved PLAN, whose stored rules apply unless options override them. Or give layers of
    SENSORS and RELAYS, with -r and the other rules.
    """
    from ..api.settings import Settings
    from ..api.verifying import read_and_verify
    from .console import Console

    with Console(options["quiet"]) as console:
        result = read_and_verify(plan, relays, Settings.of(options), console.monitor())
        console.say_inputs(result.summary["inputs"])
    status = Status.VALID if result.valid else Status.NOT_MET
    return finish(result.summary, [str(result)], status, options)
