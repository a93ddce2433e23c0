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
    SENSORS and RELAYS, with --radio or -r and the other rules. -o writes the plan as it now
    stands, valid or not, with its links and fields rebuilt.
    """
    from ..api.destinations import Destinations
    from ..api.opened import OpenedPlan
    from ..api.settings import Settings
    from ..api.verifying import verification_of
    from ..core.io.show.summary import describe_verification
    from ..core.model.plan_fields import plan_layers
    from .console import Console

    with Console(options["quiet"]) as console:
        monitor = console.monitor()
        wanted = (options["output"], options["plot"], options["report"])
        opened = OpenedPlan(plan, relays, Settings.of(options), monitor)
        console.say_inputs(opened.reader.inputs)
        layers = plan_layers(bool(opened.current.survey.gateways))
        writes = wanted != (None,) * 3
        outputs = Destinations.checked(
            *wanted, layers, opened.paths, options["overwrite"], monitor.warn
        )
        summary = verification_of(opened, monitor, in_full=writes).summary
        if writes:
            files = opened.rebuilt(monitor).write(outputs, monitor.warn)
            summary |= {"files": list(map(str, files)), "warnings": console.warnings}
    status = Status.VALID if summary["valid"] else Status.NOT_MET
    return finish(summary, [str(describe_verification(summary))], status, options)
