"""The plane that a plan is drawn on: metres, true to scale at the centre of the plan."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.geometry.geodesy import SEMI_MAJOR_AXIS, geocentric
from ..core.model.arrays import Floats, Points
from ..core.model.crs import WGS84, Crs, Transform

MOST_STRETCH = 1.1  # of Mercator's scale from the centre of a plan to its edge
WEB_MERCATOR_LIMIT = 85.0  # degrees of latitude
POLAR = 80.0


@dataclass(frozen=True)
class Mercator:
    """Web Mercator, shrunk to ground metres at a centre and cut at the meridian opposite.

    North is up, and web map tiles fit it.
    """

    lon: float
    lat: float

    @property
    def radius(self) -> float:
        return float(SEMI_MAJOR_AXIS * np.cos(np.radians(self.lat)))

    @property
    def origin(self) -> Floats:
        """Return the centre's distance east of Greenwich and north of the equator."""
        return self.radius * np.array([np.radians(self.lon), _stretched(np.array(self.lat))])

    def forward(self, lonlat: Points) -> Points:
        east = np.radians((lonlat[:, 0] - self.lon + 180) % 360 - 180)
        north = _stretched(lonlat[:, 1]) - _stretched(np.array(self.lat))
        return np.column_stack([self.radius * east, self.radius * north])

    def inverse(self, points: Points) -> Points:
        """Longitudes run on past 180°."""
        east, north = ((points + self.origin) / self.radius).T
        return np.column_stack([np.degrees(east), np.degrees(np.arctan(np.sinh(north)))])


@dataclass(frozen=True)
class View:
    """`forward` takes the plan's CRS to the drawing. A plan with no CRS has no `to_lonlat`."""

    forward: Transform
    inverse: Transform
    to_lonlat: Transform | None = None
    mercator: Mercator | None = None


def view_of(crs: Crs | None, points: Points, unit: float = 1.0) -> View:
    """Return a Mercator view where that distorts little, or else a stereographic one.

    `unit` is that of a local grid.
    """
    if crs is None:
        return View(lambda xy: xy * unit, lambda xy: xy / unit)
    to_lonlat, from_lonlat = crs.to(WGS84)
    lonlat = to_lonlat(points)
    x, y, z = geocentric(lonlat).mean(axis=0)
    lon = float(np.degrees(np.arctan2(y, x)))
    mercator = Mercator(lon, float(lonlat[:, 1].min() + lonlat[:, 1].max()) / 2)
    stretch = np.cos(np.radians(mercator.lat)) / np.cos(np.radians(lonlat[:, 1]))
    if (
        np.abs(lonlat[:, 1]).max() < WEB_MERCATOR_LIMIT
        and np.abs(np.log(stretch)).max() < np.log(MOST_STRETCH)
        and np.abs(mercator.forward(lonlat)[:, 0]).max() < mercator.radius
    ):
        return View(
            lambda xy: mercator.forward(to_lonlat(xy)),
            lambda xy: from_lonlat(_wrapped(mercator.inverse(xy))),
            mercator.inverse,
            mercator,
        )
    lat = np.degrees(np.arctan2(z, np.hypot(x, y)))
    if abs(lat) > POLAR:  # as polar maps are drawn, with Greenwich upright
        lon = 0.0
        lat = np.copysign(90, lat)
    forward, inverse = crs.to(f"+proj=stere +lat_0={lat:.6f} +lon_0={lon:.6f} +datum=WGS84")
    return View(forward, inverse, lambda xy: to_lonlat(inverse(xy)))


def _stretched(latitude: Floats) -> Floats:
    northing: Floats = np.arcsinh(np.tan(np.radians(np.clip(latitude, -89, 89))))
    return northing


def _wrapped(lonlat: Points) -> Points:
    return np.column_stack([(lonlat[:, 0] + 180) % 360 - 180, lonlat[:, 1]])
