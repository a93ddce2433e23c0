"""Elevation rasters, through rasterio."""

from __future__ import annotations

import glob
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ..core.io.survey.surface import (
    Raster,
    height_unit,
    picture_warning,
    plausible,
    require_elevations,
)
from ..core.io.table import find_name
from ..core.model.arrays import Floats
from ..core.model.errors import InputError, listing
from ..core.model.files import File
from .crs import core_crs, declared_crs, local_unit, on_earth
from .crs_checks import settled, warn_of_ballpark
from .layer import Reading, Warn
from .read.archive import members, open_zip
from .read.ogr import open_geopackage
from .source import unreadable

# Only formats that hold their own cells: a VRT or WMS file could point GDAL at the network.
DRIVERS = (
    *("GTiff", "GPKG", "HFA", "AAIGrid", "GRASSASCIIGrid", "SRTMHGT", "DTED", "USGSDEM"),
    *("GSAG", "GSBG", "GS7BG", "SAGA", "BT"),
)
# These take any file for bare cells if a header lies beside it, so they are tried on few names.
BARE_DRIVERS = ("EHdr", "ENVI")
BARE_CELLS = ("", ".bil", ".bip", ".bsq", ".flt", ".dem", ".dat", ".bin", ".raw", ".img")
SIDECARS = (".ovr", ".msk", ".aux", ".rrd")  # rasters that only go with another
FORMATS = "GeoTIFF, GeoPackage, ASCII grid, BIL, FLT, ENVI, HGT, IMG, DTED, USGS DEM, Surfer, SAGA"


class RasterDem(Raster):
    """One raster of heights. It keeps no file open, so that it can be sent to a worker process.

    `path` is as GDAL takes it, and `table` is a GeoPackage's.
    """

    def __init__(self, path: str, driver: str, origin: str, reading: Reading, table: str = ""):
        self.origin = origin
        self._path = path
        self._driver = driver
        self._table = table
        with self._open() as raster:
            in_bytes = "uint8" in raster.dtypes
            positioned = not raster.transform.is_identity
            require_elevations(origin, raster.count, in_bytes, positioned)
            own = declared_crs(raster.crs and raster.crs.to_wkt(), origin)
            self.shape = raster.shape
            self.to_grid = np.reshape(tuple(~raster.transform)[:6], (2, 3))
            middle = np.reshape(raster.bounds, (2, 2)).mean(axis=0, keepdims=True)
            self._scale = raster.scales[0]
            self._offset = raster.offsets[0]
            self._height_unit = self._unit_of(own, raster.units[0], reading.warn)
            if in_bytes and not raster.units[0] and (self._scale, self._offset) == (1, 0):
                reading.warn(picture_warning(origin))
        flat = own and own.to_2d()
        crs = settled(flat, middle, reading)
        warn_of_ballpark(crs, middle, reading)
        self.crs = core_crs(crs)
        self.unit = local_unit(crs)
        self.has_own_crs = on_earth(flat) is not None and crs is flat

    def read(self, rows: slice, columns: slice) -> Floats:
        window = Window.from_slices(rows, columns, height=self.shape[0], width=self.shape[1])
        with self._open() as raster:
            stored = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
        return plausible((stored * self._scale + self._offset) * self._height_unit)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        options = {"TABLE": self._table} if self._table else {}
        try:
            with _opened(self._path, self._driver, **options) as raster:
                yield raster
        except (RasterioError, OSError) as error:
            raise unreadable(self.origin, "a raster", error.__cause__ or error) from error

    def _unit_of(self, crs: CRS | None, stated: str | None, warn: Warn) -> float:
        axes = crs.axis_info if crs else []
        vertical = None
        if len(axes) == 3:
            vertical = axes[2].unit_conversion_factor * (-1 if axes[2].direction == "down" else 1)
        in_feet = bool(axes) and "foot" in axes[0].unit_name.lower()
        return height_unit(self.origin, stated, vertical, in_feet, warn)


