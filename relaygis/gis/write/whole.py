"""Checks that GDAL wrote all of a file. It loses the errors that it meets while closing one."""

from __future__ import annotations

import re
import struct
from collections import deque
from pathlib import Path

from ..features import Features

# In bytes, from the shapefile's specification. A link has two vertices.
_HEADER = 100
_INDEX_ENTRY = 8
_RECORD = {"Point": 28, "LineString": 88}

_FEATURE = re.compile(rb'\{\s*"type":\s*"Feature"')


def require_whole_geojson(path: Path, features: Features) -> None:
    """GDAL gives a line to each feature, and one to each of the two closing brackets."""
    count = 0
    last = deque[bytes](maxlen=2)
    with path.open("rb") as file:
        for line in file:
            count += bool(_FEATURE.match(line))
            last.append(line)
    _require(count == len(features) and b"".join(last).replace(b"\r", b"") == b"]\n}\n")


def require_whole_shapefile(path: Path, features: Features) -> None:
    """Each part has the size that the count of features gives, and its header agrees."""
    count = len(features)
    for end, each in ((".shp", _RECORD[features.geometry_type]), (".shx", _INDEX_ENTRY)):
        words, size = _header(path.with_suffix(end), ">24xI")
        _require(size == 2 * words == _HEADER + count * each)
    rows, start, width, size = _header(path.with_suffix(".dbf"), "<4xIHH")
    _require(rows == count and size == start + count * width + 1)  # a last byte marks the end
    _require(path.with_suffix(".cpg").read_bytes() == b"UTF-8")
    if path.with_suffix(".prj").exists():  # GDAL writes none for a CRS that it cannot express
        wkt = path.with_suffix(".prj").read_bytes()
        _require(wkt.count(b"[") == wkt.count(b"]") > 0)


def _header(path: Path, layout: str) -> tuple[int, ...]:
    """The numbers at the start of a file, and then its size."""
    with path.open("rb") as file:
        start = file.read(struct.calcsize(layout))
    _require(len(start) == struct.calcsize(layout))
    return (*struct.unpack(layout, start), path.stat().st_size)


def _require(is_whole: bool) -> None:
    if not is_whole:
        raise OSError("a file was cut short")
