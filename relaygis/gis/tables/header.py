"""Which row of a table is its header. Names count only where coordinates stand below them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from ..layer import Reading
from .cells import is_position
from .names import named_pairs, names_a_place
from .numbers import is_coordinate

Row = tuple[int, Sequence[str]]  # its number in the file, and its cells, trimmed

_LONGEST_NAME = 400  # a form's question can be a column's name; a longer cell is data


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
        (is_data(cells), len(cells) != usual_width(rows), index)
        for index, (_, cells) in enumerate(rows)
        if _heads_positions(rows, index)
    ]
    return min(ranked)[-1] if ranked else None


def find_header(rows: Sequence[Row], reading: Reading) -> int | None:
    """A row of names, or else the row above the data if it is wider than a title."""
    named = named_header(rows, reading)
    if named is not None or not rows:
        return named
    first = first_data(rows)
    if first is None:
        return 0
    for index in range(first):
        cells = rows[index][1]
        if filled(cells) >= max(filled(row) for _, row in rows[: first + 1]) - (first == 1):
            return index if filled(cells) > 1 or filled(rows[first][1]) == 1 else None
    return None


def first_data(rows: Sequence[Row]) -> int | None:
    return next((index for index, (_, cells) in enumerate(rows) if is_data(cells)), None)


def is_data(cells: Sequence[str]) -> bool:
    """Whether a row could hold a position."""
    return any(map(is_position, cells)) or sum(map(is_coordinate, cells)) >= 2


def filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(cells) for _, cells in rows).most_common(1)[0][0]


def _heads_positions(rows: Sequence[Row], index: int) -> bool:
    """Whether a row names columns of positions. "East" and "Y" may just as well be values."""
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
