"""QGIS layers as the core's sources. Each is taken in the main thread, to be read in any other.

A source holds no layer, so the user may edit or remove that while a run goes on.
"""

from __future__ import annotations

import datetime
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    NULL,
    QgsFeature,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime

from relaygis.core.io.backend import BoxIn, GdalError, Held, Raster
from relaygis.core.io.fields import as_column
from relaygis.core.io.geometry import KINDS, from_wkb
from relaygis.core.io.logs.text import SUFFIXES
from relaygis.core.io.read import JSON, SHEETS, TEXT
from relaygis.core.io.read.ogr import kinds_named, row_number
from relaygis.core.io.table import Table
from relaygis.core.model.arrays import Floats
from relaygis.core.model.errors import InputError
from relaygis.core.model.files import File

from ..compat import COLUMN_TYPES, STORED_FIELDS
from .crs import Systems
from .rasters import open_raster
from .vectors import with_layer_name

READ_ALIKE = (".gpkg", ".shp", ".geojson")  # formats in which the core sees what QGIS sees
AGREEING_READS = 3
MOST_READS = 200
BETWEEN_READS = 0.02  # seconds
_FROM_ISO = {
    QDate: datetime.date.fromisoformat,
    QDateTime: datetime.datetime.fromisoformat,
    QTime: datetime.time.fromisoformat,
}


def source_of(layer: QgsVectorLayer, systems: Systems) -> File | Held:
    """Return a layer's file, if that holds just what the user means, or else a snapshot."""
    file = file_of(layer)
    is_changed = layer.subsetString() or layer.isModified() or not has_own_crs(layer)
    has_settings = any(not one.startswith("layername=") for one in layer.source().split("|")[1:])
    is_joined = len(_stored_fields(layer)) < layer.fields().count()
    if file and layer.providerType() == "ogr" and not (is_changed or has_settings or is_joined):
        suffix = file.path.suffix.lower()
        is_log = suffix in (*JSON, *SUFFIXES) and not layer.isSpatial()
        is_named = file.layer is not None or layer.dataProvider().subLayerCount() == 1
        if suffix in (*TEXT, *SHEETS) or is_log:  # which GDAL would often split wrongly
            return file
        if suffix in READ_ALIKE and is_named and has_geometry(layer) and not is_temporary(file):
            return with_layer_name(file) if suffix == ".gpkg" else File(file.path)
    return snapshot(layer, systems)


def snapshot(
    layer: QgsVectorLayer,
    systems: Systems,
    selection: Sequence[QgsFeature] | None = None,
    *,
    as_stored: bool = False,
) -> Held:
    """Return the layer as it is now, with its filter and its unsaved edits, or a selection.

    One `as_stored` stands in for its file, and has no joined or virtual field.
    """
    origin = f"the {'layer' if selection is None else 'selection in'} {layer.name()!r}"
    fetch = fetcher(layer)
    fields = _stored_fields(layer) if as_stored else list(layer.fields())
    types = {field.name(): COLUMN_TYPES.get(int(field.type())) for field in fields}
    crs = systems.of(layer.crs())
    is_spatial = has_geometry(layer)
    is_filtered = bool(layer.subsetString())
    total = layer.featureCount() if selection is None else len(selection)
    keys = layer.primaryKeyAttributes() if layer.dataProvider().storageType() == "GPKG" else []
    key = row_number(layer.fields().at(keys[0]).name()) if keys else ""

    def read(box_in: BoxIn) -> Table:
        if as_stored and is_filtered:
            raise InputError(f"{origin} is filtered and edited. Save the edits first.")
        box = box_in(crs) if is_spatial and selection is None else None
        request = QgsFeatureRequest().setFilterRect(QgsRectangle(*box or ()))
        features = fetch(request) if selection is None else in_order(selection)
        first = fetch(QgsFeatureRequest().setLimit(len(features) + 1)) if box else []
        is_partial = len(first) > len(features)
        features = features or first  # which then shows what the layer holds
        if total > 0 and not features:  # QGIS 3.22, as a GeoPackage goes into or out of editing
            raise InputError(f"{origin} could not be read just now. Try again, or reopen it.")
        rows = [list(map(plain_value, feature.attributes())) for feature in features]
        return Table(
            np.array([one.id() if is_partial else row for row, one in enumerate(features, 1)], int),
            {
                name: _column([row[at] for row in rows], types[name])
                for at, name in enumerate(types)
            },
            from_wkb(list(map(_wkb_of, features))) if is_spatial else None,
            crs,
            key=key,
            passed_over=max(total - len(features), 1) if is_partial else 0,
        )

    return Held(read, origin, file_of(layer))


