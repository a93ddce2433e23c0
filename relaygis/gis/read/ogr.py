"""The formats that GDAL reads for us, through either of geopandas' engines.

The engines are called directly: `geopandas.read_file` overwrites a field named geometry, and turns
whole numbers with blanks into floats, which damages long ids.
"""

from __future__ import annotations

import shutil
import sqlite3
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from shapely.errors import GEOSException

from ...core.model.arrays import Ints
from ...core.model.errors import InputError
from ..crs import declared_crs
from ..layer import ANY_KIND, LINES, POINTS, POLYGONS, RawLayer, Reading
from ..source import confuses_engines, require_readable, unreadable

_KINDS = {"POINT": POINTS, "POLYGON": POLYGONS, "SURFACE": POLYGONS, "LINE": LINES, "CURVE": LINES}
_USUAL_KEYS = ("fid", "ogc_fid", "fid_1")
_KEYS_FROM_ZERO = ("ESRI Shapefile", "FlatGeobuf")


def read_geopackage(path: Path, reading: Reading) -> RawLayer:
    with closing(open_geopackage(path, reading.origin)) as database:
        name = reading.choose_layer(geopackage_layers(database, reading.origin))
    return read_ogr(path, reading, "a GeoPackage", layer=name)


def read_flatgeobuf(path: Path, reading: Reading) -> RawLayer:
    require_start(path, b"fgb", reading.origin, "FlatGeobuf")
    return read_ogr(path, reading, "FlatGeobuf")


def open_geopackage(path: Path, origin: str) -> sqlite3.Connection:
    require_start(path, b"SQLite format 3", origin, "a GeoPackage")
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)


def geopackage_layers(database: sqlite3.Connection, origin: str) -> dict[str, frozenset[int]]:
    """Return the layers in the GeoPackage's own index, since pyogrio cannot list some kinds."""
    try:
        listed = database.execute(
            "SELECT table_name, geometry_type_name FROM gpkg_geometry_columns"
        )
        types = dict(listed.fetchall())
    except sqlite3.Error as error:
        raise unreadable(origin, "a GeoPackage with vector layers", error) from error
    return {name: _kinds(kind) for name, kind in types.items()}


def require_start(path: Path, start: bytes, origin: str, kind: str) -> None:
    """Refuse a file that does not start as its format does.

    GDAL goes by content, and some content, whatever its extension, sends it to the network.
    """
    require_readable(path, name=origin)
    with path.open("rb") as file:
        if file.read(len(start)) != start:
            raise unreadable(origin, kind, "it is in some other format")


def read_ogr(path: Path, reading: Reading, kind: str, **options: Any) -> RawLayer:
    """Return the features in the box that `reading` asks for, or else all of them.

    `options` are the layer, the encoding and GDAL's open options.
    """
    read = _with_fiona if reading.engine == "fiona" else _with_pyogrio
    with _opening(path, reading, kind) as plain:
        return replace(read(plain, reading, options), name=options.get("layer"))


def list_layers(path: Path, reading: Reading, kind: str) -> dict[str, frozenset[int]]:
    """Return the layers that have geometry, and the kinds that each may hold."""
    import pyogrio

    with _opening(path, reading, kind) as plain:
        return {name: _kinds(shape) for name, shape in pyogrio.list_layers(plain) if shape}


def _kinds(geometry_type: str) -> frozenset[int]:
    named = (frozenset({kind}) for word, kind in _KINDS.items() if word in geometry_type.upper())
    return next(named, ANY_KIND)


def arrow_table(fields: pa.Table, count: int) -> pd.DataFrame:
    """Return the fields as a pandas table, in which whole numbers with blanks stay whole."""
    columns = {}
    for name, column in zip(fields.column_names, fields.columns):
        keep_whole = column.null_count and pa.types.is_integer(column.type)
        columns[name] = column.to_pandas(
            types_mapper={column.type: pd.Int64Dtype()}.get if keep_whole else None
        )
    return pd.DataFrame(columns, index=pd.RangeIndex(count))


