"""Which CRS an input is in, and its way into that of the sensors. None stands for plain metres."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from ..arrays import Points
from ..errors import InputError
from ..model.survey import Crs, Transform

AnyCrs = TypeVar("AnyCrs", bound=Crs)


def crs_label(crs: Crs | None) -> str:
    return crs.name if crs else "plain metres"


def settle_crs(
    own: AnyCrs | None, given: AnyCrs | None, origin: str, *, local: bool
) -> AnyCrs | None:
    """--crs, `given` or `local`, is for the inputs that have none."""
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
    """The transform for an input's coordinates. It refuses any that have no place there."""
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
