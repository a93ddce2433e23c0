"""The JSON of ArcGIS services, turned into GeoJSON."""

from __future__ import annotations

from functools import cache
from typing import Any

import shapely
from pyproj.database import get_codes
from shapely.errors import ShapelyError

from ...core.model.errors import InputError
from ..layer import Reading


def is_esri(top: dict[str, Any]) -> bool:
    features = top.get("features")
    first = features[0] if isinstance(features, list) and features else None
    has_attributes = isinstance(first, dict) and "attributes" in first and "type" not in first
    return isinstance(features, list) and ("geometryType" in top or has_attributes)


def as_geojson(top: dict[str, Any], reading: Reading) -> dict[str, Any]:
    """Return a feature collection. Its "crs" is None where the file states none."""
    if top.get("transform"):
        raise InputError(
            f"{reading.origin} has coordinates that were quantised for display. Query the service "
            "again without quantizationParameters."
        )
    features = []
    systems = {_crs_name(top.get("spatialReference"))}
    for row, feature in enumerate(top["features"], 1):
        try:
            shape = feature.get("geometry") or {}
            systems.add(_crs_name(shape.get("spatialReference")))
            geometry = _geometry(shape, 3 if shape.get("hasZ", top.get("hasZ")) else 2)
        except (AttributeError, KeyError, TypeError, ValueError, ShapelyError) as error:
            raise InputError(
                f"Row {row} of {reading.origin} has geometry that is not ESRI JSON with straight "
                "edges. Export the file again, as GeoJSON or a GeoPackage."
            ) from error
        features.append({"geometry": geometry, "properties": feature.get("attributes")})
    if len(systems - {None}) > 1:
        raise InputError(f"{reading.origin} mixes CRSs. Export all of its rows in one.")
    return {"features": features, "crs": next(iter(systems - {None}), None)}


def _geometry(shape: dict[str, Any], axes: int) -> Any:
    """Return a shape as GeoJSON's geometry.

    `axes` is 3 where a vertex's third number is a height, and 2 where it can only be M.
    """

    def vertices(given: list[list[float]]) -> list[list[float]]:
        return [[*vertex[:2], *(z or 0 for z in vertex[2:axes])] for vertex in given]

    if not shape or shape.get("x", 0) in (None, "NaN"):
        return None
    if "x" in shape:
        height = [shape["z"]] if isinstance(shape.get("z"), (int, float)) else []
        return {"type": "Point", "coordinates": [shape["x"], shape["y"], *height]}
    if "points" in shape:
        return {"type": "MultiPoint", "coordinates": vertices(shape["points"])}
    if "paths" in shape:
        return {"type": "MultiLineString", "coordinates": list(map(vertices, shape["paths"]))}
    rings = list(map(vertices, shape["rings"]))
    if not rings:
        return None
    # Outer rings and holes come in any order. A place is inside if an odd number surround it.
    return shapely.make_valid(shapely.Polygon(rings[0], rings[1:])).__geo_interface__


def _crs_name(reference: object) -> str | None:
    if not isinstance(reference, dict):
        return None
    code = reference.get("latestWkid") or reference.get("wkid")
    if not code:
        return str(reference.get("wkt") or "") or None
    code = str(code).removesuffix(".0")
    return f"{'EPSG' if code in _epsg_codes() else 'ESRI'}:{code}"


@cache
def _epsg_codes() -> frozenset[str]:
    return frozenset(get_codes("EPSG", "CRS", allow_deprecated=True))
