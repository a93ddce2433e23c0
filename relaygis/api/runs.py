"""`place`, `calibrate`, `coverage` and `fetch`, as the library and the command both run them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ..core.io.logs.receptions import Receptions
from ..core.io.saved.current import warn_of_lost_tests
from ..core.io.table import Layer
from ..core.model.files import local_path
from ..core.model.monitor import Monitor, Progress
from ..core.model.options import OPTIONS
from ..core.model.radio import Radio
from ..core.model.results import Summary
from ..core.model.rules import Method, Rules
from ..core.model.survey import Survey
from ..core.network.coverage import coverage
from ..core.network.rules.given import radio_of
from ..core.runs.calibrate import WalkTest, calibrate_site
from ..core.solve.place import place
from ..gis.inputs import Reader, as_input
from ..gis.saved.nodes import read_nodes
from ..gis.source import Source
from ..gis.walks import read_walk
from .contents import PlanContents, PlanOrigin
from .destinations import PICTURES, checked_file, save_figure
from .opened import OpenedPlan
from .settings import Settings


class Planner:
    """A planner reads the inputs once, for any rules that reach no farther than these."""

    def __init__(self, sensors: Source, settings: Settings, rules: Rules, monitor: Monitor):
        monitor.report(Progress("Reading"))
        ground = settings.ground
        self.reader = Reader(settings.reading, monitor.warn)
        self.sensors = self.reader.read_points(as_input(sensors, settings.reading.layer), "sensors")
        nodes = read_nodes(ground, self.reader, settings.plans)
        existing = nodes.get("existing", [])
        warn_of_lost_tests([one.as_layer() for one in existing], rules, monitor.warn)
        self.survey = self.reader.survey(self.sensors, nodes, ground, keep_ids=False, rules=rules)
        nodes |= {"sensors": [self.sensors], "relays": existing}
        self._origin = PlanOrigin(self.reader, self.survey, nodes, ground, settings.paths(sensors))

    def plan(self, rules: Rules, method: Method, monitor: Monitor) -> PlanContents:
        tables = place(self.survey, rules, method, monitor)
        tables = replace(tables, summary=tables.summary | self.reader.account)
        return self._origin.contents(tables, monitor)


def write_coverage(
    plan: PlanContents | Source, options: Mapping[str, Any], monitor: Monitor
) -> Summary:
    """Write the raster, the map or both, for the plan as it now stands, and return a summary."""
    settings = Settings.of(options)
    warn = monitor.warn
    cell_size = OPTIONS["cell_size"].parse(options["cell_size"])
    opened = OpenedPlan(plan, None, settings, monitor)
    checks = opened.paths, options["overwrite"], warn
    output = checked_file(options["output"], [".tif", ".tiff"], "--output", *checks)
    plot = checked_file(options["plot"], PICTURES, "--plot", *checks)
    current = opened.current
    grid = coverage(current.survey, current.rules, current.relays, cell_size, monitor)

    monitor.report(Progress("Writing"))
    files = []
    if output:
        from ..gis.write.raster import geotiff

        raster = geotiff(grid, opened.crs)
        files += output.save(lambda draft: draft.write_bytes(raster), warn)
    if plot:
        from ..report.coverage import draw

        files += save_figure(draw(opened.rebuilt(monitor).scene(warn), grid), plot, warn)
    written = {"files": list(map(str, files)), "warnings": list(monitor.warnings)}
    return grid.summary | opened.reader.account | written | {"seconds": round(monitor.elapsed, 3)}


def read_and_calibrate(
    walk: Source, options: Mapping[str, Any], monitor: Monitor
) -> tuple[Radio, Summary]:
    """Return the calibrated radio and a summary, and write any files that are asked for."""
    settings = Settings.of(options)
    warn = monitor.warn
    test = WalkTest.of(radio_of(options["radio"], options, warn), options)
    checks = settings.paths(walk), options["overwrite"], warn
    output = checked_file(options["output"], [".json"], "--output", *checks)
    plot = checked_file(options["plot"], PICTURES, "--plot", *checks)

    reader, log, survey, gateways = read_site(walk, test, options, monitor)
    radio, fitted, summary = calibrate_site(test, log, survey, gateways, monitor)

    files = output.save(radio.write, warn) if output else []
    if plot:
        from ..report.calibration import draw

        files += save_figure(draw(radio, fitted), plot, warn)
    written = {"files": list(map(str, files)), "warnings": list(monitor.warnings)}
    return radio, summary | reader.account | written


def read_and_fetch(
    sensors: Source, options: Mapping[str, Any], monitor: Monitor, say: Callable[[str], None]
) -> Summary:
    """Save the ground round the sensors and gateways, and return a summary."""
    from ..core.runs.fetch import Order, fetch
    from ..gis.fetching import WheelGdal

    settings = Settings.of(options)
    order = Order.of(options)
    reader = Reader(settings.reading, monitor.warn)
    nodes = [reader.read_points(as_input(sensors, settings.reading.layer), "sensors")]
    nodes += read_nodes(settings.ground, reader).get("gateways", [])
    layers = [one.as_layer() for one in nodes]
    folder = local_path(options["output"])
    summary = fetch(order, layers, folder, settings.paths(sensors), WheelGdal(), monitor, say)
    return summary | reader.account


def read_site(
    walk: Source, test: WalkTest, options: Mapping[str, Any], monitor: Monitor
) -> tuple[Reader, Receptions, Survey, list[Layer]]:
    """Return the reader with its account, the walk, its ground and the layers of its gateways."""
    monitor.report(Progress("Reading"))
    settings = Settings.of(options)
    reader = Reader(settings.reading, monitor.warn)
    moving, log = read_walk(as_input(walk, settings.reading.layer), test, reader)
    nodes = read_nodes(settings.ground, reader)
    survey = reader.survey(moving, nodes, settings.ground, keep_ids=False, rules=test.rules)
    return reader, log, survey, [one.as_layer() for one in nodes.get("gateways", ())]
