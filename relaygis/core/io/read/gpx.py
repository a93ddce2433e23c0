"""GPX: the waypoints, unless the routes or tracks are asked for."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...model.errors import InputError
from ..fields import free_names
from ..geometry import LINE, POINT
from ..reading import Reading
from ..table import Table
from .markup import Element, Feature, feature_table, leaves, read_xml, texts

_FIELDS = ("name", "ele", "time", "cmt", "desc", "src", "sym", "type")
_OTHER_TAGS = (
    *("magvar", "geoidheight", "link", "url", "urlname", "fix", "sat", "hdop", "vdop", "pdop"),
    *("ageofdgpsdata", "dgpsid", "course", "speed", "number", "rtept", "trkpt"),
)
_LAYERS = {  # the tag of a feature, and that of its vertices
    "waypoints": ("wpt", "wpt"),
    "routes": ("rte", "rtept"),
    "tracks": ("trkseg", "trkpt"),
    "route_points": ("rtept", "rtept"),
    "track_points": ("trkpt", "trkpt"),
}


def read_gpx(path: Path, reading: Reading) -> Table:
    root = read_xml(path, reading, "GPX")
    layers = {
        name: ["points" if tag == vertex else "lines"]
        for name, (tag, vertex) in _LAYERS.items()
        if root.find(f".//{tag}") is not None
    }
    name = "waypoints"
    if reading.layer is not None or "points" not in reading.kinds:
        name = reading.choose_layer(layers)
    elif name not in layers:
        raise InputError(
            f"{reading.origin} has no waypoints. If its tracks or routes are what you mean, give "
            f'"{reading.origin}|layername=NAME" with one of: {", ".join(list(_LAYERS)[1:])}.'
        )
    return feature_table(gpx_features(root, name, reading), reading, name)


def gpx_features(root: Element, layer: str, reading: Reading) -> list[Feature]:
    tag, vertex = _LAYERS[layer]
    features: list[Feature] = []
    for number, element in enumerate(root.iter(tag), 1):
        places = ((one.get("lon"), one.get("lat")) for one in element.iter(vertex))
        try:
            points = np.array([(float(x), float(y)) for x, y in places if x and y])
        except ValueError as error:
            raise InputError(
                f"Number {number} of the {layer} in {reading.origin} has a position that cannot "
                f"be read: {error}. Correct or delete it."
            ) from error
        features.append(([(LINE if len(points) > 1 else POINT, [points])], _fields(element)))
    return features


def own_fields(waypoint: Element) -> dict[str, str]:
    """Return the attributes that relaygis writes."""
    return {f.get("name", "field"): f.text or "" for f in waypoint.iterfind("extensions/field")}


def _fields(element: Element) -> dict[str, str]:
    """Return GPX's own fields, then those of extensions, which GPX 1.0 has loose among them."""
    usual = texts(element, _FIELDS)
    others = leaves(child for child in element if child.tag not in (*_FIELDS, *_OTHER_TAGS))
    if own := own_fields(element):
        others.pop("field", None)
    return usual | dict(zip(free_names(list(others), list(usual)), others.values())) | own
