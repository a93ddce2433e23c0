"""shapely geometry as the core's arrays."""

from __future__ import annotations

import numpy as np
import shapely
from shapely import GeometryType

from ..core.arrays import Ints, Points
from ..core.geometry.edges import unwrapped_polygon
from ..core.model.survey import Shapes
from .layer import LINES, POINTS, POLYGONS, Geometries


def simple_parts(geometry: Geometries) -> tuple[Geometries, Ints]:
    """The points, lines and polygons that are not empty, and the index of each one's feature."""
    parts, owner = geometry, np.arange(len(geometry))
    while (shapely.get_type_id(parts) >= GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owner = owner[within]
    present = ~(shapely.is_missing(parts) | shapely.is_empty(parts))
    return parts[present], owner[present]


def to_shapes(parts: Geometries, *, in_degrees: bool = False) -> Shapes:
    """From simple parts. A polygon that crosses itself is mended, so that it has an inside."""
    kind = shapely.get_dimensions(parts)
    polygons = parts[kind == POLYGONS]
    west, _, east, _ = shapely.bounds(polygons).T
    for row in np.flatnonzero((east - west > 180) & in_degrees):  # or it may only seem to cross
        outer, *holes = unwrapped_polygon(_rings(polygons[row]))
        polygons[row] = shapely.Polygon(outer, holes)
    mended, _ = simple_parts(shapely.make_valid(polygons))
    return Shapes(
        points=shapely.get_coordinates(parts[kind == POINTS]),
        lines=[shapely.get_coordinates(line) for line in parts[kind == LINES]],
        polygons=[_rings(one) for one in mended[shapely.get_dimensions(mended) == POLYGONS]],
    )


def _rings(polygon: shapely.Polygon) -> list[Points]:
    return [shapely.get_coordinates(ring) for ring in (polygon.exterior, *polygon.interiors)]
