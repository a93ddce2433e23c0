"""GPX: the waypoints, unless the routes or tracks are asked for as lines."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element

import shapely

from ...core.io.fields import free_names
from ...core.model.errors import InputError
from ..layer import LINES, POINTS, RawLayer, Reading
from .markup import Feature, feature_layer, leaves, read_xml, texts

_FIELDS = ("name", "ele", "time", "cmt", "desc", "src", "sym", "type")
_OTHER_TAGS = (
    *("magvar", "geoidheight", "link", "url", "urlname", "fix", "sat", "hdop", "vdop", "pdop"),
    *("ageofdgpsdata", "dgpsid", "course", "speed", "number", "rtept", "trkpt"),
)
_LAYERS = {
    "waypoints": ("wpt", None),
    "routes": ("rte", "rtept"),
    "tracks": ("trkseg", "trkpt"),
    "route_points": ("rtept", None),
    "track_points": ("trkpt", None),
}


def read_gpx(path: Path, reading: Reading) -> RawLayer:
    root = read_xml(path, reading, "GPX")
    if reading.layer is None and POINTS in reading.kinds:
        if root.find("wpt") is None:
            others = ", ".join(list(_LAYERS)[1:])
            raise InputError(
                f"{reading.origin} has no waypoints. If its tracks or routes are what you mean, "
                f'give "{reading.origin}|layername=NAME" with one of: {others}.'
            )
        name = "waypoints"
    else:
        name = reading.choose_layer(
            {
                name: frozenset({LINES if vertex else POINTS})
                for name, (tag, vertex) in _LAYERS.items()
                if root.find(f".//{tag}") is not None
            }
        )
    return feature_layer(gpx_features(root, name, reading), reading, name)


def gpx_features(root: Element, layer: str, reading: Reading) -> list[Feature]:
    tag, vertex = _LAYERS[layer]
    features: list[Feature] = []
    for number, element in enumerate(root.iter(tag), 1):
        fields = _fields(element)
        try:
            features.append((_geometry(element, vertex), fields))
        except ValueError as error:
            raise InputError(
                f"Number {number} of the {layer} in {reading.origin} has a position that cannot "
                f"be read: {error}. Correct or delete it."
            ) from error
    return features


def _fields(element: Element) -> dict[str, str]:
    """Return GPX's own fields, then those of extensions, which GPX 1.0 has loose among them."""
    usual = texts(element, _FIELDS)
    added = [child for child in element if child.tag not in (*_FIELDS, *_OTHER_TAGS)]
    others = leaves(added)
    if own := own_fields(element):
        others.pop("field", None)
    return usual | dict(zip(free_names(list(others), list(usual)), others.values())) | own


def own_fields(waypoint: Element) -> dict[str, str]:
    """Return the attributes that relaygis writes."""
    return {f.get("name", "field"): f.text or "" for f in waypoint.iterfind("extensions/field")}


def _geometry(element: Element, vertex: str | None) -> shapely.Geometry | None:
    points = [
        (float(point.attrib["lon"]), float(point.attrib["lat"]))
        for point in ([element] if vertex is None else element.iter(vertex))
        if point.get("lon") and point.get("lat")
    ]
    if len(points) > 1:
        return shapely.LineString(points)
    return shapely.Point(points[0]) if points else None
