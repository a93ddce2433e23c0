"""File Geodatabases. GDAL is shown only their own files, since others could name data elsewhere."""

from __future__ import annotations

import re
import struct
from pathlib import Path

from ..layer import RawLayer, Reading
from ..source import unreadable
from .ogr import list_layers, read_ogr, require_start, staged

CATALOGUE = "a00000001.gdbtable"  # the table that lists the tables
_OWN_FILE = re.compile(r"a[0-9a-f]{8}\.(gdbtable|gdbtablx|gdbindexes|spx)")
_KIND = "a File Geodatabase"


def read_geodatabase(folder: Path, reading: Reading) -> RawLayer:
    files = {file.name.lower(): file for file in folder.iterdir()} if folder.is_dir() else {}
    files = {name: file for name, file in files.items() if _OWN_FILE.fullmatch(name)}
    if CATALOGUE not in files:
        raise unreadable(reading.origin, _KIND, f"it is not a folder that holds {CATALOGUE}")
    require_start(files[CATALOGUE], b"\3\0\0\0", reading.origin, _KIND)
    for file in files.values():
        if file.stat().st_size < _stated_size(file):  # GDAL would stop there without a word
            raise unreadable(reading.origin, _KIND, f"its file {file.name} is cut short")
    with staged({f"data.gdb/{name}": file for name, file in files.items()}) as scratch:
        name = reading.choose_layer(list_layers(scratch / "data.gdb", reading, _KIND))
        return read_ogr(scratch / "data.gdb", reading, _KIND, layer=name)


def _stated_size(path: Path) -> int:
    """Return the least bytes of a table, or of its index of rows, by its header."""
    with path.open("rb") as file:
        header = file.read(32).ljust(32, b"\0")
    version, blocks, _, width, _, size = struct.unpack("<4IQQ", header)
    index_size = 16 + 1024 * blocks * width if version == 3 else 0
    return int({".gdbtable": size, ".gdbtablx": index_size}.get(path.suffix.lower(), 0))
