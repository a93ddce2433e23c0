"""Frames of pandas and geopandas as tables, and back. GeoParquet is read as a frame."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from ..core.io.backend import GdalError, Held
from ..core.io.fields import Column, as_column, distinct_names
from ..core.io.geometry import from_wkb
from ..core.io.reading import GIB, MAX_FILE_BYTES
from ..core.io.table import Table
from .crs import ProjCrs
from .vectors import from_arrow, gdal_errors

PLAN_FIELDS = "relaygis_fields"  # the key, among a frame's `attrs`, of a plan's own fields


def held(frame: pd.DataFrame | gpd.GeoSeries) -> Held:
    """Return the frame as an input."""
    table = as_table(gpd.GeoDataFrame(geometry=frame) if isinstance(frame, pd.Series) else frame)
    return Held(lambda _box_in: table)


def as_table(frame: pd.DataFrame) -> Table:
    plain = pd.DataFrame(frame)
    named = [name for name in plain.index.names if name is not None and name not in plain.columns]
    if named:
        plain = plain.reset_index(named)
    geometry = None
    crs = None
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame.columns:
        plain = plain.drop(columns=frame.geometry.name)
        geometry = from_wkb(shapely.to_wkb(frame.geometry.to_numpy()).tolist())
        crs = ProjCrs(frame.crs) if frame.crs else None
    names = distinct_names([str(name) for name in plain.columns])
    columns = {name: _column(values) for name, (_, values) in zip(names, plain.items())}
    rows = np.arange(len(frame)) + 1
    return Table(rows, columns, geometry, crs, recorded_fields=frame.attrs.get(PLAN_FIELDS))


def as_frame(table: Table) -> gpd.GeoDataFrame:
    """Return a layer of points or links."""
    make = shapely.points if table.places.ndim == 2 else shapely.linestrings
    columns = {name: _values(table.columns[name]) for name in table.fields}
    crs = table.declared.wkt if table.declared else None
    frame = gpd.GeoDataFrame(
        pd.DataFrame(columns), geometry=np.asarray(make(table.places)), crs=crs
    )
    if table.recorded_fields is not None:
        frame.attrs[PLAN_FIELDS] = list(table.recorded_fields)
    return frame


def read_parquet(path: Path) -> Table:
    import pyarrow.parquet as pq

    with gdal_errors(), path.open("rb") as file:
        about = pq.read_metadata(file)
        size = sum(about.row_group(index).total_byte_size for index in range(about.num_row_groups))
        if size > MAX_FILE_BYTES:
            raise GdalError(f"it would unpack to over {MAX_FILE_BYTES / GIB:g} GiB")
        if b"geo" in (about.metadata or {}):
            return as_table(gpd.read_parquet(path.absolute()))
        fields = pq.read_table(file)
    columns = dict(zip(fields.column_names, map(from_arrow, fields.columns)))
    return Table(np.arange(len(fields)) + 1, columns)


def _column(values: pd.Series[Any]) -> Column:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    try:
        return from_arrow(pa.array(values, from_pandas=True)).copy()
    except (pa.ArrowException, OverflowError):  # of mixed types, or too large
        return as_column([None if gap else one for one, gap in zip(values, values.isna())], object)


def _values(column: Column) -> Any:
    if isinstance(column, np.ma.MaskedArray):
        return pd.array(column.tolist(), "boolean" if column.dtype == bool else "Int64")
    return column.astype(object) if column.dtype == "M8[D]" else column
