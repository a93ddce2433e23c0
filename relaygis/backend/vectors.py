"""Vector files, through either of geopandas' engines.

They are called directly: `geopandas.read_file` overwrites a field named geometry, and turns whole
numbers with blanks into floats, which damages long ids.
"""

from __future__ import annotations

import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from itertools import islice
from pathlib import Path
from textwrap import shorten
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
import shapely

from ..core.io.backend import BoxIn, GdalError, NewLayer, Options, table_of
from ..core.io.fields import Column, as_column, as_text, field_type, values_of
from ..core.io.geometry import BATCH
from ..core.io.read.ogr import companions, staged
from ..core.io.table import Table
from ..core.model.errors import RelayGISError
from .crs import parse_crs

LONGEST_REASON = 160  # characters of GDAL's message that are passed on
_FIONA_TYPES: dict[str, Any] = {"int": np.int64, "float": float, "bool": bool, "date": "M8[D]"}
_FIONA_KEYS = {"OpenFileGDB": "OBJECTID"}  # which it does not say


def layers(path: Path) -> dict[str, str]:
    with gdal_errors():
        return {name: shape for name, shape in pyogrio.list_layers(path) if shape}


def read_with_pyogrio(
    path: Path, driver: str, layer: str | None, box_in: BoxIn, options: Options
) -> Table:
    about = pyogrio.read_info(path, layer, **options)
    crs = parse_crs(about["crs"]) if about["crs"] else None
    box = box_in(crs)
    wanted = {"layer": layer, "bbox": box, "return_fids": True, **options}
    if driver == "OSM":  # through Arrow, a file that is cut short would only seem to end
        _, keys, wkb, tags = pyogrio.raw.read(path, **wanted)
        return table_of(keys, wkb, dict(zip(about["fields"], tags)), crs, "", 0)
    fields = pyogrio.read_arrow(path, **wanted)[1]
    if box and driver == "FlatGeobuf":  # for an empty box, GDAL hands Arrow a batch of stray memory
        count = len(pyogrio.raw.read(path, columns=[], **wanted)[1])
        fields = fields[:count] if count else fields.schema.empty_table()
    fields.validate(full=True)
    keys, *values, wkb = map(from_arrow, fields.columns)
    columns = dict(zip(fields.column_names[1:], values))
    rest = columns, crs, about["fid_column"] or "fid", about["features"] if box else 0
    try:
        return table_of(keys, wkb.tolist(), *rest)
    except ValueError:  # curves, which only the slower reader flattens
        return table_of(keys, pyogrio.raw.read(path, columns=[], **wanted)[2], *rest)


def read_with_fiona(
    path: Path, driver: str, layer: str | None, box_in: BoxIn, options: Options
) -> Table:
    import fiona

    with fiona.open(path, layer=layer, driver=driver, **options) as source:
        crs = parse_crs(source.crs_wkt) if source.crs_wkt else None
        box = box_in(crs)
        total = len(source) if box else 0  # before the filter, which it would count by
        types = source.schema["properties"]
        keys = []
        wkb = []
        rows = []
        for feature in source.filter(bbox=box):
            keys.append(int(feature.id))
            wkb.append(shapely.geometry.shape(feature.geometry).wkb if feature.geometry else None)
            rows.append([feature.properties.get(name) for name in types])
    columns = {
        name: _from_fiona([row[index] for row in rows], kind)
        for index, (name, kind) in enumerate(types.items())
    }
    return table_of(np.array(keys, int), wkb, columns, crs, _FIONA_KEYS.get(driver, "fid"), total)


def write_with_pyogrio(path: Path, driver: str, layer: NewLayer, options: Options) -> None:
    types = {name: _arrow_type(column) for name, column in layer.columns.items()}
    schema = pa.schema(types | {"geometry": pa.binary()})

    def batches() -> Iterator[pa.RecordBatch]:
        shapes = iter(layer.wkb)
        start = 0
        while wkb := list(islice(shapes, BATCH)):
            columns = [column[start : start + BATCH] for column in layer.columns.values()]
            arrays = map(partial(pa.array, from_pandas=True), [*columns, wkb], schema.types)
            yield pa.record_batch(list(arrays), schema=schema)
            start += BATCH

    pyogrio.write_arrow(
        pa.RecordBatchReader.from_batches(schema, batches()),
        path,
        layer=layer.name,
        driver=driver,
        geometry_name="geometry",
        geometry_type=layer.geometry_type,
        crs=layer.crs and layer.crs.wkt,
        layer_options=dict(options),
        dataset_options=_file_options(driver),
    )


