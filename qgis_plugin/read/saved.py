"""A plan's GeoPackage, whichever front end wrote it, as it now stands in the project."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFields,
    QgsMapLayer,
    QgsProject,
    QgsVectorLayer,
)

from relaygis.core.io.output import recover
from relaygis.core.io.record import RECORD_NAME, Record, parse_record
from relaygis.core.io.saved.current import CurrentPlan
from relaygis.core.io.saved.geopackage import record_text, roll_back
from relaygis.core.io.sqlite import opened
from relaygis.core.model.errors import InputError, Warn
from relaygis.core.model.files import File
from relaygis.core.model.plan_fields import LAYERS

from ..compat import STORED_FIELDS
from .crs import on_earth, pin
from .inputs import Inputs
from .sources import Sources, VectorSource, file_of, layer_names, open_layer, vector_source
from .stored_ground import stored_rasters, stored_vectors


@dataclass(frozen=True, eq=False)
class SavedPlan:
    """A saved plan is a file and its record. Its methods are for the main thread."""

    path: Path
    record: Record

    @classmethod
    def open(cls, path: Path, warn: Warn) -> SavedPlan:
        recover(path.parent, warn)
        roll_back(path)
        text = stored_text(path)
        if text is None:
            raise InputError(
                f"{path} is not a plan's GeoPackage: it is missing, or has no stored rules. "
                "Choose the file that “Place relays” or the command wrote."
            )
        return cls(path.resolve(), parse_record(text, path))

    @property
    def names(self) -> list[str]:
        return self.record.layers

    def source(self, name: str, project: QgsProject | None) -> VectorSource:
        """Return one of its layers, with any unsaved edits.

        A filter, a join or a virtual field in the project does not count.
        """
        loaded = loaded_layers(self.path, project).get(name, [])
        edited = [layer for layer in loaded if layer.isModified()]
        if any(layer.subsetString() for layer in edited):
            raise InputError(f"The plan's {name} are filtered and edited. Save the edits first.")
        whole = [layer for layer in loaded if layer.isValid() and not layer.subsetString()]
        layer = next(iter(edited + whole), None)
        if layer is None:
            layer = open_layer(str(self.path), name)
        if not layer.isValid():
            raise InputError(
                f"The plan {self.path} has lost its layer {name!r}. Restore it, or plan again."
            )
        source = vector_source(layer, f"The layer {name!r} of {self.path.name}")
        return self.adopted(replace(source, fields=_stored_fields(layer)), name)

    def adopted(self, source: VectorSource, name: str) -> VectorSource:
        """Return the source as this one of its layers."""
        return replace(source, recorded_fields=self.record.fields[name], record=self.record)

    def links(self, project: QgsProject | None) -> VectorSource | None:
        """Return its links, unless it has lost them."""
        return self.source("links", project) if "links" in layer_names(str(self.path)) else None

    def nodes(self, project: QgsProject | None) -> dict[str, list[VectorSource]]:
        return {name: [self.source(name, project)] for name in self.names if name != "links"}

    def replaced_gateways(self, project: QgsProject | None) -> list[VectorSource]:
        """Return its gateways, if any of them could stay when others are given in their place."""
        may_have_added = (
            self.record.ledger.added_gateways or self.record.rules.gateway_cost is not None
        )
        if not (may_have_added and "gateways" in self.names):
            return []
        return [replace(self.source("gateways", project), is_replaced=True)]

    @property
    def seed(self) -> int:
        return int(self.record.summary.get("seed", 0))

    def ground(
        self, context: QgsCoordinateTransformContext, unless: Collection[str] = ()
    ) -> Sources:
        """Return the stored ground, but for the options that are given anew.

        It has no nodes yet.
        """
        record = self.record
        stored = record.ground_except(unless)
        rasters = [tile for file in stored.pop("dem", ()) for tile in stored_rasters(file)]
        layers = {
            name: [found for one in many for found in stored_vectors(one, name, record)]
            for name, many in stored.items()
        }
        crs = QgsCoordinateReferenceSystem()
        crs.createFromUserInput(str(record.reading.get("crs") or record.crs or ""))
        sources = Sources(layers, rasters, context, pin(crs), not on_earth(crs))
        return replace(sources, record=record)

    def sources(self, ground: Sources, project: QgsProject | None) -> Sources:
        """Return its nodes on this ground, all with any edits that the project has yet to save."""
        everything = project.mapLayers().values() if project else ()
        vectors = (layer for layer in everything if isinstance(layer, QgsVectorLayer))
        edited = {
            one.identity: one
            for one in (vector_source(layer) for layer in vectors if layer.isModified())
        }
        layers = {
            option: [edited.get(one.identity, one) for one in many]
            for option, many in ground.layers.items()
        }
        unsaved = [option for option, many in layers.items() if many != ground.layers[option]]
        return replace(ground, layers=layers | self.nodes(project), new_ground=unsaved)


def current_plan(inputs: Inputs, record: Record) -> CurrentPlan:
    """Return the plan whose layers and stored ground have been read. Any thread may ask."""
    edited = record.edited_layers({name: many[0].vertices for name, many in inputs.layers.items()})
    nodes = (inputs.survey, inputs.rules, inputs.relays)
    return CurrentPlan(*nodes, inputs.account, record, edited, inputs.sources.new_ground)


def _stored_fields(layer: QgsVectorLayer) -> QgsFields:
    """Return the fields that are saved in a layer's file. They come before any others."""
    fields = QgsFields()
    for index, field in enumerate(layer.fields()):
        if layer.fields().fieldOrigin(index) in STORED_FIELDS:
            fields.append(field)
    return fields


