"""Results in the project: styled, and in one named group."""

from __future__ import annotations

import itertools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsLayerTreeGroup,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProject,
    QgsRasterLayer,
    QgsSingleSymbolRenderer,
    QgsSnappingConfig,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from relaygis.core.io.fetched import DEM, GROUND
from relaygis.core.io.record import Record
from relaygis.core.io.saved.ground import stored_ground
from relaygis.core.io.table import column_of
from relaygis.core.model.files import File
from relaygis.core.model.options import OPTIONS, SITE_OPTIONS
from relaygis.core.model.plan_fields import NODE_LAYERS, OPEN_FIELDS, PLAN_HEIGHT

from ..backend import Shipped
from ..backend.layers import file_of, is_temporary
from ..compat import NO_FORM, PIXELS, SNAP_BY_LAYER, SNAP_TO_SHAPE
from .ground import addresses_of, layer_at
from .plans import SavedPlan, loaded_layers

ORDER = (  # from the top down
    *("breaks", "at_fault", "cut_off", "gateways", "relays", "sensors", "links", "coverage"),
    *("sites", "gateway_sites", "poles", "roads"),
    *("obstacles", "buildings", "avoid", "water", "within", "dem"),
)
KIND = "relaygis/kind"  # a property of a layer: one of those
GROUP = "relaygis/group"  # a property of a group: the plan's path, or a run's own key
ORIGIN = "relaygis/origin"  # a property of a layer of nodes: what its plan was made from
HAS_GROUND = "relaygis/has_ground"  # a property of a plan's group, once its ground was loaded
GROUND_COLOURS = {
    "sites": "#8c6d31",
    "gateway_sites": "#756bb1",
    "obstacles": "#737373",
    "avoid": "#f2b8b0",
    "within": "#3074c476",  # which is see-through
    "poles": "#8c6d31",
    "roads": "#b9a88f",
    "buildings": "#a8806f",
    "water": "#9ecae1",
}
POLE_SIZE = 1.5  # millimetres
SNAP_PIXELS = 12
TERRAIN_OPACITY = 0.35


class CancelledRuns(QObject):
    """QGIS loads nothing after Cancel, so a run that has saved a plan says so here."""

    saved = pyqtSignal(object)  # its path


CANCELLED_RUNS = CancelledRuns()


def apply_style(layer: QgsVectorLayer, style: str) -> None:
    document = QDomDocument()
    document.setContent(style)
    layer.importNamedStyle(document)
    layer.triggerRepaint()


def group_for(project: QgsProject, key: str, name: str, place: int = 0) -> QgsLayerTreeGroup:
    """Return the group with this key, which is made at that place in the tree if there is none."""
    waiting = project.layerTreeRoot().findGroups()
    while waiting:
        group = waiting.pop()
        if group.customProperty(GROUP) == key:
            return group
        waiting += group.findGroups()
    group = project.layerTreeRoot().insertGroup(place, name)
    group.setCustomProperty(GROUP, key)
    return group


def plan_group(project: QgsProject, path: Path) -> QgsLayerTreeGroup:
    """Return a plan's group: that which holds its layers, even if their file has moved since."""
    key = str(path.resolve())
    root = project.layerTreeRoot()
    placed = [
        one
        for many in loaded_layers(path, project).values()
        for one in many
        if one.customProperty(KIND)
    ]
    for node in filter(None, (root.findLayer(layer.id()) for layer in placed)):
        group = node.parent()
        if (old := group.customProperty(GROUP)) and not loaded_layers(Path(old), project):
            group.setCustomProperty(GROUP, key)
    name = path.stem
    if is_temporary(File(path.resolve())):  # QGIS calls them all after the output
        names = (f"Temporary plan {number}" for number in itertools.count(1))
        name = next(one for one in names if root.findGroup(one) is None)
    return group_for(project, key, name)


