"""The core's `Gdal` for fetching, through rasterio and pyogrio."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyogrio.raw
import rasterio
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from rasterio.windows import Window

from ..core.geometry.plane import WGS84
from ..core.runs.fetch.box import Bounds
from ..core.runs.fetch.gdal import Cells, Feature, GdalError, Layout, Tags


class WheelGdal:
    """This is the GDAL that comes in the wheels of rasterio and pyogrio."""

    def layout(self, path: Path) -> Layout:
        with _gdal_errors(), rasterio.open(path, driver="GTiff") as tiff:
            return Layout(tiff.shape, tiff.block_shapes[0], tiff.transform.to_gdal())

    def tiff_items(self, path: Path, names: Sequence[str]) -> list[str | None]:
        with _gdal_errors(), rasterio.open(path, driver="GTiff") as tiff:
            return [tiff.get_tag_item(name, "TIFF", bidx=1) for name in names]

    def read_cells(self, path: Path, rows: slice, columns: slice) -> Cells:
        with _gdal_errors(), rasterio.open(path, driver="GTiff") as tiff:
            cells: Cells = tiff.read(1, window=Window.from_slices(rows, columns), out_dtype="f4")
        return cells

    def geotiff(self, heights: Cells, transform: Sequence[float]) -> bytes:
        rows, columns = heights.shape
        layout = {"width": columns, "height": rows, "count": 1, "dtype": "float32"}
        packing = {"compress": "deflate", "predictor": 3, "tiled": True}
        place = {"crs": WGS84, "transform": Affine.from_gdal(*transform)}
        with MemoryFile() as file:
            with file.open(driver="GTiff", **layout, **packing, **place) as tiff:
                tiff.write(heights, 1)
                tiff.units = ("m",)
            return bytes(file.read())

    def read_osm(
        self, path: Path, layer: str, bounds: Bounds, options: Mapping[str, str]
    ) -> Iterator[tuple[bytes, Tags]]:
        with _gdal_errors():
            about, _, shapes, columns = pyogrio.raw.read(path, layer, bbox=bounds, **options)
        for shape, *values in zip(shapes, *columns):
            yield shape, dict(zip(about["fields"], values))

    def write_layer(
        self, path: Path, name: str, geometry: str, features: Sequence[Feature], has_height: bool
    ) -> None:
        columns = {"kind": np.array([one.kind for one in features], object)}
        if has_height:
            columns["height"] = np.array([one.height for one in features], float)
        with _gdal_errors():
            pyogrio.raw.write(
                path,
                np.array([one.shape for one in features], object),
                list(columns.values()),
                list(columns),
                layer=name,
                driver="GPKG",
                geometry_type=geometry,
                crs=WGS84,
                dataset_options={"VERSION": "1.2"},
            )


@contextmanager
def _gdal_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of outlines that an extract has cut, and the like
            yield
    except (RasterioError, DataSourceError, DataLayerError) as error:
        raise GdalError(str(error.__cause__ or error).rstrip(". ")) from error
