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

from relaygis.core.io.saved.current import warn_of_lost_tests
from relaygis.core.io.saved.geopackage import GeoPackageOutput
from relaygis.core.io.show.summary import (
    describe_calibration,
    describe_coverage,
    describe_plan,
    describe_verification,
    headline,
)
from relaygis.core.model.errors import InputError, NotConnectedError, RelayGISError, Warn
from relaygis.core.model.monitor import Stopped
from relaygis.core.model.options import OPTIONS
from relaygis.core.model.results import NodeTable, PlanTables, Summary
from relaygis.core.network.checked_plan import checked_plan
from relaygis.core.network.coverage import coverage
from relaygis.core.runs.calibrate import WalkTest, calibrate_site
from relaygis.core.runs.mend import mend
from relaygis.core.solve.place import place

from ..read.field_data import read_walk
from ..read.inputs import Inputs
from ..read.saved import current_plan
from ..words import in_form_words
from ..write.geopackage import checked_output, new_record, save_plan
from ..write.groups import CANCELLED_RUNS, plan_group, put_in_group
from ..write.raster import geotiff, style_coverage
from ..write.tables import plan_tables
from .destinations import checked_file, require_free, require_writable
from .export import prepare_export
from .fetch import prepare_fetch
from .form import Form
from .job import Cancelled, Job
from .parameters import FIT
from .sinks import OnLoading, Sinks

Values = dict[str, Any]
Work = Callable[[Job], Values]

CUT_OFF_FIELDS = ("node_id", "rssi_dbm", "p_connect")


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
    rules = form.rules(warn)
    method = form.method()
    sources = form.sources(warn)
    path = Path(form.read("FileOutput", "PLAN")).absolute() if form.given("PLAN") else None
    require_free(form, sources, path)

    def work(job: Job) -> Values:
        warn = job.monitor.warn
        require_writable(job.form)
        output = checked_output(path, sources, rules, warn) if path else None
        inputs = Inputs(sources, rules, job.monitor)
        warn_of_lost_tests(inputs.for_core.get("existing", ()), rules, warn)
        job.keeps_best = output is not None
        try:
            plan = place(inputs.survey, rules, method, job.monitor)
        except NotConnectedError:
            job.monitor.raise_if_stopped()
            raise
        summary = plan.summary | inputs.account
        sinks = Sinks(job, inputs)
        if output:
            load = partial(sinks.load_plan, output="PLAN")
            summary = _save(job, replace(plan, summary=summary), inputs, output, load)
        # With no other result, what the plan adds is at least in temporary layers.
        added = ["RELAYS", "LINKS"]
        if summary.get("new_gateways"):
            added.append("NEW_GATEWAYS")
        always = [] if output else added
        if sinks.are_wanted or always:
            tables = plan_tables(plan, inputs, warn, with_keys=True)
            if "gateways" in tables and rules.gateway_cost is not None:
                is_new = plan.gateways.columns["role"] == "new"
                tables["new_gateways"] = tables["gateways"].only(is_new)
            for name in ("RELAYS", "LINKS", "SENSORS", "PLANNED_GATEWAYS", "NEW_GATEWAYS"):
                sinks.write(name, tables, always=name in always)
        job.log_summary(describe_plan(summary))
        return {**sinks.written, **_counts(summary), **_verdict(summary)}

    return work


def _mend(form: Form, warn: Warn) -> Work:
    saved = form.plan(warn)
    rules = form.rules(warn, saved.record.rules)
    method = form.method()
    sources = replace(form.sources(warn, saved), links=saved.links(form.context.project()))
    path = Path(form.read("FileOutput", "OUTPUT")).absolute()
    require_free(form, sources, path, "OUTPUT")

    def work(job: Job) -> Values:
        output = checked_output(path, sources, rules, job.monitor.warn)
        inputs = Inputs(sources, rules, job.monitor)
        job.keeps_best = True
        try:
            plan = mend(current_plan(inputs, saved.record), method, job.monitor)
        except NotConnectedError:
            job.monitor.raise_if_stopped()
            raise
        sinks = Sinks(job, inputs)
        summary = _save(job, plan, inputs, output, partial(sinks.load_plan, output="OUTPUT"))
        job.log_summary(describe_plan(summary))
        return {**sinks.written, **_counts(summary), **_verdict(summary)}

    return work


