"""The core's `Crs`, on QGIS's own transforms. pyproj is not safe in QGIS's background threads.

QGIS 3.22 caches every CRS for all threads, yet one that a background thread made dies with that
thread, half a minute after the run. So all are made in one thread that lasts as long as QGIS.
"""

from __future__ import annotations

import atexit
import json
import re
import struct
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any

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

from relaygis.core.io.backend import GdalError
from relaygis.core.model.arrays import Points
from relaygis.core.model.crs import WGS84, Crs, Operation

from ..compat import WKT2
from .errors import gdal_errors

LINE_HEADER = struct.Struct("<BII")  # of well-known binary: byte order, type, number of vertices
SAME_BUT_FOR_NAMES = 70  # the confidence that PROJ then has in a match
_AN_ADDRESS = re.compile(
    r"\s*(?!https?://(www\.)?opengis\.net/def/crs)(\w+://|[/\\])", re.IGNORECASE
)
_LASTING = ThreadPoolExecutor(1, "relaygis CRSs")
atexit.register(_LASTING.shutdown)  # which also keeps it when the plugin is unloaded


class Systems:
    """This makes the CRSs of one run, under the project's choice of transformations."""

    def __init__(self, context: QgsCoordinateTransformContext):
        self.context = context
        self._known: dict[str, QgisCrs] = {}

    def __call__(self, text: str) -> QgisCrs:
        if text not in self._known:
            self._known[text] = QgisCrs(text, self)
        return self._known[text]

    def of(self, reference: Reference) -> QgisCrs | None:
        """Return a layer's CRS. WKT 1 could not express altitudes or a recent projection."""
        return self(reference.toWkt(WKT2)) if reference.isValid() else None


class QgisCrs(Crs):
    def __init__(self, text: str, systems: Systems):
        if _AN_ADDRESS.match(text):  # which GDAL would fetch
            raise ValueError(f"{text} is not a CRS")
        try:
            with gdal_errors():
                definition = in_gdal(text)
                wkt = definition.ExportToWkt(["FORMAT=WKT2_2018"])
                super().__init__(wkt, json.loads(definition.ExportToPROJJSON()))
        except GdalError as error:
            raise ValueError(str(error)) from error
        self._systems = systems
        self._name_in_qgis = f"PROJ:{text}" if text.startswith("+") else self.stated_code

    @cached_property
    def reference(self) -> Reference:
        return _LASTING.submit(_reference, self._name_in_qgis, self.wkt).result()

    def parse(self, text: str) -> QgisCrs:
        return self._systems(text)

    def equals(self, other: QgisCrs) -> bool:
        return self.wkt == other.wkt or bool(in_gdal(self.wkt).IsSame(in_gdal(other.wkt)))

    def nearest_code(self) -> str:
        for match, confidence in in_gdal(self.wkt).FindMatches():
            if confidence >= SAME_BUT_FOR_NAMES:
                return f"{match.GetAuthorityName(None)}:{match.GetAuthorityCode(None)}"
        return ""

    def operation(self, target: QgisCrs) -> Operation:
        """It is the project's, if that names one, or else the most accurate at the anchor."""
        ends = self.reference, target.reference
        context = QgsCoordinateTransformContext(self._systems.context)
        known = [] if context.hasTransform(*ends) else QgsDatumTransform.operations(*ends)
        usable = [one for one in known if one.isAvailable and self._is_anchored_in(one.bounds)]
        best: Any = min(usable, key=lambda one: (one.accuracy < 0, one.accuracy), default=None)
        if best and len(known) > 1:
            context.addCoordinateOperation(*ends, best.proj)
        return Operation(
            partial(_transformed, QgsCoordinateTransform(*ends, context)),
            partial(_transformed, QgsCoordinateTransform(*ends[::-1], context)),
            (best or known[0]).name if known else "",
        )

    def _is_anchored_in(self, bounds: QgsRectangle) -> bool:
        if self.anchor is None or bounds.isNull():
            return True
        ends = self.reference, self.parse(WGS84).reference
        roughly = QgsCoordinateTransform(*ends, self._systems.context)
        [(lon, lat)] = _transformed(roughly, np.array([self.anchor])).tolist()
        west = bounds.xMinimum()
        width = (bounds.xMaximum() - west) % 360 or 360
        return bool((lon - west) % 360 <= width and bounds.yMinimum() <= lat <= bounds.yMaximum())


def reference_of(crs: Crs | None) -> Reference:
    """Return a CRS as QGIS takes it. That of plain metres is not valid."""
    return crs.reference if isinstance(crs, QgisCrs) else Reference()


def in_gdal(text: str) -> osr.SpatialReference:
    definition = osr.SpatialReference()
    if definition.SetFromUserInput(text):
        raise GdalError(f"{text} is not a CRS")
    definition.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return definition


def _reference(name: str, wkt: str) -> Reference:
    made = Reference(name)
    if not made.isValid():
        made = Reference.fromWkt(wkt)
    for other_name in (WGS84, made.authid()):  # under which a sink will ask for them
        Reference(other_name)
    return made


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
