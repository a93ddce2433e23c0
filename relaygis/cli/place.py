"""`relaygis place`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from .options import Command, flags
from .status import Status, finish

if TYPE_CHECKING:
    from ..api.contents import PlanContents
    from ..api.destinations import Destinations
    from ..core.model.monitor import Monitor
    from ..core.model.rules import Method
    from .console import Console


@click.command(cls=Command, params=[click.Argument(["sensors"]), *flags("place")])
def place(sensors: str, **options: Any) -> Status:
    """Plan relays for a layer of sensors, from a --radio or from ranges.

    SENSORS is a GeoPackage, shapefile, GeoJSON, CSV, xlsx, GPX, KML, KMZ, ZIP, FlatGeobuf or
    GeoParquet file. Any input may be written "PATH|layername=NAME". Ctrl-C ends the search and
    writes the best plan so far.
    """
    from .console import Console

    with Console(options["quiet"]) as console:
        monitor = console.monitor()  # the time limit counts from here, before the slow imports

        from ..api.destinations import Destinations
        from ..api.runs import Planner
        from ..api.settings import Settings
        from ..core.model.plan_fields import plan_layers
        from ..gis.write import require_format_for

        settings = Settings.of(options)
        rules = settings.rules(monitor.warn)
        inputs = settings.paths(sensors)
        wanted = options["output"], options["plot"], options["report"]
        layers = plan_layers(bool(options["gateways"]) or rules.gateway_cost is not None)
        outputs = Destinations.checked(*wanted, layers, inputs, options["overwrite"], monitor.warn)
        planner = Planner(sensors, settings, rules, monitor)
        console.say_inputs(planner.reader.inputs)
        if outputs.plan:
            require_format_for(outputs.plan.path, planner.sensors)
        search = partial(planner.plan, rules)
        return search_and_write(search, settings.method, outputs, console, monitor, options)


def search_and_write(
    search: Callable[[Method, Monitor], PlanContents],
    method: Method,
    outputs: Destinations,
    console: Console,
    monitor: Monitor,
    options: Mapping[str, Any],
) -> Status:
    """Run a search that Ctrl-C may cut short, write its plan, and say what was found."""
    from ..api.workers import with_workers
    from ..core.io.show.summary import describe_plan
    from ..core.model.monitor import Progress

    with console.stopping_gently():
        with with_workers(method) as how:
            plan = search(how, monitor)
        monitor.report(Progress("Writing"))
        files = plan.write(outputs, monitor.warn)
    console.clear()

    summary = plan.record.summary | {"files": list(map(str, files)), "warnings": console.warnings}
    lines = [str(describe_plan(summary))]
    if not outputs.plan:
        lines.append("The plan was not saved. To keep it, add -o plan.gpkg")
    status = Status.VALID if summary["valid"] else Status.NOT_MET
    return finish(summary, lines, Status.INTERRUPTED if console.interrupted else status, options)
