"""`relaygis fetch`."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Mapping
from typing import Any

import click

from ..core.model.options import OPTIONS
from .console import Console
from .options import Command, flags, settings_of
from .status import Status, finish


@click.command(
    cls=Command,
    params=[click.Argument(["sensors"]), *flags("fetch", "output", output={"unit": "folder"})],
)
def fetch(sensors: str, **options: Any) -> Status:
    """Save the terrain, buildings, poles, roads and water round the sensors.

    This is the only command that uses the network. The area's bounding box goes to Amazon S3, for
    the Copernicus DEM, and to overpass-api.de, for OpenStreetMap. That server is not for commercial
    use: give --osm, or name another in RELAYGIS_OVERPASS_URL.

    Exit status 1 means that a service failed. What the other gave is kept.
    """
    from ..core.io.show.other_runs import describe_fetch
    from ..core.runs.fetch import fetch as run

    with Console(options["quiet"]) as console:
        summary = run(sensors, settings_of(options), console.monitor(), console.inform)
    lines = [str(describe_fetch(summary))]
    if summary["options"]:
        lines += ["To plan on this ground, give relaygis place:", _as_typed(summary["options"])]
    layers = [summary["layers"].get(name) for name in ("poles", "roads")]
    if sites := [layer["source"] for layer in layers if layer and layer["features"]]:
        lines.append("To keep relays on poles or along roads, you may add:")
        lines += [_as_typed({"sites": source}) for source in sites]
    return finish(summary, lines, Status.NOT_MET if summary["faults"] else Status.VALID, options)


def _as_typed(options: Mapping[str, str]) -> str:
    quoted = '"{}"'.format if sys.platform == "win32" else shlex.quote
    words = [f"{OPTIONS[name].flag} {quoted(value)}" for name, value in options.items()]
    return f"  {' '.join(words)}"
