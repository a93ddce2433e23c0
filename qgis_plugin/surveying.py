"""From the layers that a form names to the core's `Survey`, all in the sensors' CRS."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingUtils

from relaygis.core.arrays import Points
from relaygis.core.errors import InputError
from relaygis.core.inputs.ids import mended_ids, point_ids
from relaygis.core.inputs.points import holds_none, name_rows, no_crs, require_possible
from relaygis.core.model.survey import Nodes, Shapes, Survey, Transform

from .crs import QgisCrs, on_earth
from .dem import GdalDem
from .job import Job
from .layers import Layer, read_layer

SHAPE_PARAMETERS = ("SITES", "WITHIN", "AVOID", "OBSTACLES")


class Surveyor:
    """Reads the inputs of one run. `sensors` and `gateways` are kept for their attributes."""

    def __init__(self, job: Job):
        self._job, self._form = job, job.form
        self.sensors = self._points("INPUT")
        self.crs = self._crs_of(self.sensors.crs, self.sensors.origin)
        if self._overridden(self.sensors.crs):
            raise InputError(
                f"{self.sensors.origin} has its own CRS, which --crs contradicts. Leave --crs "
                "out, or set the right CRS in the layer's properties."
            )
        self.gateways = self._points("GATEWAYS") if self._form.given("GATEWAYS") else None

    def survey(self) -> Survey:
        form = self._form
        existing = self._points("EXISTING") if form.given("EXISTING") else None
        shapes = {name.lower(): self._shapes(name) for name in SHAPE_PARAMETERS}
        return Survey(
            crs=self.crs,
            sensors=Nodes(self._vertices(self.sensors), self._sensor_ids()),
            gateways=self._nodes(self.gateways, "G"),
            existing=self._nodes(existing, "E"),
            dem=self._dem() if form.given("DEM") else None,
            **shapes,
        )

    def with_relays(self, survey: Survey) -> tuple[Survey, Nodes]:
        """The new relays to verify. Those with the role `existing` join the survey's."""
        layer = self._points("RELAYS", may_be_empty=True)
        relays = self._nodes(layer, "R")
        if not layer.has("role"):
            return survey, relays
        old = np.array([role == "existing" for role in layer.text("role")], dtype=bool)
        # One that the form names too is one relay, and must not count as its own spare.
        known = set(map(tuple, survey.existing.points.round(7).tolist()))
        more = [xy for xy in relays.points[old] if tuple(xy.round(7).tolist()) not in known]
        if more:
            survey = replace(survey, existing=Nodes(np.vstack([survey.existing.points, *more])))
        ids = None if relays.ids is None else list(compress(relays.ids, ~old))
        return survey, Nodes(relays.points[~old], ids)

    def _points(self, name: str, may_be_empty: bool = False) -> Layer:
        source = self._form.read("Source", name)
        if source is None:
            raise self._unreadable(name)
        selected = getattr(self._form.values[name], "selectedFeaturesOnly", False)
        origin = f"{'The selection in' if selected else 'The layer'} {source.sourceName()!r}"
        layer = read_layer(self._job, source, origin, only_points=True)
        if not len(layer.points) and not may_be_empty:
            raise holds_none(origin)
        return layer

    def _nodes(self, layer: Layer | None, prefix: str) -> Nodes:
        if layer is None:
            return Nodes()
        ids = mended_ids(layer.text("node_id"), prefix) if layer.has("node_id") else None
        return Nodes(self._vertices(layer), ids)

    def _sensor_ids(self) -> list[str] | None:
        layer = self.sensors
        if self._form.given("ID_COLUMN"):
            column = self._form.read("String", "ID_COLUMN")
            return point_ids(layer.text(column), layer.rows, layer.origin, column)
        return mended_ids(layer.text("node_id"), "S") if layer.has("node_id") else None

    def _shapes(self, name: str) -> Shapes | None:
        if not self._form.given(name):
            return None
        chosen, given = self._form.read("LayerList", name), self._form.values[name]
        if len(chosen) < (len(given) if isinstance(given, list) else 1):
            raise self._unreadable(name)
        points, lines, polygons = [], [], []
        for one in chosen:
            source = QgsProcessingUtils.variantToSource(one, self._form.context)
            if source is None:
                raise self._unreadable(name)
            layer = read_layer(self._job, source, f"The layer {one.name()!r}")
            vertices = self._vertices(layer)
            points.append(vertices[layer.points])
            lines += [vertices[line] for line in layer.lines]
            polygons += [[vertices[ring] for ring in rings] for rings in layer.polygons]
        return Shapes(np.vstack(points), lines, polygons)

    def _dem(self) -> GdalDem:
        layer = self._form.read("RasterLayer", "DEM")
        if layer is None:
            raise self._unreadable("DEM")
        own = self._beside_sensors(layer.crs(), f"The raster {layer.name()!r}")
        from_sensors: Transform = self.crs.into(own.crs) if self.crs and own else np.copy
        return GdalDem(layer, own.crs if own else layer.crs(), from_sensors, self._job.monitor.warn)

    def _vertices(self, layer: Layer) -> Points:
        if not len(layer.vertices):
            return layer.vertices
        own = self._beside_sensors(layer.crs, layer.origin)
        require_possible(own, layer.vertices, layer.rows, layer.origin)
        if own is None or self.crs is None:
            return layer.vertices
        moved = own.into(self.crs.crs)(layer.vertices)
        lost = ~np.isfinite(moved).all(axis=1)
        if lost.any():
            raise InputError(
                f"{layer.origin} reaches beyond the sensors' CRS: {name_rows(layer.rows[lost])}. "
                "Check its CRS, or clip it to the area."
            )
        return moved

    def _beside_sensors(
        self, declared: QgsCoordinateReferenceSystem, origin: str
    ) -> QgisCrs | None:
        """A layer's CRS, which it may have only if the sensors have one."""
        own = self._crs_of(declared, origin)
        if (own is None) != (self.crs is None):
            raise InputError(
                f"{origin} and the sensors cannot be laid over each other, as only one of them "
                "has a CRS. Set a CRS for both."
            )
        return own

    def _crs_of(self, declared: QgsCoordinateReferenceSystem, origin: str) -> QgisCrs | None:
        """A layer's own CRS or else the form's; None for plain metres."""
        for crs in (declared, self._form.read("Crs", "CRS")):
            if on_earth(crs):
                return QgisCrs(crs, self._form.context.transformContext())
        if self._form.read("Boolean", "LOCAL"):
            return None
        raise no_crs(origin)

    def _overridden(self, declared: QgsCoordinateReferenceSystem) -> bool:
        other = self._form.given("CRS") and self._form.read("Crs", "CRS") != declared
        return on_earth(declared) and (other or self._form.read("Boolean", "LOCAL"))

    def _unreadable(self, name: str) -> InputError:
        return InputError(
            f"The layer for {self._form.label(name)!r} cannot be read: "
            f"{self._form.values.get(name)}. Check the path, or choose another layer."
        )
