"""The box of longitudes and latitudes that is fetched."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...geometry.geodesy import DEGREE
from ...io.backend import Bounds
from ...model.arrays import Points
from ...model.errors import InputError

SHORTEST_DEGREE = 110_574.0  # metres, of latitude at the equator, so that no margin falls short


@dataclass(frozen=True)
class Box:
    """A box in WGS 84. Where it crosses 180°, `east` runs on past that."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, places: Points, margin: float) -> Box:
        """Return the narrowest box that holds the places, and `margin` metres on every side."""
        longitudes = np.sort(wrapped(places[:, 0]))
        gaps = np.diff(longitudes, prepend=longitudes[-1] - 360)  # to the west of each
        rise = margin / SHORTEST_DEGREE
        south = float(places[:, 1].min()) - rise
        north = float(places[:, 1].max()) + rise
        farthest = max(-south, north)
        run = rise / math.cos(math.radians(farthest))
        span = 360 - float(gaps.max()) + 2 * run
        if farthest >= 90 or span >= 360:
            raise InputError(
                "The area reaches a pole, or goes round one, and cannot be fetched. Check the "
                "positions, or give a smaller --margin."
            )
        west = float(wrapped(longitudes[gaps.argmax()] - run))
        return cls(west, south, west + span, north)

    @property
    def size(self) -> tuple[float, float]:
        """Return the kilometres from west to east, where that is widest, and south to north."""
        nearest = np.clip(0, self.south, self.north)  # to the equator
        width = (self.east - self.west) * math.cos(math.radians(nearest))
        return width * DEGREE / 1000, (self.north - self.south) * DEGREE / 1000

    @property
    def parts(self) -> list[Bounds]:
        """Return the box within ±180°, which takes two parts if it crosses that."""
        parts = [(self.west, self.south, min(self.east, 180), self.north)]
        if self.east > 180:
            parts.append((-180, self.south, self.east - 360, self.north))
        return parts

    def too_large(self, limit: str, remedy: str) -> InputError:
        width, height = self.size
        return InputError(
            f"The area is {width:,.1f} by {height:,.1f} km, and the limit is {limit}. Check for a "
            f"stray sensor, give a smaller --margin, or {remedy}."
        )


def wrapped(longitudes: Points) -> Points:
    """Return the same longitudes from −180° up to 180°."""
    return (longitudes + 180) % 360 - 180
