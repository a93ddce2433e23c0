"""The core's `Backend` on what QGIS ships: its own transforms, and GDAL's Python bindings."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path

from qgis.core import QgsCoordinateTransformContext, QgsProject, QgsVectorLayer

from relaygis.core.io.backend import BoxIn, Held, Raster
from relaygis.core.io.table import Table
from relaygis.core.model.files import File

from . import rasters, vectors
from .crs import Systems
from .layers import file_of, kinds_of, snapshot


class Shipped:
    """It is made in the main thread, and then serves any other.

    It holds a snapshot of each layer of the `project` that has unsaved edits.
    """

    layers = staticmethod(vectors.layers)
    sheets = staticmethod(vectors.sheets)
    write = staticmethod(vectors.write)
    wkb = staticmethod(vectors.wkb)
    repaired = staticmethod(vectors.repaired)
    geotiff = staticmethod(rasters.geotiff)

    def __init__(self, context: QgsCoordinateTransformContext, project: QgsProject | None = None):
        self.crs = Systems(context)
        self._edited = [
            (
                vectors.with_layer_name(file),
                kinds_of(layer),
                snapshot(layer, self.crs, as_stored=True),
            )
            for layer in (project.mapLayers().values() if project else ())
            if isinstance(layer, QgsVectorLayer) and layer.isModified() and (file := file_of(layer))
        ]

    def unsaved(self, file: File, kinds: Collection[str]) -> Held | None:
        for edited, held_kinds, held in self._edited:
            is_layer = edited.layer == file.layer if file.layer else set(held_kinds) & set(kinds)
            if edited.path == file.path.resolve() and is_layer:
                return held
        return None

    def read(
        self, path: Path, driver: str, layer: str | None, box_in: BoxIn, **options: str
    ) -> Table:
        return vectors.read(path, driver, layer, box_in, options, self.crs)

    def raster(self, address: str, drivers: Sequence[str] | None, **options: str) -> Raster:
        return rasters.open_raster(address, drivers, options, self.crs)
