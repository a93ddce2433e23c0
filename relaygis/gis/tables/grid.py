"""From rows of text to a table: where the header is, and which rows are data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.outputs.fields import free_names
from ..layer import Reading
from .names import named_pairs
from .numbers import is_coordinate, proved_marks, split_pair

Row = tuple[int, Sequence[str]]  # its number in the file, and its cells, trimmed

SAMPLE = 200  # rows in which the header is looked for
WKT = re.compile(
    r"(SRID=\d+;)?\s*(MULTI)?(POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)\s*[ZM]*\s*(\(|EMPTY)",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Grid:
    """Columns of text. Without a header, they are named field_1, field_2 and so on."""

    names: list[str]
    columns: list[Sequence[str]]
    rows: Ints
    has_header: bool = True
    separator: str | None = None

    @classmethod
    def from_rows(
        cls,
        rows: list[Row],
        reading: Reading,
        separator: str | None = None,
        header: int | None = None,
    ) -> Grid:
        """From the rows that are not blank. `separator` is that of delimited text."""
        if header is None:
            header = find_header(rows[:SAMPLE], reading)
        titles = [] if header is None else list(rows[header][1])
        data = _below_titles(rows) if header is None else rows[header + 1 :]
        if separator is not None and data:
            usual = len(titles) or _usual_width(data[:SAMPLE])
            _require_aligned(data, usual, separator, reading.origin)
        width = max([len(titles), *(len(cells) for _, cells in data)])
        titles += [""] * (width - len(titles))
        columns = [[row[i] if i < len(row) else "" for _, row in data] for i in range(width)]
        kept = [i for i in range(width) if titles[i] or any(columns[i])]
        return cls(
            names=[titles[i] or f"field_{i + 1}" for i in kept],
            columns=[columns[i] for i in kept],
            rows=np.array([number for number, _ in data], dtype=int),
            has_header=header is not None,
            separator=separator,
        )

    @property
    def field_names(self) -> list[str]:
        """The names, with a suffix on those that the header repeats."""
        repeats = len(set(self.names)) < len(self.names)
        return free_names(self.names) if repeats else self.names

    @property
    def trusted_marks(self) -> str:
        """Which of "." and "," may be taken for the decimal mark in a number such as 1.234."""
        proved = proved_marks(cell for column in self.columns for cell in column[:SAMPLE])
        if self.separator == ",":
            return "."
        if proved:
            return proved.pop() if len(proved) == 1 else ""
        return "," if self.separator == ";" else "."

    def sample(self, column: int) -> list[str]:
        """Some of a column's cells that are not blank."""
        cells = filter(None, self.columns[column])
        return [cell for cell, _ in zip(cells, range(SAMPLE))]


def named_header(rows: Sequence[Row], reading: Reading) -> int | None:
    """The row that has the columns which the user named, or else the usual names."""
    chosen = {name.strip().casefold() for name in (reading.x_column, reading.y_column) if name}
    if chosen and not all(map(str.isdigit, chosen)):
        for index, (_, cells) in enumerate(rows):
            if chosen <= {cell.casefold() for cell in cells}:
                return index
    # A title or a line of details may mention coordinates too, but it is not as wide as the data,
    # or it holds numbers.
    ranked = [
        (_is_data(cells), len(cells) != _usual_width(rows), index)
        for index, (_, cells) in enumerate(rows)
        if _names_a_pair(cells)
    ]
    return min(ranked)[-1] if ranked else None


def find_header(rows: Sequence[Row], reading: Reading) -> int | None:
    """A row of names, or else the row above the data if it is wider than a title."""
    named = named_header(rows, reading)
    if named is not None or not rows:
        return named
    first = _first_data(rows)
    if first is None:
        return 0
    for index in range(first):
        cells = rows[index][1]
        if _filled(cells) >= max(_filled(row) for _, row in rows[: first + 1]) - (first == 1):
            return index if _filled(cells) > 1 or _filled(rows[first][1]) == 1 else None
    return None


def _names_a_pair(cells: Sequence[str]) -> bool:
    """A lone N and E are names only away from numbers: beside them, they are hemispheres."""
    pairs = named_pairs([cell[:80] for cell in cells])
    return any(len(cells[pair.x]) > 1 or not _is_data(cells) for pair in pairs)


def _below_titles(rows: list[Row]) -> list[Row]:
    """With no header. A row as wide as the data may be a sensor with no position, so it stays."""
    if not rows:
        return rows
    width = len(rows[_first_data(rows[:SAMPLE]) or 0][1])
    return list(dropwhile(lambda row: len(row[1]) < width, rows))


def _first_data(rows: Sequence[Row]) -> int | None:
    return next((index for index, (_, cells) in enumerate(rows) if _is_data(cells)), None)


def _is_data(cells: Sequence[str]) -> bool:
    if any(WKT.match(cell) or split_pair(cell) for cell in cells):
        return True
    return sum(map(is_coordinate, cells)) >= 2


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def _usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(cells) for _, cells in rows).most_common(1)[0][0]


def _require_aligned(rows: list[Row], width: int, separator: str, origin: str) -> None:
    """A cell too many shifts the rest along, and so does one too few between spaces."""
    for number, cells in rows:
        if len(cells) == width:
            continue
        too_many = any(cells[width:]) or (separator == "," and len(cells) > width + 1)
        if too_many or (separator == " " and _is_data(cells)):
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
