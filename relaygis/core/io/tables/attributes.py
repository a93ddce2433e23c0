"""Types for attributes that arrive as text. A column becomes numbers only if nothing is lost."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ...model.results import Columns
from ..fields import Column, as_column

# No leading zero, no plus sign and no more digits than a spreadsheet keeps: those are codes.
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?(?:e-[0-9]{1,2})?")
# What a spreadsheet would run, and what would look like such a cell once it is escaped.
FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def typed_columns(columns: Mapping[str, Sequence[str]], id_column: str | None = None) -> Columns:
    """Return the columns, each in the type that its cells have. Ids stay text."""
    ids = {"node_id", "from_id", "to_id", (id_column or "").strip().casefold()}
    return {
        name: _text(cells) if name.casefold() in ids else _typed(cells)
        for name, cells in columns.items()
    }


def _typed(cells: Sequence[str]) -> Column:
    distinct = set(cells) - {""}
    if distinct <= {"True", "False"} and all(cells):
        return as_column([cell == "True" for cell in cells])
    if distinct and all(map(_WHOLE.fullmatch, distinct)):
        return as_column([int(cell) if cell else None for cell in cells])
    is_decimal = distinct and all(map(_DECIMAL.fullmatch, distinct))
    if is_decimal and len(set(map(float, distinct))) == len(distinct):  # plot 1.1 is not 1.10
        return as_column([float(cell or "nan") for cell in cells])
    return _text(cells)


def _text(cells: Sequence[str]) -> Column:
    return as_column([cell or None for cell in cells], object)