def read_rasters(file: File, reading: Reading) -> list[RasterDem]:
    """Return the raster in a file, known by its content, or all the tiles in a ZIP archive."""
    origin = str(file.path)
    path = file.path.absolute()
    if not path.is_file():
        raise InputError(f"There is no file {origin}. Check the path given to --dem.")
    driver = _driver_of(str(path))
    if driver is None and zipfile.is_zipfile(path):
        return _read_archive(file, reading)
    if driver is None:
        raise _no_raster(origin)
    _require_plain_sidecars(origin, map(str, path.parent.glob(f"{glob.escape(path.name)}.*")))
    if driver == "GPKG":
        return [RasterDem(str(path), driver, str(file), reading, _table_in(file))]
    if file.layer not in (None, path.stem):
        raise InputError(
            f"{origin} has no layer {file.layer!r}: its format holds only one. "
            "Leave the layer's name out."
        )
    return [RasterDem(str(path), driver, origin, reading)]


def _read_archive(file: File, reading: Reading) -> list[RasterDem]:
    origin = str(file.path)
    with open_zip(file.path, origin) as archive:
        names = sorted(members(archive))
    paths = {name: f"/vsizip/{{{file.path.absolute()}}}/{name}" for name in names}
    _require_plain_sidecars(origin, paths.values())
    names = [name for name in names if not name.lower().endswith(SIDECARS)]
    drivers = {name: driver for name in names if (driver := _driver_of(paths[name]))}
    if not drivers:
        raise _no_raster(origin)
    chosen = list(drivers)
    if file.layer is not None:
        by_stem = [name for name in chosen if PurePosixPath(name).stem == file.layer]
        chosen = by_stem or [find_name(file.layer, chosen, f"{origin} has no raster")]
    tiles = [RasterDem(paths[one], drivers[one], f"{one} in {origin}", reading) for one in chosen]
    if len({(tile.shape, tile.to_grid.tobytes()) for tile in tiles}) < len(tiles):
        raise _several(origin, chosen)  # such as heights and their quality, not tiles
    return tiles


def _require_plain_sidecars(origin: str, beside: Iterable[str]) -> None:
    """Refuse a mask or overviews in another format, since GDAL opens those with any driver."""
    for path in beside:
        if path.lower().endswith((".msk", ".ovr")) and _driver_of(path) is None:
            raise InputError(
                f"{Path(path).name}, which goes with {origin}, is damaged or points at other "
                "files. Remove it, or save the raster again as a GeoTIFF."
            )


def _table_in(file: File) -> str:
    """Return the raster that was named in a GeoPackage, or else its only one."""
    origin = str(file.path)
    query = (
        "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')"
    )
    with closing(open_geopackage(file.path, origin)) as database:
        names: list[str] = [name for (name,) in database.execute(query)]
    if file.layer is not None:
        return find_name(file.layer, names, f"{origin} has no raster")
    if len(names) > 1:
        raise _several(origin, names)
    return ""


def _driver_of(path: str) -> str | None:
    drivers = list(DRIVERS)
    if Path(path).suffix.lower() in BARE_CELLS:
        drivers += BARE_DRIVERS
    for driver in drivers:
        with suppress(RasterioError, OSError), _opened(path, driver):
            return driver
    return None


@contextmanager
def _opened(path: str, driver: str, **options: str) -> Iterator[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        name = path if path.startswith("/vsizip/") else Path(path)
        with rasterio.open(name, driver=driver, **options) as raster:
            yield raster


def _no_raster(origin: str) -> InputError:
    return InputError(
        f"{origin} cannot be read as a raster: it is damaged, lacks its header file, or is in none "
        f"of the formats that --dem reads ({FORMATS}). Save it as a GeoTIFF, with your GIS or "
        "gdal_translate."
    )


def _several(origin: str, names: list[str]) -> InputError:
    return InputError(
        f"{origin} holds several rasters: {listing(names)}. Choose the heights with "
        f'--dem "{origin}|layername=NAME".'
    )
