"""Vector files and geometry, through GDAL. No QGIS layer is made, so any thread may ask."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from osgeo import gdal, ogr

from relaygis.core.io.backend import BoxIn, GdalError, NewLayer, Options, Row, table_of
from relaygis.core.io.fields import as_column, as_text, field_type, values_of
from relaygis.core.io.table import Table
from relaygis.core.model.files import File

from .crs import Systems, in_gdal
from .errors import gdal_errors

_FIELD_TYPES = {
    "int": ogr.OFTInteger64,
    "bool": ogr.OFTInteger,
    "float": ogr.OFTReal,
    "date": ogr.OFTDate,
    "datetime": ogr.OFTDateTime,
    "bytes": ogr.OFTBinary,
    "str": ogr.OFTString,
}
_COLUMN_TYPES: dict[int, Any] = {
    ogr.OFTInteger: int,
    ogr.OFTInteger64: int,
    ogr.OFTReal: float,
    ogr.OFTDate: "M8[D]",
}
_SHEETS_AS_TEXT = {"OGR_XLSX_HEADERS": "DISABLE", "OGR_XLSX_FIELD_TYPES": "STRING"}
UTC = 100  # GDAL's number for that zone. Each more is 15 minutes east, and 0 and 1 are no zone


def open_file(
    path: object, drivers: Sequence[str] | None, options: Options, kind: int = gdal.OF_VECTOR
) -> gdal.Dataset:
    only = {"allowed_drivers": list(drivers)} if drivers else {}
    flags = kind | gdal.OF_VERBOSE_ERROR
    return gdal.OpenEx(str(path), flags, open_options=_listed(options), **only)


def layers(path: Path | str, driver: str | None = None) -> dict[str, str]:
    with gdal_errors():
        file = open_file(path, [driver] if driver else None, {})
        found = map(file.GetLayer, range(file.GetLayerCount()))
        kinds = {layer.GetName(): layer.GetGeomType() for layer in found}
    return {
        name: ogr.GeometryTypeToName(kind) for name, kind in kinds.items() if kind != ogr.wkbNone
    }


def with_layer_name(file: File) -> File:
    """To QGIS, a file with no layer's name stands for its first layer."""
    with suppress(GdalError):
        return file if file.layer else File(file.path, next(iter(layers(file.path)), None))
    return file


def read(
    path: Path, driver: str, name: str | None, box_in: BoxIn, options: Options, systems: Systems
) -> Table:
    with gdal_errors():
        file = open_file(path, [driver], options)
        if driver == "OSM":  # or the other layers pile up in memory
            file.ExecuteSQL(f"SET interest_layers = {name}")
        layer = file.GetLayerByName(name) if name else file.GetLayer(0)
        stated = layer.GetSpatialRef()
        crs = None if stated is None else systems(stated.ExportToWkt(["FORMAT=WKT2_2018"]))
        total = 0
        if box := box_in(crs):
            total = layer.GetFeatureCount()
            layer.SetSpatialFilterRect(*box)
        fields = layer.schema
        types = [field.GetType() for field in fields]
        keys = []
        shapes = []
        rows = []
        for feature in layer:
            keys.append(feature.GetFID())
            shapes.append(_wkb_of(feature.GetGeometryRef()))
            rows.append([_value(feature, index, kind) for index, kind in enumerate(types)])
        columns = {}
        for index, field in enumerate(fields):
            is_boolean = field.GetSubType() == ogr.OFSTBoolean
            dtype = bool if is_boolean else _COLUMN_TYPES.get(types[index])
            columns[field.GetName()] = as_column([row[index] for row in rows], dtype)
        if layer.GetGeomType() == ogr.wkbNone:
            return Table(np.array(keys, int), columns)
        return table_of(
            np.array(keys, int), shapes, columns, crs, layer.GetFIDColumn() or "fid", total
        )


