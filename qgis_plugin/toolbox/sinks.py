"""A run's results, written to Processing's sinks. They load styled, and as one group."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import ClassVar
from uuid import uuid4

from qgis.core import (
    QgsFeatureSink,
    QgsField,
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

from relaygis.core.io.show.styles import qml
from relaygis.core.model.files import File

from ..compat import TEXT
from ..read.inputs import Inputs
from ..write.groups import adopt, apply_style, group_for, plan_group, put_in_group
from ..write.tables import Table
from .destinations import sink_files
from .job import Job

TABLES = {
    "RELAYS": "relays",
    "LINKS": "links",
    "SENSORS": "sensors",
    "PLANNED_GATEWAYS": "gateways",
    "NEW_GATEWAYS": "new_gateways",
    "CUT_OFF": "cut_off",
    "CHECKED_RELAYS": "relays",
    "CHECKED_LINKS": "links",
}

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

    def __init__(self, job: Job, inputs: Inputs):
        self._job = job
        self._form = job.form
        self._crs = inputs.crs
        name = job.form.algorithm.displayName()
        self._group: Grouping = partial(group_for, key=uuid4().hex, name=name)
        self.written: dict[str, str] = {}

    @property
    def are_wanted(self) -> bool:
        return any(map(self._form.given, TABLES))

    def load_plan(self, path: Path, names: list[str], output: str) -> None:
        """Have the plan's layers loaded, wherever QGIS loads results."""
        self.written[output] = str(path)
        context = self._form.context
        self._group = partial(plan_group, path=path)
        project = context.project()
        if project is None:
            return
        hint = QgsProcessingUtils.LayerHint.Vector
        for name in names:
            details = QgsProcessingContext.LayerDetails(name.capitalize(), project, output, hint)
            details.forceName = True
            address = str(File(path, name))
            context.addLayerToLoadOnCompletion(address, details)
            then = OnLoading(partial(adopt, name=name, path=path, project=project))
            context.layerToLoadOnCompletionDetails(address).setPostProcessor(then)

    def write(self, name: str, tables: dict[str, Table], always: bool = False) -> None:
        """Write one output. With `always`, it is a temporary layer if the user asked for none."""
        form = self._form
        table = tables.get(TABLES[name])
        if table is None or not (always or form.given(name)):
            return
        file = dict(sink_files(form)).get(name)
        if file and file.path.suffix.lower() in (".kml", ".kmz"):
            table = _with_names(table)
        values = form.values if form.given(name) else {name: "TEMPORARY_OUTPUT"}
        sink, layer_id = form.algorithm.parameterAsSink(
            values, name, form.context, table.fields, table.geometry_type, self._crs
        )
        if sink is None:
            return
        for feature in table.features():
            self._job.is_cancelled()
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise QgsProcessingException(form.algorithm.writeFeatureError(sink, values, name))
        if layer := form.context.temporaryLayerStore().mapLayer(layer_id):
            layer.setCrs(self._crs)  # or a temporary layer with no CRS would be taken for WGS 84
        self.written[name] = layer_id
        if form.context.willLoadLayerOnCompletion(layer_id):
            details = form.context.layerToLoadOnCompletionDetails(layer_id)
            kind = TABLES[name].removeprefix("new_")
            show = partial(_show, kind, table.names, details.project, self._group)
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
    if "name" in map(str.lower, table.names):
        return table
    ends = 2 if "from_id" in table.names else 1
    return table.with_column(QgsField("Name", TEXT), [" – ".join(row[:ends]) for row in table.rows])
