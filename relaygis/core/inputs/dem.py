"""What every front end does to a user's DEM, so that all read the same heights from it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Callable

import numpy as np

from ..arrays import Floats, Points
from ..errors import InputError
from ..model.survey import Crs, Transform
from .crs import require_same_world

HEIGHT_UNITS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), 0.3048),
    **dict.fromkeys(("us survey foot", "us survey feet", "ftus", "us-ft", "foot_us"), 1200 / 3937),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
}
LOWEST, HIGHEST = -500, 9000  # metres; a value beyond is a no-data marker that nobody declared


class Raster(ABC):
    """A `Dem` in a file, of which a front end only has to read the cells."""

    origin: str
    crs: Crs | None
    shape: tuple[int, int]
    to_grid: Floats  # (2, 3): the affine map from its CRS to column and row
    middle_x: float
    _from_sensors: Transform | None = None

    @abstractmethod
    def read(self, rows: slice, columns: slice) -> Floats:
        """Metres above the datum, NaN where unknown."""

    def align(self, sensors: Crs | None) -> None:
        """Take points in the sensors' CRS from now on."""
        require_same_world(self.crs, sensors, self.origin)
        self._from_sensors = sensors.into(self.crs) if sensors else None

    def to_cells(self, points: Points) -> Points:
        points = np.array(self._from_sensors(points) if self._from_sensors else points)
        with np.errstate(invalid="ignore"):  # a point that has no transform is infinite
            if self.crs and self.crs.metres_per_unit is None:  # it may run past 180°, or to 360°
                points[:, 0] -= 360 * np.round((points[:, 0] - self.middle_x) / 360)
            cells: Points = points @ self.to_grid[:, :2].T + self.to_grid[:, 2]
        return cells


def require_elevations(origin: str, bands: int, in_bytes: bool, positioned: bool) -> None:
    """Refuse a picture, or a raster that does not say where it is."""
    if bands == 0 or (bands >= 3 and in_bytes):
        raise InputError(
            f"{origin} is not a grid of elevations: it has {bands} bands. "
            "Give --dem a raster whose first band is the height of the ground."
        )
    if not positioned:
        raise InputError(f"{origin} has no position. Georeference it in your GIS.")


def height_unit(
    origin: str,
    stated: str | None,
    vertical: float | None,
    crs_in_feet: bool,
    warn: Callable[[str], None],
) -> float:
    """Metres in one unit of height, by the band's unit or else the CRS's `vertical` axis."""
    if stated:
        if stated.lower() not in HEIGHT_UNITS:
            raise InputError(
                f"The heights in {origin} are in {stated!r}, which is not a known unit. "
                "Set the band's unit to m or ft, for instance with gdal_edit -units."
            )
        return HEIGHT_UNITS[stated.lower()]
    if crs_in_feet and vertical is None:
        warn(
            f"{origin} has a CRS in feet and does not state the unit of its heights, so "
            "they are taken as metres. If they are feet, say so with gdal_edit -units ft."
        )
    return vertical or 1.0


def plausible(heights: Floats) -> Floats:
    """Metres, with NaN for any that no ground on earth has."""
    return np.where((heights < LOWEST) | (heights > HIGHEST), np.nan, heights)
