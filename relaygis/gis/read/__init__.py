"""Reading one layer from any input. The extension chooses the reader."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Callable

import pandas as pd

from ...core.errors import InputError
from ...core.model.files import File
from ..layer import ANY_KIND, RawLayer, Reading
from ..source import require_readable
from .archive import members, open_zip, unpack
from .delimited import read_delimited
from .frames import read_frame, read_parquet
from .geojson import read_geojson
from .gpx import read_gpx
from .kml import read_kml
from .ogr import read_flatgeobuf, read_geopackage
from .shapefile import HEADER, read_shapefile, shape_kinds
from .workbook import read_workbook

TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat", ".psv", ".xyz")
READERS: dict[str, Callable[[Path, Reading], RawLayer]] = {
    ".gpkg": read_geopackage,
    ".shp": read_shapefile,
    ".geojson": read_geojson,
    ".json": read_geojson,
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
    suffix = path.suffix.lower()
    require_readable(path, name=reading.origin)
    if suffix != ".zip" and suffix not in READERS:
        raise InputError(
            f"{reading.origin} is not in a format that relaygis reads. "
            f"Give or save it as one of: {', '.join(READERS)}, .zip."
        )
    try:
        layer = _read_zip(path, reading) if suffix == ".zip" else READERS[suffix](path, reading)
    except OSError as error:
        raise InputError(f"{reading.origin} cannot be read: {error}.") from error
    if layer.name is None and reading.layer not in (None, path.stem):
        raise InputError(
            f"{reading.origin} has no layer {reading.layer!r}: its format holds only one. "
            "Leave the layer's name out."
        )
    return layer


def _read_zip(path: Path, reading: Reading) -> RawLayer:
    """Each file in the archive is a layer. Text counts only if there is nothing else: a README."""
    with open_zip(path, reading.origin) as archive, TemporaryDirectory() as scratch:
        files = [PurePosixPath(name) for name in members(archive)]
        files = [file for file in files if file.suffix.lower() in READERS]
        files = [file for file in files if file.suffix.lower() not in (".txt", ".json")] or files
        unique = len({file.stem for file in files}) == len(files)
        named = {file.stem if unique else str(file): str(file) for file in files}
        kinds = dict.fromkeys(named, ANY_KIND)
        for name, member in named.items():
            if member.lower().endswith(".shp"):
                with unpack(archive, member, Path(scratch), reading.origin).open("rb") as shapes:
                    kinds[name] = shape_kinds(shapes.read(HEADER))
        if len(named) == 1 and reading.layer not in named:  # the layer is one inside that file
            name = next(iter(named))
        else:
            name, reading = reading.choose_layer(kinds), replace(reading, layer=None)
        folder = Path(scratch, "chosen")
        folder.mkdir()
        layer = _read_file(unpack(archive, named[name], folder, reading.origin), reading)
        return replace(layer, name=layer.name or name)
