"""A table of positions that the command read for a plan, by the columns and CRS that it found.

Only plain numbers and well-known text are understood here. Anything else is never guessed at.
"""

from __future__ import annotations

import codecs
import csv
import math
import re
from collections.abc import Sequence
from contextlib import suppress

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY

from relaygis.core.io.record import Record
from relaygis.core.model.files import File
from relaygis.core.model.numbers import DECIMAL_MARKS, Notation, read_numbers

DELIMITERS = ",;\t|"


def as_first_read(
    file: File, option: str, record: Record
) -> tuple[list[str], QgsCoordinateReferenceSystem]:
    """Return the columns, x and y or WKT, and the CRS.

    There are no columns if the file is no table.
    """
    for entry in record.summary.get("inputs", ()):
        is_file = entry["role"] == option and file.path.name in entry["source"]
        if is_file and entry.get("columns"):
            code = re.search(r"\((\w+:\w+)\)$", entry["crs"])
            return entry["columns"], QgsCoordinateReferenceSystem(code[1] if code else "")
    return [], QgsCoordinateReferenceSystem()


def table_shapes(
    file: File, columns: Sequence[str], record: Record
) -> tuple[list[QgsGeometry], dict[str, list[str]]]:
    """Return the geometry and cells of each row that has a place.

    Nothing is returned if any row is not understood.
    """
    wanted = [name.strip().casefold() for name in columns]
    decimal = record.reading.get("decimal")
    with suppress(OSError, ValueError, csv.Error):
        lines = decoded(file.path.read_bytes(), record.reading.get("encoding")).splitlines()
        for delimiter in DELIMITERS:
            rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            headers = ([cell.strip().casefold() for cell in row] for row in rows)
            if header := next((names for names in headers if set(wanted) <= set(names)), None):
                cells = (dict(zip(header, map(str.strip, row))) for row in rows)
                kept = [row for row in cells if any(map(row.get, wanted))]
                shapes = [shape_of([row.get(one, "") for one in wanted], decimal) for row in kept]
                return shapes, {one: [row.get(one, "") for row in kept] for one in header if one}
    return [], {}


def decoded(data: bytes, encoding: str | None = None) -> str:
    """Return a file's text. In any code page its digits, at least, are right."""
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_wide else encoding or "utf-8-sig", "replace")
    return text.replace("\0", "")


def shape_of(cells: Sequence[str], decimal: str | None) -> QgsGeometry:
    """Read x and y, or well-known text. Anything else raises `ValueError`."""
    if len(cells) > 1:
        return QgsGeometry.fromPointXY(QgsPointXY(*(_number(cell, decimal) for cell in cells)))
    geometry = QgsGeometry.fromWkt(cells[0])
    if geometry.isNull():
        raise ValueError(cells)
    return geometry


def _number(cell: str, decimal: str | None) -> float:
    """Read a cell alone. Unless the plan says which, a comma could also group thousands."""
    [value] = read_numbers([cell], Notation(usual=DECIMAL_MARKS[decimal or "point"])).values
    if not math.isfinite(value):
        raise ValueError(cell)
    return value
