"""A raster as one tile of a DEM: heights in metres, in the CRS that was settled for it."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats
from ...model.crs import local_unit, on_earth
from ...model.errors import InputError
from ..backend import GdalError, Raster
from ..reading import Reading
from .settle import settled, warn_of_ballpark

HEIGHT_UNITS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), 0.3048),
    **dict.fromkeys(("us survey foot", "us survey feet", "ftus", "us-ft", "foot_us"), 1200 / 3937),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
}
# In metres. A value beyond these is a no-data marker that nobody declared.
LOWEST = -500
HIGHEST = 9000
NOT_POSITIONED = (0, 1, 0, 0, 0, 1)  # the transform that GDAL reports for want of one


class Heights:
    def __init__(self, raster: Raster, reading: Reading):
        self.origin = raster.origin
        self.shape = raster.shape
        self._raster = raster
        if raster.bands == 0 or (raster.bands >= 3 and raster.in_bytes):
            raise InputError(
                f"{self.origin} is not a grid of elevations: it has {raster.bands} bands. "
                "Give --dem a raster whose first band is the height of the ground."
            )
        if tuple(raster.transform) == NOT_POSITIONED:
            raise InputError(f"{self.origin} has no position. Georeference it in your GIS.")
        is_bare = not (raster.unit or reading.dem_unit) and (raster.scale, raster.offset) == (1, 0)
        if raster.in_bytes and is_bare:
            raise InputError(
                f"{self.origin} holds only whole numbers from 0 to 255, as a hillshade or another "
                "picture does. Give --dem the elevation itself or, if this is it, add --dem-unit m."
            )
        self._metres = _height_unit(raster, reading)

        left, a, b, top, d, e = raster.transform
        to_map = np.array([(a, b, left), (d, e, top), (0, 0, 1)])
        self.to_grid = np.linalg.inv(to_map)[:2]  # the affine map from its CRS to column and row
        middle = np.array([[self.shape[1] / 2, self.shape[0] / 2, 1]]) @ to_map[:2].T
        own = reading.usable_crs(raster.crs and raster.crs.horizontal)
        crs = settled(own, middle, reading)
        warn_of_ballpark(crs, middle, reading)
        self.crs = on_earth(crs)
        self.unit = local_unit(crs)
        self.has_own_crs = on_earth(own) is not None and crs is own

    def read(self, rows: slice, columns: slice) -> Floats:
        """Return metres above the datum, with NaN where they are unknown."""
        raster = self._raster
        window = (slice(*span.indices(size)[:2]) for span, size in zip((rows, columns), self.shape))
        try:
            stored = raster.read(*window)
        except GdalError as error:
            raise InputError(
                f"{self.origin} cannot be read: {error}. If it is damaged, download or export it "
                "again."
            ) from error
        return plausible((stored * raster.scale + raster.offset) * self._metres)


def plausible(heights: Floats) -> Floats:
    """Return the heights in metres, with NaN for any that no ground on earth has."""
    return np.where((heights < LOWEST) | (heights > HIGHEST), np.nan, heights)


def _height_unit(raster: Raster, reading: Reading) -> float:
    """Return the metres in one unit of height, which is negative for a depth."""
    vertical = raster.crs.height_unit if raster.crs else None
    if reading.dem_unit:
        return math.copysign(HEIGHT_UNITS[reading.dem_unit], vertical or 1)
    if raster.unit:
        if raster.unit.lower() not in HEIGHT_UNITS:
            raise InputError(
                f"The heights in {raster.origin} are in {raster.unit!r}, which is not a known "
                "unit. Give --dem-unit m or --dem-unit ft."
            )
        return math.copysign(HEIGHT_UNITS[raster.unit.lower()], vertical or 1)
    if vertical is None and raster.crs and "foot" in raster.crs.unit_name.lower():
        raise InputError(
            f"{raster.origin} has a CRS in feet and does not state the unit of its heights. "
            "Give --dem-unit m or --dem-unit ft."
        )
    return vertical or 1.0
