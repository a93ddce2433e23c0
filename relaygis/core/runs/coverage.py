"""`coverage`: a GeoTIFF of where another sensor could go, for a plan as it now stands."""

from __future__ import annotations

from ..io.backend import Band
from ..model.monitor import Monitor, Progress
from ..model.options import OPTIONS
from ..model.results import Summary
from ..network.coverage import Coverage, coverage
from .opened import OpenedPlan
from .settings import Settings


def map_coverage(
    opened: OpenedPlan, settings: Settings, monitor: Monitor
) -> tuple[Coverage, Summary]:
    """Return the grid and a summary, and save the raster if it is asked for."""
    cell_size = OPTIONS["cell_size"].parse(settings.options.get("cell_size"))
    output = settings.output("output", [".tif", ".tiff"], opened.paths)
    grid = coverage(opened.survey, opened.rules, opened.current.relays, cell_size, monitor)
    monitor.report(Progress("Writing"))
    files = []
    if output:
        left, top = grid.corner.tolist()
        width, height = grid.cell.tolist()
        bands = [Band(grid.signal, "rssi_dbm", "dBm"), Band(grid.reliability, "reliability", "")]
        transform = (left, width, 0, top, 0, -height)
        raster = settings.backend.geotiff(bands, transform, opened.sensors.declared)
        files = output.save(lambda draft: draft.write_bytes(raster), monitor.warn)
    return grid, {
        **grid.summary,
        **opened.reader.account,
        "files": list(map(str, files)),
        "warnings": monitor.warnings,
        "seconds": round(monitor.elapsed, 3),
    }
