"""QGIS features as arrays, still in their own CRS."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import (
    NULL,
    QgsAbstractGeometry,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometryCollection,
    QgsRectangle,
)

from relaygis.core.io.table import Layer
from relaygis.core.model.arrays import Ints, Mask, Points
from relaygis.core.model.errors import InputError
from relaygis.core.model.ids import id_text
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.survey import Crs, Shapes

from .crs import local_unit
from .sources import VectorSource


@dataclass(frozen=True, eq=False)
class QgisLayer:
    """This holds a layer's vertices, and which of them make each point, line and polygon.

    Rows are counted from 1, in the order of the features' ids, with unsaved features last.
    """

    source: VectorSource
    feature_ids: list[int]  # of each row
    attributes: list[list[Any]]  # of each row
    vertices: Points
    rows: Ints  # of each vertex
    points: Ints
    lines: list[slice]
    polygons: list[list[slice]]
    is_partial: bool  # whether features outside a box were passed over

    @property
    def shapes(self) -> Shapes:
        at = self.vertices
        polygons = [[at[ring] for ring in rings] for rings in self.polygons]
        return Shapes(at[self.points], [at[line] for line in self.lines], polygons)

    @property
    def rows_left_out(self) -> Ints:
        """Return the rows with no position, or with no point where only points would do."""
        return np.setdiff1d(np.arange(1, len(self.attributes) + 1), self.rows)

    @property
    def shape_rows(self) -> Ints:
        """Return the row of each point, then of each line, then of each polygon."""
        parts = [*self.lines, *(rings[0] for rings in self.polygons)]
        return self.rows[np.append(self.points, [part.start for part in parts]).astype(np.intp)]

    def text(self, field: str) -> list[str]:
        """Return a field's value at each shape."""
        index = self.source.fields.lookupField(field)
        return [cell_text(self.attributes[row - 1][index]) for row in self.shape_rows.tolist()]

    def as_layer(self, crs: Crs | None) -> Layer:
        """Return it as the core takes it, in the CRS that was settled for it."""
        source = self.source
        rows = self.shape_rows
        if self.is_partial:  # a count of the rows that were read would mislead
            rows = np.array(self.feature_ids)[rows - 1]
        return Layer(
            source.origin,
            crs,
            self.shapes,
            rows,
            source.fields.names(),
            self.text,
            local_unit(source.crs),
            self.is_partial,
            source.recorded_fields,
            source.record,
        )

    def without(self, dropped: Mask) -> QgisLayer:
        """Return this layer of points, less some of them."""
        vertices = self.vertices[~dropped]
        rows = self.rows[~dropped]
        return replace(self, vertices=vertices, rows=rows, points=np.arange(len(rows)))


def cell_text(value: object) -> str:
    return "" if value == NULL else id_text(value)


def read_layer(
    source: VectorSource,
    monitor: Monitor,
    only_points: bool = False,
    box: Points | None = None,
    columns: list[str] | None = None,
) -> QgisLayer:
    """Return the features that meet the box, or all.

    With none there, the first shows what it holds.

    If `columns` are named, the other attributes may be left empty.
    """
    request = QgsFeatureRequest()
    if columns is not None:
        request.setSubsetOfAttributes(columns, source.fields)
    anywhere = QgsFeatureRequest(request)
    if box is not None:
        request.setFilterRect(QgsRectangle(*box.ravel().tolist()))
    features = _fetched(source, request, monitor)
    first = []
    if box is not None:
        first = _fetched(source, anywhere.setLimit(len(features) + 1), monitor)
    is_partial = len(first) > len(features)
    features = features or first
    # QGIS 3.22 can fail without a word while a GeoPackage goes into or out of editing.
    if source.has_features and not features:
        raise InputError(f"{source.origin} could not be read just now. Try again, or reopen it.")

    vertices: list[tuple[float, float]] = []
    counts = []
    points = []
    lines = []
    polygons = []

    def added(line: QgsAbstractGeometry) -> slice:
        vertices.extend((line.xAt(i), line.yAt(i)) for i in range(line.numPoints()))
        return slice(len(vertices) - line.numPoints(), len(vertices))

    for feature in features:
        monitor.raise_if_stopped()
        before = len(vertices)
        geometry = feature.geometry()
        for part in simple_parts(geometry.constGet()):
            if part.dimension() == 0:
                points.append(len(vertices))
                vertices.append((part.x(), part.y()))
            elif part.dimension() == 1 and not only_points:
                lines.append(added(part.curveToLine()))
            elif not only_points:
                holes = map(part.interiorRing, range(part.numInteriorRings()))
                polygons.append([added(one.curveToLine()) for one in (part.exteriorRing(), *holes)])
        counts.append(len(vertices) - before)
    return QgisLayer(
        source,
        [feature.id() for feature in features],
        [feature.attributes() for feature in features],
        np.array(vertices, dtype=float).reshape(-1, 2),
        np.repeat(np.arange(1, len(counts) + 1), np.array(counts, dtype=np.intp)),
        np.array(points, dtype=np.intp),
        lines,
        polygons,
        is_partial,
    )


def simple_parts(geometry: QgsAbstractGeometry | None) -> Iterator[QgsAbstractGeometry]:
    """Yield the points, curves and polygons of a geometry."""
    if geometry is not None and hasattr(geometry, "toMultiPolygon"):  # a TIN, from QGIS 3.40
        geometry = geometry.toMultiPolygon()
    if isinstance(geometry, QgsGeometryCollection):
        for index in range(geometry.numGeometries()):
            yield from simple_parts(geometry.geometryN(index))
    elif geometry is not None and not geometry.isEmpty():
        yield geometry


def _fetched(
    source: VectorSource, request: QgsFeatureRequest, monitor: Monitor
) -> list[QgsFeature]:
    features = []
    for feature in source.fetch(request):
        monitor.raise_if_stopped()
        features.append(feature)
    # A selection comes in no fixed order, and unsaved features count down from −1.
    return sorted(features, key=lambda feature: (feature.id() < 0, abs(feature.id())))
