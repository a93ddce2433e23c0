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

from ..core.arrays import Floats, Points
from ..core.errors import InputError
from ..core.inputs.dem import height_unit, plausible, require_elevations
from .crs import Reprojection, declared_crs
from .layer import Warn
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


class RasterDem:
    """The core's `Dem`. It keeps no file open, so that it can be sent to a worker process."""

    def __init__(self, path: Path, warn: Warn):
        self._name, self._path = str(path), path.resolve()
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check the path given to --dem.")
        with self._open() as raster:
            in_bytes, positioned = "uint8" in raster.dtypes, not raster.transform.is_identity
            require_elevations(self._name, raster.count, in_bytes, positioned)
            self.crs = declared_crs(raster.crs and raster.crs.to_wkt(), self._name)
            self.shape: tuple[int, int] = raster.shape
            self._to_grid = np.reshape(tuple(~raster.transform)[:6], (2, 3))
            self._middle_x = (raster.bounds.left + raster.bounds.right) / 2
            self._scale, self._offset = raster.scales[0], raster.offsets[0]
            self._unit = self._height_unit(raster.units[0], warn)
        self._from_sensors: Reprojection | None = None
        self._in_degrees = False

    def align(self, own: CRS | None, sensors: CRS | None) -> None:
        """Take points in the sensors' CRS from now on, with the raster's settled as `own`."""
        if own is not None and sensors is not None:
            self._from_sensors = Reprojection(sensors.to_2d(), own.to_2d())
            self._in_degrees = own.is_geographic

    def to_cells(self, points: Points) -> Points:
        if self._from_sensors is not None:
            points = self._from_sensors(points)
        with np.errstate(invalid="ignore"):  # a point that has no transform is infinite
            if self._in_degrees:  # the raster may run past 180°, or from 0° to 360°
                points[:, 0] -= 360 * np.round((points[:, 0] - self._middle_x) / 360)
            cells: Points = points @ self._to_grid[:, :2].T + self._to_grid[:, 2]
        return cells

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
                f"{self._name} is not in a format that --dem reads ({', '.join(DRIVERS)}). "
                "Save it as a GeoTIFF, with your GIS or gdal_translate."
            )
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                with rasterio.open(self._path, driver=driver) as raster:
                    yield raster
        except (RasterioError, OSError) as error:
            raise unreadable(self._name, "a raster", error.__cause__ or error) from error

    def _height_unit(self, stated: str | None, warn: Warn) -> float:
        axes = self.crs.axis_info if self.crs else []
        vertical = axes[2].unit_conversion_factor if len(axes) == 3 else None
        in_feet = bool(axes) and "foot" in axes[0].unit_name.lower()
        return height_unit(self._name, stated, vertical, in_feet, warn)
