"""The files of a plan's ground as layers, where QGIS can show them."""

from __future__ import annotations

from contextlib import suppress

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer

from relaygis.core.io.backend import Backend, GdalError
from relaygis.core.io.read.ogr import kinds_named
from relaygis.core.io.read.rasters import read_rasters
from relaygis.core.io.reading import Reading
from relaygis.core.model.files import File
from relaygis.core.model.options import OPTIONS

from ..backend.layers import file_of
from ..backend.vectors import layers, with_layer_name


def addresses_of(file: File, option: str, backend: Backend) -> list[str]:
    """Return QGIS's address of each layer or tile that could serve the option."""
    suffix = file.path.suffix.lower()
    if option == "dem":
        if suffix == ".gpkg" and file.layer:
            return [f"GPKG:{file.path}:{file.layer}"]
        tiles = read_rasters(file, Reading(backend, origin=file.name))
        return [tile.address.replace(f"{{{file.path}}}", str(file.path)) for tile in tiles]
    path = f"/vsizip/{file.path}" if suffix == ".zip" else file.path
    with suppress(GdalError):
        return [
            f"{path}|layername={name}"
            for name, shape in layers(path).items()
            if file.layer in (None, name)
            and set(kinds_named(shape)) & set(OPTIONS[option].geometry)
        ]
    return []


def layer_at(address: str, file: File, project: QgsProject) -> QgsMapLayer | None:
    """Return any layer of the project that shows the whole of this address in the file."""
    name = address.partition("|layername=")[2]
    for layer in project.mapLayers().values():
        shown = file_of(layer)
        if not (shown and shown.path == file.path.resolve()):
            continue
        if isinstance(layer, QgsRasterLayer) and not name:
            return layer
        is_whole = isinstance(layer, QgsVectorLayer) and not layer.subsetString()
        if is_whole and with_layer_name(shown).layer == name:
            return layer
    return None
