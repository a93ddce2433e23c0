"""Writing a layer through either engine, a chunk at a time, to keep memory low."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import pyarrow as pa
import shapely

from ..features import Features
from .fields import CHUNK, as_text, records

Options = dict[str, str]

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
    """`fields` take the place of the features' own table."""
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
    from pyogrio.errors import DataLayerError, DataSourceError

    def batch(start: int) -> pa.RecordBatch:
        wkb = shapely.to_wkb(features.geometry(slice(start, start + CHUNK)))
        chunk = fields.slice(start, CHUNK).append_column("geometry", pa.array(wkb, pa.binary()))
        return chunk.combine_chunks().to_batches()[0]

    schema = fields.schema.append(pa.field("geometry", pa.binary()))
    stream = pa.RecordBatchReader.from_batches(schema, map(batch, range(0, len(features), CHUNK)))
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
    except (DataLayerError, DataSourceError) as error:
        raise OSError(str(error)) from error


def _with_fiona(
    path: Path,
    features: Features,
    fields: pa.Table,
    target: dict[str, Any],
    layer_options: Options,
    file_options: Options,
) -> None:
    import fiona
    from fiona.errors import FionaError

    types = {field.name: _FIONA_TYPES[str(field.type).split("[")[0]] for field in fields.schema}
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
        with fiona.open(path, "w", schema=schema, **target, **settings) as out:
            out.writerecords(rows)
    except FionaError as error:
        raise OSError(str(error)) from error
