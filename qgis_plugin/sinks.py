"""Columns from the core, written to Processing's sinks and styled when they load."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any, ClassVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsLineString,
    QgsPoint,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from relaygis.core.arrays import Floats, Ints, Points
from relaygis.core.model.results import Columns
from relaygis.core.outputs.fields import free_names, renamed
from relaygis.core.outputs.styles import qml

from .compat import FIELD_TYPES, LINE, POINT, TEXT
from .job import Job
from .layers import QgisLayer

# Each sink's style, from the bottom of the map up.
STYLES = {
    "LINKS": "links",
    "SENSORS": "sensors",
    "RELAYS": "relays",
    "PLANNED_GATEWAYS": "gateways",
    "CUT_OFF": "cut_off",
}
# A GeoPackage's own columns. Given a `fid` after other fields, QGIS 3.22 loses the first field.
RESERVED = ("fid", "geom")


class Styler(QgsProcessingLayerPostProcessorInterface):
    """Runs in the main thread, once QGIS has loaded a result."""

    # QGIS holds only the C++ half of a post-processor, and the Python half must outlive the run.
    _waiting: ClassVar[set[Styler]] = set()

    def __init__(self, style: str):
        super().__init__()
        self._style = style
        self._waiting.add(self)

    def postProcessLayer(
        self, layer: QgsVectorLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        document = QDomDocument()
        document.setContent(self._style)
        layer.importNamedStyle(document)
        layer.triggerRepaint()
        self._waiting.discard(self)


class Sinks:
    """`written` holds the id of each sink that the user asked for."""

    def __init__(self, job: Job, crs: QgsCoordinateReferenceSystem):
        self._job, self._crs = job, crs
        self.written: dict[str, str] = {}

    def points(self, name: str, points: Points, columns: Columns) -> None:
        geometries = (QgsPoint(x, y) for x, y in points.tolist())
        self._write(name, POINT, geometries, columns)

    def lines(self, name: str, ends: Floats, columns: Columns) -> None:
        geometries = (QgsLineString(xs, ys) for xs, ys in ends.swapaxes(1, 2).tolist())
        self._write(name, LINE, geometries, columns)

    def copies(
        self, name: str, points: Points, columns: Columns, source: QgisLayer, rows: Ints
    ) -> None:
        """Points of an input, with our columns and then the attributes of their rows in it."""
        if not self._job.form.given(name):
            return
        old = source.fields.names()
        new = free_names(old, [*columns, *RESERVED])
        if new != old:
            self._job.feedback.pushInfo(renamed("output", old, new, "the plan uses those names"))
        fields = [
            QgsField(
                label, one.type(), one.typeName(), one.length(), one.precision(), "", one.subType()
            )
            for label, one in zip(new, source.fields)
        ]
        values = (source.attributes[row - 1] for row in rows.tolist())
        geometries = (QgsPoint(x, y) for x, y in points.tolist())
        self._write(name, POINT, geometries, columns, fields, values)

    def _write(
        self,
        name: str,
        kind: object,
        geometries: Iterable[QgsPoint | QgsLineString],
        columns: Columns,
        more_fields: Sequence[QgsField] = (),
        more_values: Iterable[list[Any]] = repeat([]),
    ) -> None:
        form, fields = self._job.form, QgsFields()
        for column, values in columns.items():
            fields.append(QgsField(column, FIELD_TYPES.get(values.dtype.kind, TEXT)))
        for field in more_fields:
            fields.append(field)
        sink, layer_id = form.algorithm.parameterAsSink(
            form.values, name, form.context, fields, kind, self._crs
        )
        if sink is None:
            return
        rows = zip(*(values.tolist() for values in columns.values()))
        for geometry, ours, more in zip(geometries, rows, more_values):
            self._job.stop_if_cancelled()
            feature = QgsFeature(fields)
            feature.setGeometry(QgsGeometry(geometry))
            feature.setAttributes([None if value != value else value for value in ours] + more)
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise QgsProcessingException(
                    form.algorithm.writeFeatureError(sink, form.values, name)
                )
        if layer := form.context.temporaryLayerStore().mapLayer(layer_id):
            layer.setCrs(self._crs)  # or a temporary layer with no CRS would be taken for WGS 84
        self.written[name] = layer_id
        self._style_on_loading(name, layer_id, columns)

    def _style_on_loading(self, name: str, layer_id: str, columns: Columns) -> None:
        context = self._job.form.context
        if context.willLoadLayerOnCompletion(layer_id):
            details = context.layerToLoadOnCompletionDetails(layer_id)
            details.setPostProcessor(Styler(qml(STYLES[name], columns)))
            details.layerSortKey = list(STYLES).index(name)  # heeded from QGIS 3.32
