"""`coverage`, as the library and the command both run it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..core.coverage import coverage
from ..core.model.options import OPTIONS
from ..core.model.results import Summary
from ..core.monitor import Monitor, Progress
from ..gis.source import Source
from ..gis.write.raster import geotiff
from .destinations import PICTURES, checked_file, save_figure
from .opened import Opened
from .plan import Plan
from .settings import Settings


def write_coverage(plan: Plan | Source, options: Mapping[str, Any], monitor: Monitor) -> Summary:
    """Write the raster, the map or both, for the plan as it now stands. Returns a summary."""
    settings = Settings.of(options)
    warn = monitor.warn
    cell_size = OPTIONS["cell_size"].parse(options["cell_size"])
    opened = Opened(plan, None, settings, monitor)
    checks = opened.paths, options["overwrite"], warn
    output = checked_file(options["output"], [".tif", ".tiff"], "--output", *checks)
    plot = checked_file(options["plot"], PICTURES, "--plot", *checks)
    grid = coverage(opened.survey, opened.rules, opened.relays, cell_size, monitor)

    monitor.report(Progress("Writing"))
    files = []
    if output:
        raster = geotiff(grid, opened.crs)
        files += output.save(lambda draft: draft.write_bytes(raster), warn)
    if plot:
        from ..report.coverage import draw

        files += save_figure(draw(opened.plan(monitor)._scene(warn), grid), plot, warn)
    written = {"files": list(map(str, files)), "warnings": list(monitor.warnings)}
    return grid.summary | opened.reader.account | written | {"seconds": round(monitor.elapsed, 3)}
