"""Buildings, poles, roads and water from OpenStreetMap: by Overpass, or from an extract."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...io.backend import Backend, GdalError, NewLayer
from ...io.fields import as_column
from ...io.geometry import NO_GEOMETRY, multipolygon, to_wkb
from ...io.table import Table
from ...model.crs import Crs
from ...model.errors import InputError
from ...model.monitor import Monitor, Progress
from ...model.numbers import HEIGHTS, Notation, decimal, read_numbers, tidy
from .box import Box
from .web import Server, address_in

VARIABLE = "RELAYGIS_OVERPASS_URL"
# What a query declares that it may need, at least and at most. Overpass admits a small one sooner.
QUERY_SECONDS = 60, 180
QUERY_BYTES = 128 * 2**20, 1024 * 2**20
PATIENCE = QUERY_SECONDS[1] + 30.0  # a query may first wait 15 s in a queue
LARGEST_AREA = 400  # km², that Overpass is asked for
HEIGHT_TAG = Notation(HEIGHTS, may_be_grouped=False)
STOREY = 3.0  # metres
TALLEST = 1000.0  # metres, past which a height is a slip of the mapper's
TAIL_BYTES = 4096  # of an XML file, which hold its end and any remark
CREDIT = "© OpenStreetMap contributors, under the ODbL: https://www.openstreetmap.org/copyright"

Tags = Mapping[str, Any]  # each is text, or None where a feature lacks it


class Feature(NamedTuple):
    wkb: bytes
    kind: str
    height: float | None


Layers = dict[str, list[Feature]]  # by theme


@dataclass(frozen=True)
class Theme:
    """A layer of ground.gpkg has the features with one of these tags. No values means any."""

    geometry: str
    tags: Mapping[str, Sequence[str]]
    has_height: bool = False
    is_solid: bool = False  # whether it has only what stands from the ground up

    def kind_of(self, tags: Tags) -> str | None:
        """Return the value of the tag that puts a feature in this layer, if it has one."""
        if self.is_solid and not _stands(tags):
            return None
        for key, values in self.tags.items():
            value: str | None = tags[key]
            if value not in (None, "no") and (not values or value in values):
                return value
        return None


THEMES = {
    "buildings": Theme("MultiPolygon", {"building": ()}, has_height=True, is_solid=True),
    "poles": Theme(
        "Point",
        {
            "power": ("pole", "tower"),
            "man_made": ("utility_pole", "mast", "tower"),
            "highway": ("street_lamp",),
        },
        has_height=True,
    ),
    "roads": Theme("LineString", {"highway": ()}),
    "water": Theme("MultiPolygon", {"natural": ("water",)}),
}
# By geometry: what Overpass is asked for, and the layer in which GDAL then has it.
ELEMENTS = {
    "Point": ("node",),
    "LineString": ("way",),
    "MultiPolygon": ("way", 'relation["type"="multipolygon"]'),
}
DRIVER_LAYERS = {"Point": "points", "LineString": "lines", "MultiPolygon": "multipolygons"}


def address(environment: Mapping[str, str]) -> str:
    return address_in(VARIABLE, environment) or "https://overpass-api.de/api/interpreter"


def query(box: Box) -> str:
    """Return Overpass QL for every theme, with the ways and nodes that make up its shapes."""
    filters = [
        element + (f'["{key}"~"^({"|".join(values)})$"]' if values else f'["{key}"]')
        for theme in THEMES.values()
        for element in ELEMENTS[theme.geometry]
        for key, values in theme.tags.items()
    ]
    statements = [
        f"{one}({south:.6f},{west:.6f},{north:.6f},{east:.6f});"
        for west, south, east, north in box.parts
        for one in filters
    ]
    share = min(math.prod(box.size) / LARGEST_AREA, 1) ** 0.5
    seconds, size = (
        round(least + share * (most - least)) for least, most in (QUERY_SECONDS, QUERY_BYTES)
    )
    return f"[out:xml][timeout:{seconds}][maxsize:{size}];({''.join(statements)});(._;>;);out body;"


def from_overpass(
    server: Server, box: Box, backend: Backend, scratch: Path, monitor: Monitor
) -> Layers:
    progress = Progress("Fetching OpenStreetMap")
    reply = server.ask(
        monitor, progress, headers={"Accept-Encoding": "gzip"}, form={"data": query(box)}
    )
    if reply.status != 200:
        raise server.refusal(reply)
    path = scratch / "reply.osm"
    path.write_bytes(reply.body)
    try:
        return _read(path, box, backend, scratch, monitor)
    except GdalError as error:
        remedy = "Try again later, fetch a smaller area, or give an extract with --osm"
        raise server.failure(f"sent a reply that cannot be used: {error}", remedy) from error


def from_extract(path: Path, box: Box, backend: Backend, scratch: Path, monitor: Monitor) -> Layers:
    try:
        layers = _read(path.absolute(), box, backend, scratch, monitor)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error}. Give --osm a whole .osm or .osm.pbf file."
        ) from error
    if not any(layers.values()):
        monitor.warn(f"{path} has nothing in the area. Check that it is the right extract.")
    return layers


def _read(path: Path, box: Box, backend: Backend, scratch: Path, monitor: Monitor) -> Layers:
    """Return the features of each theme that meet the box. Each is whole."""
    _require_whole(path)
    settings = scratch / "osmconf.ini"
    settings.write_text(_driver_settings(), "utf-8")
    # GDAL's quicker index takes only rising, positive ids, which a file from an editor lacks.
    options = {"CONFIG_FILE": str(settings), "USE_CUSTOM_INDEXING": "NO"}
    found: Layers = {name: [] for name in THEMES}
    for done, (geometry, layer) in enumerate(DRIVER_LAYERS.items()):
        monitor.report(Progress("Reading OpenStreetMap", done / len(DRIVER_LAYERS)))
        themes = {name: theme for name, theme in THEMES.items() if theme.geometry == geometry}
        for bounds in box.parts:
            monitor.raise_if_stopped()
            table = backend.read(path, "OSM", layer, lambda _crs, box=bounds: box, **options)  # type: ignore[misc]
            for shape, tags in _features(table):
                for name, theme in themes.items():
                    if kind := theme.kind_of(tags):
                        found[name].append(Feature(shape, kind, height_of(tags)))
    return found


def _features(table: Table) -> Iterator[tuple[bytes, Tags]]:
    """Yield each feature that has a shape, as an outline that an extract has cut may not."""
    shapes, owners, _ = table.geometry or NO_GEOMETRY
    parts: dict[int, list[bytes]] = {}
    for row, part in zip(owners.tolist(), to_wkb(shapes)):
        parts.setdefault(row, []).append(part)
    for row, own in parts.items():
        tags = {name: column[row] for name, column in table.columns.items()}
        yield multipolygon(own) if shapes.polygons else own[0], tags


def _stands(tags: Tags) -> bool:
    """Return False for a building that is underground, or that links can pass under."""
    [raised] = read_numbers([tags["min_height"] or ""], HEIGHT_TAG).values
    is_sunk = (tags["layer"] or "").startswith("-") and not height_of(tags)
    is_open = tags["building"] in ("roof", "carport") or raised > 0
    return not (tags["location"] == "underground" or is_sunk or is_open)


def as_layer(name: str, features: Sequence[Feature], crs: Crs) -> NewLayer:
    columns = {"kind": as_column([one.kind for one in features], object)}
    if THEMES[name].has_height:
        columns["height"] = as_column([one.height for one in features], float)
    return NewLayer(name, THEMES[name].geometry, [one.wkb for one in features], columns, crs)


def height_of(tags: Tags) -> float | None:
    """Return the metres that a feature's height or else its storeys give, if either is sound."""
    [stated] = read_numbers([tags["height"] or ""], HEIGHT_TAG).values
    storeys = decimal(tidy(tags["building:levels"] or "")) or 0
    return next((round(one, 2) for one in (stated, storeys * STOREY) if 0 < one < TALLEST), None)


