"""GeoJSON, GeoJSON lines, ESRI JSON and plain lists of nodes, told apart by their content.

GDAL is not used. It passes over a faulty feature without a word, and fetches a CRS that is a link.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError, name_rows
from ...model.results import Columns
from ..fields import as_column
from ..geometry import LINE, POINT, POLYGON, Part, gathered
from ..reading import Reading
from ..table import Table
from ..text import read_text

_GEOJSON_KEYS = {"features", "geometry", "coordinates"}
_NOT_BLANK = re.compile(r"[^\s\x1e]")  # RFC 8142 has a record separator
_DIMENSIONS = {"point": POINT, "linestring": LINE, "polygon": POLYGON}
_ESRI_SHAPES = {"points": "MultiPoint", "paths": "MultiLineString", "rings": "Polygon"}


def read_json(path: Path, reading: Reading) -> Table:
    documents = _documents(read_text(path, reading), reading)
    tops = [one for one in documents if isinstance(one, dict)]
    if any("arcs" in top for top in tops):
        raise InputError(f"{reading.origin} is TopoJSON. Save it as GeoJSON.")
    if not any(map(_is_geojson, tops)):
        records = [dict(_flattened(one)) if isinstance(one, dict) else {} for one in documents]
        return Table(np.arange(len(records)) + 1, _columns(records))
    features: list[Any] = []
    systems = set()
    for top in documents:
        listed = top.get("features", [top]) if _is_geojson(top) else [None]
        if not isinstance(listed, list):
            raise reading.holds_none("features")
        features += listed
        if _is_geojson(top):
            systems |= _systems(top, listed, reading)
    if len(systems) > 1:
        raise InputError(f"{reading.origin} mixes CRSs. Export all of its rows in one.")
    stated = systems.pop()
    crs = reading.wgs84 if stated is None else reading.stated_crs(stated)
    if crs and crs.equals(reading.wgs84):
        crs = reading.wgs84
    has_z = any(top.get("hasZ") for top in tops)
    read = [_feature(one, has_z) for one in features]
    if faulty := [row for row, one in enumerate(read, 1) if one is None]:
        raise InputError(
            f"{reading.origin} has features that are not GeoJSON: {name_rows(faulty)}. Each needs "
            'a "geometry" of a known type, with straight edges, whose coordinates are numbers. '
            "Correct them, or export the file again."
        )
    columns = _columns([one[0] for one in read if one])
    geometry = gathered(one[1] for one in read if one)
    return Table(np.arange(len(read)) + 1, columns, geometry, crs, is_crs_implied=stated is None)


def _documents(text: str, reading: Reading) -> list[Any]:
    """Return the one value of a JSON file, or each of a list or a sequence."""
    decoder = json.JSONDecoder()
    documents = []
    end = 0
    try:
        while start := _NOT_BLANK.search(text, end):
            document, end = decoder.raw_decode(text, start.start())
            documents += document if isinstance(document, list) else [document]
    except (ValueError, RecursionError) as error:
        raise reading.unreadable("JSON", error) from error
    return documents


def _is_geojson(top: object) -> bool:
    return isinstance(top, dict) and bool(_GEOJSON_KEYS & set(top))


def _flattened(record: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{path}{key}.")
        else:
            yield path + key, value


def _columns(records: Sequence[Mapping[str, Any]]) -> Columns:
    names = dict.fromkeys(name for record in records for name in record)
    return {name: as_column([record.get(name) for record in records]) for name in names}


def _systems(top: dict[str, Any], features: list[Any], reading: Reading) -> set[str | None]:
    """Return the CRSs that a document states: None for WGS 84 implied, and "" for none."""
    places = (top, top.get("properties"))
    if any(isinstance(place, dict) and place.get("exceededTransferLimit") for place in places):
        raise InputError(
            f"{reading.origin} holds only some of a layer's features: its server stopped at its "
            "limit (exceededTransferLimit). Download the whole layer."
        )
    features = [one for one in features if isinstance(one, dict)]
    if not ("geometryType" in top or (features and _is_esri(features[0]))):
        return {_geojson_crs(top["crs"]) if top.get("crs") else None}
    if top.get("transform"):
        raise InputError(
            f"{reading.origin} has coordinates that were quantised for display. Query the service "
            "again without quantizationParameters."
        )
    holders = (top, *(feature.get("geometry") for feature in features))
    references = [one.get("spatialReference") for one in holders if isinstance(one, dict)]
    stated = {json.dumps(one) for one in references if isinstance(one, dict)}
    return {_esri_crs(json.loads(one), reading) for one in stated} - {""} or {""}


def _geojson_crs(stated: object) -> str:
    about = stated.get("properties") if isinstance(stated, dict) else {"name": stated}
    if not isinstance(about, dict):
        return "unknown"
    return str(about.get("name") or f"EPSG:{about.get('code')}")


def _esri_crs(reference: dict[str, Any], reading: Reading) -> str | None:
    code = str(reference.get("latestWkid") or reference.get("wkid") or "").removesuffix(".0")
    if not code:
        return str(reference.get("wkt") or "")
    with suppress(ValueError):
        return reading.backend.crs(f"EPSG:{code}").stated_code
    return f"ESRI:{code}"


def _is_esri(feature: dict[str, Any]) -> bool:
    return "attributes" in feature and "type" not in feature


def _feature(feature: Any, has_z: bool) -> tuple[dict[str, Any], list[Part]] | None:
    """Return its fields, with its own id as one more, and its parts. None if it is faulty."""
    try:
        shape = feature if "coordinates" in feature else feature.get("geometry") or {}
        own_id = {"id": feature["id"]} if "id" in feature else {}
        fields = own_id | (feature.get("properties") or feature.get("attributes") or {})
        # One that has no digit, such as [null, null], only lacks a position.
        is_placed = re.search(r"\d", str({**shape, "spatialReference": None}))
        if "type" not in shape and (is_placed or "curveRings" in shape):
            shape = _from_esri(shape, 3 if shape.get("hasZ", has_z) else 2)
        return fields, list(_parts(shape)) if is_placed else []
    except (AttributeError, LookupError, TypeError, ValueError):
        return None


def _from_esri(shape: dict[str, Any], axes: int) -> dict[str, Any]:
    """Return GeoJSON's geometry. `axes` is 2 where a vertex's third number can only be M.

    Outer rings and holes come in any order, which the repair of every polygon sorts out.
    """
    if "x" in shape:
        return {"type": "Point", "coordinates": [shape["x"], shape["y"], shape.get("z")]}
    [kind] = _ESRI_SHAPES.keys() & shape
    coordinates = [one[:axes] for one in shape[kind]] if kind == "points" else shape[kind]
    return {"type": _ESRI_SHAPES[kind], "coordinates": coordinates}


def _parts(shape: dict[str, Any]) -> Iterator[Part]:
    kind = shape["type"].lower()
    if kind == "geometrycollection":
        for inner in shape["geometries"]:
            yield from _parts(inner)
        return
    dimension = _DIMENSIONS[kind.removeprefix("multi")]
    for part in shape["coordinates"] if kind.startswith("multi") else [shape["coordinates"]]:
        rings = ([[part]], [part], part)[dimension]
        yield dimension, list(map(_vertices, rings))


def _vertices(positions: list[list[Any]]) -> Floats:
    """Return x, y and z. A z that is no number, such as "NaN", is none."""
    vertices = [
        (x, y, z if _is_number(z) else 0) for x, y, z, *_ in ([*one, 0] for one in positions)
    ]
    if not all(_is_number(x) and _is_number(y) for x, y, _ in vertices):
        raise ValueError("its coordinates are not numbers")
    return np.array(vertices, dtype=float).reshape(-1, 3)


def _is_number(value: object) -> bool:
    return type(value) in (int, float)
