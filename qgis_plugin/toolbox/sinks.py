"""A run's results, written to Processing's sinks. They load styled, and as one group."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar
from uuid import uuid4

from qgis.core import (
    QgsFeatureSink,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)

from relaygis.core.io.fields import as_column
from relaygis.core.io.show.styles import qml
from relaygis.core.io.table import Table
from relaygis.core.model.arrays import Mask
from relaygis.core.model.files import File
from relaygis.core.model.results import PlanTables
from relaygis.core.runs.inputs import PlanInputs

from ..backend.crs import reference_of
from ..backend.features import features_of, fields_of, geometry_type
from ..project.groups import adopt, apply_style, group_for, plan_group, put_in_group
from .destinations import sink_files
from .job import Job
from .parameters import plain_inputs

Grouping = Callable[[QgsProject], QgsLayerTreeGroup]


class OnLoading(QgsProcessingLayerPostProcessorInterface):
    """This calls a function in the main thread, once QGIS has loaded a result."""

    # QGIS holds only the C++ half of a post-processor, and the Python half must outlive the run.
    _waiting: ClassVar[set[OnLoading]] = set()

    def __init__(self, then: Callable[[QgsMapLayer], None]):
        super().__init__()
        self._then = then
        self._waiting.add(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._then(layer)
        self._waiting.discard(self)


class Sinks:
    """The sinks take one run's results. `written` holds the id of each output."""

    def __init__(self, job: Job, inputs: PlanInputs, plan: PlanTables, *, with_keys: bool):
        self._job = job
        self._form = job.form
        self._names = plan.layers
        self._layer = partial(inputs.layer, tables=plan, warn=job.monitor.warn, with_keys=with_keys)
        name = job.form.algorithm.displayName()
        self._group: Grouping = partial(group_for, key=uuid4().hex, name=name)
        self.written: dict[str, str] = {}

    def load_plan(self, path: Path, output: str) -> None:
        """Have the plan's layers loaded, wherever QGIS loads results."""
        self.written[output] = str(path)
        context = self._form.context
        self._group = partial(plan_group, path=path)
        project = context.project()
        if project is None:
            return
        hint = QgsProcessingUtils.LayerHint.Vector
        given = plain_inputs(self._form.algorithm, self._form.values) if output == "PLAN" else {}
        for name in self._names:
            details = QgsProcessingContext.LayerDetails(name.capitalize(), project, output, hint)
            details.forceName = True
            address = str(File(path, name))
            context.addLayerToLoadOnCompletion(address, details)
            then = OnLoading(partial(adopt, name=name, path=path, project=project, given=given))
            context.layerToLoadOnCompletionDetails(address).setPostProcessor(then)

    def write(self, name: str, layer: str, rows: Mask | None = None, always: bool = False) -> None:
        """Write a layer of the plan, or some rows of it, as an output.

        With `always`, it is a temporary layer if the user asked for none.
        """
        form = self._form
        is_given = form.given(name) and form.algorithm.parameterDefinition(name).isDestination()
        if not ((always or is_given) and layer in self._names):
            return
        table = self._layer(layer) if rows is None else self._layer(layer).only(rows)
        crs = reference_of(table.declared)
        file = dict(sink_files(form)).get(name)
        if file and file.path.suffix.lower() in (".kml", ".kmz"):
            table = _with_names(table)
        values = form.values if is_given else {name: "TEMPORARY_OUTPUT"}
        sink, layer_id = form.algorithm.parameterAsSink(
            values, name, form.context, fields_of(table), geometry_type(table), crs
        )
        if sink is None:
            return
        for feature in features_of(table):
            self._job.is_cancelled()
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise QgsProcessingException(form.algorithm.writeFeatureError(sink, values, name))
        if made := form.context.temporaryLayerStore().mapLayer(layer_id):
            made.setCrs(crs)  # or a temporary layer with no CRS would be taken for WGS 84
        self.written[name] = layer_id
        if form.context.willLoadLayerOnCompletion(layer_id):
            details = form.context.layerToLoadOnCompletionDetails(layer_id)
            kind = "cut_off" if name == "CUT_OFF" else layer
            show = partial(_show, kind, table.fields, details.project, self._group)
            details.setPostProcessor(OnLoading(show))


def _show(
    kind: str,
    columns: list[str],
    project: QgsProject | None,
    group: Grouping,
    layer: QgsVectorLayer,
) -> None:
    apply_style(layer, qml(kind, columns))
    if layer.dataProvider().storageType() == "GPKG":
        save = getattr(layer, "saveStyleToDatabaseV2", layer.saveStyleToDatabase)  # from QGIS 3.44
        save(kind, "", True, "")
        layer.reload()  # or its read-only handle fails on the changed file
    if project:
        put_in_group(layer, kind, group(project))


def _with_names(table: Table) -> Table:
    """Return the table with a field `Name`, after which GDAL names a placemark."""
    if "name" in map(str.lower, table.columns):
        return table
    ids = map(table.text, table.fields[: 2 if "from_id" in table.columns else 1])
    names = as_column([" – ".join(ends) for ends in zip(*ids)])
    return replace(table, columns=table.columns | {"Name": names})
