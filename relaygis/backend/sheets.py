"""Excel workbooks, through openpyxl. Unlike GDAL, it knows that a cell is shown as 007."""

from __future__ import annotations

import datetime
import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, Callable

import openpyxl

from ..core.io.backend import Row
from .vectors import gdal_errors


def sheets(path: Path) -> dict[str, Callable[[], Iterable[Row]]]:
    with gdal_errors():
        data = io.BytesIO(path.read_bytes())
        book = openpyxl.load_workbook(data, read_only=True, data_only=True, keep_links=False)
    return {sheet.title: partial(_rows, sheet) for sheet in book.worksheets}


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a size that would cut the sheet short
    with gdal_errors():
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells = tuple(map(_text, row))
            if any(cells):
                yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value).strip()
