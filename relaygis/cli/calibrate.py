"""`relaygis calibrate`."""

from __future__ import annotations

from typing import Any

import click

from .console import Console
from .options import Command, flags, settings_of
from .status import Status, finish


@click.command(cls=Command, params=[click.Argument(["walk"]), *flags("calibrate", "radio")])
def calibrate(walk: str, **options: Any) -> Status:
    """Learn a site's loss from a walk test.

    WALK is a log from The Things Stack, ChirpStack, Helium, TTN Mapper or Meshtastic, or any table
    with a row for each packet: the position of the moving end, rssi_dbm, and received, which is 0
    for a lost packet. With --track it needs times in place of positions.
    """
    from ..core.io.show.other_runs import describe_calibration
    from ..report.files import save_calibration

    with Console(options["quiet"]) as console:
        summary = save_calibration(walk, settings_of(options), console.monitor())[1]
        console.say_inputs(summary["inputs"])
    lines = [str(describe_calibration(summary))]
    if not options["output"]:
        lines.append("The calibration was not saved. To keep it, add -o site.json")
    return finish(summary, lines, Status.VALID, options)
