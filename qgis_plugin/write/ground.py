"""The core's `Gdal` for fetching, through the GDAL of QGIS."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr

from relaygis.core.runs.fetch.box import Bounds
from relaygis.core.runs.fetch.gdal import Cells, Feature, GdalError, Layout, Tags

from .raster import memory_file, take_file

FIELDS = {"kind": ogr.OFTString, "height": ogr.OFTReal}


class QgisGdal:
    """Cells travel as bytes, because GDAL's numpy bridge fails once pip has replaced numpy."""

    def layout(self, path: Path) -> Layout:
        with _gdal_errors():
            tiff = _open(path, "GTiff")
            columns, rows = tiff.GetRasterBand(1).GetBlockSize()
            return Layout(
                (tiff.RasterYSize, tiff.RasterXSize), (rows, columns), tiff.GetGeoTransform()
            )

    def tiff_items(self, path: Path, names: Sequence[str]) -> list[str | None]:
        with _gdal_errors():
            tiff = _open(path, "GTiff")
            return [tiff.GetRasterBand(1).GetMetadataItem(name, "TIFF") for name in names]

    def read_cells(self, path: Path, rows: slice, columns: slice) -> Cells:
        width = columns.stop - columns.start
        height = rows.stop - rows.start
        with _gdal_errors():
            tiff = _open(path, "GTiff")
            window = (columns.start, rows.start, width, height)
            cells = tiff.GetRasterBand(1).ReadRaster(*window, buf_type=gdal.GDT_Float32)
        return np.frombuffer(cells, "f4").reshape(height, width)

    def geotiff(self, heights: Cells, transform: Sequence[float]) -> bytes:
        rows, columns = heights.shape
        name = memory_file()
        options = ["COMPRESS=DEFLATE", "PREDICTOR=3", "TILED=YES"]
        tiff = gdal.GetDriverByName("GTiff").Create(
            name, columns, rows, 1, gdal.GDT_Float32, options
        )
        tiff.SetGeoTransform(transform)
        tiff.SetSpatialRef(_wgs84())
        tiff.GetRasterBand(1).SetUnitType("m")
        tiff.GetRasterBand(1).WriteRaster(0, 0, columns, rows, heights.tobytes())
        del tiff  # which closes the file
        return take_file(name)

    def read_osm(
        self, path: Path, layer: str, bounds: Bounds, options: Mapping[str, str]
    ) -> Iterator[tuple[bytes, Tags]]:
        with _gdal_errors():
            file = _open(path, "OSM", [f"{name}={value}" for name, value in options.items()])
            file.ExecuteSQL(f"SET interest_layers = {layer}")  # or the others pile up in memory
            features = file.GetLayerByName(layer)
            features.SetSpatialFilterRect(*bounds)
            for feature in features:
                yield bytes(feature.GetGeometryRef().ExportToWkb(ogr.wkbNDR)), feature.items()

    def write_layer(
        self, path: Path, name: str, geometry: str, features: Sequence[Feature], has_height: bool
    ) -> None:
        fields = ["kind", "height"] if has_height else ["kind"]
        with _gdal_errors():
            if path.exists():
                file = ogr.Open(str(path), update=1)
            else:
                file = ogr.GetDriverByName("GPKG").CreateDataSource(str(path), ["VERSION=1.2"])
            layer = file.CreateLayer(name, _wgs84(), getattr(ogr, f"wkb{geometry}"))
            for field in fields:
                layer.CreateField(ogr.FieldDefn(field, FIELDS[field]))
            layer.StartTransaction()
            for one in features:
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetGeometry(ogr.CreateGeometryFromWkb(one.shape))
                for field in fields:
                    feature.SetField(field, getattr(one, field))
                layer.CreateFeature(feature)
            layer.CommitTransaction()
            del layer, file  # which closes it


def _open(path: Path, driver: str, options: Sequence[str] = ()) -> gdal.Dataset:
    return gdal.OpenEx(str(path), gdal.OF_VERBOSE_ERROR, [driver], list(options))


def _wgs84() -> osr.SpatialReference:
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(4326)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


@contextmanager
def _gdal_errors() -> Iterator[None]:
    """Raise GDAL's first failure, whether or not another plugin has turned its exceptions on."""
    failures = []

    def note(level: int, _number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(note)
    try:
        yield
    except (RuntimeError, AttributeError) as error:  # the second is from the None of a failure
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise GdalError(failures[0].rstrip(". "))
