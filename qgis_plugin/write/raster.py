"""A coverage grid as the GeoTIFF that the command writes, and its look on the map."""

from __future__ import annotations

import math
from uuid import uuid4

from osgeo import gdal
from qgis.core import (
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from relaygis.core.io.show import palette
from relaygis.core.model.wording import percent
from relaygis.core.network.coverage import Coverage

from ..compat import DISCRETE
from ..read.crs import wkt_of

RELIABILITY_BAND = 2
OPACITY = 0.45  # so that the map shows through
EVEN_CHANCE = 0.5  # below which a link is more likely to fail


def geotiff(grid: Coverage, crs: QgsCoordinateReferenceSystem) -> bytes:
    """Return the file, made in memory since GDAL may not notice that a write fell short."""
    rows, columns = grid.signal.shape
    name = memory_file()
    left, top = grid.corner.tolist()
    width, height = grid.cell.tolist()
    options = ["COMPRESS=DEFLATE", "PREDICTOR=3", "INTERLEAVE=BAND"]
    tiff = gdal.GetDriverByName("GTiff").Create(name, columns, rows, 2, gdal.GDT_Float32, options)
    tiff.SetGeoTransform((left, width, 0, top, 0, -height))
    if crs.isValid():
        tiff.SetProjection(wkt_of(crs))
    bands = (("rssi_dbm", "dBm", grid.signal), ("reliability", "", grid.reliability))
    for number, (title, unit, values) in enumerate(bands, 1):
        band = tiff.GetRasterBand(number)
        band.SetDescription(title)
        band.SetUnitType(unit)
        band.SetNoDataValue(math.nan)
        # Bytes, because GDAL's numpy bridge fails whenever pip has replaced QGIS's numpy.
        band.WriteRaster(0, 0, columns, rows, values.astype("f4").tobytes())
    del band, tiff  # which closes the file
    return take_file(name)


def memory_file() -> str:
    """Return a free name for a GeoTIFF in GDAL's memory."""
    return f"/vsimem/{uuid4().hex}.tif"


def take_file(name: str) -> bytes:
    """Return the bytes of a file in GDAL's memory, and remove it."""
    file = gdal.VSIFOpenL(name, "rb")
    try:
        return bytes(gdal.VSIFReadL(1, gdal.VSIStatL(name).size, file))
    finally:
        gdal.VSIFCloseL(file)
        gdal.Unlink(name)


def style_coverage(reliability: float, layer: QgsRasterLayer) -> None:
    """Colour the ground by whether a link from there is as reliable as the plan demands."""
    good, _, doubtful, bad = (look.colour for look in palette.MARGINS.values())
    low = min(EVEN_CHANCE, reliability)
    wanted = percent(reliability)
    classes = [(low, bad, f"Under {percent(low)} reliable")]
    if reliability > low:
        classes.append((reliability, doubtful, f"{100 * low:.4g} to {wanted}"))
    classes.append((math.inf, good, f"{wanted} or more"))
    ramp = QgsColorRampShader(0, 1)
    ramp.setColorRampType(DISCRETE)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(top, QColor(colour), text)
            for top, colour, text in classes
        ]
    )
    shader = QgsRasterShader(0, 1)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), RELIABILITY_BAND, shader)
    renderer.setOpacity(OPACITY)
    layer.setRenderer(renderer)
    layer.triggerRepaint()
