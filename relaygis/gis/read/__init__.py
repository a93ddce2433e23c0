"""Reading one layer from any input. The extension chooses the reader."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Callable

import pandas as pd

from ...core.model.errors import InputError
from ...core.model.files import File
from ..layer import ANY_KIND, RawLayer, Reading
from ..source import require_readable
from .archive import members, open_zip, unpack, unpack_folder
from .delimited import read_delimited
from .frames import read_frame, read_parquet
from .geodatabase import CATALOGUE, read_geodatabase
from .geojson import read_geojson
from .gpx import read_gpx
from .kml import read_kml
from .mapinfo import mapinfo_table, read_mapinfo
from .ogr import read_flatgeobuf, read_geopackage
from .shapefile import HEADER, read_shapefile, shape_kinds
from .workbook import read_workbook

TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat", ".psv", ".xyz", ".rdb")
JSON = (".geojson", ".json", ".geojsonl", ".geojsons", ".jsonl", ".ndjson", ".esrijson")
READERS: dict[str, Callable[[Path, Reading], RawLayer]] = {
    ".gpkg": read_geopackage,
    ".shp": read_shapefile,
    ".gdb": read_geodatabase,
    ".mif": read_mapinfo,
    **dict.fromkeys(JSON, read_geojson),
    ".fgb": read_flatgeobuf,
    ".parquet": read_parquet,
    ".geoparquet": read_parquet,
    ".kml": read_kml,
    ".kmz": read_kml,
    ".gpx": read_gpx,
    ".xlsx": read_workbook,
    ".xlsm": read_workbook,
    **dict.fromkeys(TEXT, read_delimited),
}


def read_layer(source: File | pd.DataFrame, reading: Reading) -> RawLayer:
    if isinstance(source, File):
        layer = _read_file(source.path, replace(reading, layer=source.layer))
    else:
        layer = read_frame(source, reading)
    if (reading.x_column or reading.y_column) and not layer.columns:
        raise InputError(
            f"{reading.origin} has its own geometry. Leave out --x-column and --y-column, "
            "which are for tables."
        )
    return layer


def _read_file(path: Path, reading: Reading) -> RawLayer:
    try:
        layer = _read_by_format(path, reading)
    except OSError as error:
        raise InputError(f"{reading.origin} cannot be read: {error}.") from error
    if layer.name is None and reading.layer not in (None, path.stem):
        raise InputError(
            f"{reading.origin} has no layer {reading.layer!r}: its format holds only one. "
            "Leave the layer's name out."
        )
    return layer


def _read_by_format(path: Path, reading: Reading) -> RawLayer:
    suffix = path.suffix.lower()
    if suffix == ".gdb" and path.is_dir():
        return read_geodatabase(path, reading)
    require_readable(path, name=reading.origin)
    if path.parent.suffix.lower() == ".gdb" and (path.name == "gdb" or suffix.startswith(".gdb")):
        return read_geodatabase(path.parent, reading)  # a file dialog cannot choose the folder
    if table := mapinfo_table(path):
        return read_mapinfo(table, reading)
    if suffix != ".zip" and suffix not in READERS:
        raise InputError(
            f"{reading.origin} is not in a format that relaygis reads. "
            f"Give or save it as one of: {', '.join(READERS)}, .zip."
        )
    return _read_zip(path, reading) if suffix == ".zip" else READERS[suffix](path, reading)


def _layer_files(names: list[str]) -> list[PurePosixPath]:
    """Return the members that stand for a layer.

    Text counts only if there is nothing else, since it may be a README.
    """
    files = [PurePosixPath(name) for name in names]
    tables = {file.with_suffix("") for file in files if file.suffix.lower() == ".tab"}
    files = [
        file
        for file in files
        if file.suffix.lower() in READERS or file.name.lower() == CATALOGUE
        if not (file.suffix.lower() == ".dat" and file.with_suffix("") in tables)
    ]
    return [file for file in files if file.suffix.lower() not in (".txt", ".json")] or files


def _read_zip(path: Path, reading: Reading) -> RawLayer:
    """Read one layer of an archive, in which each file or File Geodatabase is a layer."""
    with open_zip(path, reading.origin) as archive, TemporaryDirectory() as scratch:
        files = _layer_files(members(archive))
        shown = [file.parent if file.name.lower() == CATALOGUE else file for file in files]
        unique = len({file.stem for file in shown}) == len(files)
        named = {one.stem if unique else str(one): str(file) for one, file in zip(shown, files)}
        kinds = dict.fromkeys(named, ANY_KIND)
        for name, member in named.items():
            if member.lower().endswith(".shp"):
                with unpack(archive, member, Path(scratch), reading.origin).open("rb") as shapes:
                    kinds[name] = shape_kinds(shapes.read(HEADER))
        if len(named) == 1 and reading.layer not in named:  # the layer is one inside that file
            name = next(iter(named))
        else:
            name = reading.choose_layer(kinds)
            reading = replace(reading, layer=None)
        folder = Path(scratch, "chosen")
        folder.mkdir()
        extract = unpack_folder if named[name].lower().endswith(CATALOGUE) else unpack
        layer = _read_file(extract(archive, named[name], folder, reading.origin), reading)
        return replace(layer, name=layer.name or name)
