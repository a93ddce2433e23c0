"""Link tests, with columns under any of their usual names, and what logs share with them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...model.errors import InputError, Warn, counted, listing
from ...model.numbers import Notation, read_numbers, tidy
from ...model.rules import LinkTest

# For each meaning its names, best first, in lower case and with only their letters and digits.
SPELLINGS = {
    "from": "fromid from fromnode nodea",
    "to": "toid to tonode nodeb",
    "works": "works worked passed ok",
    "rssi": "rssidbm rssi rxrssi signaldbm signal",
    "predicted": "margindb",
}

ANSWERS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n"), 0.0),
}
WEAKEST = -170.0  # dBm; no receiver hears less
NOTATION = Notation(dict.fromkeys(("dbm", "db", "m", "°"), 1.0), may_be_grouped=False)


def _recognised(names: Iterable[str]) -> dict[str, str]:
    """Return the table's own name for each column that it has."""
    plain = {re.sub(r"[\W_]", "", name.lower()): name for name in names}
    return {
        meaning: plain[spelling]
        for meaning, known in SPELLINGS.items()
        for spelling in reversed(known.split())
        if spelling in plain
    }


def is_header(cells: Sequence[str]) -> bool:
    """Return whether a row names the columns of link tests. Any above it are titles."""
    return {"from", "to"} <= _recognised(cells).keys()


def read_link_tests(
    columns: Mapping[str, Sequence[str]], origin: str, warn: Warn
) -> tuple[LinkTest, ...]:
    """Return the tests in a table. A row with no result is a link that has not been tried yet."""
    names = _recognised(columns)
    if not ({"from", "to"} <= names.keys() and {"works", "rssi"} & names.keys()):
        raise InputError(
            f"{origin} has the columns {listing(list(columns)) or 'of no table'}. Link tests need "
            "from_id, to_id, and either works or rssi_dbm."
        )
    blank = [""] * len(columns[names["from"]])
    answers, levels = (columns[names[one]] if one in names else blank for one in ("works", "rssi"))
    works = [ANSWERS.get(tidy(cell).lower(), np.nan) for cell in answers]
    read = read_numbers(levels, NOTATION)
    signals = np.array(read.values)
    unclear = [row for row, cell in enumerate(answers) if tidy(cell) and np.isnan(works[row])]
    for meaning, rows, wanted in (
        ("works", unclear, "1 or 0, yes or no, or true or false"),
        ("rssi", sorted(read.unread), "a number"),
    ):
        if rows:
            name = names[meaning]
            raise InputError(
                f"{origin}, data row {rows[0] + 1}: {name} is {columns[name][rows[0]]!r}, which is "
                f"not {wanted}. Correct the cell, or empty it."
            )
    if "predicted" in names and "works" in names:  # a plan's links, with a column added
        signals[:] = np.nan
    elif "predicted" in names:
        raise InputError(
            f"{origin} has a plan's columns, so its rssi_dbm may be only predicted. Add a column "
            "`works`, or keep only from_id, to_id and the rssi_dbm that you measured."
        )
    tests = []
    ends = zip(*(columns[names[end]] for end in ("from", "to")))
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
    if untried := len(blank) - len(tests):
        warn(f"{origin}: the model judges the links of {counted(untried, 'row')} with no result.")
    return tuple(tests)
