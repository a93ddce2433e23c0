"""Which CRS a layer is in, between what its file says and what --crs says."""

from __future__ import annotations

import re

import numpy as np
from pyproj import CRS

from ..core.io.survey.crs import (
    ballpark_warning,
    could_be_degrees,
    degrees_warning,
    middle_of,
    settle_crs,
)
from ..core.model.arrays import Points
from .crs import (
    WGS84,
    core_crs,
    crs_name,
    is_ballpark,
    lies_in_area,
    local_unit,
    on_earth,
    reproject,
)
from .layer import RawLayer, Reading

SAME_GRID = 1e-6  # of a coordinate: two descriptions of one projection agree this well


def settled(own: CRS | None, points: Points, reading: Reading) -> CRS | None:
    """Return an input's own CRS, or else that of --crs, which may name a datum that it lacks."""
    given = reading.given_crs
    placed = on_earth(own)
    local = reading.crs is not None and on_earth(given) is None
    settle_crs(core_crs(own), core_crs(given), reading.origin, local=local)
    if placed is None:
        return (own or given) if local else given
    if given and not local and len(points) and _lacks_datum(placed, points):
        place = np.array([middle_of(points)])
        same_grid = np.allclose(reproject(place, placed, given), place, SAME_GRID, SAME_GRID)
        if same_grid and not is_ballpark(given, place):
            return given
    return own


def settle_layer(layer: RawLayer, points: Points, reading: Reading) -> CRS | None:
    """Return a layer's CRS as `settled` does, where its columns or format may only imply WGS 84."""
    own = layer.crs
    given = reading.given_crs
    if layer.crs_is_implied and own is WGS84 and reading.crs is not None:
        other_datum = given is not None and given.is_geographic and bool(layer.columns)
        if other_datum or (reading.given_plane and not could_be_degrees(points)):
            own = None
    crs = settled(own, points, reading)
    if own is None and len(points) > 1:
        _warn_of_mistakes(points, on_earth(crs), reading)
    if crs is not None and layer.columns and len(points) and not reading.x_column:
        _warn_of_axis_order(layer.columns, points, crs, reading)
    return None if reading.is_sensors and local_unit(crs) == 1 else crs


def _lacks_datum(crs: CRS, points: Points) -> bool:
    """Return whether the CRS has no known datum.

    A datum with a code is known, even far from the places that it has a shift for.
    """
    has_code = any(part and "id" in part.to_json_dict() for part in (crs, crs.datum))
    is_vague = crs.datum and re.search("unknown|not.specified", crs.datum.name.lower())
    return bool(is_vague or not has_code) and is_ballpark(crs, points)


def warn_of_ballpark(crs: CRS | None, points: Points, reading: Reading) -> None:
    if crs and on_earth(crs) and len(points) and is_ballpark(crs, points):
        doubt = ballpark_warning(reading.origin, crs_name(crs))
        reading.warn(f"{doubt} If the CRS has an EPSG code, give it with --crs.")


def _warn_of_axis_order(
    columns: tuple[str, ...], points: Points, crs: CRS, reading: Reading
) -> None:
    """Warn if x may be the northing, as surveyors call it in a CRS whose northing comes first."""
    if len(columns) < 2 or not crs.is_projected or crs.axis_info[0].direction != "north":
        return
    x, y = columns[:2]
    named_x = re.search(r"(?<![a-z])x|x(?![a-z])", x.lower())
    if not (named_x and crs.area_of_use):
        return
    if lies_in_area(points, crs) and lies_in_area(points[:, ::-1], crs):
        swap = f"give --x-column {y} --y-column {x}"
        reading.warn(
            f"In {reading.origin}, {x!r} was read as the easting and {y!r} as the northing, but "
            f"in {crs_name(crs)} the northing comes first and is often called x. Both orders lie "
            f"in its area. To swap them, {swap if reading.is_sensors else 'swap their names'}."
        )


def _warn_of_mistakes(points: Points, crs: CRS | None, reading: Reading) -> None:
    """Warn of signs that the CRS which the user gave is not the layer's."""
    if crs is not None and crs.is_geographic:
        return
    span = np.ptp(points, axis=0).max()
    if could_be_degrees(points) and (0 < span < 1 or (crs and not lies_in_area(points, crs))):
        reading.warn(degrees_warning(reading.origin, crs_name(crs)))
    elif crs is not None and not lies_in_area(points, crs):
        swapped = lies_in_area(points[:, ::-1], crs)
        reading.warn(
            f"{reading.origin} lies outside the area of {crs_name(crs)}. Check --crs"
            + (", and whether x and y are swapped: x is the easting." if swapped else ".")
        )
