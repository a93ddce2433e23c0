"""What completes a column of degrees: columns of minutes, seconds and hemispheres, and its name."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...model.arrays import Points
from ...model.errors import InputError
from ...model.numbers import has_digit
from ..reading import Reading
from . import coordinates, names
from .coordinates import UnreadableCell
from .grid import TextTable
from .names import Pair

_LETTERS = {"lon": "EW", "lat": "NS"}
_WITH_EXPONENT = re.compile(r"[-+]?\d\.\d+[eE][-+]\d+")
_OTHER = {"EW": "NS", "NS": "EW"}
_SPELT = {"NS": ("NS",), "EW": ("EW", "WE", "EO", "OW")}  # in the name of a column
_HEMISPHERE = re.compile(r"hem|hemi\w*|emisfero|halbkugel|halfrond|ns|ew|we|eo|ow")
# These mean a hemisphere only with an axis in the name, or after both angles.
_SIDE = re.compile(r"h|dir|direction|ref|card|cardinal|ind|indicator|sign|richtung")


def read_degrees(table: TextTable, pair: Pair, reading: Reading) -> Points:
    """Return (n, 2) degrees, with NaN where a row has no position."""
    degrees = []
    for axis, column, partner in (("lon", pair.x, pair.y), ("lat", pair.y, pair.x)):
        parts = _parts(table, column, axis)
        cells = table.columns[column]
        if len(parts) > 1:
            rows = zip(*(table.columns[part] for part in parts))
            cells = [" ".join(row) if has_digit(row[0]) else "" for row in rows]
        sides = _hemisphere_column(table, parts, partner, axis, reading)
        if sides is not None:
            cells = _with_hemispheres(cells, table, sides, axis, reading)
        with table.naming_the_row(cells, reading):
            values = coordinates.angles(cells, _LETTERS[axis])
        name = table.names[column]
        if sides is None and names.counts_backwards(name, table.names[partner], _LETTERS[axis]):
            values = _west_or_south(values, name, reading)
        degrees.append(values)
    return np.column_stack(degrees)


def letters_beside(table: TextTable, column: int) -> str:
    """Return the hemispheres, "NS" or "EW", that fill a nameless column straight after this one."""
    fitting = (both for both in _LETTERS.values() if _holds_only(table, column + 1, both))
    return next((both for both in fitting if not table.is_named(column + 1)), "")


def _parts(table: TextTable, column: int, axis: str) -> list[int]:
    """Return the column, and those of its minutes and seconds where it holds whole degrees."""
    parts = [column]
    for unit in (names.MINUTES, names.SECONDS):
        whole = filter(has_digit, table.columns[parts[-1]])
        if not all(re.fullmatch(r"[-+]?\d+(\.0*)?", cell) for cell in whole):
            break
        found = [
            other
            for other, name in enumerate(table.names)
            if other not in parts
            and (names.axes(name) == [axis] or (other == parts[-1] + 1 and not names.axes(name)))
            and any(map(unit.fullmatch, names.words(name)))
            and all(map(unit.fullmatch, names.further_words(name, table.names[column])))
            and any(map(has_digit, table.columns[other]))
        ]
        if not found:
            break
        parts.append(min(found, key=lambda other: abs(other - parts[-1] - 1)))
    return parts


def _hemisphere_column(
    table: TextTable, parts: list[int], partner: int, axis: str, reading: Reading
) -> int | None:
    """Return the column that is named as a hemisphere, or stands nameless beside its angle."""
    letters = _LETTERS[axis]
    angle = table.names[parts[0]]
    after = parts[-1] + 1
    for column in range(len(table.names)):
        if column not in (*parts, partner) and _is_named_hemisphere(table, column, angle, axis):
            return column
    for column in (after, parts[0] - 1):
        if _holds_only(table, column, letters) and (
            not table.is_named(column) or table.names[column] in set(letters)
        ):
            return column
    theirs = partner + len(parts)
    if _holds_only(table, after, letters) and _holds_only(table, theirs, _OTHER[letters]):
        name = table.names[after]
        other = table.names[theirs]
        is_twin = name == other or (
            names.axes(name) == [axis] and not names.further_words(name, other)
        )
        if is_twin or all(_SIDE.fullmatch(word) or word.isdigit() for word in names.words(name)):
            return after
        if any(_letter(cell, letters) == letters[1] for cell in set(table.columns[after])):
            reading.warn(
                f"Took the column {name!r} of {reading.origin} for an attribute. If it holds the "
                f"hemisphere of {angle!r}, name it {letters}."
            )
    return None


def _is_named_hemisphere(table: TextTable, column: int, angle: str, axis: str) -> bool:
    """Return whether a name is like "N/S" or "GPSLatitudeRef", and unlike "lat_checked"."""
    name = table.names[column]
    letters = _LETTERS[axis]
    said = [w for w in names.further_words(name, angle) if not w.isdigit() and w not in ("or", "o")]
    if not all(_HEMISPHERE.fullmatch(word) or _SIDE.fullmatch(word) for word in said):
        return False
    axes = set(names.axes(name)) & set(_LETTERS)
    sides = {names.COMPASS.get(word, word.upper()) for word in names.words(name)}
    spelt = {both for both in _OTHER if any(set(s) <= sides or s in sides for s in _SPELT[both])}
    if axes - {axis} or (spelt and letters not in spelt):
        return False
    if spelt or (axes and said) or any(map(_HEMISPHERE.fullmatch, said)):
        has_letters = any(coordinates.label(cell).isalpha() for cell in table.columns[column])
        return has_letters and not _holds_only(table, column, _OTHER[letters])
    return bool(axes) and any(_letter(cell, letters) for cell in table.sample(column))


def _letter(cell: str, letters: str) -> str | None:
    """Return which of an axis's `letters` a cell such as "W", "South" or "NW" gives."""
    said = names.words(cell)
    if len(said) == 1 and re.fullmatch("[ns][ew]", said[0]):
        said = list(said[0])
    given = [names.COMPASS.get(word, "?") for word in said]
    return next((letter for letter in given if letter in letters and "?" not in given), None)


