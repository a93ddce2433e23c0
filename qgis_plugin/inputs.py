"""Reads the layers that a form names, for the core to assemble into a survey."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingUtils

from relaygis.core.errors import InputError
from relaygis.core.inputs.assemble import assemble
from relaygis.core.inputs.crs import require_agreement, settle_crs
from relaygis.core.inputs.layer import Layer
from relaygis.core.inputs.points import holds_none, require_possible
from relaygis.core.inputs.region import region_of
from relaygis.core.model.options import SHAPE_OPTIONS
from relaygis.core.model.survey import Survey

from .crs import QgisCrs, on_earth
from .dem import GdalDem
from .job import Job
from .layers import QgisLayer, read_layer


class FormInputs:
    """`sensors` and `gateways` are kept for their attributes."""

    def __init__(self, job: Job):
        self._job, self._form = job, job.form
        self._crs_is_needed = False
        self.sensors = self._points("INPUT")
        self.crs = self._crs_of(self.sensors.crs, self.sensors.origin)
        self.gateways = self._points("GATEWAYS") if self._form.given("GATEWAYS") else None

    def survey(self, reach: float, relays: Layer | None = None) -> Survey:
        """With the ground as far as links of this reach, or the relays to verify, have use for."""
        form = self._form
        read = {name: self._shapes(name.upper()) for name in SHAPE_OPTIONS}
        read["gateways"] = [self.gateways] if self.gateways else []
        read["existing"] = [self._points("EXISTING")] if form.given("EXISTING") else []
        layers = {name: list(map(self._for_core, many)) for name, many in read.items()}
        dem = [self._dem()] if form.given("DEM") else []
        if not self._crs_is_needed:
            given, local = self._placed(form.read("Crs", "CRS")), form.read("Boolean", "LOCAL")
            require_agreement(self.crs, given, self.sensors.origin, local=local)
        sensors, id_column = self._for_core(self.sensors), form.read("String", "ID_COLUMN") or None
        layers["relays"] = [relays] if relays else []
        has_shapes = any(layers[name] for name in SHAPE_OPTIONS)
        region = region_of(sensors, layers, reach) if has_shapes else None
        return assemble(sensors, layers, dem, id_column, keep_ids=True, region=region)

    def relays(self) -> Layer:
        return self._for_core(self._points("RELAYS", may_be_empty=True))

    def _points(self, name: str, may_be_empty: bool = False) -> QgisLayer:
        source = self._form.read("Source", name)
        if source is None:
            raise self._unreadable(name)
        selected = getattr(self._form.values[name], "selectedFeaturesOnly", False)
        origin = f"{'The selection in' if selected else 'The layer'} {source.sourceName()!r}"
        layer = read_layer(self._job, source, origin, only_points=True)
        if not len(layer.rows) and not may_be_empty:
            raise holds_none(origin)
        return layer

    def _shapes(self, name: str) -> list[QgisLayer]:
        if not self._form.given(name):
            return []
        chosen, given = self._form.read("LayerList", name), self._form.values[name]
        sources = [QgsProcessingUtils.variantToSource(one, self._form.context) for one in chosen]
        if len(chosen) < (len(given) if isinstance(given, list) else 1) or None in sources:
            raise self._unreadable(name)
        origins = (f"The layer {one.name()!r}" for one in chosen)
        return [read_layer(self._job, *named) for named in zip(sources, origins)]

    def _dem(self) -> GdalDem:
        layer = self._form.read("RasterLayer", "DEM")
        if layer is None:
            raise self._unreadable("DEM")
        crs = self._crs_of(layer.crs(), f"The raster {layer.name()!r}")
        return GdalDem(layer, crs, self._job.monitor.warn)

    def _for_core(self, layer: QgisLayer) -> Layer:
        crs = self._crs_of(layer.crs, layer.origin) if len(layer.rows) else self.crs
        require_possible(crs, layer.vertices, layer.rows, layer.origin)
        return Layer(layer.origin, crs, layer.shapes, layer.rows, layer.fields.names(), layer.text)

    def _crs_of(self, declared: QgsCoordinateReferenceSystem, origin: str) -> QgisCrs | None:
        own, given = self._placed(declared), self._placed(self._form.read("Crs", "CRS"))
        self._crs_is_needed |= own is None
        return settle_crs(own, given, origin, local=self._form.read("Boolean", "LOCAL"))

    def _placed(self, crs: QgsCoordinateReferenceSystem) -> QgisCrs | None:
        return QgisCrs(crs, self._form.context.transformContext()) if on_earth(crs) else None

    def _unreadable(self, name: str) -> InputError:
        return InputError(
            f"The layer for {self._form.label(name)!r} cannot be read: "
            f"{self._form.values.get(name)}. Check the path, or choose another layer."
        )
