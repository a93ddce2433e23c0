"""Shapefiles, which often arrive without some of their companion files."""

from __future__ import annotations

import struct
from pathlib import Path

from ...model.errors import InputError
from ..reading import Reading
from ..table import Table
from .ogr import companions, read_ogr, redecoded, require_start, staged, start_of

HEADER = 100  # bytes, in both .shp and .shx
_UNSTATED = (0, 0x57)  # a .dbf's language byte: none, or "whatever this computer uses"


def read_shapefile(path: Path, reading: Reading) -> Table:
    require_start(path, struct.pack(">i", 9994), "a shapefile", reading)
    (words,) = struct.unpack_from(">i", start_of(path, HEADER), 24)
    if max(2 * words, HEADER) > path.stat().st_size:
        raise reading.unreadable("a shapefile", "it is cut short")
    found = companions(path)
    # A spatial index is left behind, since one that is out of date hides features without a word.
    parts: dict[str, Path | bytes] = {
        end: found[end] for end in (".shp", ".dbf", ".prj", ".cpg") if end in found
    }
    index = found[".shx"].read_bytes() if ".shx" in found else _index_of(path.read_bytes())
    is_stated = True
    if ".dbf" in found:
        table = found[".dbf"].read_bytes().ljust(32, b"\0")
        _require_all_rows(table, (len(index) - HEADER) // 8, reading)
        is_stated = not reading.encoding and _states_code_page(table, found.get(".cpg"))
    else:
        reading.warn(f"{reading.origin} has no .dbf file beside it, so it has no attributes.")
    parts |= {".shx": index} if is_stated else {".shx": index, ".cpg": b"88591"}
    with staged({f"data{end}": part for end, part in parts.items()}) as scratch:
        layer = read_ogr(scratch / "data.shp", "ESRI Shapefile", reading)
    return layer if is_stated else redecoded(layer, reading)


def shape_kinds(path: Path) -> tuple[str]:
    """Return what a .shp file holds. The last digit of its type is the same with Z or M."""
    (code,) = struct.unpack_from("<i", start_of(path, HEADER), 32)
    return ({3: "lines", 5: "polygons"}.get(code % 10, "points"),)


def _index_of(shapes: bytes) -> bytes:
    """Return the .shx file: each record's offset and length, in 16-bit words.

    GDAL's own SHAPE_RESTORE_SHX is, through pyogrio, a setting of the whole process.
    """
    entries = []
    offset = HEADER
    while offset + 8 <= len(shapes):
        (length,) = struct.unpack_from(">I", shapes, offset + 4)
        entries.append(struct.pack(">II", offset // 2, length))
        offset += 8 + 2 * length
    size = struct.pack(">i", HEADER // 2 + 4 * len(entries))
    return b"".join([shapes[:24], size, shapes[28:HEADER], *entries])


def _require_all_rows(table: bytes, shapes: int, reading: Reading) -> None:
    rows, start, width = struct.unpack_from("<IHH", table, 4)
    present = min(rows, (len(table) - start) // max(width, 1))
    if present != shapes:
        raise InputError(
            f"{reading.origin} has {shapes:,} shapes and {max(present, 0):,} rows in its .dbf "
            "file, so they do not belong together or one is cut short. Export it again."
        )


def _states_code_page(table: bytes, code_page: Path | None) -> bool:
    """Return whether the files state one other than UTF-8, which programs claim and hide alike."""
    stated = code_page.read_bytes().strip().upper() if code_page else b""
    (start,) = struct.unpack_from("<H", table, 8)
    text = table[start:].decode(errors="replace")
    has_language = table[29] not in _UNSTATED and (text.isascii() or "\ufffd" in text)
    return stated not in (b"", b"UTF-8", b"UTF8", b"65001") or (has_language and not stated)
