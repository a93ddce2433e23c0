"""The core's `Crs`, on QGIS's own transforms. pyproj is not safe in QGIS's background threads.

QGIS 3.22 caches every CRS for all threads, yet one that a background thread made dies with that
thread, half a minute after the run. So a CRS that later runs need is first made in the main thread
(`pin`), and a run's working plane gets a name that no other run will ask for.
"""

from __future__ import annotations

import struct
from functools import partial
from uuid import uuid4

import numpy as np
from osgeo import osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
)

from relaygis.core.arrays import Points
from relaygis.core.geometry.plane import WGS84
from relaygis.core.model.survey import Transform

LINE_HEADER = struct.Struct("<BII")  # of well-known binary: byte order, type, number of vertices


class QgisCrs:
    def __init__(self, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext):
        self.crs, self._context = crs, context
        self._transforms: dict[str, tuple[Transform, Transform]] = {}

    @property
    def name(self) -> str:
        description, code = self.crs.description() or "a custom CRS", self.crs.authid()
        return f"{description} ({code})" if code else description

    @property
    def metres_per_unit(self) -> float | None:
        # QGIS 3.22 does not tell survey feet from feet, and knows few other units.
        return None if self.crs.isGeographic() else float(_reference(self.crs).GetLinearUnits())

    def to(self, target: str) -> tuple[Transform, Transform]:
        if target not in self._transforms:
            other = QgsCoordinateReferenceSystem(
                f"PROJ:{target} +title={uuid4().hex}" if "=" in target else target
            )
            self._transforms[target] = (
                self._between(self.crs, other),
                self._between(other, self.crs),
            )
        return self._transforms[target]

    def into(self, other: QgisCrs) -> Transform:
        return self._between(self.crs, other.crs)

    def same_as(self, other: QgisCrs) -> bool:
        return bool(self.crs == other.crs)

    def _between(
        self, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
    ) -> Transform:
        return partial(_transformed, QgsCoordinateTransform(source, target, self._context))


def pin(systems: list[QgsCoordinateReferenceSystem]) -> None:
    """Have QGIS cache these and WGS 84 from the calling thread, under the names that sinks use."""
    for name in {WGS84, *(crs.authid() for crs in systems)} - {""}:
        QgsCoordinateReferenceSystem(name)


def on_earth(crs: QgsCoordinateReferenceSystem) -> bool:
    """Whether a layer has a real CRS, and not none or a GeoPackage's "Undefined"."""
    if not crs.isValid():
        return False
    reference = _reference(crs)
    placed = reference.IsProjected() or reference.IsGeographic()
    return bool(placed) and not reference.GetName().lower().startswith("undefined")


def _reference(crs: QgsCoordinateReferenceSystem) -> osr.SpatialReference:
    return osr.SpatialReference(crs.toWkt())


def _transformed(transform: QgsCoordinateTransform, points: Points) -> Points:
    """All points at once, as the vertices of one line. Those that fail come back as NaN."""
    if transform.isShortCircuited() and transform.isValid():
        return points.copy()
    moved = np.full(points.shape, np.nan)
    rows = np.flatnonzero(np.isfinite(points).all(axis=1))
    batches = [rows] if len(rows) and transform.isValid() else []
    while batches:
        rows = batches.pop()
        line = QgsGeometry()
        line.fromWkb(LINE_HEADER.pack(1, 2, len(rows)) + points[rows].astype("<f8").tobytes())
        try:
            line.transform(transform)
        except QgsCsException:  # one bad point fails them all, so halve the batch to find it
            batches += np.array_split(rows, 2) if len(rows) > 1 else []
        else:
            moved[rows] = np.frombuffer(line.asWkb().data(), offset=LINE_HEADER.size).reshape(-1, 2)
    return moved
