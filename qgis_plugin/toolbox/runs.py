"""What the algorithms do. Each takes its sources in the main thread, and returns its work."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
)

from relaygis.core.io.output import Output
from relaygis.core.io.saved.ground import stored_ground
from relaygis.core.io.saved.read import read_plan
from relaygis.core.io.saved.write import plan_output, write_plan
from relaygis.core.io.show.other_runs import describe_calibration, describe_coverage
from relaygis.core.io.show.summary import describe_plan, describe_verification, headline
from relaygis.core.io.survey.reader import Reader
from relaygis.core.model.errors import InputError, NotConnectedError, RelayGISError, Warn
from relaygis.core.model.files import File
from relaygis.core.model.monitor import Stopped
from relaygis.core.model.results import NodeTable, PlanTables, Summary
from relaygis.core.runs.calibrate import calibrate
from relaygis.core.runs.coverage import map_coverage
from relaygis.core.runs.inputs import PlanInputs
from relaygis.core.runs.opened import OpenedPlan
from relaygis.core.runs.place import NewPlan
from relaygis.core.runs.settings import Settings

from ..backend.layers import is_temporary
from ..project.coverage import style_coverage
from ..project.groups import CANCELLED_RUNS, plan_group, put_in_group
from ..words import in_form_words
from .destinations import plan_path, require_free, require_writable
from .fetch import prepare_fetch
from .form import Form
from .job import Cancelled, Job
from .sinks import OnLoading, Sinks
from .tools import FIT

Values = dict[str, Any]
Work = Callable[[Job], Values]
CUT_OFF_FIELDS = ("node_id", "connected", "fault", "rssi_dbm", "p_connect")


def prepare(
    algorithm: QgsProcessingAlgorithm, values: Values, context: QgsProcessingContext
) -> Work:
    """Bad input is raised by the work, since a script never sees an error that is raised here."""
    warnings: list[str] = []
    form = Form(algorithm, values, context)
    try:
        if fault := form.fault():
            raise InputError(fault)
        work = PREPARATIONS[algorithm.name()](form, warnings.append)
    except RelayGISError as error:
        work = partial(_refuse, error)

    def warn_and_work(job: Job) -> Values:
        for warning in warnings:
            job.monitor.warn(warning)
        return work(job)

    return warn_and_work


def run(
    work: Work,
    algorithm: QgsProcessingAlgorithm,
    values: Values,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> Values:
    job = Job(Form(algorithm, values, context), feedback)
    try:
        return work(job)
    except (Cancelled, Stopped):
        raise QgsProcessingException("Cancelled. There is no result.") from None
    except RelayGISError as error:
        raise QgsProcessingException(in_form_words(str(error))) from None
    finally:
        for warning in job.monitor.warnings:
            feedback.pushWarning(warning)


def _refuse(error: RelayGISError, job: Job) -> Values:
    raise error


def _place(form: Form, warn: Warn) -> Work:
    settings = form.settings(warn)
    sensors = form.source("INPUT")
    path = plan_path(form, "PLAN", warn)

    def work(job: Job) -> Values:
        require_writable(job.form)
        inputs = NewPlan(sensors, settings, job.monitor, keep_ids=True)
        return _search(job, inputs, settings, path, "PLAN")

    return work


def _mend(form: Form, warn: Warn) -> Work:
    plan = File(form.plan.path)
    settings = form.settings(warn)
    path = plan_path(form, "OUTPUT", warn)
    return lambda job: _search(
        job, OpenedPlan(plan, settings, job.monitor), settings, path, "OUTPUT"
    )


def _search(
    job: Job, inputs: PlanInputs, settings: Settings, path: Path | None, name: str
) -> Values:
    """Search, save the plan as the output of this name, and fill the sinks."""
    output = path and plan_output(path, inputs.sensors, inputs.layers, inputs.paths, overwrite=True)
    job.keeps_best = output is not None
    try:
        plan = inputs.search(settings.method, job.monitor)
    except NotConnectedError:
        job.monitor.raise_if_stopped()
        raise
    summary = plan.summary | inputs.reader.account
    sinks = Sinks(job, inputs, plan, with_keys=True)
    if output:
        summary["files"] = [_save(job, inputs, plan, output, settings)]
        sinks.load_plan(summary["files"][0], name)
    # With no other result, what the plan adds is at least in temporary layers.
    sinks.write("RELAYS", "relays", always=not output)
    sinks.write("LINKS", "links", always=not output)
    sinks.write("SENSORS", "sensors")
    sinks.write("PLANNED_GATEWAYS", "gateways")
    if inputs.rules.gateway_cost is not None:
        is_new = plan.gateways.columns["role"] == "new"
        sinks.write("NEW_GATEWAYS", "gateways", is_new, always=not output and bool(is_new.any()))
    job.log_summary(describe_plan(summary))
    return {**sinks.written, **_counts(summary), **_verdict(summary)}


def _save(
    job: Job, inputs: PlanInputs, plan: PlanTables, output: Output, settings: Settings
) -> Path:
    """Save a plan, and return its file. A run that was cancelled ends here."""
    contents = inputs.contents(plan, job.monitor)
    stays = is_temporary(File(output.path))
    [saved] = write_plan(contents, output, settings.backend, job.monitor.warn, is_temporary=stays)
    if job.feedback.isCanceled():
        CANCELLED_RUNS.saved.emit(saved)
        raise QgsProcessingException(
            f"Cancelled. The best plan so far ({headline(plan.summary)}) is saved as {saved}."
        )
    return saved


def _verify(form: Form, warn: Warn) -> Work:
    plan = File(form.plan.path) if form.given("PLAN") else None
    settings = form.settings(warn)
    names = {"sensors": "INPUT", "relays": "RELAYS"}
    instead = {role: form.source(name) for role, name in names.items() if form.given(name)}
    sensors, relays = (instead.get(role) or (plan and File(plan.path, role)) for role in names)
    if sensors == relays or (
        isinstance(relays, File) and sensors == File(relays.path, relays.layer or "relays")
    ):
        raise InputError(
            "One layer is given as both “Sensors” and “Relays”, and would always pass. "
            "Choose the sensors' own layer."
        )
    require_free(form)

    def work(job: Job) -> Values:
        require_writable(job.form)
        opened = OpenedPlan(plan, settings, job.monitor, instead)
        checked = opened.checked(job.monitor)
        points, columns = checked.sensors.points, checked.sensors.columns
        told = NodeTable(
            points, {name: columns[name] for name in CUT_OFF_FIELDS if name in columns}
        )
        sinks = Sinks(job, opened, replace(checked, sensors=told), with_keys=plan is None)
        sinks.write("CUT_OFF", "sensors", np.isin(columns["node_id"], checked.summary["cut_off"]))
        sinks.write("CHECKED_RELAYS", "relays")
        sinks.write("CHECKED_LINKS", "links")
        job.log_summary(describe_verification(checked.summary | opened.reader.account))
        return {**sinks.written, **_verdict(checked.summary)}

    return work


def _counts(summary: Summary) -> Values:
    return {
        "RELAY_COUNT": summary["relays"],
        "PAPER_RELAYS": summary["paper_relays"],
        "LOWER_BOUND": summary["lower_bound"],
        "NEW_GATEWAY_COUNT": summary.get("new_gateways", 0),
        "COST_BOUND": summary.get("cost_bound"),
        "CONNECTED_BOUND": summary.get("connected_bound"),
    }


def _verdict(summary: Summary) -> Values:
    return {
        "VALID": summary["valid"],
        "COST": summary.get("cost"),
        "CONNECTED": summary["sensors"] - len(summary["cut_off"]),
        "EXPECTED_CONNECTED": summary.get("expected_connected"),
    }


def _export(form: Form, warn: Warn) -> Work:
    """A plan is always checked again on its way out, unless its ground is gone."""
    saved = form.plan
    settings = form.settings(warn)
    path = Path(form.read("FileOutput", "OUTPUT"))
    if path.suffix.lower() not in (".gpx", ".kml"):
        raise InputError(f"{path} is neither .gpx, for a GPS, nor .kml, for Google Earth.")

    def work(job: Job) -> Values:
        warn = job.monitor.warn
        try:
            stored_ground(saved.record, settings.backend)
        except InputError as lost:
            plan = read_plan(saved.path, Reader(settings.reading, warn))
            if plan.edited:
                raise InputError(
                    f"The plan has been edited, and cannot be checked again. {lost}"
                ) from None
            warn(f"The plan could not be checked again, and may no longer be valid. {lost}")
        else:
            plan = OpenedPlan(File(saved.path), settings, job.monitor).rebuilt(job.monitor)
        output = plan_output(path, plan.nodes["sensors"], [], plan.paths, overwrite=True)
        if faults := plan.record.summary.get("faults"):
            warn(f"The plan is not valid. {' '.join(faults)}")
        [written] = write_plan(plan, output, settings.backend, warn)
        job.feedback.pushInfo(f"Wrote {written}")
        return {"OUTPUT": str(written)}

    return work


def _calibrate(form: Form, warn: Warn) -> Work:
    settings = form.settings(warn, output=form.read("FileOutput", "OUTPUT"), overwrite=True)
    walk = form.source("INPUT")

    def work(job: Job) -> Values:
        summary = calibrate(walk, settings, job.monitor)[2]
        job.log_summary(describe_calibration(summary))
        fit = {name: summary.get(name.lower()) for name in FIT}
        return {"OUTPUT": summary["files"][0], **fit}

    return work


def _coverage(form: Form, warn: Warn) -> Work:
    saved = form.plan
    rules = saved.record.rules
    _, reliability = rules.require_radio()
    given = form.settings(warn)

    def work(job: Job) -> Values:
        context = job.form.context
        address = job.form.read("OutputLayer", "OUTPUT")  # which also has QGIS load it
        settings = Settings({**given.options, "output": address, "overwrite": True}, given.backend)
        opened = OpenedPlan(File(saved.path), settings, job.monitor)
        summary = map_coverage(opened, settings, job.monitor)[1]
        [written] = summary["files"]
        if context.willLoadLayerOnCompletion(address):
            loads = context.layersToLoadOnCompletion()
            loads[written] = loads.pop(address)  # another, if Windows kept an open file
            context.setLayersToLoadOnCompletion(loads)
            details = context.layerToLoadOnCompletionDetails(written)
            show = partial(_show_coverage, rules.target or reliability, saved.path, details.project)
            details.setPostProcessor(OnLoading(show))
        job.log_summary(describe_coverage(summary))
        return {"OUTPUT": written, "COVERED_SHARE": summary["covered_share"]}

    return work


def _show_coverage(
    reliability: float, plan: Path, project: QgsProject | None, layer: QgsRasterLayer
) -> None:
    """Style the raster, and put it under the plan's layers, which it would otherwise tint."""
    style_coverage(reliability, layer)
    if project:
        put_in_group(layer, "coverage", plan_group(project, plan))


PREPARATIONS = {
    "place": _place,
    "verify": _verify,
    "mend": _mend,
    "export": _export,
    "calibrate": _calibrate,
    "coverage": _coverage,
    "fetch": prepare_fetch,
}