def write_with_fiona(path: Path, driver: str, layer: NewLayer, options: Options) -> None:
    import fiona

    types = {name: field_type(column) for name, column in layer.columns.items()}
    schema = {"geometry": layer.geometry_type, "properties": types}
    times = [name for name, kind in types.items() if kind.startswith("date")]

    def feature(wkb: bytes, *values: object) -> dict[str, Any]:
        row = dict(zip(types, values))
        row |= {name: as_text(row[name]) or None for name in times}
        return {"geometry": shapely.from_wkb(wkb).__geo_interface__, "properties": row}

    target = {"layer": layer.name, "driver": driver, "crs": layer.crs and layer.crs.wkt}
    settings = {"encoding": options.get("ENCODING"), **options, **_file_options(driver)}
    # Without an Env, GDAL prints its error for every feature that follows a failure.
    with fiona.Env(), fiona.open(path, "w", schema=schema, **target, **settings) as file:
        file.writerecords(map(feature, layer.wkb, *map(values_of, layer.columns.values())))


def from_arrow(values: pa.Array | pa.ChunkedArray) -> Column:
    kind = values.type
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        dtype = bool if pa.types.is_boolean(kind) else np.int64
        if values.null_count or kind == pa.uint64():
            return as_column(values.to_pylist(), dtype)
        return np.asarray(values, dtype)
    if pa.types.is_floating(kind):
        return np.asarray(values, float)
    if pa.types.is_date32(kind) or (pa.types.is_timestamp(kind) and not kind.tz):
        return np.asarray(values).astype("M8[D]" if pa.types.is_date32(kind) else "M8[us]")
    if isinstance(kind, (pa.ExtensionType, pa.DurationType)):
        series = values.to_pandas()  # which knows months and bins, where Arrow has only numbers
        return as_column([None if gap else one for one, gap in zip(series, series.isna())])
    is_text = pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_binary(kind)
    return np.asarray(values, object) if is_text else as_column(values.to_pylist())


def _from_fiona(values: list[Any], kind: str) -> Column:
    """`kind` may have a size, as int32:9 has."""
    if kind == "datetime":
        values = [text and datetime.fromisoformat(text.replace("Z", "+00:00")) for text in values]
    return as_column(values, _FIONA_TYPES.get(kind.split(":")[0].rstrip("0123456789")))


def _arrow_type(column: Column) -> pa.DataType:
    is_text = field_type(column) == "str"  # which Arrow cannot tell of an empty one
    return pa.string() if is_text else pa.array(column, from_pandas=True).type


def _file_options(driver: str) -> dict[str, str]:
    return {"VERSION": "1.2"} if driver == "GPKG" else {}  # QGIS 3.22 warns about later ones


@contextmanager
def plain_path(path: Path, *, to_write: bool = False) -> Iterator[Path]:
    """Yield a path to the file that the engines, which parse it as a URL, do not cut short."""
    if not any(sign in str(path.absolute()) for sign in "!;?#"):
        yield path.absolute()
        return
    parts = companions(path).items()
    files = {f"data{end}": one.read_bytes() if to_write else one for end, one in parts}
    with staged(files) as scratch:
        yield scratch / f"data{path.suffix.lower()}"
        for part in scratch.iterdir() if to_write else ():
            shutil.copyfile(part, path.with_suffix(part.suffix))


@contextmanager
def gdal_errors() -> Iterator[None]:
    """Raise GDAL's reason, without the SQL before it or the feature after it."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about M values, a missing CRS and the like
            yield
    except (RelayGISError, MemoryError):
        raise
    except Exception as error:  # the libraries share no base class for GDAL's errors
        reason = str(getattr(error, "errmsg", error.__cause__ or error)).rpartition("failed: ")[2]
        reason = reason.partition(". Failed to write record")[0].removeprefix("b'").rstrip(".' ")
        raise GdalError(shorten(reason, LONGEST_REASON, placeholder=" ...")) from error
