"""From rows of text to a table: its titles, its header and its columns.

Names count as a header only where coordinates stand below them.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np

from ...core.io.fields import free_names
from ...core.model.arrays import Ints
from ...core.model.errors import InputError, name_rows
from ...core.model.numbers import proved_marks
from ..layer import Reading
from .coordinates import UnreadableCell, is_coordinate, is_position
from .names import named_pairs, names_a_place

SAMPLE = 200  # rows in which the header is looked for

IsHeader = Callable[[Sequence[str]], bool]  # of a row's cells


@dataclass(frozen=True, eq=False)
class TextTable:
    """Columns of text. Without a header, they are named field_1, field_2 and so on."""

    names: list[str]
    columns: list[Sequence[str]]
    rows: Ints
    has_header: bool = True
    separator: str | None = None
    titles: Sequence[Row] = ()  # the rows above the header, or above the data

    @classmethod
    def from_rows(
        cls,
        rows: list[Row],
        reading: Reading,
        separator: str | None = None,
        header: int | None = None,
    ) -> TextTable:
        """Make a table of the rows that are not blank. `separator` is that of delimited text."""
        if header is None:
            header = find_header(rows[:SAMPLE], reading)
        header_cells = [] if header is None else list(rows[header][1])
        data = _below_titles(rows) if header is None else rows[header + 1 :]
        if separator is not None and data:
            usual = len(header_cells) or usual_width(data[:SAMPLE])
            _require_aligned(data, usual, separator, reading.origin)
        width = max([len(header_cells), *(len(cells) for _, cells in data)])
        header_cells += [""] * (width - len(header_cells))
        columns = [[row[i] if i < len(row) else "" for _, row in data] for i in range(width)]
        kept = [i for i in range(width) if header_cells[i] or any(columns[i])]
        return cls(
            names=[header_cells[i] or f"field_{i + 1}" for i in kept],
            columns=[columns[i] for i in kept],
            rows=np.array([number for number, _ in data], dtype=int),
            has_header=header is not None,
            separator=separator,
            titles=rows[: len(rows) - len(data) if header is None else header],
        )

    @property
    def field_names(self) -> list[str]:
        """Return the names, with a suffix on those that the header repeats."""
        repeats = len(set(self.names)) < len(self.names)
        return free_names(self.names) if repeats else self.names

    @property
    def trusted_marks(self) -> str:
        """Return which of "." and "," may be the decimal mark in a number such as 1.234."""
        proved = proved_marks(cell for column in self.columns for cell in column[:SAMPLE])
        if self.separator == ",":
            return "."
        if proved:
            return proved.pop() if len(proved) == 1 else ""
        return "," if self.separator == ";" else "."

    def is_named(self, column: int) -> bool:
        return not re.fullmatch(r"field_\d+|Unnamed: \d+", self.names[column])

    def warn_of_titles(self, reading: Reading) -> None:
        """Name the rows above the table that are more than a heading or a comment."""
        rows = [
            number
            for number, cells in self.titles
            if is_data(cells) or (filled(cells) > 1 and not cells[0].startswith("#"))
        ]
        if rows:
            reading.warn(
                f"Skipped what stands above the table in {reading.origin}: {name_rows(rows)}."
            )

    @contextmanager
    def naming_the_row(self, cells: Sequence[str], reading: Reading) -> Iterator[None]:
        """Turn a fault in `cells`, one or more whole columns, into an error for the user."""
        try:
            yield
        except UnreadableCell as fault:
            row = self.rows[fault.index % len(self.rows)]
            cell = cells[fault.index]
            raise InputError(f"In row {row} of {reading.origin}, {cell[:60]!r} {fault}") from None

    def sample(self, column: int) -> list[str]:
        """Return some of a column's cells that are not blank."""
        cells = filter(None, self.columns[column])
        return [cell for cell, _ in zip(cells, range(SAMPLE))]


def _below_titles(rows: list[Row]) -> list[Row]:
    """Return the data of a table that has no header.

    A row as wide as the data may be a sensor with no position, so it stays.
    """
    if not rows:
        return rows
    width = len(rows[first_data(rows[:SAMPLE]) or 0][1])
    return list(dropwhile(lambda row: len(row[1]) < width, rows))