def _holds_only(table: TextTable, column: int, letters: str) -> bool:
    if not 0 <= column < len(table.names):
        return False
    seen = set(table.columns[column]) - {""}
    return bool(seen) and all(
        names.COMPASS.get(coordinates.label(c).lower(), "?") in letters for c in seen
    )


def _with_hemispheres(
    cells: Sequence[str], table: TextTable, column: int, axis: str, reading: Reading
) -> list[str]:
    sides = table.columns[column]
    letter_of = {side: _letter(side, _LETTERS[axis]) for side in set(sides)}
    matters = bool({"S", "W"} & set(letter_of.values()))
    lettered = []
    with table.naming_the_row(sides, reading):
        for index, (cell, side) in enumerate(zip(cells, sides)):
            letter = letter_of[side]
            own = coordinates.hemisphere(cell)
            is_open = has_digit(cell) and not own and not cell.startswith("-")
            if letter is None and is_open and (side or matters):
                raise UnreadableCell(
                    index,
                    f"in the column {table.names[column]!r} is not a hemisphere",
                    f"Write {' or '.join(_LETTERS[axis])} there, or rename the column.",
                )
            plain = f"{float(cell):.12f}" if _WITH_EXPONENT.fullmatch(cell) else cell
            adds = letter and letter != own and has_digit(cell)
            lettered.append(f"{plain} {letter}" if adds else cell)
    return lettered


def _west_or_south(degrees: Points, name: str, reading: Reading) -> Points:
    if (degrees > 0).any() and (degrees < 0).any():
        raise InputError(
            f"The column {name!r} of {reading.origin} is named as west or south and has values "
            "of both signs. Rename it, and write west and south as negative."
        )
    if (degrees > 0).any():
        reading.warn(f"Took the values in {name!r} of {reading.origin} as negative, by its name.")
    return -np.abs(degrees)
