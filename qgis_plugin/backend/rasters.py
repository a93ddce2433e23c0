"""Rasters, through GDAL. Cells travel as bytes: its numpy bridge fails once pip replaces numpy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from uuid import uuid4

import numpy as np
from osgeo import gdal

from relaygis.core.io.backend import Band, Options, Raster
from relaygis.core.model.arrays import Floats
from relaygis.core.model.crs import Crs

from .crs import Systems
from .errors import gdal_errors
from .vectors import open_file


def open_raster(
    address: str, drivers: Sequence[str] | None, options: Options, systems: Systems
) -> Raster:
    """With no drivers named, it may be of any format that the map could show."""

    def opened() -> gdal.Dataset:
        return open_file(address, drivers, options, gdal.OF_RASTER)

    def read(rows: slice, columns: slice) -> Floats:
        window = (columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start)
        with gdal_errors():
            file = opened()
            band = file.GetRasterBand(1)
            cells = np.frombuffer(band.ReadRaster(*window, buf_type=gdal.GDT_Float64))
            known = band.GetMaskBand().ReadRaster(*window, buf_type=gdal.GDT_Byte)
            return np.where(np.frombuffer(known, np.uint8), cells, np.nan).reshape(window[:1:-1])

    def tiff_items(names: Sequence[str]) -> list[str | None]:
        with gdal_errors():
            file = opened()
            return [file.GetRasterBand(1).GetMetadataItem(name, "TIFF") for name in names]

    with gdal_errors():
        file = opened()
        band = file.GetRasterBand(1)
        return Raster(
            address,
            (file.RasterYSize, file.RasterXSize),
            tuple(band.GetBlockSize()[::-1]),
            file.GetGeoTransform(),
            systems(file.GetProjection()) if file.GetProjection() else None,
            file.RasterCount,
            band.DataType == gdal.GDT_Byte,
            band.GetUnitType(),
            band.GetScale() or 1,
            band.GetOffset() or 0,
            read,
            tiff_items,
        )


def geotiff(bands: Sequence[Band], transform: Sequence[float], crs: Crs | None) -> bytes:
    rows, columns = bands[0].cells.shape
    name = f"/vsimem/{uuid4().hex}.tif"
    options = ["COMPRESS=DEFLATE", "PREDICTOR=3", "TILED=YES", "INTERLEAVE=BAND"]
    driver = gdal.GetDriverByName("GTiff")
    tiff = driver.Create(name, columns, rows, len(bands), gdal.GDT_Float32, options)
    tiff.SetGeoTransform(transform)
    if crs:
        tiff.SetProjection(crs.wkt)
    for number, (cells, title, unit) in enumerate(bands, 1):
        band = tiff.GetRasterBand(number)
        band.SetDescription(title)
        band.SetUnitType(unit)
        band.SetNoDataValue(math.nan)
        band.WriteRaster(0, 0, columns, rows, cells.astype("f4").tobytes())
    del band, tiff  # which closes the file
    file = gdal.VSIFOpenL(name, "rb")
    try:
        return bytes(gdal.VSIFReadL(1, gdal.VSIStatL(name).size, file))
    finally:
        gdal.VSIFCloseL(file)
        driver.Delete(name)
