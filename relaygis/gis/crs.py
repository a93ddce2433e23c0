"""Coordinate systems, through pyproj. None stands for plain metres on a plane.

Left to itself, PROJ changes datum operation from point to point, and neighbours then jump metres
apart. So the sensors' CRS is *anchored*: its remark names the place whose operation serves all.
The remark goes wherever the CRS does, to every writer and into a plan's record.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Union

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..core.io.survey.crs import middle_of, names_ballpark
from ..core.model.arrays import Points
from ..core.model.errors import InputError
from ..core.model.survey import Transform

CrsLike = Union[str, int, CRS]
WGS84 = CRS.from_epsg(4326)
LOCAL = "local"
ANCHOR_REMARK = "Datum shifts are those at x = {!r}, y = {!r}."
ANCHOR_PATTERN = re.compile(r"Datum shifts are those at x = ([-+.\de]+), y = ([-+.\de]+)\.$")

Place = tuple[float, float]


@dataclass(frozen=True)
class ProjCrs:
    """A pyproj CRS as the core asks for it. Its datum operations are those at the `anchor`."""

    crs: CRS
    anchor: Place | None = None

    @property
    def name(self) -> str:
        return crs_name(self.crs)

    @property
    def metres_per_unit(self) -> float | None:
        return None if self.crs.is_geographic else self.crs.axis_info[0].unit_conversion_factor

    def to(self, target: str) -> tuple[Transform, Transform]:
        forward = Reprojection(self.crs, CRS(target), self.anchor)
        return forward, forward.backward

    def into(self, other: ProjCrs) -> Transform:
        if self.crs.equals(other.crs, ignore_axis_order=True):
            return np.asarray
        if other.anchor and not self.anchor:
            return Reprojection(other.crs, self.crs, other.anchor).backward
        return Reprojection(self.crs, other.crs, self.anchor)

    def same_as(self, other: ProjCrs) -> bool:
        """Compare two CRSs loosely, since a .prj file rarely matches its EPSG entry exactly."""
        one = self.crs.to_2d()
        two = other.crs.to_2d()
        code = one.to_authority()
        return one.equals(two, ignore_axis_order=True) or bool(code and code == two.to_authority())


class Reprojection:
    """A transform of points, x first, by the one operation that suits a place in the source CRS.

    It can be sent to a worker process.
    """

    def __init__(self, source: CRS, target: CRS, anchor: Place | None = None):
        try:
            self._any = self._one = _transformer(source, target)
        except ProjError as error:
            raise InputError(
                f"There is no transform from {crs_name(source)} to {crs_name(target)}. "
                "Save the layer in another CRS with your GIS."
            ) from error
        self.has_choice = not self._any.to_json()  # PROJ has not yet settled on an operation
        self.description = self._any.description
        if anchor and self.has_choice and np.isfinite(self._any.transform(*anchor)).all():
            chosen = self._any.get_last_used_operation()
            self._one = Transformer.from_pipeline(chosen.to_proj4())
            self.description = chosen.description

    def __call__(self, points: Points) -> Points:
        return self._moved(points, "FORWARD")

    def backward(self, points: Points) -> Points:
        return self._moved(points, "INVERSE")

    def _moved(self, points: Points, direction: str) -> Points:
        def by(transformer: Transformer, some: Points) -> Points:
            # pyproj takes an array of one value for a scalar, which numpy deprecates.
            x, y = some.T.tolist() if len(some) == 1 else some.T
            return np.column_stack(transformer.transform(x, y, direction=direction))

        moved = by(self._one, points)
        if self._one is not self._any and (lost := ~np.isfinite(moved[:, 0])).any():
            moved[lost] = by(self._any, points[lost])  # off the edge of the operation's grid file
        return moved


@lru_cache(maxsize=16)
def _transformer(source: CRS, target: CRS) -> Transformer:
    """PROJ searches its database for each, and a run asks for the same one a dozen times."""
    return Transformer.from_crs(source, target, always_xy=True)


def on_earth(crs: CRS | None) -> CRS | None:
    """Return the CRS, or None if it is a local grid."""
    return None if crs is None or crs.is_engineering else crs


def local_unit(crs: CRS | None) -> float | None:
    """Return the metres in one unit of a local grid, or None for any other CRS."""
    if crs is None or not crs.is_engineering:
        return None
    return crs.axis_info[0].unit_conversion_factor


def core_crs(crs: CRS | None) -> ProjCrs | None:
    if crs is None or crs.is_engineering:
        return None
    found = ANCHOR_PATTERN.search(crs.remarks or "")
    return ProjCrs(crs, (float(found[1]), float(found[2])) if found else None)


def anchored(crs: CRS | None, points: Points) -> CRS | None:
    """Anchor the CRS among the points, if it has a choice of datum operations and no anchor."""
    known = core_crs(crs)
    if known is None or known.anchor or not Reprojection(known.crs, WGS84).has_choice:
        return crs
    remarks = f"{known.crs.remarks or ''} {ANCHOR_REMARK.format(*middle_of(points))}".strip()
    return CRS(CRS.from_json_dict(known.crs.to_json_dict() | {"remarks": remarks}).to_wkt())


def is_ballpark(crs: CRS, points: Points) -> bool:
    """Return whether PROJ knows no shift from this datum to WGS 84 there, and so makes none."""
    return names_ballpark(Reprojection(crs, WGS84, middle_of(points)).description)


def reproject(points: Points, source: CRS | None, target: CRS | None) -> Points:
    """Return the points in the target CRS. Between a local grid and the earth, they are NaN."""
    if source is None or target is None or source is target:
        return points
    one = core_crs(source)
    other = core_crs(target)
    if one and other:
        return one.into(other)(points)
    if one or other:
        return np.full_like(points, np.nan)
    return points


def lon_lat(points: Points, crs: CRS | None) -> Points:
    """Return the points in WGS 84, with longitudes from −180 to 180. With no CRS, they are NaN."""
    if crs is None:
        return np.full_like(points, np.nan)
    degrees = reproject(points, crs, WGS84).copy()
    degrees[:, 0] -= 360 * np.round(degrees[:, 0] / 360)
    return degrees


@lru_cache(maxsize=32)  # for a CRS with no code, PROJ searches its whole database
def crs_name(crs: CRS | None) -> str:
    if crs is None:
        return "plain metres"
    if crs.is_engineering:
        return f"a local grid whose unit is the {crs.axis_info[0].unit_name}"
    authority = crs.to_authority(min_confidence=100)
    return f"{crs.name} ({':'.join(authority)})" if authority else crs.name


def parse_crs(given: CrsLike) -> CRS | None:
    """Return the CRS that --crs names, or None for plain metres."""
    if isinstance(given, str) and given.strip().lower() == LOCAL:
        return None
    try:
        crs = CRS.from_user_input(given)
    except ProjError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic or crs.is_engineering):
        raise InputError(
            f"--crs is {str(given)!r}, which is not a known map CRS. Give a code such as "
            "EPSG:32611, a WKT or PROJ string, or 'local' for plain metres."
        )
    return crs


def declared_crs(description: object, origin: str) -> CRS | None:
    """Return the CRS or local grid that a file states.

    GDAL's placeholders for "unknown" count as none.
    """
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
    is_map = crs.is_projected or crs.is_geographic or crs.is_engineering
    return crs if is_map and not crs.name.lower().startswith("undefined") else None


def lies_in_area(points: Points, crs: CRS) -> bool:
    """Return whether the middle of the points is in or near the area that the CRS was made for."""
    area = crs.area_of_use
    if area is None:
        return True
    lon, lat = reproject(np.median(points, axis=0, keepdims=True), crs, WGS84)[0].tolist()
    margin = 3  # degrees: surveys often run a zone past its edge
    width = (area.east - area.west) % 360 or 360
    across = (lon - area.west + margin) % 360 <= width + 2 * margin
    return bool(across and area.south - margin <= lat <= area.north + margin)
