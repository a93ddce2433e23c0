"""A plan as GPX for a GPS, or as KML for Google Earth, as the command writes them."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from qgis.core import NULL
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime

from relaygis.core.geometry.plane import WGS84
from relaygis.core.io.output import Output
from relaygis.core.io.record import Record, dump
from relaygis.core.io.saved.markup import TextRow, gpx_document, kml_document, safe_rows
from relaygis.core.model.errors import InputError, Warn
from relaygis.core.model.survey import Crs

from .geopackage import with_digests
from .tables import Table

DOCUMENTS = {".gpx": gpx_document, ".kml": kml_document}


def waypoint_output(path: Path, plan: Path, warn: Warn) -> Output:
    if path.suffix.lower() not in DOCUMENTS:
        raise InputError(f"{path} is neither .gpx, for a GPS, nor .kml, for Google Earth.")
    output = Output(path, True, [plan])
    output.check(warn)
    return output


def save_waypoints(
    output: Output,
    tables: dict[str, Table],
    crs: Crs | None,
    record: Record,
    warn: Warn,
) -> Path:
    """Save the plan as waypoints, and return the file that was written."""
    if crs is None:
        raise InputError(
            "The plan is in plain metres, and waypoints need longitude and latitude. Give the "
            "sensors their real CRS, and plan again."
        )
    suffix = output.path.suffix.lower()
    tables = {name: _in_degrees(table, crs) for name, table in tables.items()}
    record = with_digests(record, tables)
    if suffix == ".gpx":  # which has no place for links
        links = tables["links"]
        rows = [[None if value == NULL else value for value in row] for row in links.rows]
        columns = {name: [row[index] for row in rows] for index, name in enumerate(links.names)}
        record = replace(record, links=json.loads(json.dumps(columns, default=as_text)))
    marks = {
        name: zip(table.coordinates, safe_rows(_text_rows(table), name, warn))
        for name, table in tables.items()
    }
    stored = dump(record.to_json(output.path.parent), indent=1)
    text = "".join(DOCUMENTS[suffix](output.path.stem, marks, stored))
    return output.save(lambda draft: draft.write_text(text, "utf-8"), warn)[0]


def as_text(value: object) -> str:
    if isinstance(value, (QDate, QDateTime, QTime)):
        return str(value.toString(Qt.DateFormat.ISODate))
    if isinstance(value, QByteArray):
        return bytes(value).hex()
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=as_text)
    return "" if value is None or value == NULL else str(value)


def _text_rows(table: Table) -> Iterator[TextRow]:
    names = table.names
    return (dict(zip(names, map(as_text, row))) for row in table.rows)


def _in_degrees(table: Table, crs: Crs) -> Table:
    """Return the table in WGS 84, with longitudes from −180 up to, but not including, 180."""
    points = crs.to(WGS84)[0](table.coordinates.reshape(-1, 2))
    points[:, 0] -= 360 * ((points[:, 0] + 180) // 360)
    return replace(table, coordinates=points.reshape(table.coordinates.shape))
