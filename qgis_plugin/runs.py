"""What the algorithms do: read the form, call the core, fill the sinks."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)

from relaygis.core.errors import RelayGISError
from relaygis.core.inputs.assemble import with_relays
from relaygis.core.inputs.ids import ids_of
from relaygis.core.model.results import Summary
from relaygis.core.outputs.fields import link_lines
from relaygis.core.outputs.summary import describe_plan, describe_verification
from relaygis.core.place import place
from relaygis.core.verify import verify

from .crs import pin
from .destinations import require_free
from .inputs import FormInputs
from .job import Cancelled, Form, Job, in_form_words
from .sinks import Sinks

Values = dict[str, Any]


def option_fault(
    algorithm: QgsProcessingAlgorithm, values: Values, context: QgsProcessingContext
) -> str:
    """What is wrong with the numbers and choices of a form, if the core can say."""
    form = Form(algorithm, values, context)
    try:
        form.rules()
        if algorithm.name() == "place":
            form.method()
    except RelayGISError as error:
        return in_form_words(str(error))
    return ""


def prepare(
    algorithm: QgsProcessingAlgorithm, values: Values, context: QgsProcessingContext
) -> None:
    """Opens the inputs in the main thread, so that their CRSs outlive the run."""
    form = Form(algorithm, values, context)
    pin([form.read("Crs", "CRS"), *(layer.crs() for _, layer in form.layers())])


def run(
    algorithm: QgsProcessingAlgorithm,
    values: Values,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> Values:
    job = Job(Form(algorithm, values, context), feedback)
    try:
        require_free(job.form)
        return _place(job) if algorithm.name() == "place" else _verify(job)
    except Cancelled:
        raise QgsProcessingException("Cancelled. There is no result.") from None
    except RelayGISError as error:
        raise QgsProcessingException(in_form_words(str(error))) from None
    finally:
        for warning in job.monitor.warnings:
            feedback.pushWarning(warning)


def _place(job: Job) -> Values:
    rules, method = job.form.rules(), job.form.method()
    inputs = FormInputs(job)
    survey = inputs.survey(rules.relay_range)
    plan = place(survey, rules, method, job.monitor)

    sinks, sensors, gateways = _sinks(job, inputs), plan.sensors, plan.gateways
    nodes = np.vstack([sensors.points, gateways.points, plan.relays.points])
    sinks.points("RELAYS", plan.relays.points, plan.relays.columns)
    sinks.lines("LINKS", link_lines(nodes, plan.link_ends, survey.crs), plan.links)
    for name, table, layer in (
        ("SENSORS", sensors, inputs.sensors),
        ("PLANNED_GATEWAYS", gateways, inputs.gateways),
    ):
        if layer is not None:
            sinks.copies(name, table.points, table.columns, layer, layer.rows)

    summary = {**plan.summary, "rows_left_out": inputs.sensors.rows_left_out}
    _log(job, describe_plan(summary), summary)
    return {
        **sinks.written,
        "RELAY_COUNT": summary["relays"],
        "PAPER_RELAYS": summary["paper_relays"],
        "LOWER_BOUND": summary["lower_bound"],
        "VALID": summary["valid"],
    }


def _verify(job: Job) -> Values:
    rules = job.form.rules()
    inputs = FormInputs(job)
    given = inputs.relays()
    survey, relays = with_relays(inputs.survey(rules.relay_range, given), given)
    summary = verify(survey, rules, relays, job.monitor)

    sinks, layer = _sinks(job, inputs), inputs.sensors
    everyone = np.array(ids_of(survey.sensors, np.arange(len(survey.sensors))))
    cut_off = np.flatnonzero(np.isin(everyone, summary["cut_off"]))
    ids = {"node_id": np.array(summary["cut_off"], dtype=object)}
    sinks.copies("CUT_OFF", survey.sensors.points[cut_off], ids, layer, layer.rows[cut_off])

    summary["rows_left_out"] = layer.rows_left_out
    _log(job, describe_verification(summary), summary)
    return {**sinks.written, "VALID": summary["valid"]}


def _sinks(job: Job, inputs: FormInputs) -> Sinks:
    return Sinks(job, inputs.crs.crs if inputs.crs else QgsCoordinateReferenceSystem())


def _log(job: Job, lines: list[str], summary: Summary) -> None:
    job.feedback.setProgress(100)
    for line in lines:
        (job.feedback.reportError if line in summary["faults"] else job.feedback.pushInfo)(line)
