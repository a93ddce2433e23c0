"""Coordinate systems. A backend transforms, and all else is read from a CRS's PROJJSON.

Coordinates are always x first: easting or longitude. Left to itself, PROJ changes datum operation
from point to point, and neighbours then jump metres apart. So the sensors' CRS has an *anchor*:
the place whose operation serves them all.
"""

from __future__ import annotations

import copy
import json
import re
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Callable, NamedTuple

import numpy as np

from .arrays import Points

WGS84 = "EPSG:4326"
LOCAL = "local"  # the --crs of plain metres
AREA_MARGIN = 3  # degrees: surveys often run a zone past its edge
Transform = Callable[[Points], Points]  # a point that has no place comes back infinite or NaN
Place = tuple[float, float]


class Operation(NamedTuple):
    forward: Transform
    backward: Transform
    name: str  # PROJ's

    @property
    def is_ballpark(self) -> bool:
        """Whether it makes no datum shift, for want of a known one."""
        return bool(re.search("ballpark geo(graphic|centric)", self.name.lower()))


class Crs(ABC):
    """A CRS on the earth, or a local grid."""

    anchor: Place | None = None

    def __init__(self, wkt: str, described: dict[str, Any]):
        self.wkt = wkt
        self.described = described
        self._operations: dict[str, Operation] = {}

    @abstractmethod
    def parse(self, text: str) -> Crs:
        """Return another CRS, from its code, name, WKT or PROJ text. Raise ValueError if none."""

    @abstractmethod
    def equals(self, other: Any) -> bool:
        """Return whether another CRS of the same backend is this one, but for its axes' order."""

    @abstractmethod
    def nearest_code(self) -> str:
        """Return the code of the known CRS that is this one but for its names, or nothing."""

    @abstractmethod
    def operation(self, target: Any) -> Operation:
        """Return the one operation to another CRS that suits the anchor."""

    @cached_property
    def flat(self) -> dict[str, Any]:
        """The PROJJSON of its horizontal part, without any datum shift that is bound to it."""
        flat: dict[str, Any] = self.described.get("components", [self.described])[0]
        return dict(flat.get("source_crs", flat))

    @property
    def horizontal(self) -> Crs:
        parts = self.described.get("components")
        return self.parse(json.dumps(parts[0])) if parts else self

    @property
    def geographic(self) -> Crs:
        """The CRS in degrees that it is projected from, or else itself."""
        base = self.flat.get("base_crs")
        return self.parse(json.dumps({"type": "GeographicCRS", **base})) if base else self

    @property
    def is_geographic(self) -> bool:
        return "Geographic" in self.flat["type"]

    @property
    def is_projected(self) -> bool:
        return "Projected" in self.flat["type"]

    @property
    def is_local(self) -> bool:
        return "Engineering" in self.flat["type"]

    @property
    def is_map(self) -> bool:
        return self.is_geographic or self.is_projected or self.is_local

    @property
    def title(self) -> str:
        return str(self.described.get("name", self.flat["name"]))

    @property
    def stated_code(self) -> str:
        stated = self.described.get("id")
        return "{authority}:{code}".format(**stated) if stated else ""

    @cached_property
    def code(self) -> str:
        return self.stated_code or self.nearest_code()

    @property
    def name(self) -> str:
        """For people, such as "WGS 84 / UTM zone 11N (EPSG:32611)"."""
        if self.is_local:
            return f"a local grid whose unit is the {self.unit_name}"
        return f"{self.title} ({self.stated_code})" if self.stated_code else self.title

    @property
    def axes(self) -> list[dict[str, Any]]:
        """The PROJJSON of each axis, with any vertical one last."""
        parts = [self.flat, *self.described.get("components", [])[1:]]
        systems = (part.get("source_crs", part)["coordinate_system"] for part in parts)
        return [axis for system in systems for axis in system["axis"]]

    @property
    def unit_name(self) -> str:
        unit = self.axes[0]["unit"]
        return str(unit if isinstance(unit, str) else unit["name"])

    @cached_property
    def metres_per_unit(self) -> float | None:
        """None for a geographic CRS."""
        return None if self.is_geographic else _metres(self.axes[0])

    @property
    def height_unit(self) -> float | None:
        """The metres in one unit of its vertical axis, if it has one. A depth's is negative."""
        if len(self.axes) < 3:
            return None
        return _metres(self.axes[2]) * (-1 if self.axes[2]["direction"] == "down" else 1)

    @property
    def area(self) -> dict[str, float] | None:
        """The box of longitudes and latitudes that it was made for, if that is known."""
        box: dict[str, float] | None = self.described.get("usages", [self.described])[0].get("bbox")
        return box

    def __str__(self) -> str:
        return self.stated_code or self.wkt

    def anchored(self, place: Place | None) -> Crs:
        anchored = copy.copy(self)
        anchored.anchor = place
        anchored._operations = {}
        return anchored

    def same_as(self, other: Crs) -> bool:
        """Compare two CRSs loosely, since a .prj file rarely matches its EPSG entry exactly."""
        one = self.horizontal
        two = other.horizontal
        return one.equals(two) or bool(one.code and one.code == two.code)

    def to(self, target: str) -> tuple[Transform, Transform]:
        """Return the transforms to and from a CRS that is given as text."""
        return self._operation(self.parse(target))[:2]

    def into(self, other: Crs) -> Transform:
        """Return the transform to another CRS, by that one's anchor or else by its own."""
        if self.equals(other):
            return np.asarray
        if other.anchor:
            return other._operation(self).backward
        return self._operation(other).forward

    def is_ballpark(self, points: Points) -> bool:
        """Return whether no shift from its datum to WGS 84 is known among these points."""
        return self.anchored(middle_of(points)).operation(self.parse(WGS84)).is_ballpark

    def covers(self, points: Points) -> bool:
        """Return whether the middle of the points is in or near the area that it was made for."""
        area = self.area
        if area is None:
            return True
        lon, lat = self.to(WGS84)[0](np.median(points, axis=0, keepdims=True))[0].tolist()
        width = (area["east_longitude"] - area["west_longitude"]) % 360 or 360
        across = (lon - area["west_longitude"] + AREA_MARGIN) % 360 <= width + 2 * AREA_MARGIN
        south = area["south_latitude"] - AREA_MARGIN
        return bool(across and south <= lat <= area["north_latitude"] + AREA_MARGIN)

    def _operation(self, target: Crs) -> Operation:
        if target.wkt not in self._operations:
            self._operations[target.wkt] = self.operation(target)
        return self._operations[target.wkt]


