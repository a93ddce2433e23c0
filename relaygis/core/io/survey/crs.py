"""Which CRS an input is in, the signs that it is not, and its way into that of the sensors.

None stands for plain metres.
"""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from ...model.arrays import Points
from ...model.errors import InputError
from ...model.survey import Crs, Transform

AnyCrs = TypeVar("AnyCrs", bound=Crs)


def crs_label(crs: Crs | None) -> str:
    return crs.name if crs else "plain metres"


def settle_crs(
    own: AnyCrs | None, given: AnyCrs | None, origin: str, *, local: bool
) -> AnyCrs | None:
    """Return an input's CRS. --crs, `given` or `local`, is for the inputs that have none."""
    if own is None and given is None and not local:
        raise InputError(
            f"{origin} has no CRS, so its coordinates could mean anything. Give one, such as "
            "--crs EPSG:4326 for longitude and latitude, or --crs local for plain metres."
        )
    return own or given


def require_agreement(sensors: Crs | None, given: Crs | None, origin: str, *, local: bool) -> None:
    """Where no input had need of --crs, it must not contradict the sensors' own."""
    if sensors and (local or (given and not sensors.same_as(given))):
        raise InputError(
            f"--crs is {crs_label(given)}, but {origin} is in {sensors.name}. "
            "--crs is for inputs that have none, and does not reproject: leave it out."
        )


def require_same_world(own: Crs | None, sensors: Crs | None, origin: str) -> None:
    if (own is None) != (sensors is None):
        raise InputError(
            f"{origin} is in {crs_label(own)} and the sensors are in {crs_label(sensors)}, so they "
            "cannot be put on one map. Give every layer a CRS, or none of them with --crs local."
        )


def into_sensors_crs(own: Crs | None, sensors: Crs | None, origin: str) -> Transform:
    """Return the transform for an input's coordinates. It refuses any that have no place there."""
    require_same_world(own, sensors, origin)

    def transform(points: Points) -> Points:
        moved = own.into(sensors)(points) if own and len(points) else points
        if not np.isfinite(moved).all():
            raise InputError(
                f"Some of {origin} lies outside the sensors' CRS, {crs_label(sensors)}. Check its "
                "own CRS, or clip it to the area."
            )
        return moved

    return transform


def middle_of(points: Points) -> tuple[float, float]:
    """Return the point nearest to their median, which neither a stray nor 180° can pull away."""
    x, y = points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()].tolist()
    return x, y


def could_be_degrees(points: Points) -> bool:
    """Return whether most of the points could be longitude and latitude, in either order."""
    return bool(len(points) == 0 or (np.abs(points) <= 360).all(axis=1).mean() >= 0.5)


def look_like_degrees(points: Points) -> bool:
    """Return whether they could be degrees, and as metres would all lie within one."""
    return len(points) > 1 and could_be_degrees(points) and 0 < np.ptp(points, axis=0).max() < 1


def degrees_warning(origin: str, crs_name: str) -> str:
    return (
        f"The coordinates of {origin} look like degrees, but were read as {crs_name}. "
        "For longitude and latitude, give --crs EPSG:4326."
    )


def names_ballpark(operation: str) -> bool:
    """Return whether PROJ so names an operation that makes no shift, for want of a known one."""
    return any(f"ballpark {kind}" in operation.lower() for kind in ("geographic", "geocentric"))


def ballpark_warning(origin: str, crs_name: str) -> str:
    """Return the warning about an unknown datum shift. A front end adds its own remedy."""
    return (
        f"No shift is known from the datum of {origin}, in {crs_name}, to WGS 84. With this "
        "ballpark transformation, longitudes, latitudes and layers in other CRSs may be out by "
        "100 m or more."
    )
