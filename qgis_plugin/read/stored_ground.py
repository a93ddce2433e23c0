"""The ground that a plan stores, as files or as shapes: to its record, and back to sources."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsVectorLayer,
)

from relaygis.core.io.record import Record, StoredInput, StoredShapes
from relaygis.core.model.arrays import Points
from relaygis.core.model.errors import InputError, Warn
from relaygis.core.model.files import File
from relaygis.core.model.options import OPTIONS

from .crs import local_unit, on_earth, pin, wkt_of
from .dem import open_raster
from .layers import QgisLayer
from .sources import RasterSource, VectorSource, layer_names, made_source, open_layer, vector_source
from .stored_table import as_first_read, table_shapes

POINT, LINE, POLYGON = (struct.pack("<BI", 1, kind) for kind in (1, 2, 3))  # well-known binary
DAMAGED = "The ground that is stored with the plan is damaged. Plan again."
TILES = (".tif", ".tiff", ".asc", ".hgt", ".img", ".bil", ".flt", ".dem", ".dt1", ".dt2", ".bt")


def vector_to_store(layer: QgisLayer, columns: list[str]) -> StoredInput:
    """Return the layer's file if it holds just what QGIS shows, or else shapes and `columns`."""
    source = layer.source
    shapes = layer.shapes
    if source.file and source.is_file:
        return source.file
    parts = [POINT + point.astype("<f8").tobytes() for point in shapes.points]
    parts += [LINE + _vertices(line) for line in shapes.lines]
    parts += [
        POLYGON + struct.pack("<I", len(rings)) + b"".join(map(_vertices, rings))
        for rings in shapes.polygons
    ]
    has_crs = on_earth(source.crs) or local_unit(source.crs)
    crs = wkt_of(source.crs) if has_crs else None
    fields = {one: layer.text(one) for one in columns}
    return StoredShapes([part.hex() for part in parts], crs, fields)


def raster_to_store(source: RasterSource, warn: Warn) -> File:
    if source.file is None:
        raise InputError(
            f"{source.origin} is not a local file, so a plan cannot name it among its rules. "
            "Export the area as a GeoTIFF, and choose that."
        )
    if not source.is_file:
        warn(
            f"{source.origin} is temporary, or has a CRS or no-data values that were set in QGIS. "
            "The plan names only its file: export it as a GeoTIFF to check the plan later."
        )
    return source.file


def stored_vectors(stored: StoredInput, option: str, record: Record) -> list[VectorSource]:
    """Return a stored input as sources: of a file, each layer that could serve the option."""
    flag = OPTIONS[option].flag
    if isinstance(stored, StoredShapes):
        crs = QgsCoordinateReferenceSystem.fromWkt(stored.crs or "")
        shapes = [_from_hex(one) for one in stored.wkb]
        if any(len(cells) != len(shapes) for cells in stored.fields.values()):
            raise InputError(DAMAGED)
        return [made_source(f"The plan's {flag}", pin(crs), shapes, stored.fields)]
    columns, crs = as_first_read(stored, option, record)
    if columns:
        shapes, cells = table_shapes(stored, columns, record)
        sources = [made_source(f"The file {stored}", pin(crs), shapes, cells)] if shapes else []
    else:
        sources = list(_layers_in(stored, option))
    if not sources:
        raise InputError(
            f"The plan was made with {flag} {stored}, which QGIS cannot read by itself. Save "
            f"that as a GeoPackage, and give it to “Verify relays” as {flag}."
        )
    return [replace(source, file=stored, is_file=True) for source in sources]


def stored_rasters(stored: StoredInput) -> Iterator[RasterSource]:
    if not isinstance(stored, File):
        raise InputError("The plan's stored --dem is damaged. Plan again.")
    addresses = [str(stored.path)]
    suffix = stored.path.suffix.lower()
    if suffix == ".gpkg" and stored.layer:
        addresses = [f"GPKG:{stored.path}:{stored.layer}"]
    elif suffix == ".zip":
        members = map(PurePosixPath, sorted(gdal.ReadDirRecursive(f"/vsizip/{stored.path}") or ()))
        tiles = [one for one in members if one.suffix.lower() in TILES]
        chosen = [one for one in tiles if stored.layer in (None, str(one), one.stem)]
        addresses = [f"/vsizip/{stored.path}/{one}" for one in chosen] or addresses
    for address in addresses:
        origin = f"The raster {stored}"
        wkt = open_raster(address, origin).GetProjection()
        yield RasterSource(origin, address, pin(QgsCoordinateReferenceSystem.fromWkt(wkt)), stored)


def _vertices(line: Points) -> bytes:
    return struct.pack("<I", len(line)) + line.astype("<f8").tobytes()


def _from_hex(text: str) -> QgsGeometry:
    geometry = QgsGeometry()
    with suppress(ValueError, TypeError):
        geometry.fromWkb(bytes.fromhex(text))
    if geometry.isNull():
        raise InputError(DAMAGED)
    return geometry


def _layers_in(file: File, option: str) -> Iterator[VectorSource]:
    path = str(file.path)
    if file.path.suffix.lower() == ".zip":
        path = f"/vsizip/{path}"
    names = [file.layer] if file.layer else layer_names(path)
    for name in names:
        layer = open_layer(path, name)
        layer.reload()  # QGIS pools its connections, which fail once another program edits the file
        if layer.isValid() and layer.isSpatial() and (len(names) == 1 or _serves(layer, option)):
            yield vector_source(layer, f"The file {file}")


def _serves(layer: QgsVectorLayer, option: str) -> bool:
    """Return whether any of its features has a geometry of the kinds that the option takes."""
    kinds = ("points", "lines", "polygons")
    geometries = (feature.geometry() for feature in layer.getFeatures() if feature.hasGeometry())
    return any(kinds[one.constGet().dimension()] in OPTIONS[option].geometry for one in geometries)
