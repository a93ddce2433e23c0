"""A table of field measurements as text, with its columns under any of their usual names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputError, listing
from ..model.numbers import Notation, read_numbers, tidy

# For each meaning its names, best first, in lower case and with only their letters and digits.
Spellings = Mapping[str, str]

ANSWERS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n"), 0.0),
}
WEAKEST = -170.0  # dBm; no receiver hears less
NOTATION = Notation(dict.fromkeys(("dbm", "db", "m", "°"), 1.0), may_be_grouped=False)


class Measurements:
    """A table's columns, by what they mean. One that is not there is all empty."""

    def __init__(self, columns: Mapping[str, Sequence[str]], origin: str, spellings: Spellings):
        self.columns = columns
        self.origin = origin
        self.names = recognised(columns, spellings)
        self.rows = max(map(len, columns.values()), default=0)

    def name_rows(self, rows: Sequence[int]) -> str:
        """Return the rows for a message, as in "data rows 3, 8"."""
        noun = "rows" if len(rows) > 1 else "row"
        return f"data {noun} {listing([row + 1 for row in rows])}"

    def cells(self, meaning: str) -> list[str]:
        return [tidy(cell).lower() for cell in self._column(meaning)]

    def numbers(self, meaning: str) -> Floats:
        """Return a column's numbers, with NaN where a cell has no digit, as in "" or "n/a"."""
        read = read_numbers(self._column(meaning), NOTATION)
        if read.unread:
            raise self._unreadable(meaning, min(read.unread), "a number")
        return np.array(read.values)

    def answers(self, meaning: str) -> Floats:
        """Return 1 for yes, 0 for no, and NaN for an empty cell."""
        cells = self.cells(meaning)
        for row, cell in enumerate(cells):
            if cell and cell not in ANSWERS:
                raise self._unreadable(meaning, row, "1 or 0, yes or no, or true or false")
        return np.array([ANSWERS.get(cell, np.nan) for cell in cells])

    def _column(self, meaning: str) -> Sequence[str]:
        return self.columns[self.names[meaning]] if meaning in self.names else [""] * self.rows

    def _unreadable(self, meaning: str, row: int, wanted: str) -> InputError:
        name = self.names[meaning]
        return InputError(
            f"{self.origin}, {self.name_rows([row])}: {name} is {self.columns[name][row]!r}, "
            f"which is not {wanted}. Correct the cell, or empty it."
        )


def recognised(names: Iterable[str], spellings: Spellings) -> dict[str, str]:
    """Return the table's own name for each column that it has."""
    plain = {re.sub(r"[\W_]", "", name.lower()): name for name in names}
    return {
        meaning: plain[spelling]
        for meaning, known in spellings.items()
        for spelling in reversed(known.split())
        if spelling in plain
    }
