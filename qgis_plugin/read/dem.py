"""The core's `Raster`, read through GDAL, whose errors may or may not be raised as exceptions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

import numpy as np
from osgeo import gdal, osr

from relaygis.core.io.survey.surface import (
    Raster,
    height_unit,
    picture_warning,
    plausible,
    require_elevations,
)
from relaygis.core.model.arrays import Floats
from relaygis.core.model.errors import InputError, Warn
from relaygis.core.model.survey import Crs

from .crs import local_unit
from .sources import RasterSource

NOT_POSITIONED = (0, 1, 0, 0, 0, 1)  # the transform that GDAL reports for want of one


class GdalDem(Raster):
    """The first band of a raster, opened anew so that no handle is shared with the map."""

    def __init__(self, source: RasterSource, crs: Crs | None, warn: Warn):
        self.origin = source.origin
        self._no_data = source.no_data
        raster = open_raster(source.address, source.origin, source.options)
        self._raster = raster  # which owns the band
        self._band: gdal.Band = raster.GetRasterBand(1) if raster.RasterCount else None
        transform = raster.GetGeoTransform()
        in_bytes = self._band is not None and self._band.DataType == gdal.GDT_Byte
        require_elevations(self.origin, raster.RasterCount, in_bytes, transform != NOT_POSITIONED)
        self.shape = (raster.RasterYSize, raster.RasterXSize)
        self.crs = crs
        self.unit = local_unit(source.crs)
        self.to_grid = np.reshape(gdal.InvGeoTransform(transform), (2, 3))[:, [1, 2, 0]]
        band: gdal.Band = self._band
        is_bare = not band.GetUnitType() and not band.GetOffset() and band.GetScale() in (None, 1)
        if in_bytes and is_bare:
            warn(picture_warning(self.origin))
        self._height_unit = self._unit_of(osr.SpatialReference(raster.GetProjection()), warn)

    def read(self, rows: slice, columns: slice) -> Floats:
        band = self._band
        top, bottom, _ = rows.indices(self.shape[0])
        left, right, _ = columns.indices(self.shape[1])
        window = (left, top, right - left, bottom - top)
        # Bytes, because GDAL's numpy bridge fails whenever pip has replaced QGIS's numpy.
        cells = _checked(self.origin, band.ReadRaster, *window, buf_type=gdal.GDT_Float64)
        mask = _checked(self.origin, band.GetMaskBand().ReadRaster, *window, buf_type=gdal.GDT_Byte)
        stored = np.frombuffer(cells)
        known = np.frombuffer(mask, dtype=np.uint8) > 0
        for low, high in self._no_data:
            known &= (stored < low) | (stored > high)
        heights = (stored * (band.GetScale() or 1) + (band.GetOffset() or 0)) * self._height_unit
        return plausible(np.where(known, heights, np.nan).reshape(bottom - top, right - left))

    def _unit_of(self, crs: osr.SpatialReference, warn: Warn) -> float:
        vertical = None
        if crs.IsCompound():
            is_depth = crs.GetAxisOrientation(None, 2) == osr.OAO_Down
            vertical = crs.GetTargetLinearUnits("VERT_CS") * (-1 if is_depth else 1)
        in_feet = bool(crs.IsProjected()) and "foot" in crs.GetLinearUnitsName().lower()
        return height_unit(self.origin, self._band.GetUnitType(), vertical, in_feet, warn)


def open_raster(address: str, origin: str, options: Sequence[str] = ()) -> gdal.Dataset:
    flags = gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR
    return _checked(origin, gdal.OpenEx, address, flags, open_options=list(options))


def _checked(origin: str, call: Callable[..., Any], *arguments: object, **named: object) -> Any:
    try:
        result = call(*arguments, **named)
    except RuntimeError:
        result = None
    if result is None:
        raise InputError(
            f"{origin} cannot be read: {gdal.GetLastErrorMsg().rstrip('.')}. If it is damaged, "
            "download or export it again."
        )
    return result
