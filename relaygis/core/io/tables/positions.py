"""Reading positions from the columns that hold them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable, TypeVar

import numpy as np

from ...model.arrays import Points
from ...model.crs import Crs, could_be_degrees, crs_name
from ...model.errors import InputError
from ...model.numbers import has_digit
from .. import geometry
from ..reading import Reading
from . import angles, coordinates, names, zones
from .coordinates import WKT, UnreadableCell, grid_reference, split_pair
from .grid import TextTable
from .names import Pair

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Positions:
    geometry: geometry.Geometry
    count: int  # of rows
    columns: tuple[str, ...]
    crs: Crs | None = None  # as far as the table says
    is_wkt: bool = False

    @property
    def points(self) -> Points:
        """Return a vertex of each row, (n, 2), with NaN where it has none."""
        shapes, owners, _ = self.geometry
        points = np.full((self.count, 2), np.nan)
        points[np.repeat(owners, shapes.vertex_counts)] = shapes.vertices
        return points

    def in_degrees(self, reading: Reading) -> bool:
        points = self.geometry.shapes.vertices
        return could_be_degrees(points) and (self.crs is not None or not reading.given_plane)


def from_points(
    points: Points, columns: tuple[str, ...], reading: Reading, *, is_wgs84: bool
) -> Positions:
    is_wgs84 = is_wgs84 and not any(map(names.names_another_datum, columns))
    crs = reading.wgs84 if is_wgs84 else None
    return Positions(geometry.from_points(points), len(points), columns, crs)


def from_pair(table: TextTable, pair: Pair, reading: Reading) -> Positions:
    columns = table.names[pair.x], table.names[pair.y]
    points = pair_points(table, pair, reading)
    if not pair.in_degrees or not could_be_degrees(points[np.isfinite(points).all(axis=1)]):
        points = zones.by_zone_columns(points, table, columns[0], reading)
    return from_points(points, columns, reading, is_wgs84=pair.in_degrees)


def pair_points(table: TextTable, pair: Pair, reading: Reading) -> Points:
    """Return (n, 2) points as the pair's own columns give them, with NaN for no position."""
    if pair.in_degrees or (reading.crs is not None and not reading.given_plane):
        return angles.read_degrees(table, pair, reading)
    _require_unit(names.length_unit(table.names[pair.x]), table.names[pair.x], reading)
    return parse(table.columns[pair.x], table.columns[pair.y], table, reading, in_degrees=False)


def parse(
    x: Sequence[str], y: Sequence[str], table: TextTable, reading: Reading, *, in_degrees: bool
) -> Points:
    """Return (n, 2) points, with NaN where a row has no position."""
    if not in_degrees:
        north = "NS" if zones.is_southern(reading.given_crs) else "N"
        cells = [*_unmarked(x, "E", table, reading), *_unmarked(y, north, table, reading)]
        with table.naming_the_row(cells, reading):
            return (
                coordinates.lengths(cells, table.trusted_marks, reading.decimal_mark)
                .reshape(2, -1)
                .T
            )
    with table.naming_the_row(x, reading):
        longitudes = coordinates.angles(x, "EW")
    with table.naming_the_row(y, reading):
        return np.column_stack([longitudes, coordinates.angles(y, "NS")])


def from_wkt(table: TextTable, column: int, reading: Reading) -> Positions:
    cells = table.columns[column]
    shapes = reading.backend.wkb([cell.rpartition(";")[2] for cell in cells])
    with table.naming_the_row(cells, reading):
        for index, (cell, shape) in enumerate(zip(cells, shapes)):
            if shape is None and has_digit(cell):
                raise UnreadableCell(index, "is not well-known text (WKT)")
    codes = {found[1][5:-1] for found in map(WKT.match, cells) if found and found[1]}
    if len(codes) > 1:
        raise InputError(f"{reading.origin} mixes SRIDs. Export all of its rows in one CRS.")
    crs = reading.usable_crs(reading.stated_crs(f"EPSG:{codes.pop()}")) if codes else None
    found = geometry.from_wkb(shapes)
    return Positions(found, len(cells), (table.names[column],), crs, is_wkt=True)


def require_no_zones(shapes: Positions, table: TextTable, reading: Reading) -> None:
    """Refuse WKT whose rows another column puts in other zones or in grid squares."""
    points = shapes.points
    quiet = replace(reading, warn=lambda _message: None)
    if not np.array_equal(zones.by_zone_columns(points, table, "", quiet), points, equal_nan=True):
        raise InputError(
            f"By a column of zones or squares, not all the WKT of {reading.origin} is in "
            f"{crs_name(reading.given_crs)}. Export all of its rows in one CRS."
        )


def from_references(table: TextTable, column: int, reading: Reading) -> Positions:
    """Read a column of UTM strings or MGRS."""
    name = table.names[column]
    found = _each(grid_reference, "is not a UTM or MGRS position", table, column, reading)
    points = np.array([(one.x, one.y) if one else (np.nan, np.nan) for one in found])
    _require_unit(1.0, name, reading)
    points = zones.in_one_zone(
        points, [(one.zone, one.band) if one else None for one in found], name, reading
    )
    if (step := max(one.step for one in found if one)) > 1:
        reading.warn(
            f"The column {name!r} of {reading.origin} gives squares up to {step:,.0f} m wide. Each "
            "was read as its south-west corner, so leave that much range to spare."
        )
    return from_points(points, (name,), reading, is_wgs84=False)


def halves(table: TextTable, column: int, reading: Reading) -> tuple[list[str], list[str]]:
    """Return the first and the second coordinate of a column that holds both."""
    found = _each(split_pair, "is not a pair of coordinates", table, column, reading)
    return [one[0] if one else "" for one in found], [one[1] if one else "" for one in found]


def _each(
    read: Callable[[str], T | None], complaint: str, table: TextTable, column: int, reading: Reading
) -> list[T | None]:
    """Read every cell of a column. Only one with no digit may give nothing."""
    cells = table.columns[column]
    found = list(map(read, cells))
    with table.naming_the_row(cells, reading):
        for index, cell in enumerate(cells):
            if found[index] is None and has_digit(cell):
                raise UnreadableCell(index, complaint)
    return found


def _unmarked(cells: Sequence[str], letters: str, table: TextTable, reading: Reading) -> list[str]:
    """Strip the unit and axis from cells such as "367236 m E". `letters` are this axis's."""
    plain = list(cells)
    in_metres = ""
    with table.naming_the_row(cells, reading):
        for index, cell in enumerate(cells):
            if cell[:1].isalpha() or cell[-1:].isalpha():
                plain[index], letter, says_metres = coordinates.unmarked(cell)
                if says_metres:
                    in_metres = cell
                if letter not in letters:
                    axis = "an easting" if letters == "E" else "a northing"
                    raise UnreadableCell(index, f"is not {axis}", "Check the columns and --crs.")
    _require_unit(1.0 if in_metres else None, in_metres, reading)
    return plain


def _require_unit(unit: float | None, said: str, reading: Reading) -> None:
    """Refuse a `unit`, in metres, that is not that of --crs. The name or cell `said` gave it."""
    crs = reading.given_crs
    expected = (crs and crs.metres_per_unit) or 1.0
    if unit and reading.given_plane and not np.isclose(unit, expected, rtol=1e-4):
        raise InputError(
            f"{said!r} in {reading.origin} is not in the unit of {crs_name(crs)}. "
            "Give a --crs in its unit, or convert the coordinates and rename their columns."
        )
