"""Which CRS a layer is in, between what its file says and what --crs says."""

from __future__ import annotations

import numpy as np
from pyproj import CRS

from ..core.arrays import Points
from ..core.inputs.crs import settle_crs
from .crs import WGS84, core_crs, could_be_degrees, crs_name, lies_in_area
from .layer import RawLayer, Reading


def settled(own: CRS | None, reading: Reading) -> CRS | None:
    """An input's own CRS, or else that of --crs."""
    given, local = core_crs(reading.given_crs), reading.crs is not None and not reading.given_crs
    crs = settle_crs(
        core_crs(own), given, reading.origin, local=local, is_sensors=reading.is_sensors
    )
    return crs.crs if crs else None


def settle_layer(layer: RawLayer, points: Points, reading: Reading) -> CRS | None:
    """The same, where WGS 84 may be only implied, by column names or by the format."""
    own, given = layer.crs, reading.given_crs
    if layer.crs_is_implied and own is WGS84 and reading.crs is not None:
        other_datum = given is not None and given.is_geographic and bool(layer.columns)
        if other_datum or (reading.given_plane and not could_be_degrees(points)):
            own = None
    crs = settled(own, reading)
    if own is None and len(points) > 1:
        _warn_of_mistakes(points, crs, reading)
    return crs


def _warn_of_mistakes(points: Points, crs: CRS | None, reading: Reading) -> None:
    """Signs that the CRS which the user gave is not the layer's."""
    if crs is not None and crs.is_geographic:
        return
    span = np.ptp(points, axis=0).max()
    if could_be_degrees(points) and (0 < span < 1 or (crs and not lies_in_area(points, crs))):
        reading.warn(
            f"The coordinates of {reading.origin} look like degrees, but were read as "
            f"{crs_name(crs)}. For longitude and latitude, give --crs EPSG:4326."
        )
    elif crs is not None and not lies_in_area(points, crs):
        swapped = lies_in_area(points[:, ::-1], crs)
        reading.warn(
            f"{reading.origin} lies outside the area of {crs_name(crs)}. Check --crs"
            + (", and whether x and y are swapped: x is the easting." if swapped else ".")
        )
