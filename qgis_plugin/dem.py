"""The core's `Dem`, read through GDAL."""

from __future__ import annotations

from typing import Callable

import numpy as np
from osgeo import gdal, osr
from qgis.core import QgsRasterLayer

from relaygis.core.arrays import Floats
from relaygis.core.errors import InputError
from relaygis.core.inputs.dem import (
    Raster,
    height_unit,
    picture_warning,
    plausible,
    require_elevations,
)
from relaygis.core.model.survey import Crs

NOT_POSITIONED = (0, 1, 0, 0, 0, 1)  # the transform that GDAL reports for want of one


class GdalDem(Raster):
    """The first band of a raster layer, opened anew so that no handle is shared with the map."""

    def __init__(self, layer: QgsRasterLayer, crs: Crs | None, warn: Callable[[str], None]):
        self.origin = f"The raster {layer.name()!r}"
        self._raster = raster = self._open(layer)
        self._band: gdal.Band = raster.GetRasterBand(1) if raster.RasterCount else None
        transform = raster.GetGeoTransform()
        in_bytes = self._band is not None and self._band.DataType == gdal.GDT_Byte
        require_elevations(self.origin, raster.RasterCount, in_bytes, transform != NOT_POSITIONED)
        self.shape = (raster.RasterYSize, raster.RasterXSize)
        self.crs = crs
        self.to_grid = np.reshape(gdal.InvGeoTransform(transform), (2, 3))[:, [1, 2, 0]]
        band: gdal.Band = self._band
        is_bare = not band.GetUnitType() and not band.GetOffset() and band.GetScale() in (None, 1)
        if in_bytes and is_bare:
            warn(picture_warning(self.origin))
        self._no_data = [(one.min(), one.max()) for one in layer.dataProvider().userNoDataValues(1)]
        self._unit = self._height_unit(osr.SpatialReference(raster.GetProjection()), warn)

    def read(self, rows: slice, columns: slice) -> Floats:
        band = self._band
        (top, bottom, _), (left, right, _) = map(slice.indices, (rows, columns), self.shape)
        window = (left, top, right - left, bottom - top)
        # Bytes, because GDAL's numpy bridge fails whenever pip has replaced QGIS's numpy.
        cells = band.ReadRaster(*window, buf_type=gdal.GDT_Float64)
        mask = band.GetMaskBand().ReadRaster(*window, buf_type=gdal.GDT_Byte)
        if cells is None or mask is None:
            raise InputError(f"{self.origin} cannot be read: {gdal.GetLastErrorMsg()}")
        stored, known = np.frombuffer(cells), np.frombuffer(mask, dtype=np.uint8) > 0
        for low, high in self._no_data:
            known &= (stored < low) | (stored > high)
        heights = (stored * (band.GetScale() or 1) + (band.GetOffset() or 0)) * self._unit
        return plausible(np.where(known, heights, np.nan).reshape(bottom - top, right - left))

    def _open(self, layer: QgsRasterLayer) -> gdal.Dataset:
        raster = gdal.Open(layer.source()) if layer.providerType() == "gdal" else None
        if raster is None:
            raise InputError(
                f"{self.origin} is not a file that GDAL reads. Export the area as a GeoTIFF "
                "of raw data, and choose that."
            )
        return raster

    def _height_unit(self, crs: osr.SpatialReference, warn: Callable[[str], None]) -> float:
        vertical = crs.GetTargetLinearUnits("VERT_CS") if crs.IsCompound() else None
        in_feet = bool(crs.IsProjected()) and "foot" in crs.GetLinearUnitsName().lower()
        return height_unit(self.origin, self._band.GetUnitType(), vertical, in_feet, warn)
