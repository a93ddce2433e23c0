"""`relaygis place`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from .console import Console
from .options import Command, flags, settings_of
from .status import Status, finish

if TYPE_CHECKING:
    from ..core.model.monitor import Monitor
    from ..core.runs.inputs import PlanInputs
    from ..core.runs.settings import Settings


@click.command(cls=Command, params=[click.Argument(["sensors"]), *flags("place")])
def place(sensors: str, **options: Any) -> Status:
    """Plan relays for a layer of sensors, from a --radio or from ranges.

    SENSORS is a GeoPackage, shapefile, GeoJSON, CSV, xlsx, GPX, KML, KMZ, ZIP, FlatGeobuf or
    GeoParquet file. Any input may be written "PATH|layername=NAME". Ctrl-C ends the search and
    writes the best plan so far.
    """
    with Console(options["quiet"]) as console:
        monitor = console.monitor()  # the time limit counts from here, before the slow imports
        from ..core.runs.place import NewPlan

        settings = settings_of(options)
        return search_and_write(NewPlan(sensors, settings, monitor), settings, console, monitor)


def search_and_write(
    inputs: PlanInputs, settings: Settings, console: Console, monitor: Monitor
) -> Status:
    """Run a search that Ctrl-C may cut short, write its plan, and say what was found."""
    from ..backend.workers import with_workers
    from ..core.io.show.summary import describe_plan
    from ..core.model.monitor import Progress
    from ..report.files import PlanFiles

    outputs = PlanFiles(settings, inputs.sensors, inputs.layers, inputs.paths)
    console.say_inputs(inputs.reader.inputs)
    with console.stopping_gently():
        with with_workers(settings.method) as how:
            plan = inputs.plan(how, monitor)
        monitor.report(Progress("Writing"))
        files = outputs.save(plan, monitor.warn)
    console.clear()
    summary = plan.record.summary | {"files": list(map(str, files)), "warnings": console.warnings}
    lines = [str(describe_plan(summary))]
    if not outputs.plan:
        lines.append("The plan was not saved. To keep it, add -o plan.gpkg")
    status = Status.VALID if summary["valid"] else Status.NOT_MET
    return finish(
        summary, lines, Status.INTERRUPTED if console.interrupted else status, settings.options
    )