def put_in_group(layer: QgsMapLayer, kind: str, group: QgsLayerTreeGroup) -> None:
    """Give one of the project's layers its place in the group, and no other."""
    root = group
    while root.parent() is not None:
        root = root.parent()
    old = root.findLayer(layer.id())
    layer.setCustomProperty(KIND, kind)
    if kind in NODE_LAYERS:  # a node that is drawn on the map needs no fields filled in
        form = layer.editFormConfig()
        form.setSuppress(NO_FORM)
        layer.setEditFormConfig(form)
    higher = ORDER[: ORDER.index(kind)]
    above = [
        group.children().index(node)
        for node in group.findLayers()
        if node.parent() is group and node.layer() and node.layer().customProperty(KIND) in higher
    ]
    group.insertLayer(max(above, default=-1) + 1, layer).setExpanded(True)
    if old is not None:
        old.parent().removeChildNode(old)


def adopt(
    layer: QgsVectorLayer, name: str, path: Path, project: QgsProject, given: Mapping[str, Any]
) -> None:
    """Put a plan's layer in its group, in place of the layer of an older plan in that file.

    The layer keeps the values that the plan was `given`, if it has just been made.
    """
    if given and name in NODE_LAYERS:
        origin = {"digest": SavedPlan.open(path).record.digests[name], "values": given}
        layer.setCustomProperty(ORIGIN, json.dumps(origin))
    layer.loadDefaultStyle()  # which Processing does not do for a result
    put_in_group(layer, name, plan_group(project, path))
    for older in loaded_layers(path, project).get(name, ()):
        if older is not layer and older.customProperty(KIND) and not older.isModified():
            project.removeMapLayer(older)
    _name(layer, name, path, project)


def _name(layer: QgsVectorLayer, name: str, path: Path, project: QgsProject) -> None:
    """Where another plan has a layer of that name, add this plan's."""
    title = name.capitalize()
    is_taken = any(one is not layer for one in project.mapLayersByName(title))
    layer.setName(f"{title} ({plan_group(project, path).name()})" if is_taken else title)


def hide_plan(path: Path, project: QgsProject) -> None:
    if loaded_layers(path, project):
        plan_group(project, path).setItemVisibilityChecked(False)
        plan_group(project, path).setExpanded(False)


def drop_hidden_temporary_plans(project: QgsProject) -> None:
    """Their files go when QGIS closes, and the project would then open with missing layers."""
    for group in project.layerTreeRoot().findGroups():
        path = Path(group.customProperty(GROUP) or "")
        if is_temporary(File(path)) and not group.itemVisibilityChecked():
            layers = [node.layer() for node in group.findLayers()]
            if all(
                one.customProperty(KIND) and not one.isModified() for one in filter(None, layers)
            ):
                project.removeMapLayers(group.findLayerIds())
                project.layerTreeRoot().removeChildNode(group)


def show_ground(layer: QgsMapLayer, kind: str, folder: Path, project: QgsProject) -> None:
    """Put a layer of ground in its folder's group, unless it has its place already.

    The group goes under the vector layers, which it would hide, and over any base map.
    """
    if layer.customProperty(KIND):
        return
    if kind == "dem":
        layer.setOpacity(TERRAIN_OPACITY)
    elif symbol := QgsSymbol.defaultSymbol(layer.geometryType()):
        symbol.setColor(QColor(GROUND_COLOURS[kind]))
        if isinstance(symbol, QgsMarkerSymbol):
            symbol.setSize(POLE_SIZE)
        if not isinstance(symbol, QgsLineSymbol):
            symbol.symbolLayer(0).setStrokeStyle(Qt.PenStyle.NoPen)
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    place = 0
    for index, node in enumerate(project.layerTreeRoot().children()):
        if isinstance(node, QgsLayerTreeGroup) or isinstance(node.layer(), QgsVectorLayer):
            place = index + 1
    put_in_group(layer, kind, group_for(project, str(folder.resolve()), "Ground", place))


def load_ground(plan: SavedPlan, project: QgsProject) -> None:
    """Add the files of a plan's ground that the project lacks, and snap to its sites.

    That is done once for a plan, so that what the user then removes or turns off stays so.
    """
    group = plan_group(project, plan.path)
    if group.customProperty(HAS_GROUND):
        return
    backend = Shipped(project.transformContext())
    ground = stored_ground(plan.record, backend)
    group.setCustomProperty(HAS_GROUND, 1)
    files = [
        (option, one) for option, many in ground.items() for one in many if isinstance(one, File)
    ]
    for option, file in files:
        for address in addresses_of(file, option, backend):
            layer = layer_at(address, file, project)
            if layer is None:
                kind = QgsRasterLayer if option == "dem" else QgsVectorLayer
                layer = project.addMapLayer(kind(address, OPTIONS[option].label), False)
                show_ground(layer, option, file.path.parent, project)
            if option in SITE_OPTIONS:
                _snap_to(layer, project)


