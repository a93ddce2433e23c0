"""`relaygis place`."""

from __future__ import annotations

from typing import Any

import click

from . import options as shared
from .options import Command, Option
from .status import Status, finish

_OUTPUT: list[click.Parameter] = [
    Option(
        "Output", "-o --output", "FILE", "The plan: .gpkg .shp .geojson .kml .kmz .gpx or .csv."
    ),
    Option("Output", "--plot", "FILE", "A map: .png .pdf .svg or .jpg."),
    Option("Output", "--report", "FILE.html", "A report with a live map, which works offline."),
    shared.flag("Output", "--partial", "If some sensors cannot be connected, plan for the rest."),
    shared.OVERWRITE,
    *shared.PRINTING,
]


@click.command(
    cls=Command,
    params=[
        click.Argument(["sensors"]),
        *shared.problem("RANGE", required=True),
        *_OUTPUT,
        *shared.INPUT,
        *shared.METHOD,
        *shared.GROUND,
        *shared.RESILIENCE,
    ],
)
def place(sensors: str, **options: Any) -> Status:
    """Plan relays for a layer of sensors.

    SENSORS is a GeoPackage, shapefile, GeoJSON, CSV, xlsx, GPX, KML, KMZ, ZIP, FlatGeobuf or
    GeoParquet file. Any input may be written "PATH|layername=NAME". Ctrl-C ends the search and
    writes the best plan so far.
    """
    from .console import Console

    with Console(options["quiet"]) as console:
        monitor = console.monitor()  # the time limit counts from here, before the slow imports

        from ..api.destinations import Destinations
        from ..api.inputs import Inputs
        from ..api.settings import method_of, rules_of, workers_of
        from ..api.workers import with_workers
        from ..core.monitor import Progress
        from ..core.outputs.summary import describe_plan
        from ..gis.write import require_format_for

        rules, method, workers = rules_of(options), method_of(options), workers_of(options)
        inputs = Inputs.named(sensors, options, monitor)
        wanted = options["output"], options["plot"], options["report"]
        outputs = Destinations.checked(*wanted, inputs.paths, options["overwrite"])
        field = inputs.read(monitor)
        console.say_inputs(inputs.reader.inputs)
        if outputs.plan:
            require_format_for(outputs.plan, field.sensors)
        with console.stopping_gently():
            with with_workers(method, workers) as method:
                plan = field.plan(rules, method, monitor)
            monitor.report(Progress("Writing"))
            files = plan._write(outputs, inputs.reader.reading.engine, monitor.warn)

    summary = plan.summary | {"files": list(map(str, files)), "warnings": console.warnings}
    lines = describe_plan(summary)
    if not outputs.plan:
        lines.append("The plan was not saved. To keep it, add -o plan.gpkg")
    status = Status.VALID if summary["valid"] else Status.NOT_MET
    return finish(summary, lines, Status.INTERRUPTED if console.interrupted else status, options)
