"""Signs that a layer is not where its CRS puts it, and the place that chooses its datum shift."""

from __future__ import annotations

import numpy as np

from ..arrays import Points


def middle_of(points: Points) -> tuple[float, float]:
    """The point nearest to their median, which neither a stray nor 180° can pull away."""
    x, y = points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()].tolist()
    return x, y


def could_be_degrees(points: Points) -> bool:
    """Whether most of the points could be longitude and latitude, in either order."""
    return bool(len(points) == 0 or (np.abs(points) <= 360).all(axis=1).mean() >= 0.5)


def look_like_degrees(points: Points) -> bool:
    """Whether they could be degrees, and as metres would all lie within one."""
    return len(points) > 1 and could_be_degrees(points) and 0 < np.ptp(points, axis=0).max() < 1


def degrees_warning(origin: str, crs_name: str) -> str:
    return (
        f"The coordinates of {origin} look like degrees, but were read as {crs_name}. "
        "For longitude and latitude, give --crs EPSG:4326."
    )


def names_ballpark(operation: str) -> bool:
    """Whether this is PROJ's name for an operation that makes no shift, for want of a known one."""
    return any(f"ballpark {kind}" in operation.lower() for kind in ("geographic", "geocentric"))


def ballpark_warning(origin: str, crs_name: str) -> str:
    """A front end adds its own remedy."""
    return (
        f"No shift is known from the datum of {origin}, in {crs_name}, to WGS 84. With this "
        "ballpark transformation, longitudes, latitudes and layers in other CRSs may be out by "
        "100 m or more."
    )
