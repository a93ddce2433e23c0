"""`relaygis verify`."""

from __future__ import annotations

from typing import Any

import click

from . import options as shared
from .options import Command
from .status import Status, finish


@click.command(
    cls=Command,
    params=[
        click.Argument(["plan"], metavar="PLAN|SENSORS"),
        click.Argument(["relays"], required=False),
        *shared.problem("RANGE", required=False),
        *shared.PRINTING,
        *shared.INPUT,
        *shared.GROUND,
        *shared.RESILIENCE,
    ],
)
def verify(plan: str, relays: str | None, **options: Any) -> Status:
    """Check a plan from its coordinates, edited or not.

    Give a saved PLAN, whose stored rules apply unless options override them. Or give layers of
    SENSORS and RELAYS, with -r and the other rules.
    """
    from ..api.verification import check
    from .console import Console

    with Console(options["quiet"]) as console:
        result = check(plan, relays, options, console.monitor())
        console.say_inputs(result.summary["inputs"])
    status = Status.VALID if result.valid else Status.NOT_MET
    return finish(result.summary, [str(result)], status, options)
