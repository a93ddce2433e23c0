"""Elevation rasters, through rasterio."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.inputs.dem import Raster, height_unit, plausible, require_elevations
from .crs import core_crs, declared_crs
from .crs_checks import settled
from .layer import Reading, Warn
from .source import unreadable

# Only formats that hold their own cells: a VRT or WMS file could point GDAL at the network.
DRIVERS = {
    ".tif": "GTiff",
    ".tiff": "GTiff",
    ".asc": "AAIGrid",
    ".hgt": "SRTMHGT",
    ".img": "HFA",
    ".dem": "USGSDEM",
    ".bil": "EHdr",
    ".flt": "EHdr",
    ".dt0": "DTED",
    ".dt1": "DTED",
    ".dt2": "DTED",
    ".gpkg": "GPKG",
}


class RasterDem(Raster):
    """It keeps no file open, so that it can be sent to a worker process."""

    def __init__(self, path: Path, reading: Reading):
        self.origin, self._path = str(path), path.resolve()
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check the path given to --dem.")
        with self._open() as raster:
            in_bytes, positioned = "uint8" in raster.dtypes, not raster.transform.is_identity
            require_elevations(self.origin, raster.count, in_bytes, positioned)
            own = declared_crs(raster.crs and raster.crs.to_wkt(), self.origin)
            self.shape = raster.shape
            self.to_grid = np.reshape(tuple(~raster.transform)[:6], (2, 3))
            self.middle_x = (raster.bounds.left + raster.bounds.right) / 2
            self._scale, self._offset = raster.scales[0], raster.offsets[0]
            self._unit = self._height_unit(own, raster.units[0], reading.warn)
        self.crs = core_crs(settled(own and own.to_2d(), reading))

    def read(self, rows: slice, columns: slice) -> Floats:
        window = Window.from_slices(rows, columns, height=self.shape[0], width=self.shape[1])
        with self._open() as raster:
            stored = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
        return plausible((stored * self._scale + self._offset) * self._unit)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        driver = DRIVERS.get(self._path.suffix.lower())
        if driver is None:
            raise InputError(
                f"{self.origin} is not in a format that --dem reads ({', '.join(DRIVERS)}). "
                "Save it as a GeoTIFF, with your GIS or gdal_translate."
            )
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                with rasterio.open(self._path, driver=driver) as raster:
                    yield raster
        except (RasterioError, OSError) as error:
            raise unreadable(self.origin, "a raster", error.__cause__ or error) from error

    def _height_unit(self, crs: CRS | None, stated: str | None, warn: Warn) -> float:
        axes = crs.axis_info if crs else []
        vertical = axes[2].unit_conversion_factor if len(axes) == 3 else None
        in_feet = bool(axes) and "foot" in axes[0].unit_name.lower()
        return height_unit(self.origin, stated, vertical, in_feet, warn)
