"""The core's `Crs`, on QGIS's own transforms. pyproj is not safe in QGIS's background threads.

QGIS 3.22 caches every CRS for all threads, yet one that a background thread made dies with that
thread, half a minute after the run. So a CRS that later runs need is first made in the main thread
(`pin`), and a run's working plane gets a name that no other run will ask for.
"""

from __future__ import annotations

import struct
from functools import cached_property, partial
from typing import Any
from uuid import uuid4

import numpy as np
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem as Reference
from qgis.core import (
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsDatumTransform,
    QgsGeometry,
    QgsRectangle,
)

from relaygis.core.geometry.plane import WGS84
from relaygis.core.io.survey.crs import names_ballpark
from relaygis.core.model.arrays import Points
from relaygis.core.model.survey import Transform

from ..compat import WKT2

Operation = Any  # a QgsDatumTransform.TransformDetails
LINE_HEADER = struct.Struct("<BII")  # of well-known binary: byte order, type, number of vertices


class Datums:
    """The choice of one datum operation between two CRSs, which PROJ would make point by point.

    That is the project's, if it names one, or else the most accurate at the `anchor`.
    """

    def __init__(self, context: QgsCoordinateTransformContext):
        self._context = context
        self.anchor: Points | None = None  # longitude and latitude

    def between(self, source: Reference, target: Reference) -> tuple[Transform, Transform]:
        """Return the transforms there and back."""
        context = QgsCoordinateTransformContext(self._context)
        if not context.hasTransform(source, target):
            operations = self._operations(source, target)
            if len(operations) > 1 and (best := self._best(operations)):
                context.addCoordinateOperation(source, target, best.proj)
        return (
            partial(_transformed, QgsCoordinateTransform(source, target, context)),
            partial(_transformed, QgsCoordinateTransform(target, source, context)),
        )

    def is_ballpark(self, crs: Reference) -> bool:
        """Return whether no shift to WGS 84 is known at the anchor, so that none is made."""
        if self._context.hasTransform(crs, Reference(WGS84)):
            return False
        operations = self._operations(crs, Reference(WGS84))
        return bool(operations) and names_ballpark((self._best(operations) or operations[0]).name)

    def _operations(self, source: Reference, target: Reference) -> list[Operation]:
        return [] if source == target else list(QgsDatumTransform.operations(source, target))

    def _best(self, operations: list[Operation]) -> Operation | None:
        usable = [one for one in operations if one.isAvailable and self._covers(one.bounds)]
        return min(usable, key=lambda one: (one.accuracy < 0, one.accuracy), default=None)

    def _covers(self, bounds: QgsRectangle) -> bool:
        if self.anchor is None or bounds.isNull():
            return True
        lon, lat = self.anchor.tolist()
        west = bounds.xMinimum()
        width = (bounds.xMaximum() - west) % 360 or 360
        return bool((lon - west) % 360 <= width and bounds.yMinimum() <= lat <= bounds.yMaximum())


class QgisCrs:
    def __init__(self, crs: Reference, datums: Datums):
        self.crs = crs
        self._datums = datums
        self._transforms: dict[str, tuple[Transform, Transform]] = {}

    @property
    def name(self) -> str:
        description = self.crs.description() or "a custom CRS"
        code = self.crs.authid()
        return f"{description} ({code})" if code else description

    @cached_property
    def metres_per_unit(self) -> float | None:
        # QGIS 3.22 does not tell survey feet from feet, and knows few other units.
        return None if self.crs.isGeographic() else float(_in_gdal(self.crs).GetLinearUnits())

    def to(self, target: str) -> tuple[Transform, Transform]:
        if target not in self._transforms:
            other = Reference(f"PROJ:{target} +title={uuid4().hex}" if "=" in target else target)
            self._transforms[target] = self._datums.between(self.crs, other)
        return self._transforms[target]

    def into(self, other: QgisCrs) -> Transform:
        key = wkt_of(other.crs)
        if key not in self._transforms:
            self._transforms[key] = self._datums.between(self.crs, other.crs)
        return self._transforms[key][0]

    def same_as(self, other: QgisCrs) -> bool:
        return bool(self.crs == other.crs)


def pin(crs: Reference) -> Reference:
    """Have QGIS cache a CRS and WGS 84 from the calling thread, under the names that sinks use."""
    for name in {WGS84, crs.authid()} - {""}:
        Reference(name)
    return crs


def wkt_of(crs: Reference) -> str:
    """Return WKT 2, as the older form cannot express altitudes or a recent projection."""
    return str(crs.toWkt(WKT2))


def on_earth(crs: Reference) -> bool:
    """Return whether a CRS is real, and not none, a local grid or a GeoPackage's "Undefined"."""
    if not _is_stated(crs):
        return False
    reference = _in_gdal(crs)
    return bool(reference.IsProjected() or reference.IsGeographic())


def local_unit(crs: Reference) -> float | None:
    """Return the metres in one unit of a local grid that states it."""
    is_local = _is_stated(crs) and _in_gdal(crs).IsLocal()
    return float(_in_gdal(crs).GetLinearUnits()) if is_local else None


def _is_stated(crs: Reference) -> bool:
    return crs.isValid() and not (_in_gdal(crs).GetName() or "").lower().startswith("undefined")


def _in_gdal(crs: Reference) -> osr.SpatialReference:
    return osr.SpatialReference(wkt_of(crs))


def _transformed(transform: QgsCoordinateTransform, points: Points) -> Points:
    """Transform all points at once, as the vertices of one line. Those that fail become NaN."""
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
            if len(rows) > 1:
                batches += np.array_split(rows, 2)
        else:
            moved[rows] = np.frombuffer(line.asWkb().data(), offset=LINE_HEADER.size).reshape(-1, 2)
    return moved
