"""Coordinate systems, through pyproj. None stands for plain metres on a plane."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Union

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..core.arrays import Points
from ..core.errors import InputError
from ..core.model.survey import Transform

CrsLike = Union[str, int, CRS]
WGS84 = CRS.from_epsg(4326)
LOCAL = "local"


@dataclass(frozen=True)
class ProjCrs:
    """A pyproj CRS as the core asks for it."""

    crs: CRS

    @property
    def name(self) -> str:
        return crs_name(self.crs)

    @property
    def metres_per_unit(self) -> float | None:
        return None if self.crs.is_geographic else self.crs.axis_info[0].unit_conversion_factor

    def to(self, target: str) -> tuple[Transform, Transform]:
        other = CRS(target)
        return Reprojection(self.crs, other), Reprojection(self.crs, other, inverse=True)

    def into(self, other: ProjCrs) -> Transform:
        if self.crs.equals(other.crs, ignore_axis_order=True):
            return np.asarray
        return Reprojection(self.crs, other.crs)

    def same_as(self, other: ProjCrs) -> bool:
        """A .prj file rarely matches its EPSG entry exactly."""
        one, two = self.crs.to_2d(), other.crs.to_2d()
        code = one.to_authority()
        return one.equals(two, ignore_axis_order=True) or bool(code and code == two.to_authority())


class Reprojection:
    """A transform of points, x first. It can be sent to a worker process."""

    def __init__(self, source: CRS, target: CRS, *, inverse: bool = False):
        self._direction = "INVERSE" if inverse else "FORWARD"
        try:
            self._transformer = Transformer.from_crs(source, target, always_xy=True)
        except ProjError as error:
            raise InputError(
                f"There is no transform from {crs_name(source)} to {crs_name(target)}. "
                "Save the layer in another CRS with your GIS."
            ) from error

    def __call__(self, points: Points) -> Points:
        # pyproj takes an array of one value for a scalar, which numpy deprecates.
        x, y = points.T.tolist() if len(points) == 1 else points.T
        return np.column_stack(self._transformer.transform(x, y, direction=self._direction))


def core_crs(crs: CRS | None) -> ProjCrs | None:
    return None if crs is None else ProjCrs(crs)


def reproject(points: Points, source: CRS | None, target: CRS | None) -> Points:
    if source is None or target is None or source.equals(target, ignore_axis_order=True):
        return points
    return Reprojection(source, target)(points)


def lon_lat(points: Points, crs: CRS | None) -> Points:
    """WGS 84, with longitudes from −180 to 180. NaN where there is no CRS."""
    if crs is None:
        return np.full_like(points, np.nan)
    degrees = reproject(points, crs, WGS84).copy()
    degrees[:, 0] -= 360 * np.round(degrees[:, 0] / 360)
    return degrees


def crs_name(crs: CRS | None) -> str:
    if crs is None:
        return "plain metres"
    authority = crs.to_authority(min_confidence=100)
    return f"{crs.name} ({':'.join(authority)})" if authority else crs.name


def parse_crs(given: CrsLike) -> CRS | None:
    """The value of --crs."""
    if isinstance(given, str) and given.strip().lower() == LOCAL:
        return None
    try:
        crs = CRS.from_user_input(given)
    except ProjError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f"--crs is {str(given)!r}, which is not a known map CRS. Give a code such as "
            "EPSG:32611, a WKT or PROJ string, or 'local' for plain metres."
        )
    return crs


def declared_crs(description: object, origin: str) -> CRS | None:
    """The CRS that a file states. GDAL's placeholders for "unknown" count as none."""
    if not description:
        return None
    try:
        crs = CRS.from_user_input(description)
    except ProjError as error:
        raise InputError(
            f"The CRS of {origin}, {str(description)[:60]!r}, cannot be understood. Assign the "
            "right one in your GIS and save the layer again."
        ) from error
    if crs.is_geocentric:
        raise InputError(f"{origin} is in an earth-centred CRS. Save it in a map CRS.")
    on_earth = crs.is_projected or crs.is_geographic
    return crs if on_earth and not crs.name.lower().startswith("undefined") else None


def could_be_degrees(points: Points) -> bool:
    """Whether most of the points could be longitude and latitude, in either order."""
    return bool(len(points) == 0 or (np.abs(points) <= 360).all(axis=1).mean() >= 0.5)


def lies_in_area(points: Points, crs: CRS) -> bool:
    """Whether the middle of the points is in or near the area that the CRS was made for."""
    area = crs.area_of_use
    if area is None:
        return True
    lon, lat = reproject(np.median(points, axis=0, keepdims=True), crs, WGS84)[0].tolist()
    margin = 3  # degrees: surveys often run a zone past its edge
    width = (area.east - area.west) % 360 or 360
    across = (lon - area.west + margin) % 360 <= width + 2 * margin
    return bool(across and area.south - margin <= lat <= area.north + margin)
