"""The links and the faults of the last check, drawn in place of the plan's saved links."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsFeature,
    QgsMemoryProviderUtils,
    QgsProject,
    QgsVectorLayer,
)

from relaygis.core.io.show.styles import qml
from relaygis.core.io.table import Table

from ..backend.crs import reference_of
from ..backend.features import fields_of, geometry_type
from ..project.groups import apply_style, plan_group, put_in_group
from ..project.plans import loaded_layers

NAMES = {
    "links": "Links, as edited",
    "cut_off": "Cut-off sensors",
    "at_fault": "Relays at fault",
    "breaks": "Breaks",
}
OVERLAY = "relaygis/overlay"  # a property of these layers: their kind and their plan's path
HIDDEN = "relaygis/hidden"  # a property of the saved links' node, while these stand in for it

Drawing = tuple[Table, list[QgsFeature]]  # with its features, made in the background


class Overlay:
    """The overlay finds its temporary layers by a property, since the user may remove them."""

    def __init__(self, plan: Path, project: QgsProject):
        self._plan = plan
        self._project = project

    def layer(self, kind: str) -> QgsVectorLayer | None:
        key = f"{kind} of {self._plan}"
        layers = self._project.mapLayers().values()
        return next((one for one in layers if one.customProperty(OVERLAY) == key), None)

    def show(self, drawings: dict[str, Drawing]) -> None:
        for kind, (table, features) in drawings.items():
            layer = self.layer(kind)
            if layer is None and kind in ("at_fault", "breaks") and not features:
                continue
            if layer is None:
                layer = self._added(kind, table)
            layer.removeSelection()
            layer.dataProvider().truncate()
            layer.dataProvider().addFeatures(features)
            layer.updateExtents()
            layer.triggerRepaint()
        self._hide_saved_links(True)

    def remove(self) -> None:
        for layer in map(self.layer, NAMES):
            if layer is not None:
                self._project.removeMapLayer(layer.id())
        self._hide_saved_links(False)

    def _added(self, kind: str, table: Table) -> QgsVectorLayer:
        crs = reference_of(table.declared)
        layer = QgsMemoryProviderUtils.createMemoryLayer(
            NAMES[kind], fields_of(table), geometry_type(table), crs
        )
        layer.setCrs(crs)  # or one with no CRS would be taken for WGS 84
        apply_style(layer, qml(kind, table.fields))
        layer.setReadOnly(True)
        layer.setCustomProperty(OVERLAY, f"{kind} of {self._plan}")
        layer.setCustomProperty("skipMemoryLayersCheck", 1)  # QGIS need not ask to keep it
        self._project.addMapLayer(layer, False)
        put_in_group(layer, kind, plan_group(self._project, self._plan))
        return layer

    def _hide_saved_links(self, hidden: bool) -> None:
        for layer in loaded_layers(self._plan, self._project).get("links", ()):
            node = self._project.layerTreeRoot().findLayer(layer.id())
            if node is not None and bool(int(node.customProperty(HIDDEN, 0))) != hidden:
                node.setItemVisibilityChecked(not hidden)
                node.setCustomProperty(HIDDEN, int(hidden))


def remove_orphans(project: QgsProject) -> None:
    """Remove the overlays of plans that have left the project, or whose folder has moved."""
    for layer in list(project.mapLayers().values()):
        plan = str(layer.customProperty(OVERLAY, "")).partition(" of ")[2]
        if plan and not loaded_layers(Path(plan), project):
            project.removeMapLayer(layer.id())
