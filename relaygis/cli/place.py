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
        watch = console.watch()  # the time limit counts from here, before the slow imports

        from ..core.summary import describe_plan
        from ..core.watch import Progress
        from ..gis.write import require_format_for
        from ..options import method_of, rules_of, workers_of
        from ..outputs import Outputs
        from ..placement import Inputs
        from ..workers import with_workers

        rules, method, workers = rules_of(options), method_of(options), workers_of(options)
        inputs = Inputs.named(sensors, options, watch)
        wanted = options["output"], options["plot"], options["report"]
        outputs = Outputs.checked(*wanted, inputs.paths, options["overwrite"])
        field = inputs.read(watch)
        console.say_inputs(inputs.reader.inputs)
        if outputs.plan:
            require_format_for(outputs.plan, field.sensors)
        with console.stopping_gently():
            with with_workers(method, workers) as method:
                plan = field.plan(rules, method, watch)
            watch.report(Progress("Writing"))
            files = plan._write(outputs, inputs.reader.reading.engine, watch.warn)

    summary = plan.summary | {"files": list(map(str, files)), "warnings": console.warnings}
    lines = describe_plan(summary)
    if not outputs.plan:
        lines.append("The plan was not saved. To keep it, add -o plan.gpkg")
    status = Status.VALID if summary["valid"] else Status.NOT_MET
    return finish(summary, lines, Status.INTERRUPTED if console.interrupted else status, options)
