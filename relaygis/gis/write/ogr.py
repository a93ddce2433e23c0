"""Writing a layer through either engine, a chunk at a time, to keep memory low."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from pathlib import Path
from textwrap import shorten
from typing import Any

import pyarrow as pa
import shapely

from ..features import Features
from .fields import CHUNK, as_text, records

Options = dict[str, str]

WIDTH = b"GDAL:OGR:width"  # the key, in an Arrow field's metadata, of a text field's width
LONGEST_REASON = 160  # characters of GDAL's message that are passed on

_FIONA_TYPES = {"int64": "int", "double": "float", "bool": "bool", "binary": "bytes"}
_FIONA_TYPES |= {"date32": "date", "timestamp": "datetime", "string": "str"}


def write_layer(
    path: Path,
    name: str,
    features: Features,
    fields: pa.Table,
    driver: str,
    engine: str,
    layer_options: Options,
    file_options: Options | None = None,
) -> None:
    """`fields` take the place of the features' own table. Raises OSError if GDAL fails."""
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
    layer_options: Options,
    file_options: Options,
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
    layer_options: Options,
    file_options: Options,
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
    """GDAL's reason, without the SQL before it or the feature after it."""
    reason = str(getattr(error, "errmsg", error)).rpartition("failed: ")[2]
    reason = reason.partition(". Failed to write record")[0].removeprefix("b'").rstrip(".'")
    if reason.startswith("no such table"):  # the sequel of an error that GDAL did not report
        reason = "a file was cut short"
    return OSError(shorten(reason, LONGEST_REASON, placeholder=" ..."))
