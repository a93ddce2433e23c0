"""Reading one layer from any input. A file's extension chooses the reader."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Callable, Union

from ...model.errors import InputError
from ...model.files import File
from ..archive import unpacked
from ..backend import Held, Source
from ..geometry import KINDS
from ..reading import Reading
from ..table import Table
from ..tables.delimited import read_delimited
from ..tables.grid import TextTable
from ..tables.locate import located
from ..tables.workbook import read_workbook
from .gpx import read_gpx
from .json_features import read_json
from .kml import read_kml
from .mapinfo import mapinfo_table, read_mapinfo
from .ogr import CATALOGUE, read_flatgeobuf, read_geodatabase, read_geopackage, read_parquet
from .shapefile import read_shapefile, shape_kinds

Contents = Union[Table, TextTable]
TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat", ".psv", ".xyz", ".rdb")
SHEETS = (".xlsx", ".xlsm")
JSON = (".geojson", ".json", ".geojsonl", ".geojsons", ".jsonl", ".ndjson", ".esrijson")
READERS: dict[str, Callable[[Path, Reading], Contents]] = {
    ".gpkg": read_geopackage,
    ".shp": read_shapefile,
    ".gdb": read_geodatabase,
    ".mif": read_mapinfo,
    **dict.fromkeys(JSON, read_json),
    ".fgb": read_flatgeobuf,
    **dict.fromkeys((".parquet", ".geoparquet"), read_parquet),
    **dict.fromkeys((".kml", ".kmz"), read_kml),
    ".gpx": read_gpx,
    **dict.fromkeys(SHEETS, read_workbook),
    **dict.fromkeys(TEXT, read_delimited),
}


def read_layer(source: Source, reading: Reading) -> Table:
    """Return an input's features."""
    return with_geometry(read_contents(source, reading), reading)


def with_geometry(contents: Contents, reading: Reading) -> Table:
    """Return the features of any contents. Without geometry, their columns must give it."""
    if isinstance(contents, TextTable):
        return located(contents, reading)
    if contents.geometry is None:
        found = located(TextTable.of_table(contents), reading)
        return replace(found, columns=contents.columns, key=contents.key)
    if reading.x_column or reading.y_column:
        raise InputError(
            f"{reading.origin} has its own geometry. Leave out --x-column and --y-column, "
            "which are for tables."
        )
    return replace(contents, origin=reading.origin, declared=reading.usable_crs(contents.declared))


def read_contents(source: Source, reading: Reading) -> Contents:
    """Return what an input holds, with no regard to positions."""
    if isinstance(source, Held):
        return source.read(reading.box_in)
    if not isinstance(source, File):
        raise InputError(f"{reading.origin} is a raster. Give a vector layer or a table.")
    try:
        contents = _read_file(source.path, replace(reading, layer=source.layer))
    except OSError as error:
        raise InputError(f"{reading.origin} cannot be read: {error}.") from error
    if contents.name is None and source.layer not in (None, source.path.stem):
        raise InputError(
            f"{reading.origin} has no layer {source.layer!r}: its format holds only one. "
            "Leave the layer's name out."
        )
    return contents


def _read_file(path: Path, reading: Reading) -> Contents:
    suffix = path.suffix.lower()
    if suffix == ".gdb" and path.is_dir():
        return read_geodatabase(path, reading)
    reading.require_file(path)
    is_part = path.name == "gdb" or suffix.startswith(".gdb")
    if path.name.lower() == CATALOGUE or (is_part and path.parent.suffix.lower() == ".gdb"):
        return read_geodatabase(path.parent, reading)  # a file dialog cannot choose the folder
    if table := mapinfo_table(path):
        return read_mapinfo(table, reading)
    if suffix != ".zip" and suffix not in READERS:
        raise InputError(
            f"{reading.origin} is not in a format that relaygis reads. "
            f"Give or save it as one of: {', '.join(READERS)}, .zip."
        )
    return READERS.get(suffix, _read_zip)(path, reading)


def _read_zip(path: Path, reading: Reading) -> Contents:
    """Read one layer of an archive, in which each file or File Geodatabase is a layer."""
    with unpacked(path, reading) as places:
        files = _layer_files(list(places))
        shown = [file.parent if file.name.lower() == CATALOGUE else file for file in files]
        unique = len({file.stem for file in shown}) == len(files)
        named = {one.stem if unique else str(one): places[file] for one, file in zip(shown, files)}
        if len(named) == 1 and reading.layer not in named:  # the layer is one inside that file
            [file] = named.values()
            return _read_file(file, reading)
        name = reading.choose_layer(
            {
                name: shape_kinds(file) if file.suffix.lower() == ".shp" else KINDS
                for name, file in named.items()
            }
        )
        return replace(_read_file(named[name], replace(reading, layer=None)), name=name)


def _layer_files(files: list[PurePosixPath]) -> list[PurePosixPath]:
    """Return the members that stand for a layer. Text may be a README, so it counts last."""
    tables = {file.with_suffix("") for file in files if file.suffix.lower() == ".tab"}
    files = [
        file
        for file in files
        if file.suffix.lower() in READERS or file.name.lower() == CATALOGUE
        if not (file.suffix.lower() == ".dat" and file.with_suffix("") in tables)
    ]
    return [file for file in files if file.suffix.lower() not in (".txt", ".json")] or files
