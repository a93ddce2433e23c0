"""Deciding which columns of a table hold the positions. Where two readings are possible, ask."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ...core.errors import InputError, listing
from ...core.inputs.points import find_name
from ..crs import could_be_degrees, lies_in_area
from ..layer import RawLayer, Reading
from . import names, numbers, positions
from .attributes import typed_table
from .grid import WKT, Grid
from .names import Pair
from .positions import Positions

_PRECISE = re.compile(r"\.\d{4}|°")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|mean|average):?", re.IGNORECASE)


def table_layer(grid: Grid, reading: Reading, name: str | None = None) -> RawLayer:
    if not len(grid.rows):
        raise InputError(f"{reading.origin} has no rows of data. Check that it was saved whole.")
    found = _locate(_without_totals(grid), reading)
    columns = dict(zip(grid.field_names, grid.columns))
    if found.is_wkt:  # that column is the geometry, not an attribute
        columns.pop(found.columns[0], None)
    table = typed_table(columns, len(grid.rows), reading.id_column)
    return RawLayer(found.geometry, table, grid.rows, found.crs, True, found.columns, name)


def has_positions(grid: Grid) -> bool:
    """Whether a table has coordinates that can be found without help."""
    return bool(_filled_pairs(grid) or _wkt_columns(grid) or _paired_columns(grid))


def _locate(grid: Grid, reading: Reading) -> Positions:
    if reading.x_column or reading.y_column:
        return _chosen(grid, reading)
    if shapes := _wkt_columns(grid):
        # Beside lines or polygons, a pair of columns is only a centroid.
        is_points = all("POINT" in cell.upper() for cell in grid.sample(shapes[0]))
        if not (is_points and _filled_pairs(grid)):
            return positions.from_wkt(grid, _only(shapes, grid, reading), reading)
    if pairs := _filled_pairs(grid):
        return positions.from_pair(grid, _best_pair(pairs, grid, reading), reading)
    if paired := _paired_columns(grid):
        return _from_one_column(grid, _only(paired, grid, reading), reading)
    if empty := names.named_pairs(grid.names):
        x, y = grid.names[empty[0].x], grid.names[empty[0].y]
        raise InputError(
            f"{reading.origin} holds no points: no row has numbers in both {x!r} and {y!r}. Fill "
            "them in. If they are formulas, open the file in a spreadsheet and save it again."
        )
    if not grid.has_header:
        return _without_header(grid, reading)
    raise InputError(
        f"Found no coordinates in {reading.origin}, whose columns are {listing(grid.names)}. "
        + _how_to_choose(grid, reading)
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
        lettered = any(map(numbers.hemisphere, grid.sample(x)))
        in_degrees = lettered or sorted(said) == ["lat", "lon"]
        return positions.from_pair(grid, Pair(x, y, in_degrees), reading)
    column = next(column for column in (x, y) if column is not None)
    if _mostly(WKT.match, grid.sample(column)):
        return positions.from_wkt(grid, column, reading)
    if not _mostly(numbers.split_pair, grid.sample(column)):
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


def _wkt_columns(grid: Grid) -> list[int]:
    return [i for i in range(len(grid.names)) if _mostly(WKT.match, grid.sample(i))]


def _paired_columns(grid: Grid) -> list[int]:
    """Under a name that does not suggest a position, only precise pairs pass for one."""
    paired = [i for i in range(len(grid.names)) if _mostly(numbers.split_pair, grid.sample(i))]
    named = [i for i in paired if names.names_a_place(grid.names[i]) or not grid.has_header]
    return named or [i for i in paired if _mostly(_PRECISE.search, grid.sample(i))]


def _best_pair(pairs: list[Pair], grid: Grid, reading: Reading) -> Pair:
    """Degrees, which need no --crs, unless that is a plane; then the plainest names."""
    # --crs was given for the sensors, so another layer's own degrees are the safer reading.
    wants_plane = reading.given_plane and (reading.is_sensors or reading.given_crs is None)
    ranks = [(pair.in_degrees == wants_plane, pair.qualified) for pair in pairs]
    best = [pair for pair, rank in zip(pairs, ranks) if rank == min(ranks)]
    if len(best) > 1:
        first, *others = (positions.pair_points(grid, pair, reading) for pair in best)
        if not all(np.allclose(first, other, 0, 1e-7, equal_nan=True) for other in others):
            choices = [f"{grid.names[pair.x]} and {grid.names[pair.y]}" for pair in best]
            raise _several(choices, grid, reading)
    return best[0]


def _only(columns: list[int], grid: Grid, reading: Reading) -> int:
    if len(columns) > 1:
        raise _several([grid.names[column] for column in columns], grid, reading)
    return columns[0]


def _from_one_column(
    grid: Grid, column: int, reading: Reading, x_first: bool | None = None
) -> Positions:
    name = grid.names[column]
    first, second = positions.halves(grid, column, reading)
    if x_first is None and len(names.axes(name)) == 2:
        x_first = names.axes(name)[0] in ("x", "lon")
    if x_first is None:
        x_first = _x_comes_first(first, second, grid, reading)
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
    in_degrees = _are_degrees(x, y, reading) and "x" not in names.axes(name)
    points = positions.parse(x, y, grid, reading, in_degrees=in_degrees)
    return positions.from_points(points, (name,), is_wgs84=in_degrees)


def _without_header(grid: Grid, reading: Reading) -> Positions:
    columns = [i for i in range(len(grid.names)) if _mostly(numbers.is_coordinate, grid.sample(i))]
    if len(columns) > 2:
        columns = [i for i in columns if not _counts_up(grid.sample(i))]
    # Ids and counts are whole numbers. So may plain metres be, and no CRS vouches for the rest.
    if len(columns) > 2 and (reading.crs is None or reading.given_crs is not None):
        columns = [i for i in columns if not all(map(str.isdigit, grid.sample(i)))]
    x_first = None
    if len(columns) == 2:
        x_first = _x_comes_first(grid.columns[columns[0]], grid.columns[columns[1]], grid, reading)
    if x_first is None:
        raise InputError(
            f"{reading.origin} has no header, and it is not clear which columns are x and y. "
            + _how_to_choose(grid, reading)
        )
    x, y = columns if x_first else columns[::-1]
    lettered = any(map(numbers.hemisphere, grid.sample(x)))
    return positions.from_pair(grid, Pair(x, y, lettered), reading)


def _x_comes_first(
    first: Sequence[str], second: Sequence[str], grid: Grid, reading: Reading
) -> bool | None:
    """The order of two unnamed coordinates, where only one order makes sense."""
    letters = set(map(numbers.hemisphere, first[:100])) - {""}
    if letters:
        return letters <= {"E", "W"}
    crs = reading.given_crs
    if _are_degrees(first, second, reading):
        x_first, y_first = (np.nanmedian(np.abs(_sizes(cells))) <= 90 for cells in (second, first))
    elif crs is None:
        return True
    else:
        points = positions.parse(first, second, grid, reading, in_degrees=False)
        points = points[np.isfinite(points).all(axis=1)]
        x_first, y_first = lies_in_area(points, crs), lies_in_area(points[:, ::-1], crs)
    return None if x_first == y_first else bool(x_first)


def _are_degrees(x: Sequence[str], y: Sequence[str], reading: Reading) -> bool:
    if reading.crs is not None and reading.given_crs is None:
        return False
    sizes = np.column_stack([_sizes(x), _sizes(y)])
    return could_be_degrees(sizes[np.isfinite(sizes).all(axis=1)])


def _sizes(cells: Sequence[str]) -> list[float]:
    """The whole part of each coordinate."""
    digits = (re.search(r"\d+(?:[ ,.']\d{3}(?=[ ,.']))*", cell) for cell in cells)
    return [float(re.sub(r"\D", "", found[0])) if found else np.nan for found in digits]


def _counts_up(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(start + n) for n in range(len(cells))] for start in (0, 1))


def _without_totals(grid: Grid) -> Grid:
    """With a last row of totals or means blanked, so that it is left out and said to be."""
    last = [column[-1] for column in grid.columns]
    if not _TOTAL.fullmatch(next(filter(None, last), "")):
        return grid
    columns: list[Sequence[str]] = [[*column[:-1], ""] for column in grid.columns]
    return replace(grid, columns=columns)


def _mostly(test: Callable[[str], object], cells: Sequence[str]) -> bool:
    with_digits = list(filter(numbers.has_digit, cells))
    return 2 * sum(bool(test(cell)) for cell in with_digits) > len(with_digits)


def _several(choices: list[str], grid: Grid, reading: Reading) -> InputError:
    return InputError(
        f"{reading.origin} has more than one position in a row: {'; '.join(choices)}. "
        + _how_to_choose(grid, reading)
    )


def _how_to_choose(grid: Grid, reading: Reading) -> str:
    if not reading.is_sensors:
        return "Name the columns to use longitude and latitude, or x and y, and no others so."
    example = "" if grid.has_header else " by number, such as --x-column 2 --y-column 1"
    return f"Choose them with --x-column and --y-column{example}."
