"""Layers that are already tables of typed columns: frames in memory, and GeoParquet."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa

from ...core.io.fields import free_names
from ...core.model.errors import InputError
from ..crs import declared_crs
from ..layer import RawLayer, Reading
from ..source import GIB, MAX_FILE_BYTES, require_readable, unreadable
from ..tables.locate import table_layer
from ..tables.table import TextTable
from .ogr import arrow_table


def read_frame(frame: pd.DataFrame, reading: Reading) -> RawLayer:
    rows = np.arange(len(frame)) + 1
    table = pd.DataFrame(frame)
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    if named:
        table = table.reset_index(named)
    table = table.reset_index(drop=True)
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame.columns:
        table = _with_text_names(table.drop(columns=frame.geometry.name))
        return RawLayer(
            frame.geometry.to_numpy(), table, rows, declared_crs(frame.crs, reading.origin)
        )
    table = _with_text_names(table)
    cells = [["" if pd.isna(v) is True else str(v).strip() for v in table[name]] for name in table]
    grid = TextTable(list(table.columns), list(cells), rows, separator=",")
    return replace(table_layer(grid, reading), table=table)


def read_parquet(path: Path, reading: Reading) -> RawLayer:
    import pyarrow.parquet as pq

    require_readable(path, name=reading.origin)
    try:
        with path.open("rb") as file:
            about = pq.read_metadata(file)
            groups = range(about.num_row_groups)
            if sum(about.row_group(i).total_byte_size for i in groups) > MAX_FILE_BYTES:
                raise InputError(
                    f"{reading.origin} would unpack to over {MAX_FILE_BYTES / GIB:g} GiB. "
                    "Save only the rows and columns that you need."
                )
            if b"geo" not in (about.metadata or {}):
                return read_frame(arrow_table(pq.read_table(file), about.num_rows), reading)
            frame = gpd.read_parquet(path.absolute())
    except (pa.ArrowException, ValueError, OSError) as error:
        raise unreadable(reading.origin, "GeoParquet", error) from error
    return read_frame(frame, reading)


def _with_text_names(table: pd.DataFrame) -> pd.DataFrame:
    names = [str(name) for name in table.columns]
    return table.set_axis(names if len(set(names)) == len(names) else free_names(names), axis=1)
