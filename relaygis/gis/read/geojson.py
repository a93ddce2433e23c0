"""GeoJSON. It is checked first, because GDAL passes over a faulty feature without a word."""

from __future__ import annotations

import json
import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...core.errors import InputError
from ...core.inputs.points import holds_none, name_rows
from ..crs import WGS84, declared_crs
from ..layer import RawLayer, Reading
from ..source import unreadable
from .ogr import read_ogr
from .text import read_text


def read_geojson(path: Path, reading: Reading) -> RawLayer:
    top = _parse(read_text(path, reading), reading)
    stated = top.pop("crs", None)  # kept from GDAL, which would fetch one that is a link
    features = _features(top, reading)
    with TemporaryDirectory() as scratch:
        plain = Path(scratch, "data.geojson")
        plain.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        whole = replace(reading, box_in=lambda _crs: None)  # GDAL has not seen its CRS
        layer = read_ogr(plain, whole, "GeoJSON", DATE_AS_STRING="YES")
    if len(layer.rows) != len(features):
        raise unreadable(reading.origin, "GeoJSON", "some of its features are faulty")
    _require_understood(features, layer, reading)
    if not stated:
        return replace(layer, crs=WGS84, crs_is_implied=True)
    crs = declared_crs(_crs_name(stated), reading.origin)
    return replace(layer, crs=WGS84 if crs and crs.equals("OGC:CRS84") else crs)


def _parse(text: str, reading: Reading) -> dict[str, Any]:
    try:
        top = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise unreadable(reading.origin, "GeoJSON", error) from error
    if not isinstance(top, dict) or not {"features", "geometry", "coordinates"} & set(top):
        raise unreadable(reading.origin, "GeoJSON", "it has no features")
    return top


def _features(top: dict[str, Any], reading: Reading) -> list[dict[str, Any]]:
    """The features in their plainest form, with a feature's own id as one more property."""
    given = top.get("features", [top if "geometry" in top else {"geometry": top}])
    if not isinstance(given, list):
        raise holds_none(reading.origin, "features")
    faulty = [row for row, feature in enumerate(given, 1) if not _is_feature(feature)]
    if faulty:
        raise InputError(
            f"{reading.origin} has features that are not GeoJSON: {name_rows(faulty)}. Each needs "
            'a "geometry" and may have "properties". Correct them, or export the file again.'
        )
    features = []
    for row, feature in enumerate(given):
        own_id = {"id": feature["id"]} if "id" in feature else {}
        properties = own_id | (feature.get("properties") or {})
        geometry = feature.get("geometry")
        if geometry:
            geometry.pop("crs", None)
        # With an id of ours, GDAL does not take a property named id for the feature's key.
        features.append(
            {"type": "Feature", "id": row, "geometry": geometry, "properties": properties}
        )
    return features


def _require_understood(features: list[dict[str, Any]], layer: RawLayer, reading: Reading) -> None:
    lost = [
        row
        for row, feature, shape in zip(layer.rows, features, layer.geometry)
        if shape is None and re.search(r"\d", str(feature["geometry"]))
    ]
    if lost:
        raise InputError(
            f"{reading.origin} has geometry that is not GeoJSON: {name_rows(lost)}. Check its "
            "type, and that its coordinates are numbers, not text."
        )


def _is_feature(feature: object) -> bool:
    return isinstance(feature, dict) and all(
        isinstance(feature.get(key) or {}, dict) for key in ("geometry", "properties")
    )


def _crs_name(stated: Any) -> str:
    about = stated.get("properties") if isinstance(stated, dict) else {"name": stated}
    if not isinstance(about, dict):
        return "unknown"
    return str(about.get("name") or f"EPSG:{about.get('code')}")
