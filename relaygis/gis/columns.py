"""Tables whose rows need no position, such as link tests, as columns of text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ..core.model.files import File
from .features import cell_texts
from .inputs import Input
from .layer import ANY_KIND, Reading
from .read import TEXT, read_layer
from .read.delimited import read_grid
from .read.workbook import read_sheet
from .source import require_readable
from .tables.attributes import unescaped
from .tables.table import IsHeader, TextTable, first_header

SHEETS = (".xlsx", ".xlsm")


def is_table(source: Input) -> bool:
    return not isinstance(source, File) or source.path.suffix.lower() in (*TEXT, *SHEETS)


def read_columns(
    source: Input, reading: Reading, is_header: IsHeader = any
) -> dict[str, Sequence[str]]:
    """Return the columns of a table below any titles, or a layer's attributes."""
    if not isinstance(source, File):
        return text_columns(source)
    if not is_table(source):
        return text_columns(read_layer(source, replace(reading, kinds=ANY_KIND)).table)
    require_readable(source.path, name=reading.origin)
    if source.path.suffix.lower() in SHEETS:
        rows = read_sheet(source.path, replace(reading, layer=source.layer))[0]
        grid = TextTable.from_rows(rows, reading, header=first_header(rows, is_header))
    else:
        grid = read_grid(source.path, reading, is_header)
    return {
        name: list(map(unescaped, cells)) for name, cells in zip(grid.field_names, grid.columns)
    }


def text_columns(table: pd.DataFrame) -> dict[str, Sequence[str]]:
    return {str(name): cell_texts(cells) for name, cells in table.items()}
