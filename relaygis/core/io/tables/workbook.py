"""Excel workbooks. Each sheet is a layer."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path

from ..archive import open_zip
from ..backend import GdalError, Row
from ..reading import Reading
from .grid import SAMPLE, TextTable, find_header, named_header
from .locate import has_positions


def read_workbook(path: Path, reading: Reading) -> TextTable:
    """Return the sheet that was named, or else the only one with coordinates."""

    def table(rows: Iterable[Row]) -> TextTable:
        return TextTable.of(rows, lambda first: find_header(first, reading))

    open_zip(path, reading).close()
    try:
        sheets = reading.backend.sheets(path)
        starts = {name: list(islice(rows(), SAMPLE)) for name, rows in sheets.items()}
        filled = [name for name, rows in starts.items() if rows]
        likely = [
            name
            for name in filled
            if named_header(starts[name], reading) is not None or has_positions(table(starts[name]))
        ]
        kinds = {name: reading.kinds if name in (likely or filled) else () for name in sheets}
        name = reading.choose_layer(kinds)
        return replace(table(sheets[name]()), name=name)
    except GdalError as error:
        raise reading.unreadable("an Excel workbook", error) from error
