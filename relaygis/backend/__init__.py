"""The core's `Backend` on the wheels of PyPI: pyogrio or fiona, pyproj, shapely and rasterio."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Callable

import numpy as np
import shapely

from ..core.io.backend import Band, BoxIn, NewLayer, Options, Raster, Row
from ..core.io.table import Table
from ..core.model.crs import Crs
from ..core.model.errors import InputError
from ..core.model.files import File
from ..core.model.options import OPTIONS
from . import vectors
from .crs import parse_crs


class Wheels:
    """The slower libraries are imported only by a run that needs them."""

    def __init__(self, engine: str | None = None):
        self.engine = OPTIONS["engine"].parse(engine)
        if find_spec(self.engine) is None:
            raise InputError(f"--engine {engine} is not installed. Run: pip install {engine}")

    def crs(self, text: str) -> Crs:
        return parse_crs(text)

    def unsaved(self, file: File, kinds: Collection[str]) -> None:
        """No file is being edited here."""

    def layers(self, path: Path, driver: str) -> dict[str, str]:
        return vectors.layers(path)

    def read(
        self, path: Path, driver: str, layer: str | None, box_in: BoxIn, **options: str
    ) -> Table:
        if driver == "Parquet":
            from .frames import read_parquet

            return read_parquet(path)
        is_fiona = self.engine == "fiona" and driver != "OSM"  # which fiona does not open
        read = vectors.read_with_fiona if is_fiona else vectors.read_with_pyogrio
        with vectors.gdal_errors(), vectors.plain_path(path) as plain:
            return read(plain, driver, layer, box_in, options)

    def sheets(self, path: Path) -> dict[str, Callable[[], Iterable[Row]]]:
        from .sheets import sheets

        return sheets(path)

    def write(self, path: Path, driver: str, layer: NewLayer, options: Options) -> None:
        write = vectors.write_with_fiona if self.engine == "fiona" else vectors.write_with_pyogrio
        with vectors.gdal_errors(), vectors.plain_path(path, to_write=True) as plain:
            write(plain, driver, layer, options)

    def wkb(self, texts: Sequence[str]) -> list[bytes | None]:
        shapes = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="ignore")
        return list(shapely.to_wkb(shapes))

    def repaired(self, polygons: Sequence[bytes]) -> Sequence[bytes | None]:
        shapes = shapely.from_wkb(np.array(polygons, dtype=object))
        return list(shapely.to_wkb(shapely.make_valid(shapes)))

    def raster(self, address: str, drivers: Sequence[str] | None, **options: str) -> Raster:
        from .rasters import open_raster

        return open_raster(address, drivers, options)

    def geotiff(self, bands: Sequence[Band], transform: Sequence[float], crs: Crs | None) -> bytes:
        from .rasters import geotiff

        return geotiff(bands, transform, crs)