def fetcher(layer: QgsVectorLayer) -> Callable[[QgsFeatureRequest], list[QgsFeature]]:
    """Return a function that reads features in order, in any thread.

    In a transaction, all readers of a GeoPackage's layer share one cursor. Rows are then skipped
    and repeated while the map is drawn, so the layer is read until the reads agree.
    """
    source = QgsVectorLayerFeatureSource(layer)
    is_shared = layer.dataProvider().transaction() is not None
    stored = len(_stored_fields(layer))
    name = layer.name()

    def contents(features: list[QgsFeature]) -> list[object]:
        values = (repr(list(map(plain_value, one.attributes()[:stored]))) for one in features)
        return [(one.id(), text, _wkb_of(one)) for one, text in zip(features, values)]

    def fetch(request: QgsFeatureRequest) -> list[QgsFeature]:
        reads: deque[list[object]] = deque(maxlen=AGREEING_READS)
        for _ in range(MOST_READS):
            features = in_order(source.getFeatures(request))
            if not is_shared:
                return features
            reads.append(contents(features))
            if reads.count(reads[-1]) == AGREEING_READS:
                return features
            time.sleep(BETWEEN_READS)
        raise InputError(
            f"The layer {name!r} changes as it is read. End the editing, and try again."
        )

    return fetch


def raster_of(layer: QgsRasterLayer, systems: Systems) -> Raster:
    """Return a raster with the CRS and the no-data values that it has in QGIS."""
    origin = f"the raster {layer.name()!r}"
    if layer.providerType() != "gdal":
        raise InputError(
            f"{origin} is not a file that GDAL reads. Export the area as a GeoTIFF of raw data, "
            "and choose that."
        )
    address, *settings = layer.source().split("|")
    options = (one.removeprefix("option:").split("=", 1) for one in settings if "option:" in one)
    no_data = [(one.min(), one.max()) for one in layer.dataProvider().userNoDataValues(1)]
    try:
        raster = open_raster(address, None, dict(options), systems)
    except GdalError as error:
        raise InputError(f"{origin} cannot be read: {error}. Export it again.") from error

    def read(rows: slice, columns: slice) -> Floats:
        cells = raster.read(rows, columns)
        for low, high in no_data:
            cells[~((cells < low) | (cells > high))] = np.nan
        return cells

    crs = raster.crs if has_own_crs(layer) else systems.of(layer.crs())
    return replace(raster, crs=crs, read=read, origin=origin, file=file_of(layer))


def file_of(layer: QgsMapLayer) -> File | None:
    """Return the local file that holds a layer, and the layer's name in it."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(str(parts.get("path") or ""))
    if not path.name or not path.exists():
        return None
    name = parts.get("layerName") or str(parts.get("vsiSuffix") or "").strip("/")
    return File(path.resolve(), name or None)


def kinds_of(layer: QgsVectorLayer) -> Sequence[str]:
    return kinds_named(QgsWkbTypes.displayString(layer.wkbType())) if layer.isSpatial() else KINDS


def has_geometry(layer: QgsVectorLayer) -> bool:
    """To QGIS, a layer of mixed or collected geometry is not spatial."""
    return bool(QgsWkbTypes.displayString(layer.wkbType()) != "NoGeometry")


def has_own_crs(layer: QgsMapLayer) -> bool:
    return bool(layer.crs() == layer.dataProvider().crs())


def is_temporary(file: File) -> bool:
    """Return whether QGIS will delete the file when it closes."""
    return file.path.resolve().is_relative_to(Path(QgsProcessingUtils.tempFolder()).resolve())


def in_order(features: Iterable[QgsFeature]) -> list[QgsFeature]:
    """A selection comes in no fixed order, and unsaved features count down from −1."""
    return sorted(features, key=lambda feature: (feature.id() < 0, abs(feature.id())))


def _stored_fields(layer: QgsVectorLayer) -> list[Any]:
    """Return the fields that are saved in a layer's file. They come before any others."""
    fields = layer.fields()
    return [one for index, one in enumerate(fields) if fields.fieldOrigin(index) in STORED_FIELDS]


def _wkb_of(feature: QgsFeature) -> bytes | None:
    geometry = feature.geometry()
    return None if geometry.isNull() else bytes(geometry.constGet().segmentize().asWkb())


def _column(values: list[Any], dtype: Any) -> Any:
    """An unsaved row may have text, such as "Autogenerate", where its number will be."""
    return as_column([None if dtype and isinstance(one, str) else one for one in values], dtype)


def plain_value(value: Any) -> Any:
    if parse := _FROM_ISO.get(type(value)):
        text = value.toString(Qt.DateFormat.ISODateWithMs).replace("Z", "+00:00")
        return parse(text) if text else None
    if isinstance(value, QByteArray):
        return bytes(value)
    return None if value == NULL or type(value).__name__ == "QgsUnsetAttributeValue" else value
