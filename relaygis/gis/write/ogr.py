"""The formats that GDAL writes: GeoPackage, GeoJSON and shapefiles.

A layer goes through either engine, a chunk at a time, to keep memory low. GDAL loses the errors
that it meets while closing a file, so each file is then checked to be whole.
"""

from __future__ import annotations

import re
import struct
import warnings
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from textwrap import shorten
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ...core.io.fields import free_names, renamed
from ...core.io.saved.geopackage import finish_draft
from ...core.model.errors import InputError
from ..features import Features
from ..saved.files import layer_path
from .outgoing import CHUNK, OutgoingPlan, as_text, records, to_arrow

GdalOptions = dict[str, str]

WIDTH = b"GDAL:OGR:width"  # the key, in an Arrow field's metadata, of a text field's width
LONGEST_REASON = 160  # characters of GDAL's message that are passed on

_FIONA_TYPES = {"int64": "int", "double": "float", "bool": "bool", "binary": "bytes"}
_FIONA_TYPES |= {"date32": "date", "timestamp": "datetime", "string": "str"}

# A .dbf file's limits
MOST_FIELDS = 255
LONGEST_NAME = 10
LONGEST_TEXT = 254
_SHORT_NAMES = {"clearance_m": "clear_m", "elevation_m": "elev_m", "reliability": "reliab"}

# In bytes, from the shapefile's specification. A link has two vertices.
_HEADER = 100
_INDEX_ENTRY = 8
_RECORD = {"Point": 28, "LineString": 88}

_FEATURE = re.compile(rb'\{\s*"type":\s*"Feature"')


def write_geopackage(plan: OutgoingPlan) -> None:
    for name, features in plan.layers.items():
        # A user's field named fid or geom keeps its name, and the GeoPackage's own gives way.
        key, geometry = free_names(["fid", "geom"], features.table.columns)
        options = {"FID": key, "GEOMETRY_NAME": geometry}
        fields = to_arrow(features.table)
        version = {"VERSION": "1.2"}  # QGIS 3.22 warns about later ones
        _write_layer(plan.path, name, features, fields, "GPKG", plan.engine, options, version)
    finish_draft(
        plan.path,
        {name: len(features) for name, features in plan.layers.items()},
        plan.record.to_json(plan.target.parent),
        {name: plan.style(name) for name in plan.layers},
    )


def write_geojson(plan: OutgoingPlan) -> None:
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": "15"}
    for name, features in plan.layers.items():
        fields = to_arrow(features.table, plain=True)
        path = layer_path(plan.path, name)
        _write_layer(path, name, features, fields, "GeoJSON", plan.engine, options)
        _require_whole_geojson(path, features)
    plan.write_record_beside()


def write_shapefiles(plan: OutgoingPlan) -> None:
    for name, features in plan.layers.items():
        fields = _for_dbf(to_arrow(features.table, plain=True), name, plan)
        path = layer_path(plan.path, name)
        options = {"ENCODING": "UTF-8"}
        _write_layer(path, path.stem, features, fields, "ESRI Shapefile", plan.engine, options)
        _require_whole_shapefile(path, features)
        path.with_suffix(".qml").write_text(plan.style(name), encoding="utf-8")
    plan.write_record_beside()


def require_room_in_dbf(count: int, layer: str) -> None:
    if count > MOST_FIELDS:
        raise InputError(
            f"The {layer} would have {count} fields, and a shapefile holds {MOST_FIELDS}. "
            "Write a GeoPackage: end --output with .gpkg."
        )


def _for_dbf(fields: pa.Table, layer: str, plan: OutgoingPlan) -> pa.Table:
    require_room_in_dbf(fields.num_columns, layer)
    old = fields.column_names
    new = free_names([_SHORT_NAMES.get(name, name).strip() for name in old], limit=LONGEST_NAME)
    if new != old:
        plan.warn(renamed(layer, old, new, "a shapefile allows ten characters"))
        plan.record.renamed[layer] = {short: name for short, name in zip(new, old) if short != name}
    # Widths are set now. GDAL could shrink them afterwards, but that would hide a failed write.
    schema = []
    for name, short, column in zip(old, new, fields.columns):
        field = pa.field(short, column.type)
        if column.type == pa.string():
            longest = pc.max(pc.binary_length(column)).as_py() or 1
            field = field.with_metadata({WIDTH: str(min(longest, LONGEST_TEXT))})
            if longest > LONGEST_TEXT:
                plan.warn(
                    f"Cut text in {name!r} of the {layer} to the {LONGEST_TEXT} bytes that a "
                    "shapefile allows. A GeoPackage keeps it whole."
                )
        schema.append(field)
    return pa.table(fields.columns, schema=pa.schema(schema))


def _write_layer(
    path: Path,
    name: str,
    features: Features,
    fields: pa.Table,
    driver: str,
    engine: str,
    layer_options: GdalOptions,
    file_options: GdalOptions | None = None,
) -> None:
    """Write the features with `fields` in place of their table. Raise OSError if GDAL fails."""
    write = _with_fiona if engine == "fiona" else _with_pyogrio
    crs = features.crs and features.crs.to_wkt()
    target = {"layer": name, "driver": driver, "crs": crs}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about a missing CRS, and what the caller has announced
        write(path, features, fields, target, layer_options, file_options or {})