def _require_aligned(rows: list[Row], width: int, separator: str, origin: str) -> None:
    """A cell too many shifts the rest along, and so does one too few between spaces."""
    for number, cells in rows:
        if len(cells) == width:
            continue
        too_many = any(cells[width:]) or (separator == "," and len(cells) > width + 1)
        if too_many or (separator == " " and is_data(cells)):
            remedy = (
                "Save it with commas or tabs between the values."
                if separator == " "
                else f"Put quotes round any value that holds {separator!r}, such as a number "
                "with a decimal comma, and give every column a name."
            )
            raise InputError(
                f"Row {number} of {origin} has {len(cells)} values for {width} columns, so they "
                f"may be in the wrong ones. {remedy}"
            )


Row = tuple[int, Sequence[str]]  # its number in the file, and its cells, trimmed

_LONGEST_NAME = 400  # a form's question can be a column's name; a longer cell is data


def named_header(rows: Sequence[Row], reading: Reading) -> int | None:
    """Return the row that has the columns which the user named, or else the usual names."""
    chosen = {name.strip().casefold() for name in (reading.x_column, reading.y_column) if name}
    if chosen and not all(map(str.isdigit, chosen)):
        for index, (_, cells) in enumerate(rows):
            if chosen <= {cell.casefold() for cell in cells}:
                return index
    # A title or a line of details may mention coordinates too, but it is not as wide as the data,
    # or it holds numbers.
    ranked = [
        (is_data(cells), len(cells) != usual_width(rows), index)
        for index, (_, cells) in enumerate(rows)
        if _heads_positions(rows, index)
    ]
    return min(ranked)[-1] if ranked else None


def first_header(rows: Sequence[Row], is_header: IsHeader) -> int | None:
    """Return the first row whose cells are a header's, or else the very first."""
    found = (index for index, (_, cells) in enumerate(rows[:SAMPLE]) if is_header(cells))
    return next(found, 0) if rows else None


def find_header(rows: Sequence[Row], reading: Reading) -> int | None:
    """Return a row of names, or else the row above the data if it is wider than a title."""
    named = named_header(rows, reading)
    if named is not None or not rows:
        return named
    first = first_data(rows)
    if first is None:
        return 0
    enough = max(filled(cells) for _, cells in rows[: first + 1])
    if first == 1:  # a lone row above the data may leave one column unnamed
        enough -= 1
    for index in range(first):
        cells = rows[index][1]
        if filled(cells) >= enough:
            return index if filled(cells) > 1 or filled(rows[first][1]) == 1 else None
    return None


def first_data(rows: Sequence[Row]) -> int | None:
    return next((index for index, (_, cells) in enumerate(rows) if is_data(cells)), None)


def is_data(cells: Sequence[str]) -> bool:
    """Return whether a row could hold a position."""
    return any(map(is_position, cells)) or sum(map(is_coordinate, cells)) >= 2


def filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(cells) for _, cells in rows).most_common(1)[0][0]


def _heads_positions(rows: Sequence[Row], index: int) -> bool:
    """Return whether a row names columns of positions.

    "East" and "Y" may just as well be values.
    """
    cells = rows[index][1]
    titles = [cell if len(cell) <= _LONGEST_NAME else "" for cell in cells]
    is_widest = all(filled(above) < filled(cells) for _, above in rows[:index])

    def below(*columns: int) -> list[list[str]]:
        long_enough = (row for _, row in rows[index + 1 :] if len(row) > max(columns))
        return [[row[column] for column in columns] for row in long_enough]

    for pair in named_pairs(titles):
        values = below(pair.x, pair.y)
        if any(all(map(is_coordinate, both)) for both in values):
            # Beside numbers, a lone N and E are hemispheres.
            if not is_data(cells) or (is_widest and len(cells[pair.x]) > 1):
                return True
        elif is_widest and not is_data(cells) and not any(map(any, values[1:])):
            return True  # the columns are empty so far, but for a row of units
    places = [column for column, title in enumerate(titles) if is_widest and names_a_place(title)]
    return any(
        not is_position(cells[column]) and any(is_position(cell) for (cell,) in below(column))
        for column in places
        if not any(map(is_position, cells))
    )
