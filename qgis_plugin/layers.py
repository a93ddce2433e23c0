"""QGIS features as arrays, still in their own CRS."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    NULL,
    QgsAbstractGeometry,
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometryCollection,
    QgsProcessingFeatureSource,
)

from relaygis.core.arrays import Ints, Points
from relaygis.core.inputs.ids import id_text
from relaygis.core.inputs.points import holds_none, left_out
from relaygis.core.model.survey import Shapes

from .compat import EVERY_FEATURE
from .job import Job


@dataclass(frozen=True, eq=False)
class QgisLayer:
    """The vertices of a layer, and which of them make each point, line and polygon.

    Rows are counted from 1, in the order of the features' ids.
    """

    origin: str  # names the layer in messages
    crs: QgsCoordinateReferenceSystem
    fields: QgsFields
    attributes: list[list[Any]]  # of each row
    vertices: Points
    rows: Ints  # of each vertex
    points: Ints
    lines: list[slice]
    polygons: list[list[slice]]
    rows_left_out: int

    @property
    def shapes(self) -> Shapes:
        at = self.vertices
        polygons = [[at[ring] for ring in rings] for rings in self.polygons]
        return Shapes(at[self.points], [at[line] for line in self.lines], polygons)

    def text(self, field: str) -> list[str]:
        """A field's value at each point."""
        index = self.fields.lookupField(field)
        values = (self.attributes[row - 1][index] for row in self.rows[self.points].tolist())
        return ["" if value == NULL else id_text(value) for value in values]


def read_layer(
    job: Job, source: QgsProcessingFeatureSource, origin: str, only_points: bool = False
) -> QgisLayer:
    """Rows with no position, or with no point where only points will do, are left out."""
    features = []
    for feature in source.getFeatures(QgsFeatureRequest(), EVERY_FEATURE):
        job.stop_if_cancelled()
        features.append((feature.id(), feature.attributes(), feature.geometry()))
    features.sort(key=lambda feature: feature[0])  # a selection comes in no fixed order

    vertices: list[tuple[float, float]] = []
    counts, points, lines, polygons = [], [], [], []

    def added(line: QgsAbstractGeometry) -> slice:
        vertices.extend((line.xAt(i), line.yAt(i)) for i in range(line.numPoints()))
        return slice(len(vertices) - line.numPoints(), len(vertices))

    for _, _, geometry in features:
        job.stop_if_cancelled()
        before = len(vertices)
        for part in _parts(geometry.constGet()):
            if part.dimension() == 0:
                points.append(len(vertices))
                vertices.append((part.x(), part.y()))
            elif part.dimension() == 1 and not only_points:
                lines.append(added(part.curveToLine()))
            elif not only_points:
                rings = [
                    part.exteriorRing(),
                    *map(part.interiorRing, range(part.numInteriorRings())),
                ]
                polygons.append([added(ring.curveToLine()) for ring in rings])
        counts.append(len(vertices) - before)

    empty = np.flatnonzero(np.equal(counts, 0)) + 1
    if len(empty) and vertices:
        job.monitor.warn(left_out(origin[0].lower() + origin[1:], empty))
    elif len(empty):
        raise holds_none(origin, "points" if only_points else "points, lines or polygons")
    return QgisLayer(
        origin,
        source.sourceCrs(),
        source.fields(),
        [attributes for _, attributes, _ in features],
        np.array(vertices, dtype=float).reshape(-1, 2),
        np.repeat(np.arange(1, len(counts) + 1), counts),
        np.array(points, dtype=np.intp),
        lines,
        polygons,
        len(empty),
    )


def _parts(geometry: QgsAbstractGeometry | None) -> Iterator[QgsAbstractGeometry]:
    if isinstance(geometry, QgsGeometryCollection):
        for index in range(geometry.numGeometries()):
            yield from _parts(geometry.geometryN(index))
    elif geometry is not None and not geometry.isEmpty():
        yield geometry
