"""KML and KMZ. Read here and not by GDAL, whose builds differ in which folders they find."""

from __future__ import annotations

import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Callable
from xml.etree.ElementTree import Element

import shapely
from shapely.errors import ShapelyError

from ...core.errors import InputError, counted
from ...core.inputs.points import holds_none
from ..layer import ANY_KIND, RawLayer, Reading
from .archive import members, open_zip, unpack
from .markup import Feature, feature_layer, read_xml, texts


def read_kml(path: Path, reading: Reading) -> RawLayer:
    """Every folder together, or the one that was named with those inside it."""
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
    return texts(mark, ("name", "description")) | extended_data(mark)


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
    for element in mark.iter():
        rings = [_vertices(found.text) for found in element.iter("coordinates") if found.text]
        if element.tag not in ("Point", "LineString", "Polygon") or not (rings and rings[0]):
            continue
        if element.tag == "Polygon":
            outer = _vertices(element.findtext("outerBoundaryIs//coordinates", ""))
            parts.append(shapely.Polygon(outer, [ring for ring in rings if ring != outer]))
        else:
            parts.append(
                (shapely.Point if element.tag == "Point" else shapely.LineString)(rings[0])
            )
    return shapely.GeometryCollection(parts) if len(parts) > 1 else next(iter(parts), None)


def _vertices(text: str) -> list[tuple[float, ...]]:
    """From "lon,lat[,height] lon,lat[,height] …", which often has stray spaces."""
    vertices = [tuple(map(float, v.split(","))) for v in re.sub(r"\s*,\s*", ",", text).split()]
    if any(len(vertex) not in (2, 3) for vertex in vertices):
        raise ValueError(f"{text.strip()[:40]!r} is not longitude,latitude")
    return [(*vertex, 0.0)[:3] for vertex in vertices]
