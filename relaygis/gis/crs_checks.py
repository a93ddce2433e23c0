"""Which CRS a layer is in, between what its file says and what --crs says."""

from __future__ import annotations

import numpy as np
from pyproj import CRS

from ..core.arrays import Points
from ..core.errors import InputError
from ..core.inputs.points import no_crs
from .crs import WGS84, could_be_degrees, crs_name, lies_in_area, same_crs
from .layer import RawLayer, Request


def settle_crs(own: CRS | None, request: Request) -> CRS | None:
    """--crs applies to an input that has none, and must not contradict the sensors'."""
    if own is None:
        if request.crs is None:
            raise no_crs(request.origin)
        return request.given_crs
    if request.is_sensors and request.crs is not None and not same_crs(own, request.given_crs):
        raise InputError(
            f"--crs is {crs_name(request.given_crs)}, but {request.origin} is in {crs_name(own)}. "
            "--crs is for inputs that have none, and does not reproject: leave it out."
        )
    return own


def settle_layer(layer: RawLayer, points: Points, request: Request) -> CRS | None:
    """The same, where WGS 84 may be only implied, by column names or by the format."""
    own, given = layer.crs, request.given_crs
    if layer.crs_is_implied and own is WGS84 and request.crs is not None:
        other_datum = given is not None and given.is_geographic and bool(layer.columns)
        if other_datum or (request.given_plane and not could_be_degrees(points)):
            own = None
    crs = settle_crs(own, request)
    if own is None and len(points) > 1:
        _warn_of_mistakes(points, crs, request)
    return crs


def require_same_world(own: CRS | None, sensors: CRS | None, origin: str) -> None:
    if (own is None) != (sensors is None):
        raise InputError(
            f"{origin} is in {crs_name(own)} and the sensors are in {crs_name(sensors)}, so they "
            "cannot be put on one map. Give every layer a CRS, or none of them with --crs local."
        )


def _warn_of_mistakes(points: Points, crs: CRS | None, request: Request) -> None:
    """Signs that the CRS which the user gave is not the layer's."""
    if crs is not None and crs.is_geographic:
        return
    span = np.ptp(points, axis=0).max()
    if could_be_degrees(points) and (0 < span < 1 or (crs and not lies_in_area(points, crs))):
        request.warn(
            f"The coordinates of {request.origin} look like degrees, but were read as "
            f"{crs_name(crs)}. For longitude and latitude, give --crs EPSG:4326."
        )
    elif crs is not None and not lies_in_area(points, crs):
        swapped = lies_in_area(points[:, ::-1], crs)
        request.warn(
            f"{request.origin} lies outside the area of {crs_name(crs)}. Check --crs"
            + (", and whether x and y are swapped: x is the easting." if swapped else ".")
        )
