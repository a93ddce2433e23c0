"""Field measurements as text, such as link tests, with columns under any of their usual names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError, Warn, counted, listing
from ...model.numbers import Notation, read_numbers, tidy
from ...model.rules import LinkTest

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


SPELLINGS = {
    "from": "fromid from fromnode nodea",
    "to": "toid to tonode nodeb",
    "works": "works worked passed ok",
    "rssi": "rssidbm rssi rxrssi signaldbm signal",
    "predicted": "margindb",
}


def is_header(cells: Sequence[str]) -> bool:
    """Return whether a row names the columns of link tests. Any above it are titles."""
    return {"from", "to"} <= recognised(cells, SPELLINGS).keys()


def read_link_tests(
    columns: Mapping[str, Sequence[str]], origin: str, warn: Warn
) -> tuple[LinkTest, ...]:
    """Return the tests in a table. A row with no result is a link that has not been tried yet."""
    table = Measurements(columns, origin, SPELLINGS)
    if not ({"from", "to"} <= table.names.keys() and {"works", "rssi"} & table.names.keys()):
        raise InputError(
            f"{origin} has the columns {listing(list(columns)) or 'of no table'}. Link tests need "
            "from_id, to_id, and either works or rssi_dbm."
        )
    works = table.answers("works")
    signals = table.numbers("rssi")
    if "predicted" in table.names and "works" in table.names:  # a plan's links, with a column added
        signals[:] = np.nan
    elif "predicted" in table.names:
        warn(
            f"{origin} has a plan's columns, and every rssi_dbm in it is taken as measured. "
            "Empty those that are only predicted."
        )
    tests = []
    ends = zip(*(columns[table.names[end]] for end in ("from", "to")))
    for row, (start, end) in enumerate(ends):
        verdict = None if np.isnan(works[row]) else bool(works[row])
        signal = None if np.isnan(signals[row]) else float(signals[row])
        test = LinkTest(start.strip(), end.strip(), verdict, signal)
        if verdict is None and signal is None:
            continue
        if not (test.from_id and test.to_id) or test.from_id == test.to_id:
            raise InputError(f"{origin}, data row {row + 1}: give two different ids for its ends.")
        if signal is not None and not WEAKEST <= signal < 0:
            raise InputError(
                f"{origin}, data row {row + 1}: a signal of {signal:g} dBm cannot be right. Give "
                f"one from {WEAKEST:g} to below 0, or put no in a column `works`."
            )
        tests.append(test)
    if not tests:
        raise InputError(f"{origin} has no row with a result. Fill in works or rssi_dbm.")
    if untried := table.rows - len(tests):
        warn(f"{origin}: the model judges the links of {counted(untried, 'row')} with no result.")
    return tuple(tests)
