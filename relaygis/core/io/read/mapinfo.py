"""MapInfo TAB and MIF. GDAL is shown only a table's own files, and no table that names others."""

from __future__ import annotations

import re
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.errors import InputError
from ..backend import everywhere
from ..reading import MAX_TEXT_BYTES, Reading
from ..table import Table
from .ogr import companions, read_ogr, redecoded, staged, start_of

_PARTS = {".tab": (".dat", ".map", ".id"), ".mif": (".mid",)}
_HOLDS_DATA = re.compile(rb'(?im)^[ \t]*type\s+"?(native|linked)\b|\A\W*version\s')
_POINTS_ELSEWHERE = re.compile(
    rb'(?im)^[ \t]*(open\s+table|create\s+view|file\s+")|\\isseamless|<ogr'
)
_NO_CHARSET = re.compile(rb'(?i)(charset\s+"?)neutral')
_MIF_DATA = re.compile(rb"(?im)^[ \t]*data[ \t]*$")
_MIF_OBJECT = re.compile(
    rb"(?im)^[ \t]*(none|point|multipoint|p?line|region|arc|text|(?:round)?rect|ellipse"
    rb"|collection)\b"
)
_MAP_BLOCK = 512  # bytes; a .map file is made of whole blocks


def mapinfo_table(path: Path) -> Path | None:
    """Return the .tab or .mif file of the MapInfo table that this file is part of, if it is."""
    suffix = path.suffix.lower()
    if suffix in _PARTS:  # a .tab file may also be text with tabs
        return path if suffix == ".mif" or b"!table" in start_of(path, 16).lower() else None
    for main, others in _PARTS.items():
        if suffix in others and main in (parts := companions(path)):
            return mapinfo_table(parts[main])
    return None


def read_mapinfo(path: Path, reading: Reading) -> Table:
    reading.require_file(path, MAX_TEXT_BYTES)
    suffix = path.suffix.lower()
    parts = companions(path)
    text = re.sub(rb"\r\n?", b"\n", path.read_bytes())
    if _POINTS_ELSEWHERE.search(text) or not _HOLDS_DATA.search(text):
        raise InputError(
            f"{reading.origin} is not a MapInfo table with data of its own. If it stands for other "
            "files, as a view, a seamless table or a raster does, give those."
        )
    if missing := [path.stem + end for end in _PARTS[suffix] if end not in parts]:
        raise InputError(
            f"The MapInfo table {reading.origin} lacks {', '.join(missing)}. Copy all of its "
            "files into one folder."
        )
    if suffix == ".mif":  # it has no index
        rows = _mif_rows(text, parts[".mid"])
        reading = replace(reading, box_in=everywhere)
    else:
        rows = _tab_rows(parts, reading)
    text, is_unstated = _NO_CHARSET.subn(rb"\1ISO8859_1", text)
    files = {f"data{end}": parts[end] for end in _PARTS[suffix]}
    with staged({**files, f"data{suffix}": text}) as scratch:
        table = read_ogr(scratch / f"data{suffix}", "MapInfo File", reading)
    if len(table) + table.passed_over < rows:
        raise reading.unreadable("a MapInfo table", f"not all of its {rows:,} rows are there")
    return redecoded(table, reading) if is_unstated else table


def _tab_rows(parts: dict[str, Path], reading: Reading) -> int:
    """Count the rows that are not deleted, and refuse a file that is too short for them."""
    table = parts[".dat"].read_bytes()
    index = parts[".id"].read_bytes()
    rows, start, width = struct.unpack_from("<IHH", table.ljust(12, b"\0"), 4)
    places = np.frombuffer(index, "<i4", len(index) // 4)  # of each row's shape in the .map file
    size = parts[".map"].stat().st_size
    is_whole = len(table) >= start + rows * width and len(places) >= rows
    if not (width and is_whole and places.max(initial=0) < size and size % _MAP_BLOCK == 0):
        raise reading.unreadable("a MapInfo table", "one of its files is cut short")
    flags = table[start : start + rows * width : width]  # the first byte of each row
    return int(rows - flags.count(b"*"))


def _mif_rows(text: bytes, attributes: Path) -> int:
    """Count the rows in whichever of the two files has more."""
    objects = [word.lower() for word in _MIF_OBJECT.findall(_MIF_DATA.split(text, 1)[-1])]
    lines = sum(bool(line.strip()) for line in attributes.read_bytes().splitlines())
    return lines if b"collection" in objects else max(lines, len(objects))  # its parts look alike
