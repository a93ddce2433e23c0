"""A run's files with their pictures: checked before the run, and drawn and saved after it."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.io.output import Output
from ..core.io.saved.contents import PlanContents
from ..core.io.saved.write import plan_output, write_plan
from ..core.io.table import Table
from ..core.model.errors import Warn
from ..core.model.monitor import Monitor
from ..core.model.radio import Radio
from ..core.model.results import Summary
from ..core.runs.calibrate import calibrate
from ..core.runs.coverage import map_coverage
from ..core.runs.opened import OpenedPlan
from ..core.runs.settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .scene import Scene

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
PAGES = (".html", ".htm")


class PlanFiles:
    """The plan, its map and its report. Each is None unless the settings ask for it."""

    def __init__(
        self, settings: Settings, sensors: Table, layers: Sequence[str], inputs: Sequence[Path]
    ):
        options = settings.options
        self._settings = settings
        self.plan = None
        if options["output"] is not None:
            self.plan = plan_output(
                options["output"], sensors, layers, inputs, options["overwrite"]
            )
        self.plot = settings.output("plot", PICTURES, inputs)
        self.report = settings.output("report", PAGES, inputs)

    def save(self, plan: PlanContents, warn: Warn) -> list[Path]:
        files = write_plan(plan, self.plan, self._settings.backend, warn) if self.plan else []
        if self.plot:
            from .map import draw

            files += save_figure(draw(scene_of(plan, self._settings, warn)), self.plot, warn)
        if self.report:
            from .html import render

            name = (self.plan.path.name if self.plan else plan.name) or self.report.path.stem
            page = render(scene_of(plan, self._settings, warn), name)
            files += self.report.save(lambda draft: draft.write_text(page, "utf-8"), warn)
        return files


def scene_of(plan: PlanContents, settings: Settings, warn: Warn) -> Scene:
    """Return what a map or a report shows."""
    from ..backend.frames import as_frame
    from .scene import Scene

    frames = {name: as_frame(table) for name, table in plan.layers.items()}
    survey = plan.survey
    if survey is None:
        monitor = Monitor()
        survey = OpenedPlan(plan, Settings({}, settings.backend), monitor).survey
        for warning in monitor.warnings:
            warn(warning)
    layers = frames["sensors"], frames["relays"], frames["links"], frames.get("gateways")
    return Scene(*layers, plan.record.summary, survey, plan.record.rules, plan.record.fields)


def save_coverage(plan: Any, settings: Settings, monitor: Monitor) -> Summary:
    """Save the raster, the map or both, for the plan as it now stands, and return a summary."""
    opened = OpenedPlan.of(plan, None, settings, monitor)
    plot = settings.output("plot", PICTURES, opened.paths)
    grid, summary = map_coverage(opened, settings, monitor)
    if plot:
        from .coverage import draw

        figure = draw(scene_of(opened.rebuilt(monitor), settings, monitor.warn), grid)
        summary["files"] += map(str, save_figure(figure, plot, monitor.warn))
    return summary


def save_calibration(walk: Any, settings: Settings, monitor: Monitor) -> tuple[Radio, Summary]:
    """Return the calibrated radio and a summary, and save any files that are asked for."""
    plot = settings.output("plot", PICTURES, settings.paths(walk))
    radio, fitted, summary = calibrate(walk, settings, monitor)
    if plot:
        from .calibration import draw

        summary["files"] += map(str, save_figure(draw(radio, fitted), plot, monitor.warn))
    return radio, summary


def save_figure(figure: Figure, output: Output, warn: Warn) -> list[Path]:
    picture = io.BytesIO()  # given a file, Pillow does not notice that a write fell short
    figure.savefig(picture, format=output.path.suffix[1:].lower())
    return output.save(lambda draft: draft.write_bytes(picture.getvalue()), warn)
