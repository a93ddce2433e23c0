"""Distances on the WGS 84 ellipsoid, for both front ends alike."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, Pairs, Points

SEMI_MAJOR_AXIS = 6_378_137.0
FLATTENING = 1 / 298.257223563
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
MEAN_RADIUS = 6_371_008.8
DEGREE = 111_320.0  # metres, roughly, along the equator
CHUNK = 1 << 18  # links measured at a time, to bound memory


def geocentric(lonlat: Points) -> Floats:
    """Return the earth-centred metres, (n, 3), of points on the ellipsoid."""
    lon, lat = np.radians(lonlat).T
    sin_lat = np.sin(lat)
    normal = SEMI_MAJOR_AXIS / np.sqrt(1 - ECCENTRICITY_SQUARED * sin_lat**2)
    from_axis = normal * np.cos(lat)
    up = normal * (1 - ECCENTRICITY_SQUARED) * sin_lat
    return np.column_stack([from_axis * np.cos(lon), from_axis * np.sin(lon), up])


def ground_lengths(space: Floats, pairs: Pairs) -> Floats:
    """Return lengths along the ground between `geocentric` points.

    The chord is bent over the mean radius. That differs from the geodesic by under 1e-6 of the
    length up to 250 km, and by under 3e-5 up to 1,500 km.
    """
    chords = np.empty(len(pairs))
    for start in range(0, len(pairs), CHUNK):
        a, b = pairs[start : start + CHUNK].T
        step = space[a] - space[b]
        chords[start : start + CHUNK] = np.sqrt(np.einsum("ij,ij->i", step, step))
    return 2 * MEAN_RADIUS * np.arcsin(np.minimum(chords / (2 * MEAN_RADIUS), 1))