def _with_pyogrio(path: Path, reading: Reading, options: dict[str, Any]) -> RawLayer:
    import pyogrio

    about = pyogrio.read_info(path, force_feature_count=True, **options)
    crs = declared_crs(about["crs"], reading.origin)
    box = reading.box_in(crs)
    _, fields = pyogrio.read_arrow(path, return_fids=True, bbox=box, **options)
    if box:  # where a box of FlatGeobuf is empty, GDAL hands Arrow a batch of stray memory
        keys = pyogrio.raw.read(path, columns=[], return_fids=True, bbox=box, **options)[1]
        fields = fields[: len(keys)] if len(keys) else fields.schema.empty_table()
    fields.validate(full=True)
    try:
        geometry = shapely.from_wkb(fields.columns[-1].to_numpy())
    except (GEOSException, NotImplementedError):  # curves, which only the slower reader flattens
        wkb = pyogrio.raw.read(path, columns=[], bbox=box, **options)[2]
        geometry = shapely.from_wkb(wkb, on_invalid="ignore")
    key, *names, _ = fields.column_names
    first = 0 if _shows_key(key, names, reading.id_column) else 1
    table = arrow_table(fields.select(range(first, fields.num_columns - 1)), len(geometry))
    layer = RawLayer(geometry, table, np.arange(len(geometry)) + 1, crs)
    return _as_part(layer, keys, about["driver"], about["features"]) if box else layer


def _with_fiona(path: Path, reading: Reading, options: dict[str, Any]) -> RawLayer:
    import fiona

    with fiona.open(path, **options) as source:
        crs = declared_crs(source.crs_wkt, reading.origin)
        box = reading.box_in(crs)
        total = len(source) if box else 0  # before the filter, which it would count by
        columns: dict[str, list[Any]] = {name: [] for name in source.schema["properties"]}
        keys = []
        shapes = []
        for feature in source.filter(bbox=box):
            keys.append(int(feature.id))
            shapes.append(shapely.geometry.shape(feature.geometry) if feature.geometry else None)
            for name, values in columns.items():
                values.append(feature.properties[name])
        key = "OBJECTID" if source.driver == "OpenFileGDB" else "fid"  # fiona does not say
        if _shows_key(key, list(columns), reading.id_column):
            columns = {key: keys, **columns}
        table = arrow_table(pa.table(columns), len(keys))
        layer = RawLayer(np.array(shapes, dtype=object), table, np.arange(len(keys)) + 1, crs)
        return _as_part(layer, np.array(keys, dtype=int), source.driver, total) if box else layer


def _as_part(layer: RawLayer, keys: Ints, driver: str, total: int) -> RawLayer:
    """Return some of `total` features, in the file's order and numbered from 1 by their keys."""
    order = np.argsort(keys)
    return replace(
        layer,
        geometry=layer.geometry[order],
        table=layer.table.iloc[order].reset_index(drop=True),
        rows=keys[order] + 1 if driver in _KEYS_FROM_ZERO else keys[order],
        passed_over=max(total - len(keys), 0),
    )


def _shows_key(key: str, fields: list[str], id_column: str | None) -> bool:
    """Return whether a layer's primary key is an attribute: if the user named it or asks for it."""
    if key.lower() in map(str.lower, fields):
        return False
    return key.lower() == (id_column or "").lower() or key.lower() not in _USUAL_KEYS


def companions(path: Path) -> dict[str, Path]:
    """Return the files that share this one's stem, by their extension, in whatever letter case."""
    alike = [part for part in path.parent.iterdir() if part.stem.lower() == path.stem.lower()]
    alike.sort(key=lambda part: part.stem == path.stem)
    return {part.suffix.lower(): part for part in alike if part.is_file()}


@contextmanager
def staged(files: Mapping[str, Path]) -> Iterator[Path]:
    """Yield a temporary folder that holds just these files, under these names."""
    with TemporaryDirectory() as scratch:
        for name, file in files.items():
            place = Path(scratch, name)
            place.parent.mkdir(exist_ok=True)
            try:
                place.symlink_to(file.resolve())
            except OSError:  # Windows allows links only to some users
                shutil.copyfile(file, place)
        yield Path(scratch)


@contextmanager
def _opening(path: Path, reading: Reading, kind: str) -> Iterator[Path]:
    """Yield a path that the engines can take. Their errors become ours."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about M values and other things that are not used
            if confuses_engines(path):
                renamed = {f"data{end}": part for end, part in companions(path).items()}
                with staged(renamed) as scratch:
                    yield scratch / f"data{path.suffix.lower()}"
            else:
                yield path.absolute()
    except InputError:
        raise
    except Exception as error:  # the engines share no base class for GDAL's errors
        raise unreadable(reading.origin, kind, error) from error
