"""A coverage grid as a GeoTIFF."""

from __future__ import annotations

import numpy as np
from pyproj import CRS
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from ...core.network.coverage import Coverage


def geotiff(grid: Coverage, crs: CRS | None) -> bytes:
    """Return the file, made in memory since GDAL may not notice that a write fell short."""
    rows, columns = grid.signal.shape
    layout = {"width": columns, "height": rows, "count": 2, "dtype": "float32", "nodata": np.nan}
    left, top = grid.corner
    width, height = grid.cell
    place = {"crs": crs and crs.to_wkt(), "transform": Affine(width, 0, left, 0, -height, top)}
    with MemoryFile() as file:
        with file.open(driver="GTiff", compress="deflate", predictor=3, **layout, **place) as tiff:
            tiff.write(np.stack([grid.signal, grid.reliability]))
            tiff.descriptions = ("rssi_dbm", "reliability")
            tiff.units = ("dBm", "")
        return bytes(file.read())
