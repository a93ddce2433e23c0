"""`calibrate`: from a walk test in any input to a radio's file."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ..io.backend import Source
from ..io.logs.gateways import text_fields
from ..io.logs.log import Log, folded
from ..io.logs.receptions import Receptions, read_receptions
from ..io.logs.roles import Roles
from ..io.logs.text import is_log, read_log
from ..io.logs.times import on_track
from ..io.read import Contents, read_contents, with_geometry
from ..io.reading import Reading
from ..io.saved.nodes import read_hubs
from ..io.survey.reader import Reader
from ..io.table import Table
from ..io.tables.grid import TextTable
from ..model.crs import Crs, crs_name, middle_of
from ..model.files import File
from ..model.monitor import Monitor, Progress
from ..model.radio import Radio
from ..model.results import Summary
from ..model.survey import Nodes, Survey
from ..network.projection.project import in_space
from ..network.rules.given import radio_of
from ..radio.walk import Walk
from .settings import Settings
from .walk_test import WalkTest, calibrate_site, outline


def calibrate(walk: Any, settings: Settings, monitor: Monitor) -> tuple[Radio, Walk, Summary]:
    """Return the radio, the packets that it was fitted to and a summary, and save it if asked."""
    options = settings.options
    test = WalkTest.of(radio_of(options["radio"], options, monitor.warn), options)
    output = settings.output("output", [".json"], settings.paths(walk))
    monitor.report(Progress("Reading"))
    reader = Reader(settings.reading, monitor.warn)
    radio, fitted, summary = calibrate_site(test, *read_site(walk, test, settings, reader), monitor)
    monitor.raise_if_stopped()
    files = output.save(radio.write, monitor.warn) if output else []
    written = {"files": list(map(str, files)), "warnings": monitor.warnings}
    return radio, fitted, summary | reader.account | written


def read_site(
    walk: Any, test: WalkTest, settings: Settings, reader: Reader
) -> tuple[Receptions, Survey, list[Table]]:
    """Return the walk, its ground and the layers of its gateways."""
    hubs = read_hubs(settings.gateways, [], reader)
    gateways = hubs.get("gateways", [])
    ids = {*map(folded, test.gateway_ids), *chain(*text_fields(gateways))}
    track = settings.options.get("track")
    source = settings.source(walk, settings.reading.layer)
    moving, log = _read_walk(
        source, track if track is None else settings.source(track), ids, test, reader
    )
    return log, reader.survey({"sensors": [moving], **hubs}, settings.ground, test.rules), gateways


def _read_walk(
    source: Source, track: Source | None, gateways: Collection[str], test: WalkTest, reader: Reader
) -> tuple[Table, Receptions]:
    """Return the outline of a walk, in its CRS, and its receptions. `gateways` are known ids."""
    reading = reader.reading_for(source, "sensors")
    contents = _contents(source, reading, test.roles)
    cells = contents if isinstance(contents, TextTable) else TextTable.of_table(contents)
    is_layer = isinstance(contents, Table) and contents.geometry is not None
    log = Log(cells, reading.origin, test.roles, reader.warn)
    log.find_gateways(gateways)
    crs: Crs | None = reading.wgs84
    positions = None
    if track is not None:
        route = _read_track(track, reader)
        crs = route.declared
        metres = in_space(Survey(route.crs, Nodes(), unit=route.unit or 1.0), route.places)
        positions = on_track(log, route, metres, reader.warn)
    if (
        track is not None
        or log.is_range_test
        or (not is_layer and _is_in_plain_degrees(log, reading))
    ):
        reader.inputs.append(
            {"source": log.origin, "crs": crs_name(crs), "features": len(log.rows)}
        )
    else:
        layer = with_geometry(contents if is_layer else _places(log, cells), reading)
        placed = reader.points(layer, reading, "sensors")
        by_row = np.full((layer.rows.max() + 1, 2), np.nan)
        by_row[placed.rows] = placed.places
        positions = by_row[log.rows]
        crs = placed.declared
    reader.inputs[-1]["role"] = "walk"
    receptions = read_receptions(log, positions, test.radio, test.protocol, reader.warn)
    points = outline(receptions, bool(crs and crs.is_geographic))
    crs = crs and crs.anchored(crs.anchor or middle_of(points))
    return Table.of(points, {}, crs, log.origin), receptions


def _read_track(source: Source, reader: Reader) -> Table:
    """Return a track's points. Those of a GPX file are its track's, unless a layer is named."""
    if isinstance(source, File) and source.path.suffix.lower() == ".gpx":
        source = File(source.path, source.layer or "track_points")
    track = reader.read_points(source, "sensors")
    reader.inputs[-1]["role"] = "track"
    return track


def _contents(source: Source, reading: Reading, roles: Roles) -> Contents:
    """Return a log's columns, or else what the usual readers find."""
    cells = None
    if (
        isinstance(source, File)
        and source.layer in (None, source.path.stem)
        and is_log(source.path)
    ):
        cells = read_log(source.path, reading, roles)
    return cells or read_contents(source, reading)


def _is_in_plain_degrees(log: Log, reading: Reading) -> bool:
    """Return whether it is a server's export, in which the usual reader would see several places.

    Any other table may have hemispheres, zones or a datum, which only that reader knows.
    """
    if not log.has_degrees or reading.crs or reading.x_column or reading.y_column:
        return False
    return "." in log.names["lat"] or "lat" in log.named or "gateway_lat" in log.names


def _places(log: Log, cells: TextTable) -> TextTable:
    """Return the columns that may bear on the moving end's position."""
    others = {name for role, name in log.names.items() if role not in ("lon", "lat", "x", "y")}
    columns = {name: column for name, column in log.columns.items() if name not in others}
    return replace(cells.with_columns(columns), rows=log.rows)
