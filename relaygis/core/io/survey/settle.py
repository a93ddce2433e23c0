"""Which CRS an input is in, between what it says and what --crs says, and signs that it is not."""

from __future__ import annotations

import re

import numpy as np

from ...geometry.plane import impossible
from ...model.arrays import Ints, Points
from ...model.crs import Crs, could_be_degrees, crs_name, local_unit, middle_of, on_earth
from ...model.errors import InputError, name_rows
from ..reading import Reading
from ..table import Table

SAME_GRID = 1e-6  # of a coordinate: two descriptions of one projection agree this well


def settled(own: Crs | None, points: Points, reading: Reading) -> Crs | None:
    """Return an input's own CRS, or else that of --crs, which may name a datum that it lacks."""
    given = reading.given_crs
    placed = on_earth(own)
    if placed is None and reading.crs is None:
        raise InputError(
            f"{reading.origin} has no CRS, so its coordinates could mean anything. Give one, such "
            "as --crs EPSG:4326 for longitude and latitude, or --crs local for plain metres."
        )
    if placed is None:
        return on_earth(given) or own or given
    if given and on_earth(given) and len(points) and _lacks_datum(placed, points):
        place = np.array([middle_of(points)])
        same_grid = np.allclose(placed.into(given)(place), place, SAME_GRID, SAME_GRID)
        if same_grid and not given.is_ballpark(place):
            return given
    return own


def settle_table(table: Table, points: Points, rows: Ints, reading: Reading) -> Crs | None:
    """Return a table's CRS as `settled` does, where its columns or format may only imply WGS 84.

    Points that cannot be in it are refused by their `rows`.
    """
    own = table.declared
    given = reading.given_crs
    if table.is_crs_implied and own and own.equals(reading.wgs84) and reading.crs is not None:
        other_datum = given is not None and given.is_geographic and bool(table.position_columns)
        if other_datum or (reading.given_plane and not could_be_degrees(points)):
            own = None
    crs = settled(own, points, reading)
    if own is None and len(points) > 1:
        _warn_of_mistakes(points, on_earth(crs), reading)
    if crs is not None and len(points) and not reading.x_column:
        _warn_of_axis_order(table.position_columns, points, crs, reading)
    if (wrong := impossible(on_earth(crs), points)).any():
        x, y = points[wrong][0]
        raise InputError(
            f"{reading.origin} has coordinates that are impossible in {crs_name(crs)}, such as "
            f"x = {x:.10g}, y = {y:.10g}: {name_rows(rows[wrong])}. Check that the CRS is right "
            "and that x and y are not swapped."
        )
    return None if reading.is_sensors and local_unit(crs) == 1 else crs


def require_agreement(sensors: Table, reading: Reading) -> None:
    """Where no input had need of --crs, it must not contradict the sensors' own."""
    given = on_earth(reading.given_crs)
    if sensors.crs and reading.crs is not None and not (given and sensors.crs.same_as(given)):
        raise InputError(
            f"--crs is {crs_name(given)}, but {sensors.origin} is in {sensors.crs.name}. "
            "--crs is for inputs that have none, and does not reproject: leave it out."
        )


def warn_of_ballpark(crs: Crs | None, points: Points, reading: Reading) -> None:
    if crs and on_earth(crs) and len(points) and crs.is_ballpark(points):
        reading.warn(
            f"No shift is known from the datum of {reading.origin}, in {crs.name}, to WGS 84. With "
            "this ballpark transformation, longitudes, latitudes and layers in other CRSs may be "
            "out by 100 m or more. If the CRS has an EPSG code, give it with --crs."
        )


def _lacks_datum(crs: Crs, points: Points) -> bool:
    """A datum with a code is known, even far from the places that it has a shift for."""
    base = crs.flat.get("base_crs", crs.flat)
    datum = base.get("datum") or base.get("datum_ensemble") or {}
    has_code = any("id" in part for part in (crs.flat, base, datum))
    is_vague = re.search("unknown|not.specified", datum.get("name", "").lower())
    return bool(is_vague or not has_code) and crs.is_ballpark(points)


def _warn_of_axis_order(
    columns: tuple[str, ...], points: Points, crs: Crs, reading: Reading
) -> None:
    """Warn if x may be the northing, as surveyors call it in a CRS whose northing comes first."""
    if len(columns) < 2 or not crs.is_projected or crs.axes[0]["direction"] != "north":
        return
    x, y = columns[:2]
    named_x = re.search(r"(?<![a-z])x|x(?![a-z])", x.lower())
    if named_x and crs.area and crs.covers(points) and crs.covers(points[:, ::-1]):
        swap = f"give --x-column {y} --y-column {x}"
        reading.warn(
            f"In {reading.origin}, {x!r} was read as the easting and {y!r} as the northing, but "
            f"in {crs.name} the northing comes first and is often called x. Both orders lie "
            f"in its area. To swap them, {swap if reading.is_sensors else 'swap their names'}."
        )


def _warn_of_mistakes(points: Points, crs: Crs | None, reading: Reading) -> None:
    """Warn of signs that the CRS which the user gave is not the layer's."""
    if crs is not None and crs.is_geographic:
        return
    is_outside = crs is not None and not crs.covers(points)
    if could_be_degrees(points) and (0 < np.ptp(points, axis=0).max() < 1 or is_outside):
        reading.warn(
            f"The coordinates of {reading.origin} look like degrees, but were read as "
            f"{crs_name(crs)}. For longitude and latitude, give --crs EPSG:4326."
        )
    elif crs and is_outside:
        swapped = crs.covers(points[:, ::-1])
        reading.warn(
            f"{reading.origin} lies outside the area of {crs.name}. Check --crs"
            + (", and whether x and y are swapped: x is the easting." if swapped else ".")
        )
