"""What *Map coverage* does, for a plan as it now stands."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer

from relaygis.core.coverage import coverage
from relaygis.core.errors import Warn
from relaygis.core.model.options import OPTIONS
from relaygis.core.outputs.summary import describe_coverage

from ..read.inputs import Inputs
from ..write.groups import group_for, put_in_group
from ..write.raster import geotiff, style_coverage
from .destinations import checked_file
from .form import Form
from .job import Job
from .sinks import OnLoading


def prepare_coverage(form: Form, warn: Warn) -> Callable[[Job], dict[str, Any]]:
    saved = form.plan(warn)
    rules = saved.record.rules
    cell_size = OPTIONS["cell_size"].parse(form.options().get("cell_size"))
    _, reliability = rules.require_radio()
    sources = form.sources(warn, saved)

    def work(job: Job) -> dict[str, Any]:
        monitor = job.monitor
        context = job.form.context
        address = job.form.read("OutputLayer", "OUTPUT")  # which also has QGIS load it
        output = checked_file(Path(address).absolute(), [".tif", ".tiff"], sources, monitor.warn)
        inputs = Inputs(sources, rules, monitor)
        grid = coverage(inputs.survey, rules, inputs.relays, cell_size, monitor)
        raster = geotiff(grid, inputs.crs)
        job.is_cancelled()
        [written] = output.save(lambda draft: draft.write_bytes(raster), monitor.warn)
        if context.willLoadLayerOnCompletion(address):
            details = context.layerToLoadOnCompletionDetails(address)
            show = partial(_show, reliability, saved.path, details.project)
            details.setPostProcessor(OnLoading(show))
        job.log_summary(describe_coverage(grid.summary | {"files": [str(written)]}))
        return {"OUTPUT": str(written), "COVERED_SHARE": grid.summary["covered_share"]}

    return work


def _show(
    reliability: float, plan: Path, project: QgsProject | None, layer: QgsRasterLayer
) -> None:
    """Under the plan's layers, which it would otherwise tint."""
    style_coverage(reliability, layer)
    if project:
        put_in_group(layer, "coverage", group_for(project, str(plan), plan.stem))
