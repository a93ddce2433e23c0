"""shapely geometry as the core's arrays."""

from __future__ import annotations

import numpy as np
import shapely
from shapely import GeometryType

from ..core.geometry.shapes import unwrapped_polygon
from ..core.model.arrays import Ints, Points
from ..core.model.survey import Shapes
from .layer import LINES, POINTS, POLYGONS, Geometries


def simple_parts(geometry: Geometries) -> tuple[Geometries, Ints]:
    """Return the points, lines and polygons that are not empty, and each one's feature."""
    parts = geometry
    owner = np.arange(len(geometry))
    while (shapely.get_type_id(parts) >= GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owner = owner[within]
    present = ~(shapely.is_missing(parts) | shapely.is_empty(parts))
    return parts[present], owner[present]


def to_shapes(parts: Geometries, *, in_degrees: bool = False) -> tuple[Shapes, Ints]:
    """Return simple parts as shapes, with the part that each shape came from.

    A polygon that crosses itself is repaired, so that it has an inside.
    """
    kind = shapely.get_dimensions(parts)
    polygons = parts[kind == POLYGONS]
    west, _, east, _ = shapely.bounds(polygons).T
    for row in np.flatnonzero((east - west > 180) & in_degrees):  # or it may only seem to cross
        outer, *holes = unwrapped_polygon(_rings(polygons[row]))
        polygons[row] = shapely.Polygon(outer, holes)
    repaired, owner = simple_parts(shapely.make_valid(polygons))
    has_area = shapely.get_dimensions(repaired) == POLYGONS
    points, lines, areas = (np.flatnonzero(kind == one) for one in (POINTS, LINES, POLYGONS))
    shapes = Shapes(
        points=shapely.get_coordinates(parts[points]),
        lines=[shapely.get_coordinates(line) for line in parts[lines]],
        polygons=[_rings(one) for one in repaired[has_area]],
    )
    return shapes, np.concatenate([points, lines, areas[owner[has_area]]])


def _rings(polygon: shapely.Polygon) -> list[Points]:
    return [shapely.get_coordinates(ring) for ring in (polygon.exterior, *polygon.interiors)]
