"""Excel workbooks. Each sheet is a layer."""

from __future__ import annotations

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ...core.model.errors import InputError
from ..layer import ANY_KIND, RawLayer, Reading
from ..source import unreadable
from ..tables.locate import has_positions, table_layer
from ..tables.table import SAMPLE, Row, TextTable, named_header
from .archive import open_zip


def read_workbook(path: Path, reading: Reading) -> RawLayer:
    rows, name = read_sheet(path, reading)
    return table_layer(TextTable.from_rows(rows, reading), reading, name)


def read_sheet(path: Path, reading: Reading) -> tuple[list[Row], str]:
    """Return the rows that are not blank, and the sheet's name."""
    import openpyxl

    open_zip(path, reading.origin).close()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not used
            book = openpyxl.load_workbook(
                io.BytesIO(path.read_bytes()), read_only=True, data_only=True, keep_links=False
            )
            name = _choose_sheet(book, reading)
            rows = list(_rows(book[name]))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise unreadable(reading.origin, "an Excel workbook", error) from error
    return rows, name


def _choose_sheet(book: Any, reading: Reading) -> str:
    """Return the sheet with coordinates, if only one has them."""
    starts = {sheet.title: list(islice(_rows(sheet), SAMPLE)) for sheet in book.worksheets}
    filled = [name for name, rows in starts.items() if rows]
    likely = [
        name
        for name in filled
        if named_header(starts[name], reading) is not None
        or has_positions(TextTable.from_rows(starts[name], reading))
    ]
    return reading.choose_layer(
        {name: ANY_KIND if name in (likely or filled) else frozenset() for name in starts}
    )


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a size that would cut the sheet short
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = tuple(map(_text, row))
        if any(cells):
            yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # shown as 007
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value).strip()
