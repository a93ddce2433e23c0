"""Types for attributes that arrive as text. A column becomes numbers only if nothing is lost."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import pandas as pd

# No leading zero, no plus sign and no more digits than a spreadsheet keeps: those are codes.
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?(?:e-[0-9]{1,2})?")
# What a spreadsheet would run, and what would look like such a cell once it is escaped.
FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def typed_table(
    columns: Mapping[str, Sequence[str]], count: int, id_column: str | None = None
) -> pd.DataFrame:
    """Return the columns as a frame of `count` rows. Ids stay text."""
    as_text = {"node_id", "from_id", "to_id", (id_column or "").strip().casefold()}
    typed = {
        name: _text(cells) if name.casefold() in as_text else _typed(cells)
        for name, cells in columns.items()
    }
    return pd.DataFrame(typed, index=pd.RangeIndex(count))


def _typed(cells: Sequence[str]) -> pd.Series:
    distinct = set(cells) - {""}
    if distinct <= {"True", "False"} and all(cells):
        return pd.Series([cell == "True" for cell in cells], dtype=bool if cells else object)
    if distinct and all(map(_WHOLE.fullmatch, distinct)):
        whole = [int(cell) if cell else None for cell in cells]
        return pd.Series(whole, dtype="int64" if all(cells) else "Int64")
    if distinct and all(map(_DECIMAL.fullmatch, distinct)):
        numbers = pd.Series([float(cell or "nan") for cell in cells])
        if numbers.nunique() == len(distinct):  # plots 1.1 and 1.10 are not the same plot
            return numbers
    return _text(cells)


def _text(cells: Sequence[str]) -> pd.Series:
    return pd.Series([cell or None for cell in cells], dtype=object)
