"""Shapefiles, which often arrive without some of their companion files."""

from __future__ import annotations

import struct
from pathlib import Path

from ...core.model.errors import InputError
from ..layer import LINES, POINTS, POLYGONS, RawLayer, Reading
from ..source import unreadable
from .ogr import companions, read_ogr, require_start, staged
from .text import decodes, guess_code_page

HEADER = 100  # bytes, in both .shp and .shx
_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_UNSTATED = (0, 0x57)  # a .dbf's language byte: none, or "whatever this computer uses"


def read_shapefile(path: Path, reading: Reading) -> RawLayer:
    require_start(path, struct.pack(">i", 9994), reading.origin, "a shapefile")
    parts = {end: part for end, part in companions(path).items() if end in _PARTS}
    with path.open("rb") as shapes:
        header = shapes.read(HEADER)
    if len(header) < HEADER or 2 * struct.unpack_from(">i", header, 24)[0] > path.stat().st_size:
        raise unreadable(reading.origin, "a shapefile", "it is cut short")
    index = parts[".shx"].read_bytes() if ".shx" in parts else _rebuilt_index(path.read_bytes())
    encoding = None
    if ".dbf" in parts:
        table = parts[".dbf"].read_bytes()
        _require_all_rows(table, (len(index) - HEADER) // 8, reading)
        encoding = reading.encoding or _encoding(table, parts.get(".cpg"), reading)
    else:
        reading.warn(f"{reading.origin} has no .dbf file beside it, so it has no attributes.")
    # The user's folder is never written to. A spatial index is left behind, since one that is out
    # of date hides features without a word.
    with staged({f"data{end}": part for end, part in parts.items() if end != ".shx"}) as scratch:
        (scratch / "data.shx").write_bytes(index)
        return read_ogr(scratch / "data.shp", reading, "a shapefile", encoding=encoding)


def shape_kinds(header: bytes) -> frozenset[int]:
    """Return what a .shp file holds. The last digit of its type is the same with Z or M."""
    code = int.from_bytes(header[32:36], "little") % 10
    return frozenset({{3: LINES, 5: POLYGONS}.get(code, POINTS)})


def _rebuilt_index(shapes: bytes) -> bytes:
    """Return the .shx file: each record's offset and length, in 16-bit words."""
    entries = []
    offset = HEADER
    while offset + 8 <= len(shapes):
        (length,) = struct.unpack_from(">I", shapes, offset + 4)
        entries.append(struct.pack(">II", offset // 2, length))
        offset += 8 + 2 * length
    size = struct.pack(">i", HEADER // 2 + 4 * len(entries))
    return b"".join([shapes[:24], size, shapes[28:HEADER], *entries])


def _require_all_rows(table: bytes, shapes: int, reading: Reading) -> None:
    """Refuse files of unequal rows, since GDAL stops without a word at the end of the shorter."""
    rows, start, width = struct.unpack_from("<IHH", table.ljust(12, b"\0"), 4)
    present = min(rows, (len(table) - start) // max(width, 1))
    if present != shapes:
        raise InputError(
            f"{reading.origin} has {shapes:,} shapes and {max(present, 0):,} rows in its .dbf "
            "file, so they do not belong together or one is cut short. Export it again."
        )


def _encoding(table: bytes, code_page: Path | None, reading: Reading) -> str | None:
    """Return the encoding of a .dbf file, or None to leave it to GDAL where the files state one."""
    (start,) = struct.unpack_from("<H", table, 8)
    names = [table[at : at + 11].partition(b"\0")[0] for at in range(32, start - 32, 32)]
    text = b" ".join([*names, table[start:]])
    stated = code_page.read_bytes().strip().upper() if code_page else b""
    if stated and stated not in (b"UTF-8", b"UTF8", b"65001"):
        return None
    if decodes(text, "utf-8"):
        return "UTF-8"
    return guess_code_page(text, reading) if table[29] in _UNSTATED else None