def _with_pyogrio(
    path: Path,
    features: Features,
    fields: pa.Table,
    target: dict[str, Any],
    layer_options: GdalOptions,
    file_options: GdalOptions,
) -> None:
    import pyogrio
    from pyogrio._err import CPLE_BaseError

    stopped: list[BaseException] = []

    def batch(start: int) -> pa.RecordBatch:
        wkb = shapely.to_wkb(features.geometry(slice(start, start + CHUNK)))
        chunk = fields.slice(start, CHUNK).append_column("geometry", pa.array(wkb, pa.binary()))
        return chunk.combine_chunks().to_batches()[0]

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            yield from map(batch, range(0, len(features), CHUNK))
        except (KeyboardInterrupt, MemoryError) as error:  # GDAL would report it as its own
            stopped.append(error)

    schema = fields.schema.append(pa.field("geometry", pa.binary()))
    stream = pa.RecordBatchReader.from_batches(schema, batches())
    try:
        pyogrio.write_arrow(
            stream,
            path,
            geometry_name="geometry",
            geometry_type=features.geometry_type,
            layer_options=layer_options,
            dataset_options=file_options,
            **target,
        )
    except (RuntimeError, CPLE_BaseError) as error:  # pyogrio's own errors are RuntimeErrors
        raise _failed(error) from error
    if stopped:
        raise stopped[0]


def _with_fiona(
    path: Path,
    features: Features,
    fields: pa.Table,
    target: dict[str, Any],
    layer_options: GdalOptions,
    file_options: GdalOptions,
) -> None:
    import fiona
    from fiona._err import CPLE_BaseError
    from fiona.errors import FionaError

    types = {field.name: _FIONA_TYPES[str(field.type).split("[")[0]] for field in fields.schema}
    types |= {f.name: f"str:{int(f.metadata[WIDTH])}" for f in fields.schema if f.metadata}
    times = [name for name, kind in types.items() if kind.startswith("date")]
    schema = {"geometry": features.geometry_type, "properties": types}
    rows = (
        {
            "geometry": {"type": features.geometry_type, "coordinates": place.tolist()},
            "properties": row | {name: as_text(row[name]) or None for name in times},
        }
        for place, row in zip(features.coordinates, records(fields))
    )
    settings = {"encoding": layer_options.get("ENCODING"), **layer_options, **file_options}
    try:
        # Without an Env, GDAL prints its error for every feature that follows a failure.
        with fiona.Env(), fiona.open(path, "w", schema=schema, **target, **settings) as out:
            out.writerecords(rows)
    except (FionaError, RuntimeError, CPLE_BaseError) as error:
        raise _failed(error) from error


def _failed(error: Exception) -> OSError:
    """Return GDAL's reason, without the SQL before it or the feature after it."""
    reason = str(getattr(error, "errmsg", error)).rpartition("failed: ")[2]
    reason = reason.partition(". Failed to write record")[0].removeprefix("b'").rstrip(".'")
    if reason.startswith("no such table"):  # the sequel of an error that GDAL did not report
        reason = "a file was cut short"
    return OSError(shorten(reason, LONGEST_REASON, placeholder=" ..."))


def _require_whole_geojson(path: Path, features: Features) -> None:
    """GDAL gives a line to each feature, and one to each of the two closing brackets."""
    count = 0
    last = deque[bytes](maxlen=2)
    with path.open("rb") as file:
        for line in file:
            count += bool(_FEATURE.match(line))
            last.append(line)
    _require_whole(count == len(features) and b"".join(last).replace(b"\r", b"") == b"]\n}\n")


def _require_whole_shapefile(path: Path, features: Features) -> None:
    """Each part has the size that the count of features gives, and its header agrees."""
    count = len(features)
    for end, each in ((".shp", _RECORD[features.geometry_type]), (".shx", _INDEX_ENTRY)):
        words, size = _header(path.with_suffix(end), ">24xI")
        _require_whole(size == 2 * words == _HEADER + count * each)
    rows, start, width, size = _header(path.with_suffix(".dbf"), "<4xIHH")
    _require_whole(rows == count and size == start + count * width + 1)  # a last byte marks the end
    _require_whole(path.with_suffix(".cpg").read_bytes() == b"UTF-8")
    if path.with_suffix(".prj").exists():  # GDAL writes none for a CRS that it cannot express
        wkt = path.with_suffix(".prj").read_bytes()
        _require_whole(wkt.count(b"[") == wkt.count(b"]") > 0)


def _header(path: Path, layout: str) -> tuple[int, ...]:
    """Return the numbers at the start of a file, and then its size."""
    with path.open("rb") as file:
        start = file.read(struct.calcsize(layout))
    _require_whole(len(start) == struct.calcsize(layout))
    return (*struct.unpack(layout, start), path.stat().st_size)


def _require_whole(is_whole: bool) -> None:
    if not is_whole:
        raise OSError("a file was cut short")
