"""`relaygis verify`."""

from __future__ import annotations

from typing import Any

import click

from .console import Console
from .options import Command, flags, settings_of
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
    from ..core.io.show.summary import describe_verification
    from ..core.runs.opened import OpenedPlan
    from ..report.files import PlanFiles

    with Console(options["quiet"]) as console:
        monitor = console.monitor()
        settings = settings_of(options)
        opened = OpenedPlan.of(plan, relays, settings, monitor)
        console.say_inputs(opened.reader.inputs)
        outputs = PlanFiles(settings, opened.sensors, opened.layers, opened.paths)
        writes = any((outputs.plan, outputs.plot, outputs.report))
        summary = opened.verdict(monitor, in_full=writes)
        if writes:
            files = outputs.save(opened.rebuilt(monitor), monitor.warn)
            summary |= {"files": list(map(str, files)), "warnings": console.warnings}
    status = Status.VALID if summary["valid"] else Status.NOT_MET
    return finish(summary, [str(describe_verification(summary))], status, options)