def _save(
    job: Job,
    plan: PlanTables,
    inputs: Inputs,
    output: GeoPackageOutput,
    load: Callable[[Path, list[str]], None],
) -> Summary:
    """Save a plan, have it loaded, and return its summary. A run that was cancelled ends here."""
    warn = job.monitor.warn
    tables = plan_tables(plan, inputs, warn)
    summary = plan.summary | {"warnings": list(job.monitor.warnings)}
    record = new_record(inputs, replace(plan, summary=summary), warn)
    saved = save_plan(output, tables, inputs.crs, record, warn)
    if job.feedback.isCanceled():
        CANCELLED_RUNS.saved.emit(saved)
        raise QgsProcessingException(
            f"Cancelled. The best plan so far ({headline(summary)}) is saved as {saved}."
        )
    load(saved, list(tables))
    return summary | {"files": [saved]}


def _verify(form: Form, warn: Warn) -> Work:
    saved = form.plan(warn) if form.given("PLAN") else None
    rules = form.rules(warn, saved.record.rules if saved else None)
    sources = form.sources(warn, saved)
    [sensors] = sources.layers["sensors"]
    [relays] = sources.layers["relays"]
    if sensors.identity == relays.identity:
        raise InputError(
            f"{sensors.origin} is given as both “Sensors” and “Relays”, and would always pass. "
            "Choose the sensors' own layer."
        )
    require_free(form, sources)

    def work(job: Job) -> Values:
        require_writable(job.form)
        inputs = Inputs(sources, rules, job.monitor)
        plan = checked_plan(
            inputs.survey, rules, inputs.relays, job.monitor, saved.seed if saved else 0
        )
        ids = plan.sensors.columns["node_id"]
        sinks = Sinks(job, inputs)
        told = {name: one for name, one in plan.sensors.columns.items() if name in CUT_OFF_FIELDS}
        named = replace(plan, sensors=NodeTable(plan.sensors.points, told))
        tables = plan_tables(named, inputs, job.monitor.warn, with_keys=not saved)
        tables["cut_off"] = tables["sensors"].only(np.isin(ids, plan.summary["cut_off"]))
        for name in ("CUT_OFF", "CHECKED_RELAYS", "CHECKED_LINKS"):
            sinks.write(name, tables)
        job.log_summary(describe_verification(plan.summary | inputs.account))
        return {**sinks.written, **_verdict(plan.summary)}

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


def _calibrate(form: Form, warn: Warn) -> Work:
    test = WalkTest.of(form.radio(warn), form.options())
    sources = form.sources(warn)
    file = form.log_file()
    path = Path(form.read("FileOutput", "OUTPUT")).absolute()

    def work(job: Job) -> Values:
        warn = job.monitor.warn
        output = checked_file(path, [".json"], sources, warn)
        inputs, log = read_walk(sources, file, test, job.monitor)
        gateways = inputs.for_core.get("gateways", ())
        site, _, summary = calibrate_site(test, log, inputs.survey, gateways, job.monitor)
        job.is_cancelled()
        [written] = output.save(site.write, warn)
        job.log_summary(describe_calibration(summary | {"files": [str(written)]}))
        return {"OUTPUT": str(written), **{name: summary.get(name.lower()) for name in FIT}}

    return work


def _coverage(form: Form, warn: Warn) -> Work:
    saved = form.plan(warn)
    rules = saved.record.rules
    cell_size = OPTIONS["cell_size"].parse(form.options().get("cell_size"))
    _, reliability = rules.require_radio()
    sources = form.sources(warn, saved)

    def work(job: Job) -> Values:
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
            if written != Path(address).absolute():  # Windows replaces no file that is open
                loads = context.layersToLoadOnCompletion()
                loads[str(written)] = loads.pop(address)
                context.setLayersToLoadOnCompletion(loads)
                address = str(written)
            details = context.layerToLoadOnCompletionDetails(address)
            show = partial(_show_coverage, rules.target or reliability, saved.path, details.project)
            details.setPostProcessor(OnLoading(show))
        job.log_summary(describe_coverage(grid.summary | {"files": [str(written)]}))
        return {"OUTPUT": str(written), "COVERED_SHARE": grid.summary["covered_share"]}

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
    "export": prepare_export,
    "calibrate": _calibrate,
    "coverage": _coverage,
    "fetch": prepare_fetch,
}
