"""Deciding which columns of a table hold the positions. Where two readings are possible, ask."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

from ...core.errors import InputError, listing
from ...core.inputs.points import find_name
from ...core.inputs.terms import column_of
from ..layer import RawLayer, Reading
from . import angles, cells, names, numbers, positions, zones
from .attributes import typed_table
from .datums import stated_crs
from .grid import Grid
from .names import Pair
from .order import are_degrees, x_comes_first
from .positions import Positions
from .rivals import best_position, how_to_choose, several

_PRECISE = re.compile(r"\.\d{4}|°")
_FIELD_WIDTH = re.compile(r"\d+[sdn]")  # under the header of a USGS RDB file
_OF_A_PLAN = ["node_id", "lon", "lat", "x", "y"]  # the first columns that relaygis writes
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|mean|average):?", re.IGNORECASE)


def table_layer(grid: Grid, reading: Reading, name: str | None = None) -> RawLayer:
    if not len(grid.rows):
        raise InputError(f"{reading.origin} has no rows of data. Check that it was saved whole.")
    data = _only_data(grid)
    if grid.names[: len(_OF_A_PLAN)] == _OF_A_PLAN and not (reading.x_column or reading.y_column):
        # The zones and datums among its attributes were applied when the plan was made.
        data = replace(data, names=_OF_A_PLAN, columns=data.columns[: len(_OF_A_PLAN)])
    found = _locate(data, reading)
    grid.warn_of_titles(reading)
    stated = None
    if found.is_wkt and not found.in_degrees(reading):
        positions.require_no_zones(found, data, reading)
    if not (found.is_wkt and found.crs):  # an SRID says it all
        stated = stated_crs(data, found.columns, reading, in_degrees=found.in_degrees(reading))
    columns = dict(zip(grid.field_names, grid.columns))
    if found.is_wkt:  # that column is the geometry, not an attribute
        columns.pop(found.columns[0], None)
    if grid.separator and (costs := column_of(list(columns), reading.cost_column)):
        columns[costs] = numbers.ungrouped(
            columns[costs], reading.decimal_mark or grid.trusted_marks
        )
    table = typed_table(columns, len(grid.rows), reading.id_column)
    crs = stated or found.crs
    return RawLayer(found.geometry, table, grid.rows, crs, stated is None, found.columns, name)


def has_positions(grid: Grid) -> bool:
    """Whether a table has coordinates that can be found without help."""
    return bool(
        _filled_pairs(grid)
        or _columns(cells.WKT.match, grid)
        or _paired_columns(grid)
        or _columns(cells.grid_reference, grid)
    )


def _locate(grid: Grid, reading: Reading) -> Positions:
    if reading.x_column or reading.y_column:
        return _chosen(grid, reading)
    shapes = _columns(cells.WKT.match, grid)
    pairs = _filled_pairs(grid)
    # Beside lines or polygons, a pair of columns is only a centroid.
    if shapes and not (pairs and all("POINT" in cell.upper() for cell in grid.sample(shapes[0]))):
        return positions.from_wkt(grid, _only(shapes, grid, reading), reading)
    if pairs:
        return best_position(pairs, shapes, grid, reading)
    if paired := _paired_columns(grid):
        return _from_one_column(grid, _only(paired, grid, reading), reading)
    if references := _columns(cells.grid_reference, grid):
        return positions.from_references(grid, _only(references, grid, reading), reading)
    if empty := names.named_pairs(grid.names):
        x = grid.names[empty[0].x]
        y = grid.names[empty[0].y]
        raise InputError(
            f"{reading.origin} holds no points: no row has numbers in both {x!r} and {y!r}. Fill "
            "them in. If they are formulas, open the file in a spreadsheet and save it again."
        )
    if not grid.has_header:
        return _without_header(grid, reading)
    raise InputError(
        f"Found no coordinates in {reading.origin}, whose columns are {listing(grid.names)}. "
        + how_to_choose(grid, reading)
    )


def _chosen(grid: Grid, reading: Reading) -> Positions:
    """By the options. One alone names a column that holds both, and the axis that comes first."""
    x, y = (_column(grid, name, reading) for name in (reading.x_column, reading.y_column))
    if x is not None and y is not None and x != y:
        said = names.axes(grid.names[x]) + names.axes(grid.names[y])
        if said == ["lat", "lon"]:
            reading.warn(
                f"--x-column is {grid.names[x]!r} and --y-column is {grid.names[y]!r}, but x is "
                "the longitude and y the latitude. Check that they are not swapped."
            )
        in_degrees = _is_lettered(grid, x, y, reading) or sorted(said) == ["lat", "lon"]
        return positions.from_pair(grid, Pair(x, y, in_degrees), reading)
    column = next(column for column in (x, y) if column is not None)
    if _mostly(cells.WKT.match, grid.sample(column)):
        return positions.from_wkt(grid, column, reading)
    if _mostly(cells.grid_reference, grid.sample(column)):
        return positions.from_references(grid, column, reading)
    if not _mostly(cells.split_pair, grid.sample(column)):
        raise InputError(
            f"The column {grid.names[column]!r} of {reading.origin} does not hold whole "
            "positions. Name two columns, with both --x-column and --y-column."
        )
    return _from_one_column(grid, column, reading, None if x == y else y is None)


def _column(grid: Grid, name: str | None, reading: Reading) -> int | None:
    if not name:
        return None
    if name.isdecimal() and name not in grid.names and 1 <= int(name) <= len(grid.names):
        return int(name) - 1
    return grid.names.index(find_name(name, grid.names, f"{reading.origin} has no column"))


def _filled_pairs(grid: Grid) -> list[Pair]:
    return [
        pair
        for pair in names.named_pairs(grid.names)
        if all(any(map(numbers.has_digit, grid.columns[column])) for column in (pair.x, pair.y))
    ]


def _columns(test: Callable[[str], object], grid: Grid) -> list[int]:
    return [i for i in range(len(grid.names)) if _mostly(test, grid.sample(i))]


def _paired_columns(grid: Grid) -> list[int]:
    """Those with two coordinates in a cell, which are precise or are named as a position."""
    paired = _columns(cells.split_pair, grid)
    named = {i for i in paired if names.names_a_place(grid.names[i]) or not grid.has_header}
    precise = {i for i in paired if _mostly(_PRECISE.search, grid.sample(i))}
    return sorted(named & precise or named | precise)


def _only(columns: list[int], grid: Grid, reading: Reading) -> int:
    if len(columns) > 1:
        raise several([grid.names[column] for column in columns], grid, reading)
    return columns[0]


def _from_one_column(
    grid: Grid, column: int, reading: Reading, x_first: bool | None = None
) -> Positions:
    name = grid.names[column]
    first, second = positions.halves(grid, column, reading)
    if x_first is None and len(names.axes(name)) == 2:
        x_first = names.axes(name)[0] in ("x", "lon")
    if _mostly(cells.is_geopoint, grid.sample(column)):
        if x_first:
            reading.warn(
                f"Read the longitude first in {name!r} of {reading.origin}, but ODK writes the "
                "latitude first. Check that they are not swapped."
            )
        x_first = bool(x_first)
    if x_first is None:
        x_first = x_comes_first(first, second, grid, reading)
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
    points = positions.parse(x, y, grid, reading, in_degrees=in_degrees)
    if not in_degrees:
        points = zones.by_zone_columns(points, grid, name, reading)
    return positions.from_points(points, (name,), is_wgs84=in_degrees)


def _without_header(grid: Grid, reading: Reading) -> Positions:
    columns = _columns(numbers.is_coordinate, grid)
    if len(columns) > 2:
        columns = [i for i in columns if not _counts_up(grid.sample(i))]
    # Ids and counts are whole numbers. So may plain metres be, and no CRS vouches for the rest.
    if len(columns) > 2 and (reading.crs is None or reading.given_crs is not None):
        columns = [i for i in columns if not all(map(str.isdigit, grid.sample(i)))]
    x_first = None
    if len(columns) == 2:
        sides = [angles.letters_beside(grid, column) for column in columns]
        first, second = (grid.columns[column] for column in columns)
        is_sided = sorted(sides) == ["EW", "NS"]
        x_first = sides[0] == "EW" if is_sided else x_comes_first(first, second, grid, reading)
    if x_first is None:
        raise InputError(
            f"{reading.origin} has no header, and it is not clear which columns are x and y. "
            + how_to_choose(grid, reading)
        )
    x, y = columns if x_first else columns[::-1]
    return positions.from_pair(grid, Pair(x, y, _is_lettered(grid, x, y, reading)), reading)


def _is_lettered(grid: Grid, x: int, y: int, reading: Reading) -> bool:
    """Whether hemispheres show that two columns hold degrees."""
    beside = (angles.letters_beside(grid, x), angles.letters_beside(grid, y)) == ("EW", "NS")
    lettered = beside or any(map(numbers.hemisphere, grid.sample(x)))
    return lettered and are_degrees(grid.columns[x], grid.columns[y], replace(reading, crs=None))


def _counts_up(values: Sequence[str]) -> bool:
    return any(list(values) == [str(start + n) for n in range(len(values))] for start in (0, 1))


def _only_data(grid: Grid) -> Grid:
    """With a row of field widths or of totals blanked, so that it is left out and said to be."""
    first, last = ([column[row] for column in grid.columns] for row in (0, -1))
    has_widths = 2 * sum(map(bool, map(_FIELD_WIDTH.fullmatch, first))) > len(first) and not any(
        _FIELD_WIDTH.fullmatch(cell) for column in grid.columns for cell in column[1:2]
    )
    has_totals = _TOTAL.fullmatch(next(filter(None, last), ""))
    if not (has_widths or has_totals):
        return grid
    columns = [list(column) for column in grid.columns]
    for column in columns:
        column[0] = "" if has_widths else column[0]
        column[-1] = "" if has_totals else column[-1]
    return replace(grid, columns=list(columns))


def _mostly(test: Callable[[str], object], values: Sequence[str]) -> bool:
    with_digits = list(filter(numbers.has_digit, values))
    return 2 * sum(bool(test(cell)) for cell in with_digits) > len(with_digits)
