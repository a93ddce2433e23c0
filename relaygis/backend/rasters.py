"""Rasters, through rasterio."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from rasterio.windows import Window

from ..core.io.backend import Band, GdalError, Options, Raster
from ..core.io.read.rasters import safe_drivers
from ..core.model.arrays import Floats
from ..core.model.crs import Crs
from .crs import parse_crs
from .vectors import gdal_errors


def open_raster(address: str, drivers: Sequence[str] | None, options: Options) -> Raster:
    *others, last = drivers or safe_drivers(address)
    for driver in others:
        with suppress(GdalError):
            return _described(address, {"driver": driver, **options})
    return _described(address, {"driver": last, **options})


def geotiff(bands: Sequence[Band], transform: Sequence[float], crs: Crs | None) -> bytes:
    cells, names, units = zip(*bands)
    rows, columns = cells[0].shape
    layout = {"width": columns, "height": rows, "count": len(bands), "dtype": "float32"}
    packing = {"compress": "deflate", "predictor": 3, "tiled": True, "nodata": np.nan}
    place = {"crs": crs and crs.wkt, "transform": Affine.from_gdal(*transform)}
    with MemoryFile() as file:
        with file.open(driver="GTiff", **layout, **packing, **place) as tiff:
            tiff.write(np.stack(cells))
            tiff.descriptions = names
            tiff.units = units
        return bytes(file.read())


def _described(address: str, options: Options) -> Raster:
    with _opened(address, options) as raster:
        return Raster(
            address,
            raster.shape,
            raster.block_shapes[0],
            raster.transform.to_gdal(),
            parse_crs(raster.crs.to_wkt()) if raster.crs else None,
            raster.count,
            "uint8" in raster.dtypes,
            raster.units[0] or "",
            raster.scales[0],
            raster.offsets[0],
            partial(_read, address, options),
            partial(_tiff_items, address, options),
        )


def _read(address: str, options: Options, rows: slice, columns: slice) -> Floats:
    with _opened(address, options) as raster:
        cells = raster.read(1, window=Window.from_slices(rows, columns), masked=True)
    return np.asarray(cells.astype(float).filled(np.nan))


def _tiff_items(address: str, options: Options, names: Sequence[str]) -> list[str | None]:
    with _opened(address, options) as raster:
        return [raster.get_tag_item(name, "TIFF", bidx=1) for name in names]


@contextmanager
def _opened(address: str, options: Options) -> Iterator[Any]:
    name = address if address.startswith("/vsizip/") else Path(address)  # text may be a URL
    with gdal_errors(), rasterio.open(name, **options) as raster:
        yield raster
