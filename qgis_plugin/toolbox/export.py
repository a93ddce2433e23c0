"""What *Export waypoints* does. A plan is always checked again on its way out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from relaygis.core.model.errors import InputError, Warn

from ..read.inputs import Inputs
from ..read.layers import QgisLayer
from ..read.saved import current_plan
from ..write.tables import Table, plan_tables
from ..write.waypoints import save_waypoints, waypoint_output
from .form import Form
from .job import Job


def prepare_export(form: Form, warn: Warn) -> Callable[[Job], dict[str, Any]]:
    saved = form.plan(warn)
    project = form.context.project()
    context = form.context.transformContext()
    path = Path(form.read("FileOutput", "OUTPUT"))
    links = saved.links(project)
    try:
        ground = saved.ground(context)
        lost = ""
    except InputError as error:
        ground = saved.ground(context, unless=saved.record.ground)
        lost = str(error)
    sources = replace(saved.sources(ground, project), links=links)

    def work(job: Job) -> dict[str, Any]:
        monitor = job.monitor
        record = saved.record
        output = waypoint_output(path, saved.path, monitor.warn)
        if lost:
            # The columns that the rules name may be in the ground.
            inputs = Inputs(
                sources, replace(record.rules, cost_column=None, height_column=None), monitor
            )
            read_links = inputs.read_links()
            if read_links is None or current_plan(inputs, record).edited:
                raise InputError(f"The plan has been edited, and cannot be checked again. {lost}")
            monitor.warn(f"The plan could not be checked again, and may no longer be valid. {lost}")
            tables = {name: _as_saved(layers[0]) for name, layers in inputs.layers.items()}
            tables["links"] = _as_saved(read_links, are_links=True)
        else:
            inputs = Inputs(sources, record.rules, monitor)
            current = current_plan(inputs, record)
            plan = current.to_save(current.check(monitor), monitor, monitor.warn)
            record = record.renewed(plan)
            tables = plan_tables(plan, inputs, monitor.warn)
        if faults := record.summary.get("faults"):
            monitor.warn(f"The plan is not valid. {' '.join(faults)}")
        written = save_waypoints(output, tables, inputs.survey.crs, record, monitor.warn)
        job.feedback.pushInfo(f"Wrote {written}")
        return {"OUTPUT": str(written)}

    return work


def _as_saved(layer: QgisLayer, are_links: bool = False) -> Table:
    fields = list(layer.source.fields)
    kept = [index for index, field in enumerate(fields) if field.name() != layer.source.key]
    ends = np.array([(line.start, line.stop - 1) for line in layer.lines], int).reshape(-1, 2)
    rows = layer.rows[ends[:, 0] if are_links else layer.points]
    return Table(
        layer.vertices[ends if are_links else layer.points],
        [fields[index] for index in kept],
        [[layer.attributes[row - 1][index] for index in kept] for row in rows.tolist()],
    )
