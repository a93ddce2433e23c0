"""Reading positions from the columns that hold them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from ...core.arrays import Points
from ...core.errors import InputError
from ..crs import WGS84, crs_name, declared_crs
from ..layer import Geometries, Reading
from . import names, numbers
from .grid import WKT, Grid
from .names import Pair
from .numbers import UnreadableCell


@dataclass(frozen=True, eq=False)
class Positions:
    geometry: Geometries
    columns: tuple[str, ...]
    crs: CRS | None = None  # as far as the table says
    is_wkt: bool = False


def from_points(points: Points, columns: tuple[str, ...], *, is_wgs84: bool) -> Positions:
    geometry = np.asarray(shapely.points(points))
    geometry[np.isnan(points).any(axis=1)] = None
    return Positions(geometry, columns, WGS84 if is_wgs84 else None)


def from_pair(grid: Grid, pair: Pair, reading: Reading) -> Positions:
    columns = grid.names[pair.x], grid.names[pair.y]
    is_wgs84 = pair.in_degrees and not any(map(names.names_another_datum, columns))
    return from_points(pair_points(grid, pair, reading), columns, is_wgs84=is_wgs84)


def pair_points(grid: Grid, pair: Pair, reading: Reading) -> Points:
    x, y = grid.columns[pair.x], grid.columns[pair.y]
    if not pair.in_degrees:
        _require_one_zone(grid, pair, reading)
        _require_same_unit(grid.names[pair.x], reading)
        return parse(
            x, y, grid, reading, in_degrees=reading.crs is not None and not reading.given_plane
        )
    x, y = _whole_angles(grid, pair.x, "EW"), _whole_angles(grid, pair.y, "NS")
    points = parse(x, y, grid, reading, in_degrees=True)
    for axis, column in enumerate((pair.x, pair.y)):
        if names.counts_backwards(grid.names[column]):
            points[:, axis] = _west_or_south(points[:, axis], grid.names[column], reading)
    return points


def parse(
    x: Sequence[str], y: Sequence[str], grid: Grid, reading: Reading, *, in_degrees: bool
) -> Points:
    """(n, 2), with NaN where a row has no position."""
    cells = [*x, *y]
    try:
        if not in_degrees:
            return numbers.lengths(cells, grid.trusted_marks, reading.decimal_mark).reshape(2, -1).T
        cells = list(x)
        longitudes = numbers.angles(cells, "EW")
        cells = list(y)
        return np.column_stack([longitudes, numbers.angles(cells, "NS")])
    except UnreadableCell as error:
        raise _bad_cell(grid, cells[error.index], error, reading) from None


def from_wkt(grid: Grid, column: int, reading: Reading) -> Positions:
    cells = grid.columns[column]
    texts = [cell.rpartition(";")[2] if numbers.has_digit(cell) else None for cell in cells]
    geometry = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="ignore")
    for index in np.flatnonzero(shapely.is_missing(geometry)).tolist():
        if texts[index]:
            raise _bad_cell(
                grid, cells[index], UnreadableCell(index, "is not well-known text (WKT)"), reading
            )
    codes = {found[1][5:-1] for found in map(WKT.match, cells) if found and found[1]}
    if len(codes) > 1:
        raise InputError(f"{reading.origin} mixes SRIDs. Export all of its rows in one CRS.")
    crs = declared_crs(f"EPSG:{codes.pop()}", reading.origin) if codes else None
    return Positions(geometry, (grid.names[column],), crs, is_wkt=True)


def halves(grid: Grid, column: int, reading: Reading) -> tuple[list[str], list[str]]:
    """The first and the second coordinate of a column that holds both."""
    first, second = [], []
    for index, cell in enumerate(grid.columns[column]):
        split = numbers.split_pair(cell) if numbers.has_digit(cell) else ("", "")
        if split is None:
            raise _bad_cell(
                grid, cell, UnreadableCell(index, "is not a pair of coordinates"), reading
            )
        first.append(split[0])
        second.append(split[1])
    return first, second


def _bad_cell(grid: Grid, cell: str, fault: UnreadableCell, reading: Reading) -> InputError:
    row = grid.rows[fault.index % len(grid.rows)]
    return InputError(f"In row {row} of {reading.origin}, {cell[:60]!r} {fault}")


def _whole_angles(grid: Grid, column: int, letters: str) -> Sequence[str]:
    """The cells, joined to the minutes, seconds and hemisphere where those have columns."""
    parts = [grid.columns[column]]
    for after, spellings in enumerate(
        ("m min mins minute minutes", "s sec secs second seconds"), 1
    ):
        following = grid.names[column + after : column + after + 1]
        if not following or not set(names.words(following[0])) & set(spellings.split()):
            break
        if not all(cell.lstrip("+-").isdigit() for cell in grid.sample(column + after - 1)):
            break
        parts.append(grid.columns[column + after])
    signs = _hemisphere_columns(grid)
    if letters in signs:
        parts.append(grid.columns[signs[letters]])
    return parts[0] if len(parts) == 1 else [" ".join(row) if row[0] else "" for row in zip(*parts)]


def _hemisphere_columns(grid: Grid) -> dict[str, int]:
    """A column of only N and S, and one of only E and W.

    One alone counts only by its name, since it may be the side of a road.
    """
    found = {
        letters: column
        for column in range(len(grid.names))
        for letters in ("NS", "EW")
        if (seen := set(map(str.upper, grid.sample(column)))) and seen <= set(letters)
    }
    telling = {"lat", "lon", "long", "latitude", "longitude", "hem", "hemisphere", "ns", "ew"}
    return {
        letters: column
        for letters, column in found.items()
        if len(found) == 2 or telling & set(names.words(grid.names[column]))
    }


def _west_or_south(degrees: Points, name: str, reading: Reading) -> Points:
    if (degrees > 0).any() and (degrees < 0).any():
        raise InputError(
            f"The column {name!r} of {reading.origin} is named as west or south and has values "
            "of both signs. Rename it, and write west and south as negative."
        )
    if (degrees > 0).any():
        reading.warn(f"Took the values in {name!r} of {reading.origin} as negative, by its name.")
    return -np.abs(degrees)


def _require_same_unit(name: str, reading: Reading) -> None:
    unit, crs = names.length_unit(name), reading.given_crs
    expected = crs.axis_info[0].unit_conversion_factor if crs else 1.0
    if unit and reading.given_plane and not np.isclose(unit, expected, rtol=1e-4):
        raise InputError(
            f"The column {name!r} of {reading.origin} is not in the unit of {crs_name(crs)}. "
            "Give a --crs in its unit, or convert the coordinates and rename their columns."
        )


def _require_one_zone(grid: Grid, pair: Pair, reading: Reading) -> None:
    for column, name in enumerate(grid.names):
        said = {*names.words(name), *names.words(grid.names[pair.x])}
        if not ({"utm", "zone"} <= said or "utmzone" in said):
            continue
        zones = {cell.rstrip("CDEFGHJKLMNPQRSTUVWX ") for cell in grid.columns[column]} - {""}
        if len(zones) > 1:
            raise InputError(
                f"The rows of {reading.origin} are in {len(zones)} UTM zones, by its column "
                f"{name!r}. Export them as longitude and latitude, or all in one zone."
            )
