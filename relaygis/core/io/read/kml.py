"""KML and KMZ: every folder together, or the one that was named with those inside it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Callable

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError, counted
from ..archive import unpacked
from ..geometry import KINDS, LINE, POINT, POLYGON, Part
from ..reading import Reading
from ..table import Table
from .markup import Element, Feature, feature_table, leaves, read_xml, texts


def read_kml(path: Path, reading: Reading) -> Table:
    root = kml_root(path, reading)
    if reading.layer is None:
        return feature_table(placemarks([root], reading), reading)
    named = folders(root)
    name = reading.choose_layer(dict.fromkeys(named, KINDS))
    return feature_table(placemarks(named[name], reading), reading, name)


def kml_root(path: Path, reading: Reading) -> Element:
    root = Element("all")
    if path.suffix.lower() == ".kmz":
        with unpacked(path, reading) as places:
            files = [file for file in places.values() if file.suffix.lower() == ".kml"]
            root.extend([read_xml(file, reading, "KML") for file in files])
    else:
        root.append(read_xml(path, reading, "KML"))
    if not len(root):
        raise reading.holds_none("KML")
    unfollowed = len(root.findall(".//NetworkLink")) - (len(root) - 1)
    if unfollowed > 0:
        reading.warn(
            f"{reading.origin} has {counted(unfollowed, 'network link')}, which relaygis does not "
            "follow. If you need the places behind them, save those to a file in Google Earth."
        )
    return root


def folders(
    root: Element, tags: tuple[str, ...] = ("Folder", "Document")
) -> dict[str, list[Element]]:
    named: dict[str, list[Element]] = {}
    for element in root.iter():
        if element.tag in tags and (name := element.findtext("name", "").strip()):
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
            features.append((list(_parts(mark)), fields_of(mark)))
        except ValueError as error:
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


def _parts(element: Element) -> Iterator[Part]:
    if element.tag == "Track":
        fixes = (",".join((fix.text or "").split()) for fix in element.iter("coord"))
        yield LINE, [_vertices(" ".join(fixes))]
    elif element.tag == "Polygon":
        sides = (f"{side}BoundaryIs//coordinates" for side in ("outer", "inner"))
        yield POLYGON, [_vertices(one.text) for side in sides for one in element.iterfind(side)]
    elif element.tag in ("LineString", "LinearRing"):
        yield LINE, [_vertices(element.findtext("coordinates"))]
    elif element.tag == "Point":
        vertices = _vertices(element.findtext("coordinates"))
        if (vertices != vertices[:1]).any():
            raise ValueError("a point has several positions")
        yield POINT, [vertices]
    else:
        for child in element:
            yield from _parts(child)


def _vertices(text: str | None) -> Floats:
    """Parse "lon,lat[,height] lon,lat[,height] …", which often has stray spaces and commas."""
    numbers = []
    for run in re.sub(r"\s*,\s*", ",", text or "").strip().rstrip(",").split():
        values = list(map(float, run.split(",")))
        # Vertices with commas between them can be told apart by the height that they share.
        is_level = len(values) % 3 == 0 and len(set(values[2::3])) == 1
        if len(values) != 2 and not is_level:
            raise ValueError(f"{run[:40]!r} is not longitude,latitude")
        numbers += values if is_level else [*values, 0.0]
    return np.reshape(numbers, (-1, 3))
