"""A table of positions that the command read for a plan, by the columns and CRS that it found.

Only plain numbers and well-known text are understood here. Anything else is never guessed at.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY

from relaygis.core.model.files import File
from relaygis.core.model.record import Record

DELIMITERS = ",;\t|"


def as_first_read(
    file: File, option: str, record: Record
) -> tuple[list[str], QgsCoordinateReferenceSystem]:
    """The columns, x and y or WKT, and the CRS. There are no columns if the file is no table."""
    for entry in record.summary.get("inputs", ()):
        is_file = entry["role"] == option and file.path.name in entry["source"]
        if is_file and entry.get("columns"):
            code = re.search(r"\((\w+:\w+)\)$", entry["crs"])
            return entry["columns"], QgsCoordinateReferenceSystem(code[1] if code else "")
    return [], QgsCoordinateReferenceSystem()


def table_shapes(file: File, columns: Sequence[str], record: Record) -> list[QgsGeometry] | None:
    """The geometry of each row that has one. None if any row is not understood."""
    try:
        lines = file.path.read_text("utf-8-sig", "replace").splitlines()
        for delimiter in DELIMITERS:
            rows = csv.DictReader(lines, delimiter=delimiter, restval="", skipinitialspace=True)
            if set(columns) <= set(rows.fieldnames or ()):
                cells = ([row[name].strip() for name in columns] for row in rows)
                return [_shape(row, record.reading.get("decimal")) for row in cells if any(row)]
    except (OSError, ValueError, csv.Error):
        return None
    return None


def _shape(cells: list[str], decimal: str | None) -> QgsGeometry:
    if len(cells) == 1:
        geometry = QgsGeometry.fromWkt(cells[0])
        if geometry.isNull():
            raise ValueError(cells)
        return geometry
    mark = "," if decimal == "comma" else "."
    if not all(re.fullmatch(rf"[-+]?\d+(?:[{mark}]\d*)?", cell) for cell in cells):
        raise ValueError(cells)
    x, y = (float(cell.replace(",", ".")) for cell in cells)
    return QgsGeometry.fromPointXY(QgsPointXY(x, y))
