"""What every front end does to a user's DEM, so that all read the same heights from it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Callable

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..model.survey import Crs

HEIGHT_UNITS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), 0.3048),
    **dict.fromkeys(("us survey foot", "us survey feet", "ftus", "us-ft", "foot_us"), 1200 / 3937),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
}
LOWEST, HIGHEST = -500, 9000  # metres; a value beyond is a no-data marker that nobody declared


class Raster(ABC):
    """One tile of a DEM, of which a front end only has to read the cells."""

    origin: str
    crs: Crs | None
    shape: tuple[int, int]
    to_grid: Floats  # (2, 3): the affine map from its CRS to column and row
    unit: float | None = None  # metres in one unit of a local grid, where the raster states it

    @abstractmethod
    def read(self, rows: slice, columns: slice) -> Floats:
        """Metres above the datum, NaN where unknown."""


def require_elevations(origin: str, bands: int, in_bytes: bool, positioned: bool) -> None:
    """Refuse a picture, or a raster that does not say where it is."""
    if bands == 0 or (bands >= 3 and in_bytes):
        raise InputError(
            f"{origin} is not a grid of elevations: it has {bands} bands. "
            "Give --dem a raster whose first band is the height of the ground."
        )
    if not positioned:
        raise InputError(f"{origin} has no position. Georeference it in your GIS.")


def picture_warning(origin: str) -> str:
    """For a raster of single bytes with no unit, scale or offset."""
    return (
        f"{origin} holds only whole numbers from 0 to 255, as a hillshade or another picture "
        "does. They are taken as heights in metres: check that --dem is the elevation itself."
    )


def height_unit(
    origin: str,
    stated: str | None,
    vertical: float | None,
    crs_in_feet: bool,
    warn: Callable[[str], None],
) -> float:
    """Metres in one unit of height, by the band's unit or else the CRS's `vertical` axis.

    That axis has a negative unit if it measures depth, and then so has the result.
    """
    if stated:
        if stated.lower() not in HEIGHT_UNITS:
            raise InputError(
                f"The heights in {origin} are in {stated!r}, which is not a known unit. "
                "Set the band's unit to m or ft, for instance with gdal_edit -units."
            )
        return math.copysign(HEIGHT_UNITS[stated.lower()], vertical or 1)
    if crs_in_feet and vertical is None:
        warn(
            f"{origin} has a CRS in feet and does not state the unit of its heights, so "
            "they are taken as metres. If they are feet, say so with gdal_edit -units ft."
        )
    return vertical or 1.0


def plausible(heights: Floats) -> Floats:
    """Metres, with NaN for any that no ground on earth has."""
    return np.where((heights < LOWEST) | (heights > HIGHEST), np.nan, heights)
