"""GeoJSON, GeoJSON lines and ESRI JSON, told apart by their content.

They are checked first, because GDAL passes over a faulty feature without a word.
"""

from __future__ import annotations

import json
import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...core.io.table import holds_none
from ...core.model.errors import InputError, name_rows
from ..crs import WGS84, declared_crs
from ..layer import RawLayer, Reading
from ..source import unreadable
from .esri_json import as_geojson, is_esri
from .ogr import read_ogr
from .text import read_text

_GEOJSON_KEYS = {"features", "geometry", "coordinates"}
_NOT_BLANK = re.compile(r"\S")


def read_geojson(path: Path, reading: Reading) -> RawLayer:
    given, stated = _collection(_documents(read_text(path, reading), reading), reading)
    features = _features(given, reading)
    with TemporaryDirectory() as scratch:
        plain = Path(scratch, "data.geojson")
        plain.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        whole = replace(reading, box_in=lambda _crs: None)  # GDAL has not seen its CRS
        layer = read_ogr(plain, whole, "GeoJSON", DATE_AS_STRING="YES")
    if len(layer.rows) != len(features):
        raise unreadable(reading.origin, "GeoJSON", "some of its features are faulty")
    _require_understood(features, layer, reading)
    if stated is None:
        return replace(layer, crs=WGS84, crs_is_implied=True)
    crs = declared_crs(stated, reading.origin)
    return replace(layer, crs=WGS84 if crs and crs.equals("OGC:CRS84") else crs)


def _documents(text: str, reading: Reading) -> list[Any]:
    """Return the one value of a JSON file, or each of a sequence, such as a feature a line."""
    text = text.replace("\x1e", " ")  # RFC 8142's record separator
    decoder = json.JSONDecoder()
    documents = []
    end = 0
    try:
        while start := _NOT_BLANK.search(text, end):
            document, end = decoder.raw_decode(text, start.start())
            documents += document if isinstance(document, list) else [document]
    except (ValueError, RecursionError) as error:
        raise unreadable(reading.origin, "GeoJSON", error) from error
    return documents


def _collection(documents: list[Any], reading: Reading) -> tuple[list[Any], str | None]:
    """Return the documents' features and CRS, which is None for WGS 84 implied and "" for none."""
    tops = [top for top in documents if isinstance(top, dict) and _GEOJSON_KEYS & set(top)]
    if not tops:
        is_topology = any(isinstance(top, dict) and "arcs" in top for top in documents)
        raise InputError(
            f"{reading.origin} is {'TopoJSON' if is_topology else 'a JSON list or record'}, with "
            "no GeoJSON features. Save it as GeoJSON, or as CSV with a column for each coordinate."
        )
    if any(map(_was_cut_short, tops)):
        reading.warn(
            f"{reading.origin} holds only some of a layer's features: its server stopped at its "
            "limit (exceededTransferLimit). Download the rest."
        )
    features: list[Any] = []
    systems = set()
    for top in documents:
        if not isinstance(top, dict) or not _GEOJSON_KEYS & set(top):
            features.append(None)  # to be refused by its number
            continue
        if is_esri(top):
            collection = as_geojson(top, reading)
            systems.add(collection["crs"] or "")
        else:
            collection = top
            stated = top.pop("crs", None)  # kept from GDAL, which would fetch one that is a link
            systems.add(_crs_name(stated) if stated else None)
        given = collection.get("features", [top if "geometry" in top else {"geometry": top}])
        if not isinstance(given, list):
            raise holds_none(reading.origin, "features")
        features += given
    if len(systems) > 1:
        raise InputError(f"{reading.origin} mixes CRSs. Export all of its rows in one.")
    return features, systems.pop()


def _was_cut_short(top: dict[str, Any]) -> bool:
    places = (top, top.get("properties"))
    return any(isinstance(place, dict) and place.get("exceededTransferLimit") for place in places)


def _features(given: list[Any], reading: Reading) -> list[dict[str, Any]]:
    """Return the features in their plainest form, with a feature's own id as one more property."""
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