def sheets(path: Path) -> dict[str, Callable[[], Iterable[Row]]]:
    found: dict[str, Callable[[], Iterable[Row]]] = {}
    try:
        for name, value in _SHEETS_AS_TEXT.items():
            gdal.SetThreadLocalConfigOption(name, value)
        with gdal_errors():
            book = open_file(path, ["XLSX"], {})
            for sheet in map(book.GetLayer, range(book.GetLayerCount())):
                rows = [
                    (one.GetFID(), [as_text(cell).strip() for cell in one.items().values()])
                    for one in sheet
                ]
                found[sheet.GetName()] = partial(list, [row for row in rows if any(row[1])])
    finally:
        for name in _SHEETS_AS_TEXT:
            gdal.SetThreadLocalConfigOption(name, None)
    return found


def write(path: Path, driver: str, layer: NewLayer, options: Options) -> None:
    with gdal_errors():
        if path.exists():
            file = open_file(path, [driver], {}, gdal.OF_VECTOR | gdal.OF_UPDATE)
        else:
            version = ["VERSION=1.2"] if driver == "GPKG" else []  # QGIS 3.22 warns of later ones
            file = ogr.GetDriverByName(driver).CreateDataSource(str(path), version)
        made = file.CreateLayer(
            layer.name,
            in_gdal(layer.crs.wkt) if layer.crs else None,
            getattr(ogr, f"wkb{layer.geometry_type}"),
            _listed(options),
        )
        for name, column in layer.columns.items():
            field = ogr.FieldDefn(name, _FIELD_TYPES[field_type(column)])
            field.SetSubType(ogr.OFSTBoolean if field_type(column) == "bool" else ogr.OFSTNone)
            made.CreateField(field)
        made.StartTransaction()
        for shape, *values in zip(layer.wkb, *map(values_of, layer.columns.values())):
            feature = ogr.Feature(made.GetLayerDefn())
            feature.SetGeometry(ogr.CreateGeometryFromWkb(shape))
            for index, value in enumerate(values):
                _set(feature, index, value)
            made.CreateFeature(feature)
        made.CommitTransaction()
        del made, file  # which closes it


def wkb(texts: Sequence[str]) -> list[bytes | None]:
    def parsed(text: str) -> bytes | None:
        with suppress(GdalError), gdal_errors():
            return _wkb_of(ogr.CreateGeometryFromWkt(text))
        return None

    return list(map(parsed, texts))


def repaired(polygons: Sequence[bytes]) -> Sequence[bytes | None]:
    with gdal_errors():
        return [_wkb_of(ogr.CreateGeometryFromWkb(polygon).MakeValid()) for polygon in polygons]


def _listed(options: Options) -> list[str]:
    return [f"{name}={value}" for name, value in options.items()]


def _wkb_of(shape: ogr.Geometry | None) -> bytes | None:
    return None if shape is None else bytes(shape.GetLinearGeometry().ExportToIsoWkb(ogr.wkbNDR))


def _value(feature: ogr.Feature, index: int, kind: int) -> Any:
    if not feature.IsFieldSetAndNotNull(index):
        return None
    if kind == ogr.OFTBinary:
        return bytes(feature.GetFieldAsBinary(index))
    if kind not in (ogr.OFTDate, ogr.OFTDateTime):
        return feature.GetField(index)
    year, month, day, hour, minute, second, zone = feature.GetFieldAsDateTime(index)
    if year < datetime.MINYEAR:  # how a shapefile may say that there is none
        return None
    east = datetime.timezone(datetime.timedelta(minutes=15 * (zone - UTC))) if zone > 1 else None
    time = datetime.datetime(year, month, day, hour, minute, tzinfo=east)
    time += datetime.timedelta(seconds=round(second, 3))
    return time.date() if kind == ogr.OFTDate else time


def _set(feature: ogr.Feature, index: int, value: object) -> None:
    if isinstance(value, bytes):
        feature.SetFieldBinaryFromHexString(index, value.hex())
    elif isinstance(value, datetime.date):
        feature.SetField(index, as_text(value))
    elif value is not None:
        feature.SetField(index, int(value) if isinstance(value, bool) else value)
