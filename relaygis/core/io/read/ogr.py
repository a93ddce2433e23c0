"""The formats that GDAL reads, and the guards that it needs.

It goes by a file's content, some of which sends it to the network, so each file must start as its
format does. It also stops without a word where a file is cut short.
"""

from __future__ import annotations

import re
import shutil
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ..backend import GdalError
from ..fields import as_column, field_type
from ..geometry import KINDS
from ..reading import Reading
from ..sqlite import opened
from ..table import Table
from ..text import decoded

CATALOGUE = "a00000001.gdbtable"  # the table that lists a File Geodatabase's tables
_OF_A_GEODATABASE = re.compile(r"a[0-9a-f]{8}\.(gdbtable|gdbtablx|gdbindexes|spx)")
_KINDS = {"points": "POINT", "polygons": "POLYGON|SURFACE", "lines": "LINE|CURVE"}
_USUAL_KEYS = ("fid", "ogc_fid", "fid_1")  # any other, such as OBJECTID, is the user's own field
_KEYS_FROM_ZERO = ("ESRI Shapefile", "FlatGeobuf")


def read_geopackage(path: Path, reading: Reading) -> Table:
    name = reading.choose_layer(geopackage_layers(path, reading))
    return read_ogr(path, "GPKG", reading, name)


def geopackage_layers(path: Path, reading: Reading) -> dict[str, tuple[str, ...]]:
    """Return the layers in the GeoPackage's own index, since pyogrio cannot list some kinds."""
    try:
        with opened(path) as database:
            query = "SELECT table_name, geometry_type_name FROM gpkg_geometry_columns"
            return {name: kinds_named(shape) for name, shape in database.execute(query)}
    except OSError as error:
        raise reading.unreadable("a GeoPackage with vector layers", error) from error


def read_flatgeobuf(path: Path, reading: Reading) -> Table:
    require_start(path, b"fgb", "FlatGeobuf", reading)
    return read_ogr(path, "FlatGeobuf", reading)


def read_parquet(path: Path, reading: Reading) -> Table:
    require_start(path, b"PAR1", "GeoParquet", reading)
    return read_ogr(path, "Parquet", reading)


def read_geodatabase(folder: Path, reading: Reading) -> Table:
    """GDAL is shown only its own files, since others could name data elsewhere."""
    kind = "a File Geodatabase"
    files = {file.name.lower(): file for file in folder.glob("*")}
    files = {name: file for name, file in files.items() if _OF_A_GEODATABASE.fullmatch(name)}
    if CATALOGUE not in files:
        raise reading.unreadable(kind, f"it is not a folder that holds {CATALOGUE}")
    require_start(files[CATALOGUE], b"\3\0\0\0", kind, reading)
    for name, file in files.items():
        version, blocks, _, width, _, size = struct.unpack("<4IQQ", start_of(file, 32))
        index_size = 16 + 1024 * blocks * width if version == 3 else 0
        if file.stat().st_size < {".gdbtable": size, ".gdbtablx": index_size}.get(name[9:], 0):
            raise reading.unreadable(kind, f"its file {file.name} is cut short")
    with staged({f"data.gdb/{name}": file for name, file in files.items()}) as scratch:
        layers = reading.backend.layers(scratch / "data.gdb", "OpenFileGDB")
        name = reading.choose_layer({name: kinds_named(shape) for name, shape in layers.items()})
        return read_ogr(scratch / "data.gdb", "OpenFileGDB", reading, name)


def read_ogr(path: Path, driver: str, reading: Reading, layer: str | None = None) -> Table:
    """Return the features in the box that `reading` asks for, in the file's order."""
    try:
        table = reading.backend.read(path, driver, layer, reading.box_in)
    except GdalError as error:
        raise reading.unreadable(driver, error) from error
    by_key = table.rows + (driver in _KEYS_FROM_ZERO)
    rows = by_key if table.passed_over else np.arange(len(table)) + 1  # as a count would mislead
    return replace(table, rows=rows, name=layer, key=row_number(table.key))


def row_number(key: str) -> str:
    """Return a layer's primary key if it is only a row's number, and else nothing."""
    return key if key.lower() in _USUAL_KEYS else ""


def redecoded(table: Table, reading: Reading) -> Table:
    """Return a table whose text was read as Latin-1, which keeps every byte, in its true one."""
    names = [name for name, column in table.columns.items() if field_type(column) == "str"]
    texts = list({*table.columns, *(one for name in names for one in table.columns[name] if one)})
    texts = sorted(text for text in texts if not text.isascii())
    true = dict(zip(texts, decoded("\x1f".join(texts).encode("latin-1"), reading).split("\x1f")))
    columns = {
        name: as_column([true.get(one, one) for one in table.columns[name]]) for name in names
    }
    every = table.columns | columns
    return replace(table, columns={true.get(name, name): one for name, one in every.items()})


def require_start(path: Path, start: bytes, kind: str, reading: Reading) -> None:
    if start_of(path, len(start)) != start:
        raise reading.unreadable(kind, "it is in some other format")


def start_of(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        return file.read(count).ljust(count, b"\0")


def companions(path: Path) -> dict[str, Path]:
    """Return the files that share this one's stem, by their extension, in whatever letter case."""
    alike = [part for part in path.parent.iterdir() if part.stem.lower() == path.stem.lower()]
    alike.sort(key=lambda part: part.stem == path.stem)
    return {part.suffix.lower(): part for part in alike if part.is_file()}


@contextmanager
def staged(files: Mapping[str, Path | bytes]) -> Iterator[Path]:
    """Yield a temporary folder that holds just these files or contents, under these names."""
    with TemporaryDirectory() as scratch:
        for name, file in files.items():
            place = Path(scratch, name)
            place.parent.mkdir(exist_ok=True)
            if isinstance(file, bytes):
                place.write_bytes(file)
                continue
            try:
                place.symlink_to(file.resolve())
            except OSError:  # Windows allows links only to some users
                shutil.copyfile(file, place)
        yield Path(scratch)


def kinds_named(geometry_type: str) -> tuple[str, ...]:
    """Return the kinds of shape that a layer of this type may hold."""
    named = ((kind,) for kind, word in _KINDS.items() if re.search(word, geometry_type.upper()))
    return next(named, KINDS)
