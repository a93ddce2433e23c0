"""Inputs as they are taken from QGIS in the main thread, to be read in any other.

A source holds no layer, so the user may edit or remove that while a run goes on.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Callable

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsMapLayer,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from relaygis.core.io.record import Record
from relaygis.core.io.sqlite import opened, quoted
from relaygis.core.model.errors import InputError
from relaygis.core.model.files import File

from ..compat import EVERY_FEATURE, TEXT
from .crs import pin

READ_ALIKE = (".gpkg", ".shp", ".geojson")  # formats in which the command sees what QGIS sees


@dataclass(frozen=True, eq=False)
class VectorSource:
    origin: str  # names the layer in messages
    crs: QgsCoordinateReferenceSystem
    fields: QgsFields
    fetch: Callable[[QgsFeatureRequest], Iterable[QgsFeature]]
    identity: object  # equal for two sources of the same features
    file: File | None = None  # where it is kept
    is_file: bool = False  # whether a plan may name that file in its place
    key: str = ""  # the field that is only a GeoPackage's row number
    is_whole: bool = False  # whether it is a layer with no filter or selection
    has_features: bool = False  # whether it is known to have some
    recorded_fields: Sequence[str] | None = None  # that its plan's record lists, if it has one
    record: Record | None = None
    is_replaced: bool = False  # whether it is a plan's gateways, and others are given
    address: str = ""  # of its layer, if it is in one


@dataclass(frozen=True, eq=False)
class RasterSource:
    origin: str
    address: str  # for GDAL
    crs: QgsCoordinateReferenceSystem
    file: File | None
    options: tuple[str, ...] = ()
    no_data: tuple[tuple[float, float], ...] = ()  # the ranges that the user added
    is_file: bool = True  # whether the file alone says all this


@dataclass(frozen=True, eq=False)
class Sources:
    """All that a run reads. `layers` are "sensors", any "relays", and the ground by option."""

    layers: dict[str, list[VectorSource]]
    dem: list[RasterSource]
    context: QgsCoordinateTransformContext
    crs: QgsCoordinateReferenceSystem = field(default_factory=QgsCoordinateReferenceSystem)
    local: bool = False  # `crs` and `local` are for the layers that have no CRS
    id_column: str | None = None
    record: Record | None = None  # of the plan that they come from
    others: list[tuple[str, File]] = field(default_factory=list)  # link tests, a radio; by option
    new_ground: Sequence[str] = ()  # the options whose inputs are not as the plan stores them
    links: VectorSource | None = None  # the plan's, for the user's fields

    @property
    def is_plan(self) -> bool:
        return self.record is not None

    @property
    def files(self) -> list[tuple[str, File]]:
        """Return the file of each source that has one, with its role."""
        files = [(role, one.file) for role, many in self.layers.items() for one in many]
        files += [*(("dem", one.file) for one in self.dem), *self.others]
        return [(role, file) for role, file in files if file]


def vector_source(layer: QgsVectorLayer, origin: str = "") -> VectorSource:
    """Return the layer as it is now, with its filter and its unsaved edits."""
    file = file_of(layer)
    provider = layer.dataProvider()
    is_geopackage = bool(file) and provider.storageType() == "GPKG"
    keys = layer.primaryKeyAttributes() if is_geopackage else []
    is_unchanged = not (layer.subsetString() or layer.isModified()) and _has_own_crs(layer)
    return VectorSource(
        origin or f"The layer {layer.name()!r}",
        pin(layer.crs()),
        layer.fields(),
        QgsVectorLayerFeatureSource(layer).getFeatures,
        _identity(layer, file) if file else layer.id(),
        file,
        bool(file and is_unchanged and _is_plain(layer, file)),
        layer.fields().at(keys[0]).name() if keys else "",
        not layer.subsetString(),
        _has_features(layer, file if is_geopackage else None),
        address=layer.source(),
    )


def part_of(layer: QgsVectorLayer, part: QgsProcessingFeatureSource, origin: str) -> VectorSource:
    """Return some of a layer's features, such as the selected ones. They are fetched at once."""
    whole = vector_source(layer, origin)
    features = list(part.getFeatures(QgsFeatureRequest(), EVERY_FEATURE))
    if len(features) == layer.featureCount():
        return whole
    identity = (whole.identity, frozenset(feature.id() for feature in features))
    part_only = replace(whole, is_file=False, is_whole=False, has_features=False)
    return replace(part_only, fetch=lambda _: features, identity=identity)