def stored_text(path: Path) -> str | None:
    """Return the record of a GeoPackage. None if it has none, or is no GeoPackage."""
    try:
        with opened(path) as database:
            return record_text(database)
    except OSError:
        return None


def nodes_of(
    source: VectorSource, name: str, project: QgsProject | None, warn: Warn
) -> VectorSource:
    """Return the source or, where that is a whole plan's file, the plan's layer of this name."""
    file = source.file
    if file is None:
        return source
    if file.layer is None and stored_text(file.path):
        return SavedPlan.open(file.path, warn).source(name, project)
    is_own = name != "relays" or source.is_whole
    if file.layer == name and is_own and stored_text(file.path):
        return SavedPlan.open(file.path, warn).adopted(source, name)
    is_mixed = file.path.suffix.lower() in (".gpx", ".kml") and file.layer != name
    if is_mixed and source.is_whole and RECORD_NAME.encode() in file.path.read_bytes():
        raise InputError(
            f"{source.origin} is an exported plan, and holds more than its {name}. Choose the "
            f"plan's GeoPackage, or filter the layer to the {name}."
        )
    return source


def added_gateways(relays: VectorSource, project: QgsProject | None) -> list[VectorSource]:
    """Return the gateways that may come with existing relays, if those are a plan's."""
    if relays.record is None or relays.file is None:
        return []
    return SavedPlan(relays.file.path, relays.record).replaced_gateways(project)


def plan_table_of(layer: QgsMapLayer | None) -> File | None:
    """Return a layer's file and table, if that is named like one of a plan's."""
    if not isinstance(layer, QgsVectorLayer):
        return None
    is_named = any(f"|layername={name}" in layer.source() for name in LAYERS)
    file = file_of(layer) if is_named else None
    return file if file and file.layer in LAYERS else None


def loaded_layers(path: Path, project: QgsProject | None) -> dict[str, list[QgsVectorLayer]]:
    """Return the project's layers that come from a plan's tables in this file, by table."""
    found: dict[str, list[QgsVectorLayer]] = {}
    for layer in project.mapLayers().values() if project else ():
        file = plan_table_of(layer)
        if file and file.path == path.resolve():
            found.setdefault(str(file.layer), []).append(layer)
    return found
