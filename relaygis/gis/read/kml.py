"""KML and KMZ. Read here and not by GDAL, whose builds differ in which folders they find."""

from __future__ import annotations

import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Callable
from xml.etree.ElementTree import Element

import shapely
from shapely.errors import ShapelyError

from ...core.io.table import holds_none
from ...core.model.errors import InputError, counted
from ..layer import ANY_KIND, RawLayer, Reading
from .archive import members, open_zip, unpack
from .markup import Feature, feature_layer, leaves, read_xml, texts

_SHAPES = ("Point", "LineString", "LinearRing", "Polygon")


def read_kml(path: Path, reading: Reading) -> RawLayer:
    """Read every folder together, or the one that was named with those inside it."""
    root = kml_root(path, reading)
    if reading.layer is None:
        return feature_layer(placemarks([root], reading), reading)
    named = folders(root)
    name = reading.choose_layer(dict.fromkeys(named, ANY_KIND))
    return feature_layer(placemarks(named[name], reading), reading, name)


def kml_root(path: Path, reading: Reading) -> Element:
    root = Element("all")
    if path.suffix.lower() != ".kmz":
        root.append(read_xml(path, reading, "KML"))
    else:
        with open_zip(path, reading.origin) as archive, TemporaryDirectory() as scratch:
            for name in members(archive):
                if name.lower().endswith(".kml"):
                    unpacked = unpack(archive, name, Path(scratch), reading.origin)
                    root.append(read_xml(unpacked, reading, "KML"))
    if not len(root):
        raise holds_none(reading.origin, "KML")
    unfollowed = len(root.findall(".//NetworkLink")) - (len(root) - 1)
    if unfollowed > 0:
        reading.warn(
            f"{reading.origin} has {counted(unfollowed, 'network link')}, which relaygis does not "
            "follow. If you need the places behind them, save those to a file in Google Earth."
        )
    return root


def folders(root: Element) -> dict[str, list[Element]]:
    named: dict[str, list[Element]] = {}
    for element in root.iter():
        if element.tag in ("Folder", "Document") and (name := element.findtext("name", "").strip()):
            named.setdefault(name, []).append(element)
    return named


def all_fields(mark: Element) -> dict[str, str]:
    foreign = (e for e in mark.iterfind("ExtendedData/*") if e.tag not in ("Data", "SchemaData"))
    usual = texts(mark, ("name", "description"))
    others = {name: text for name, text in leaves(foreign).items() if name not in usual}
    return usual | others | extended_data(mark)


def placemarks(
    parents: list[Element],
    reading: Reading,
    fields_of: Callable[[Element], dict[str, str]] = all_fields,
) -> list[Feature]:
    marks = dict.fromkeys(mark for parent in parents for mark in parent.iter("Placemark"))
    features = []
    for number, mark in enumerate(marks, 1):
        try:
            features.append((_geometry(mark), fields_of(mark)))
        except (ValueError, ShapelyError) as error:
            raise InputError(
                f"Placemark {number} ({mark.findtext('name', 'unnamed')}) of {reading.origin} has "
                f"coordinates that cannot be read: {error}. Correct or delete it."
            ) from error
    return features


def extended_data(element: Element) -> dict[str, str]:
    plain = element.iterfind("ExtendedData/Data")
    typed = element.iterfind("ExtendedData/SchemaData/SimpleData")
    return {
        **{data.get("name", "data"): data.findtext("value", "").strip() for data in plain},
        **{data.get("name", "data"): (data.text or "").strip() for data in typed},
    }


def _geometry(mark: Element) -> shapely.Geometry | None:
    parts: list[shapely.Geometry] = []
    in_polygons = set(mark.iterfind(".//Polygon//LinearRing"))
    for element in mark.iter():
        if element.tag == "Track":
            fixes = [",".join((fix.text or "").split()) for fix in element.iter("coord")]
            track = _vertices(" ".join(fixes))
            if len(track) > 1:
                parts.append(shapely.LineString(track))
        if element.tag not in _SHAPES or element in in_polygons:
            continue
        rings = [_vertices(found.text) for found in element.iter("coordinates") if found.text]
        if not (rings and rings[0]):
            continue
        if element.tag == "Polygon":
            outer = _vertices(element.findtext("outerBoundaryIs//coordinates", ""))
            parts.append(shapely.Polygon(outer, [ring for ring in rings if ring != outer]))
        elif element.tag != "Point":
            parts.append(shapely.LineString(rings[0]))
        elif len(set(rings[0])) == 1:
            parts.append(shapely.Point(rings[0][0]))
        else:
            raise ValueError("a point has several positions")
    return shapely.GeometryCollection(parts) if len(parts) > 1 else next(iter(parts), None)


def _vertices(text: str) -> list[tuple[float, ...]]:
    """Parse "lon,lat[,height] lon,lat[,height] …", which often has stray spaces and commas."""
    vertices = []
    for run in re.sub(r"\s*,\s*", ",", text).strip().rstrip(",").split():
        values = list(map(float, run.split(",")))
        # Vertices with commas between them can be told apart by the height that they share.
        is_level = len(values) % 3 == 0 and len(set(values[2::3])) == 1
        if len(values) != 2 and not is_level:
            raise ValueError(f"{text.strip()[:40]!r} is not longitude,latitude")
        if len(values) == 2:
            values.append(0.0)
        vertices += [tuple(values[at : at + 3]) for at in range(0, len(values), 3)]
    return vertices