def _snap_to(layer: QgsVectorLayer, project: QgsProject) -> None:
    snapping = project.snappingConfig()
    if not snapping.enabled():
        snapping.setEnabled(True)
        snapping.setMode(SNAP_BY_LAYER)
    at_every_scale = (0.0, 0.0)
    settings = QgsSnappingConfig.IndividualLayerSettings(
        True, SNAP_TO_SHAPE, SNAP_PIXELS, PIXELS, *at_every_scale
    )
    snapping.setIndividualLayerSettings(layer, settings)
    project.setSnappingConfig(snapping)


def reopen_ground(folder: Path, project: QgsProject) -> None:
    """Have the project's layers of fetched files read them anew, or they would keep the old."""
    files = [(folder / name).resolve() for name in (DEM, GROUND)]
    for layer in project.mapLayers().values():
        file = file_of(layer)
        if file and file.path in files and not layer.isEditable():
            _read_anew(layer)


def reopen(path: Path, project: QgsProject) -> None:
    """Have the project's layers of a plan read it anew, after it was saved again."""
    names = SavedPlan.open(path).record.layers
    for name, layers in loaded_layers(path, project).items():
        for layer in layers:
            _read_anew(layer)
            if name not in names and not layer.isValid():
                project.removeMapLayer(layer.id())


def _read_anew(layer: QgsMapLayer) -> None:
    layer.reload()
    options = QgsDataProvider.ProviderOptions()
    layer.setDataSource(layer.source(), layer.name(), layer.providerType(), options)
    layer.triggerRepaint()


def move_layers(old: Path, new: Path, project: QgsProject) -> None:
    """Have the project's layers of a plan read the copy that was saved, with their styles."""
    for name, layers in loaded_layers(old, project).items():
        for layer in layers:
            subset = layer.subsetString()
            layer.setDataSource(
                str(File(new, name)), layer.name(), "ogr", QgsDataProvider.ProviderOptions()
            )
            layer.setSubsetString(subset)
    plan_group(project, new).setName(new.stem)
    drop_hidden_temporary_plans(project)
    for name, layers in loaded_layers(new, project).items():
        for layer in layers:
            if layer.name().startswith(f"{name.capitalize()} (Temporary plan"):
                _name(layer, name, new, project)


def lock_fields(layer: QgsVectorLayer, name: str, record: Record) -> None:
    """Lock the fields that a plan works out, since saving it would undo what is typed there."""
    reasons = {"cost": "set by the plan's prices"}
    measured = column_of(layer.fields().names(), record.rules.height_column)
    if measured not in (None, PLAN_HEIGHT):
        reasons[PLAN_HEIGHT] = f"type it in {measured}"
    form = layer.editFormConfig()
    for field in record.fields[name]:
        index = layer.fields().lookupField(field)
        if index >= 0 and (field in reasons or field not in OPEN_FIELDS):
            form.setReadOnly(index, True)
            if field in reasons and not layer.attributeAlias(index):
                layer.setFieldAlias(index, f"{field} ({reasons[field]})")
    layer.setEditFormConfig(form)


def load_plan(plan: SavedPlan, project: QgsProject) -> dict[str, QgsVectorLayer]:
    """Return the plan's layers in the project. Those that are not there yet are added."""
    layers = {
        name: max(many, key=lambda layer: layer.isModified())  # the one that is being edited
        for name, many in loaded_layers(plan.path, project).items()
    }
    for name in plan.record.layers:
        if name not in layers:
            layer = QgsVectorLayer(str(File(plan.path, name)), name.capitalize(), "ogr")
            if layer.isValid():
                layers[name] = project.addMapLayer(layer, False)
                adopt(layer, name, plan.path, project, {})
    return layers
