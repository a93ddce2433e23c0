"""`relaygis calibrate`."""

from __future__ import annotations

from typing import Any

import click

from .options import Command, flags
from .status import Status, finish


@click.command(
    cls=Command,
    params=[
        click.Argument(["walk"]),
        *flags(
            "calibrate",
            "radio",
            radio={"help": "The radio of the walk: a preset (see relaygis radios) or custom."},
            output={"help": "The calibrated radio, as .json, for --radio."},
            plot={"help": "Signal against distance: .png .pdf .svg or .jpg."},
            layer={"help": "The walk's layer, sheet or folder."},
            x_column={"help": "The longitude or easting in the walk's table."},
            gateways={"help": "The one point where the fixed end stood."},
            dem={"help": "The terrain, which the plan should then use too."},
            sensor_height={"help": "Of the moving antenna, unless the walk has height_m."},
            relay_height={"help": "Of the fixed antenna."},
            frequency={"help": "In place of the radio's."},
        ),
    ],
)
def calibrate(walk: str, **options: Any) -> Status:
    """Learn a site's loss from a walk test.

    WALK has a row for each packet: the position of the moving end, rssi_dbm, and received, which
    is 0 for a lost packet. Meshtastic's range-test file is read as it is.
    """
    from ..api.calibrating import read_and_calibrate
    from ..core.outputs.summary import describe_calibration
    from .console import Console

    with Console(options["quiet"]) as console:
        summary = read_and_calibrate(walk, options, console.monitor())[1]
        console.say_inputs(summary["inputs"])
    lines = [str(describe_calibration(summary))]
    if not options["output"]:
        lines.append("The calibration was not saved. To keep it, add -o site.json")
    return finish(summary, lines, Status.VALID, options)
