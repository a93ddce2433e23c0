"""From rows of text to a table: its titles, its header and its columns.

Names count as a header only where coordinates stand below them.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice, repeat
from statistics import mode

import numpy as np

from ...model.arrays import Ints
from ...model.errors import InputError, name_rows
from ...model.numbers import proved_marks
from ..backend import Row
from ..fields import distinct_names
from ..reading import Reading
from ..table import Table
from .attributes import unescaped
from .coordinates import UnreadableCell, is_coordinate, is_position
from .names import named_pairs, names_a_place

SAMPLE = 200  # rows in which the header is looked for


@dataclass(frozen=True, eq=False)
class TextTable:
    """Columns of text. Without a header, they are named field_1, field_2 and so on."""

    names: list[str]
    columns: list[Sequence[str]]
    rows: Ints
    has_header: bool = True
    separator: str | None = None
    titles: Sequence[Row] = ()  # the rows above the header, or above the data
    garbled: Sequence[int] = ()  # the rows that were left out, as they do not fit the columns
    misfit: Row | None = None  # the first whose cells may be in the wrong columns
    name: str | None = None  # of its sheet

    @classmethod
    def of(
        cls,
        rows: Iterable[Row],
        header_among: Callable[[Sequence[Row]], int | None],
        separator: str | None = None,
    ) -> TextTable:
        """Make a table of the rows that are not blank. `separator` is that of delimited text."""
        rows = iter(rows)
        first = list(islice(rows, SAMPLE if separator else None))
        header = header_among(first[:SAMPLE])
        start = _data_start(first) if header is None else header + 1
        names = [] if header is None else list(first[header][1])
        widths = [len(cells) for _, cells in first[start:]] or [0]
        width = (len(names) or mode(widths)) if separator else max(len(names), *widths)

        columns: list[list[str]] = [[] for _ in range(width)]
        numbers = []
        garbled = []
        misfit = None
        for number, cells in chain(first[start:], rows):
            if misfit is None and separator and _may_be_shifted(cells, width, separator):
                misfit = number, cells
            if any(cells[width:]):
                garbled.append(number)
                continue
            numbers.append(number)
            for column, cell in zip(columns, chain(cells, repeat(""))):
                column.append(sys.intern(cell))
        names += [""] * (width - len(names))
        kept = [i for i in range(width) if names[i] or any(columns[i]) or misfit]
        return cls(
            names=[names[i] or f"field_{i + 1}" for i in kept],
            columns=[columns[i] for i in kept],
            rows=np.array(numbers, dtype=int),
            has_header=header is not None,
            separator=separator,
            titles=first[: start if header is None else header],
            garbled=garbled,
            misfit=misfit,
        )

    @classmethod
    def of_table(cls, table: Table) -> TextTable:
        """Return a table's attributes as text."""
        columns = [table.text(name) for name in table.fields]
        return cls(table.fields, list(columns), table.rows, separator=",", name=table.name)

    def with_columns(self, columns: Mapping[str, Sequence[str]]) -> TextTable:
        return replace(self, names=list(columns), columns=list(columns.values()))

    @property
    def by_name(self) -> dict[str, Sequence[str]]:
        """The columns, with a suffix on the names that the header repeats."""
        return dict(zip(distinct_names(self.names), self.columns))

    def require_aligned(self, origin: str) -> None:
        if self.misfit is None:
            return
        number, cells = self.misfit
        remedy = (
            "Save it with commas or tabs between the values."
            if self.separator == " "
            else f"Put quotes round any value that holds {self.separator!r}, such as a number "
            "with a decimal comma, and give every column a name."
        )
        raise InputError(
            f"Row {number} of {origin} has {len(cells)} values for {len(self.names)} columns, so "
            f"they may be in the wrong ones. {remedy}"
        )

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


_LONGEST_NAME = 400  # a form's question can be a column's name; a longer cell is data


def _data_start(rows: Sequence[Row]) -> int:
    """Return where the data starts, in a table that has no header.

    A row as wide as the data may be a sensor with no position, so it counts.
    """
    widths = [len(cells) for _, cells in rows]
    first = first_data(rows[:SAMPLE]) or 0
    return next((index for index, width in enumerate(widths) if width >= widths[first]), 0)


def _may_be_shifted(cells: Sequence[str], width: int, separator: str) -> bool:
    """A cell too many shifts the rest along, and so does one too few between spaces."""
    if len(cells) == width:
        return False
    too_many = any(cells[width:]) or (separator == "," and len(cells) > width + 1)
    return too_many or (separator == " " and is_data(cells))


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


def find_header(rows: Sequence[Row], reading: Reading) -> int | None:
    """Return a row of names, or else the row above the data if it is wider than a title."""
    if (is_header := reading.is_header) and rows:
        return next((index for index, (_, cells) in enumerate(rows) if is_header(cells)), 0)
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
    return mode(len(cells) for _, cells in rows)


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


def text_columns(contents: Table | TextTable, reading: Reading) -> dict[str, Sequence[str]]:
    """Return the cells of a table that has no positions. A frame's names may be only a title."""
    if isinstance(contents, Table):
        rows = [contents.fields, *zip(*map(contents.text, contents.fields))]
        contents = TextTable.of(enumerate(rows), lambda first: find_header(first, reading))
    return {name: list(map(unescaped, cells)) for name, cells in contents.by_name.items()}