def _metres(axis: dict[str, Any]) -> float:
    return 1.0 if axis["unit"] == "metre" else float(axis["unit"]["conversion_factor"])


def on_earth(crs: Crs | None) -> Crs | None:
    """Return the CRS, or None if it is a local grid."""
    return None if crs is None or crs.is_local else crs


def local_unit(crs: Crs | None) -> float | None:
    """Return the metres in one unit of a local grid, or None for any other CRS."""
    return crs.metres_per_unit if crs and crs.is_local else None


def crs_name(crs: Crs | None) -> str:
    return crs.name if crs else "plain metres"


def lon_lat(points: Points, crs: Crs | None) -> Points:
    """Return the points in WGS 84, with longitudes from −180 to 180. Off the earth they are NaN."""
    if crs is None or crs.is_local:
        return np.full_like(points, np.nan)
    degrees = crs.to(WGS84)[0](points)
    degrees[:, 0] -= 360 * np.round(degrees[:, 0] / 360)
    return degrees


def middle_of(points: Points) -> Place:
    """Return the point nearest to their median, which neither a stray nor 180° can pull away."""
    x, y = points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()].tolist()
    return x, y


def could_be_degrees(points: Points) -> bool:
    """Return whether most of the points could be longitude and latitude, in either order."""
    return bool(len(points) == 0 or (np.abs(points) <= 360).all(axis=1).mean() >= 0.5)
