"""A walk test from any input: the core reads a log, and the usual readers find other positions."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from ..core.io.logs.log import Log
from ..core.io.logs.receptions import Receptions, read_receptions
from ..core.io.logs.roles import Roles
from ..core.io.logs.text import SUFFIXES, Cells, parse_log, require_small
from ..core.model.files import File
from ..core.runs.calibrate import WalkTest, outline
from .columns import SHEETS, text_columns
from .crs import WGS84, crs_name
from .features import Features
from .inputs import Input, Reader
from .layer import Reading
from .read import read_layer
from .read.text import read_text
from .read.workbook import read_sheet
from .source import require_readable
from .tables.locate import table_layer
from .tables.table import TextTable


def read_walk(source: Input, test: WalkTest, reader: Reader) -> tuple[Features, Receptions]:
    """Return the outline of a walk, in its CRS, and its receptions."""
    reading = reader.reading_for(source, "sensors")
    origin = reading.origin
    layer = None
    cells = _cells(source, reading, test.roles)
    if cells is None:
        layer = read_layer(source, reading)
        cells = Cells(text_columns(layer.table), layer.rows)
    log = Log(cells, origin, test.roles, reader.warn)
    if log.is_range_test or (layer is None and _is_in_plain_degrees(log, reading)):
        positions = None
        crs: CRS | None = WGS84
        reader.inputs.append({"source": origin, "crs": crs_name(crs), "features": len(log.rows)})
    else:
        layer = layer or table_layer(_places_table(log, cells), reading)
        placed = reader.points(layer, reading, "sensors")
        by_row = np.full((layer.rows.max() + 1, 2), np.nan)
        by_row[placed.rows] = placed.coordinates
        positions = by_row[log.rows]
        crs = placed.crs
    reader.inputs[-1]["role"] = "walk"
    receptions = read_receptions(log, positions, test.radio, test.protocol, reader.warn)
    points = outline(receptions, bool(crs and crs.is_geographic))
    return Features(points, pd.DataFrame(), crs, origin), receptions


def _cells(source: Input, reading: Reading, roles: Roles) -> Cells | None:
    """Return the columns of a log or a table, or None for a layer that has its own geometry."""
    if not isinstance(source, File):
        if isinstance(source, gpd.GeoDataFrame):
            return None
        return Cells(text_columns(source), np.arange(len(source)) + 1, separator=",")
    suffix = source.path.suffix.lower()
    if suffix not in (*SHEETS, *SUFFIXES):
        return None
    require_readable(source.path, name=reading.origin)
    if suffix in SHEETS:
        rows = read_sheet(source.path, replace(reading, layer=source.layer))[0]
        table = TextTable.from_rows(rows, reading)
        return Cells(dict(zip(table.field_names, table.columns)), table.rows, titles=table.titles)
    if source.layer not in (None, source.path.stem):
        return None
    require_small(source.path.stat().st_size, reading.origin)
    return parse_log(read_text(source.path, reading), reading.origin, roles)


def _is_in_plain_degrees(log: Log, reading: Reading) -> bool:
    """Return whether it is a server's export, in which the usual reader would see several places.

    Any other table may have hemispheres, zones or a datum, which only that reader knows.
    """
    if not log.has_degrees or reading.crs or reading.x_column or reading.y_column:
        return False
    return "." in log.names["lat"] or "lat" in log.named or "gateway_lat" in log.names


def _places_table(log: Log, cells: Cells) -> TextTable:
    """Return the columns that may bear on the moving end's position."""
    others = {name for role, name in log.names.items() if role not in ("lon", "lat", "x", "y")}
    names = [name for name in log.columns if name not in others]
    columns = [log.columns[name] for name in names]
    return TextTable(names, columns, log.rows, separator=cells.separator, titles=cells.titles)