def _require_whole(path: Path) -> None:
    """Refuse XML that is cut short, or that Overpass ended early. GDAL would read what there is."""
    with path.open("rb") as file:
        if b"OSMHeader" in file.read(32):  # the binary format, which GDAL checks
            return
        file.seek(max(path.stat().st_size - TAIL_BYTES, 0))
        tail = file.read().decode(errors="replace")
    if remark := re.search(r"<remark>\s*(runtime error[^<]*)", tail):
        raise GdalError(f"it is partial, as Overpass had a {html.unescape(remark[1]).strip()}")
    if not re.search(r"(</osm>|<osm\b[^<>]*/>)\s*$", tail):
        raise GdalError("it is cut short, or is not OpenStreetMap's XML or PBF")


def _driver_settings() -> str:
    """Return an osmconf.ini that makes a field of each tag in use, whatever the system's says."""
    keys = {key for theme in THEMES.values() for key in theme.tags}
    fields = ",".join(
        [*sorted(keys), "height", "building:levels", "min_height", "location", "layer"]
    )
    areas = [key for one in THEMES.values() if one.geometry == "MultiPolygon" for key in one.tags]
    areas.sort(key=len)  # GDAL 3.6 passes over any key that is longer than the last
    lines = [f"closed_ways_are_polygons={','.join(areas)}", "attribute_name_laundering=no"]
    for layer in DRIVER_LAYERS.values():
        lines += [f"[{layer}]", f"attributes={fields}", "other_tags=no"]
    return "\n".join([*lines, ""])
