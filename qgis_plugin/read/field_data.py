"""What was measured in the field: link tests, and the packets of a walk test."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsGeometry, QgsPointXY

from relaygis.core.geometry.plane import WGS84
from relaygis.core.io.logs.log import Log
from relaygis.core.io.logs.receptions import Receptions, read_receptions
from relaygis.core.io.logs.text import Cells, parse_log, require_small
from relaygis.core.io.table import left_out
from relaygis.core.model.arrays import Points
from relaygis.core.model.errors import InputError, listing
from relaygis.core.model.monitor import Monitor
from relaygis.core.runs.calibrate import WalkTest, outline

from .inputs import Inputs
from .layers import cell_text, read_layer
from .sources import Sources, VectorSource, made_source
from .stored_table import decoded


def text_columns(
    source: VectorSource, is_header: Callable[[list[str]], bool] = any
) -> dict[str, list[str]]:
    """Return a layer's attributes, from below any titles.

    GDAL may not see that a sheet of nothing but text has a header.
    """
    features = sorted(source.fetch(QgsFeatureRequest()), key=lambda f: (f.id() < 0, abs(f.id())))
    names = source.fields.names()
    rows = [list(map(cell_text, feature.attributes())) for feature in features]
    if rows and all(re.fullmatch(r"(?i)field_?\d+", name) for name in names):
        names, *rows = rows
    table = [names, *rows]
    header = next((index for index, cells in enumerate(table) if is_header(cells)), 0)
    names, *rows = table[header:]
    return {name: [row[index] for row in rows] for index, name in enumerate(names) if name}


def read_walk(
    sources: Sources, file: Path | None, test: WalkTest, monitor: Monitor
) -> tuple[Inputs, Receptions]:
    """Read a walk, which is given as the sensors, and the inputs round it.

    If it is a log's `file`, the core reads that, since GDAL would split it wrongly or not at all.
    """
    [walk] = sources.layers["sensors"]
    cells = None
    if file:
        require_small(file.stat().st_size, walk.origin)
        cells = parse_log(decoded(file.read_bytes()), walk.origin, test.roles)
    if cells is None:
        columns = text_columns(walk)
        cells = Cells(columns, np.arange(max(map(len, columns.values()), default=0)) + 1)
    log = Log(cells, walk.origin, test.roles, monitor.warn)
    positions, crs = _positions(log, None if file else walk, monitor)
    if positions is not None and len(unplaced := log.rows[np.isnan(positions).any(axis=1)]):
        monitor.warn(left_out(walk.origin, unplaced))
    receptions = read_receptions(log, positions, test.radio, test.protocol, monitor.warn)
    points = outline(receptions, crs.isGeographic()).tolist()
    places = [QgsGeometry.fromPointXY(QgsPointXY(*point)) for point in points]
    layers = sources.layers | {"sensors": [made_source(walk.origin, crs, places, {})]}
    return Inputs(replace(sources, layers=layers), test.rules, monitor), receptions


def _positions(
    log: Log, layer: VectorSource | None, monitor: Monitor
) -> tuple[Points | None, QgsCoordinateReferenceSystem]:
    """Return the moving end's place in each row, unless the log has it in degrees, and the CRS."""
    if layer and not log.is_range_test:
        read = read_layer(layer, monitor, only_points=True)
        if len(read.vertices):
            by_row = np.full((len(read.attributes) + 1, 2), np.nan)
            by_row[read.rows] = read.vertices
            return by_row[log.rows], layer.crs
    if log.has_degrees:
        return None, QgsCoordinateReferenceSystem(WGS84)
    if log.names.keys() >= {"x", "y"}:
        return np.column_stack([log.numbers("x"), log.numbers("y")]), QgsCoordinateReferenceSystem()
    raise InputError(
        f"{log.origin} has no points, and no lon and lat as plain numbers among its columns "
        f"({listing(list(log.columns))}). Name them with --column lon=NAME and lat=NAME, or add "
        "it with Layer → Add Layer → Add Delimited Text Layer, and choose that."
    )