def made_source(
    origin: str,
    crs: QgsCoordinateReferenceSystem,
    shapes: Sequence[QgsGeometry],
    columns: Mapping[str, Sequence[str]],
) -> VectorSource:
    """Return a source that is in no layer. Each column has a text for each shape."""
    fields = QgsFields()
    for name in columns:
        fields.append(QgsField(name, TEXT))
    features = [QgsFeature(fields, number) for number in range(1, len(shapes) + 1)]
    for feature, shape, *cells in zip(features, shapes, *columns.values()):
        feature.setGeometry(shape)
        feature.setAttributes(cells)
    return VectorSource(origin, crs, fields, lambda _: features, object())


def raster_source(layer: QgsRasterLayer) -> RasterSource:
    origin = f"The raster {layer.name()!r}"
    if layer.providerType() != "gdal":
        raise InputError(
            f"{origin} is not a file that GDAL reads. Export the area as a GeoTIFF of raw data, "
            "and choose that."
        )
    address, *settings = layer.source().split("|")
    options = tuple(one.removeprefix("option:") for one in settings if one.startswith("option:"))
    no_data = tuple((one.min(), one.max()) for one in layer.dataProvider().userNoDataValues(1))
    file = file_of(layer)
    is_file = bool(file and not is_temporary(file) and not no_data and _has_own_crs(layer))
    return RasterSource(origin, address, pin(layer.crs()), file, options, no_data, is_file)


def file_of(layer: QgsMapLayer) -> File | None:
    """Return the local file that holds a layer, and the layer's name in it."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(str(parts.get("path") or ""))
    if not path.name or not path.exists():
        return None
    name = parts.get("layerName") or str(parts.get("vsiSuffix") or "").strip("/")
    return File(path.resolve(), name or None)


def layer_of(source: VectorSource | RasterSource, project: QgsProject) -> QgsMapLayer | None:
    """Return a layer of the project that shows the same file as a source, if any does."""
    for layer in project.mapLayers().values():
        file = file_of(layer)
        if not (file and source.file and file.path == source.file.path.resolve()):
            continue
        if isinstance(source, RasterSource):
            if isinstance(layer, QgsRasterLayer):
                return layer
        elif _identity(layer, file) == source.identity:
            return layer
    return None


def _identity(layer: QgsVectorLayer, file: File) -> object:
    """Return what tells layers apart. A file with no layer's name stands for its first layer."""
    settings = [one for one in layer.source().split("|")[1:] if not one.startswith("layername=")]
    name = file.layer
    if layer.providerType() != "ogr":
        return layer.source(), layer.subsetString()
    if name is None and not settings:
        name = next(iter(layer_names(str(file.path))), None)
    return file.path, name, *settings


def open_layer(path: str, name: str) -> QgsVectorLayer:
    """Open a layer that is not for the map: with no style, and no question about its CRS."""
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    return QgsVectorLayer(f"{path}|layername={name}", name, "ogr", options)


def layer_names(path: str) -> list[str]:
    """Return the names of the vector layers in a file."""
    try:
        file = gdal.OpenEx(path, gdal.OF_VECTOR)
    except RuntimeError:
        file = None
    return [file.GetLayer(n).GetName() for n in range(file.GetLayerCount())] if file else []


def _has_features(layer: QgsVectorLayer, geopackage: File | None) -> bool:
    """Return whether a file's layer surely has features. QGIS's count of them can fail unseen."""
    if layer.providerType() != "ogr":
        return False
    if layer.featureCount() > 0:
        return True
    if geopackage and geopackage.layer and not (layer.subsetString() or layer.isModified()):
        with suppress(OSError), opened(geopackage.path) as database:
            query = f"SELECT 1 FROM {quoted(geopackage.layer)} LIMIT 1"  # nosec B608 # a quoted name
            return database.execute(query).fetchone() is not None
    return False


def _has_own_crs(layer: QgsMapLayer) -> bool:
    return bool(layer.crs() == layer.dataProvider().crs())


def _is_plain(layer: QgsVectorLayer, file: File) -> bool:
    """Return whether the file, and any layer's name, lead the command to just these features."""
    settings = [one for one in layer.source().split("|")[1:] if not one.startswith("layername=")]
    if layer.providerType() != "ogr" or settings or is_temporary(file):
        return False
    is_named = file.layer is not None or layer.dataProvider().subLayerCount() == 1
    return file.path.suffix.lower() in READ_ALIKE and is_named


def is_temporary(file: File) -> bool:
    """Return whether QGIS will delete the file when it closes."""
    return file.path.is_relative_to(Path(QgsProcessingUtils.tempFolder()).resolve())
