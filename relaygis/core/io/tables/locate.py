"""Deciding which columns of a table hold the positions. Where two readings are possible, ask."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Callable

import numpy as np

from ...model.arrays import Points
from ...model.crs import could_be_degrees
from ...model.errors import InputError, listing, name_rows
from ...model.numbers import has_digit, ungrouped
from ..reading import Reading
from ..table import Table, column_of, find_name
from . import angles, coordinates, names, positions, zones
from .attributes import typed_columns
from .datums import stated_crs
from .grid import TextTable
from .names import Pair
from .positions import Positions

_PRECISE = re.compile(r"\.\d{4}|°")
_FIELD_WIDTH = re.compile(r"\d+[sdn]")  # under the header of a USGS RDB file
_OF_A_PLAN = ["node_id", "lon", "lat", "x", "y"]  # the first columns that relaygis writes
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|mean|average):?", re.IGNORECASE)


def located(table: TextTable, reading: Reading) -> Table:
    """Return the rows as features, at the positions that their columns give."""
    if not len(table.rows):
        raise InputError(f"{reading.origin} has no rows of data. Check that it was saved whole.")
    data = _only_data(table)
    if table.names[: len(_OF_A_PLAN)] == _OF_A_PLAN and not (reading.x_column or reading.y_column):
        # The zones and datums among its attributes were applied when the plan was made.
        data = replace(data, names=_OF_A_PLAN, columns=data.columns[: len(_OF_A_PLAN)])
    found = _locate(data, reading)
    table.warn_of_titles(reading)
    stated = None
    if found.is_wkt and not found.in_degrees(reading):
        positions.require_no_zones(found, data, reading)
    if not (found.is_wkt and found.crs):  # an SRID says it all
        stated = stated_crs(data, found.columns, reading, in_degrees=found.in_degrees(reading))
    columns = table.by_name
    if found.is_wkt:  # that column is the geometry, not an attribute
        columns.pop(found.columns[0], None)
    if table.separator and (costs := column_of(list(columns), reading.cost_column)):
        columns[costs] = ungrouped(columns[costs], reading.decimal_mark or table.trusted_marks)
    return Table(
        table.rows,
        typed_columns(columns, reading.id_column),
        found.geometry,
        stated or found.crs,
        reading.origin,
        position_columns=found.columns,
        is_crs_implied=stated is None and not found.is_wkt,
    )


def has_positions(table: TextTable) -> bool:
    """Return whether a table has coordinates that can be found without help."""
    return bool(
        _filled_pairs(table)
        or _columns(coordinates.WKT.match, table)
        or _paired_columns(table)
        or _columns(coordinates.grid_reference, table)
    )


def _locate(table: TextTable, reading: Reading) -> Positions:
    if reading.x_column or reading.y_column:
        return _chosen(table, reading)
    shapes = _columns(coordinates.WKT.match, table)
    pairs = _filled_pairs(table)
    # Beside lines or polygons, a pair of columns is only a centroid.
    if shapes and not (pairs and all("POINT" in cell.upper() for cell in table.sample(shapes[0]))):
        return positions.from_wkt(table, _only(shapes, table, reading), reading)
    if pairs:
        return best_position(pairs, shapes, table, reading)
    if paired := _paired_columns(table):
        return _from_one_column(table, _only(paired, table, reading), reading)
    if references := _columns(coordinates.grid_reference, table):
        return positions.from_references(table, _only(references, table, reading), reading)
    if empty := names.named_pairs(table.names):
        x = table.names[empty[0].x]
        y = table.names[empty[0].y]
        raise InputError(
            f"{reading.origin} holds no points: no row has numbers in both {x!r} and {y!r}. Fill "
            "them in. If they are formulas, open the file in a spreadsheet and save it again."
        )
    if not table.has_header:
        return _without_header(table, reading)
    columns = f", whose columns are {listing(table.names)}" if table.names else ""
    remedy = how_to_choose(table, reading)
    raise InputError(f"Found no coordinates in {reading.origin}{columns}. {remedy}")


def _chosen(table: TextTable, reading: Reading) -> Positions:
    """Read the columns that the options name.

    One option alone names a column that holds both coordinates, and the axis that comes first.
    """
    x = _column(table, reading.x_column, reading)
    y = _column(table, reading.y_column, reading)
    if x is not None and y is not None and x != y:
        said = names.axes(table.names[x]) + names.axes(table.names[y])
        if said == ["lat", "lon"]:
            reading.warn(
                f"--x-column is {table.names[x]!r} and --y-column is {table.names[y]!r}, but x is "
                "the longitude and y the latitude. Check that they are not swapped."
            )
        in_degrees = _is_lettered(table, x, y, reading) or sorted(said) == ["lat", "lon"]
        return positions.from_pair(table, Pair(x, y, in_degrees), reading)
    column = next(column for column in (x, y) if column is not None)
    if _mostly(coordinates.WKT.match, table.sample(column)):
        return positions.from_wkt(table, column, reading)
    if _mostly(coordinates.grid_reference, table.sample(column)):
        return positions.from_references(table, column, reading)
    if not _mostly(coordinates.split_pair, table.sample(column)):
        raise InputError(
            f"The column {table.names[column]!r} of {reading.origin} does not hold whole "
            "positions. Name two columns, with both --x-column and --y-column."
        )
    return _from_one_column(table, column, reading, None if x == y else y is None)


def _column(table: TextTable, name: str | None, reading: Reading) -> int | None:
    if not name:
        return None
    if name.isdecimal() and name not in table.names and 1 <= int(name) <= len(table.names):
        return int(name) - 1
    return table.names.index(find_name(name, table.names, f"{reading.origin} has no column"))


def _filled_pairs(table: TextTable) -> list[Pair]:
    return [
        pair
        for pair in names.named_pairs(table.names)
        if all(any(map(has_digit, table.columns[column])) for column in (pair.x, pair.y))
    ]


def _columns(test: Callable[[str], object], table: TextTable) -> list[int]:
    return [i for i in range(len(table.names)) if _mostly(test, table.sample(i))]


def _paired_columns(table: TextTable) -> list[int]:
    """Return the columns with two coordinates in a cell, if precise or named as a position."""
    paired = _columns(coordinates.split_pair, table)
    named = {i for i in paired if names.names_a_place(table.names[i]) or not table.has_header}
    precise = {i for i in paired if _mostly(_PRECISE.search, table.sample(i))}
    return sorted(named & precise or named | precise)


def _only(columns: list[int], table: TextTable, reading: Reading) -> int:
    if len(columns) > 1:
        raise several([table.names[column] for column in columns], table, reading)
    return columns[0]


def _from_one_column(
    table: TextTable, column: int, reading: Reading, x_first: bool | None = None
) -> Positions:
    name = table.names[column]
    first, second = positions.halves(table, column, reading)
    if x_first is None and len(names.axes(name)) == 2:
        x_first = names.axes(name)[0] in ("x", "lon")
    if _mostly(coordinates.is_geopoint, table.sample(column)):
        if x_first:
            reading.warn(
                f"Read the longitude first in {name!r} of {reading.origin}, but ODK writes the "
                "latitude first. Check that they are not swapped."
            )
        x_first = bool(x_first)
    if x_first is None:
        x_first = x_comes_first(first, second, table, reading)
    if x_first is None:
        remedy = (
            f"Add --y-column {name!r} if it is the latitude or northing, or else "
            f"--x-column {name!r}."
            if reading.is_sensors
            else "Name the column 'lat, lon' or 'lon, lat'."
        )
        raise InputError(
            f"It is not clear which coordinate comes first in {name!r} of {reading.origin}. "
            + remedy
        )
    x, y = (first, second) if x_first else (second, first)
    in_degrees = are_degrees(x, y, reading) and "x" not in names.axes(name)
    points = positions.parse(x, y, table, reading, in_degrees=in_degrees)
    if not in_degrees:
        points = zones.by_zone_columns(points, table, name, reading)
    return positions.from_points(points, (name,), reading, is_wgs84=in_degrees)


def _without_header(table: TextTable, reading: Reading) -> Positions:
    columns = _columns(coordinates.is_coordinate, table)
    if len(columns) > 2:
        columns = [i for i in columns if not _counts_up(table.sample(i))]
    # Ids and counts are whole numbers. So may plain metres be, and no CRS vouches for the rest.
    if len(columns) > 2 and (reading.crs is None or reading.given_crs is not None):
        columns = [i for i in columns if not all(map(str.isdigit, table.sample(i)))]
    x_first = None
    if len(columns) == 2:
        sides = [angles.letters_beside(table, column) for column in columns]
        first, second = (table.columns[column] for column in columns)
        is_sided = sorted(sides) == ["EW", "NS"]
        x_first = sides[0] == "EW" if is_sided else x_comes_first(first, second, table, reading)
    if x_first is None:
        raise InputError(
            f"{reading.origin} has no header, and it is not clear which columns are x and y. "
            + how_to_choose(table, reading)
        )
    x, y = columns if x_first else columns[::-1]
    return positions.from_pair(table, Pair(x, y, _is_lettered(table, x, y, reading)), reading)


def _is_lettered(table: TextTable, x: int, y: int, reading: Reading) -> bool:
    """Return whether hemispheres show that two columns hold degrees."""
    beside = (angles.letters_beside(table, x), angles.letters_beside(table, y)) == ("EW", "NS")
    lettered = beside or any(map(coordinates.hemisphere, table.sample(x)))
    return lettered and are_degrees(table.columns[x], table.columns[y], replace(reading, crs=None))


def _counts_up(values: Sequence[str]) -> bool:
    return any(list(values) == [str(start + n) for n in range(len(values))] for start in (0, 1))


def _only_data(table: TextTable) -> TextTable:
    """Blank a row of field widths or of totals, so that it is left out and said to be."""
    first = [column[0] for column in table.columns]
    last = [column[-1] for column in table.columns]
    has_widths = 2 * sum(map(bool, map(_FIELD_WIDTH.fullmatch, first))) > len(first) and not any(
        _FIELD_WIDTH.fullmatch(cell) for column in table.columns for cell in column[1:2]
    )
    has_totals = _TOTAL.fullmatch(next(filter(None, last), ""))
    if not (has_widths or has_totals):
        return table
    columns = [list(column) for column in table.columns]
    for column in columns:
        if has_widths:
            column[0] = ""
        if has_totals:
            column[-1] = ""
    return replace(table, columns=list(columns))


def _mostly(test: Callable[[str], object], values: Sequence[str]) -> bool:
    with_digits = list(filter(has_digit, values))
    return 2 * sum(bool(test(cell)) for cell in with_digits) > len(with_digits)


# Two positions are the same within rounding (about a metre), and of one survey within the second.
_IN_DEGREES = (1e-5, 1.0)
_ON_A_PLANE = (1.0, 1e4)


def best_position(
    pairs: list[Pair], shapes: list[int], table: TextTable, reading: Reading
) -> Positions:
    """Prefer degrees, which need no --crs, unless that is a plane; then the plainest names.

    `shapes` are columns of WKT points. They, and plain x and y, are what a GIS writes for the
    geometry itself, so no attribute wins over them unless it agrees.
    """
    # --crs was given for the sensors, so another layer's own degrees are the safer reading.
    wants_plane = reading.given_plane and (reading.is_sensors or reading.given_crs is None)
    ranks = [(pair.in_degrees == wants_plane, pair.qualified) for pair in pairs]
    first, *equals = (pair for pair, rank in zip(pairs, ranks) if rank == min(ranks))
    best = positions.from_pair(table, first, reading)
    quiet = replace(reading, warn=lambda _message: None)
    for pair in equals:
        other = positions.from_pair(table, pair, quiet)
        if not np.allclose(best.points, other.points, 0, 1e-7, equal_nan=True):
            columns = [(table.names[one.x], table.names[one.y]) for one in (first, *equals)]
            raise several([" and ".join(both) for both in columns], table, reading)
    plain = [p for p in pairs if first.in_degrees and not (p.in_degrees or p.qualified)]
    rivals = []
    for pair in plain:
        with suppress(InputError):  # then they are not positions
            rivals.append(positions.from_pair(table, pair, quiet))
    for column in shapes:
        with suppress(InputError):
            rivals.append(positions.from_wkt(table, column, quiet))
    for rival in rivals:
        best = _better(best, rival, table, reading)
    return best


def _better(best: Positions, other: Positions, table: TextTable, reading: Reading) -> Positions:
    """Return `other` if it has the same places and more, or else `best`. They must agree."""
    ours = best.points
    theirs = other.points
    has_ours, has_theirs = (
        np.isfinite(points).all(axis=1) & points.any(axis=1)  # with no fix, receivers write 0, 0
        for points in (ours, theirs)
    )
    same, near = _IN_DEGREES if could_be_degrees(ours[has_ours]) else _ON_A_PLANE
    gaps: Points = np.abs(ours - theirs)[has_ours & has_theirs].max(axis=1)
    only_theirs = has_theirs & ~has_ours
    if len(gaps) and np.median(gaps) <= near:
        if gaps.max() > same or (only_theirs.any() and (has_ours & ~has_theirs).any()):
            raise several([" and ".join(one.columns) for one in (best, other)], table, reading)
        return replace(other, crs=other.crs or best.crs) if only_theirs.any() else best
    if only_theirs.any():
        reading.warn(
            f"{reading.origin} has a position only in {' and '.join(other.columns)} for "
            f"{name_rows(table.rows[only_theirs])}. " + how_to_choose(table, reading)
        )
    return best


def several(choices: list[str], table: TextTable, reading: Reading) -> InputError:
    return InputError(
        f"{reading.origin} has more than one position in a row: {'; '.join(choices)}. "
        + how_to_choose(table, reading)
    )


def how_to_choose(table: TextTable, reading: Reading) -> str:
    if not reading.is_sensors:
        return "Name the columns to use longitude and latitude, or x and y, and no others so."
    example = "" if table.has_header else " by number, such as --x-column 2 --y-column 1"
    return f"Choose them with --x-column and --y-column{example}."


def x_comes_first(
    first: Sequence[str], second: Sequence[str], table: TextTable, reading: Reading
) -> bool | None:
    """Return whether the first coordinate is x, or None where either order is possible."""
    letters = {
        coordinates.hemisphere(cell) or coordinates.unmarked(cell)[1] for cell in first[:100]
    } - {""}
    if letters:
        return letters <= {"E", "W"}
    crs = reading.given_crs
    if are_degrees(first, second, reading):
        x_first = bool(np.nanmedian(_sizes(second)) <= 90)
        y_first = bool(np.nanmedian(_sizes(first)) <= 90)
    elif crs is None:
        return True
    else:
        points = positions.parse(first, second, table, reading, in_degrees=False)
        points = points[np.isfinite(points).all(axis=1)]
        x_first = crs.covers(points)
        y_first = crs.covers(points[:, ::-1])
    return None if x_first == y_first else x_first


def are_degrees(x: Sequence[str], y: Sequence[str], reading: Reading) -> bool:
    if reading.crs is not None and reading.given_crs is None:
        return False
    sizes = np.column_stack([_sizes(x), _sizes(y)])
    return could_be_degrees(sizes[np.isfinite(sizes).all(axis=1)])


def _sizes(cells: Sequence[str]) -> list[float]:
    """Return the whole part of each coordinate."""
    digits = (re.search(r"\d+(?:[ ,.']\d{3}(?=[ ,.']))*", cell) for cell in cells)
    return [float(re.sub(r"\D", "", found[0])) if found else np.nan for found in digits]
