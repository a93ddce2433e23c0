"""Tell when anything that a plan rests on changes: a layer in the project, or a file on disk."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from relaygis.core.model.files import File, Stamp

from ..backend.layers import file_of
from ..project.plans import SavedPlan, loaded_layers

# Files are polled, since Qt's own watcher loses one that is replaced, and misses network drives.
POLL_MS = 200
EDITS = (
    *("layerModified", "afterRollBack", "afterCommitChanges", "dataChanged", "crsChanged"),
    # In a transaction, a layer says that it is modified only once.
    *("geometryChanged", "featureAdded", "featureDeleted", "attributeValueChanged"),
)


class Watcher(QObject):
    edited = pyqtSignal()  # a layer of the plan or of its ground
    written = pyqtSignal()  # one of their files; it is sent until the files are noted again
    selected = pyqtSignal(str)  # among the links of the layer with this id

    def __init__(self, project: QgsProject):
        super().__init__()
        self._project = project
        self._stamps: dict[Path, Stamp] = {}
        self._layer_ids: set[str] = set()
        self._connections: dict[tuple[str, str], Any] = {}  # by layer and signal
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(POLL_MS)
        project.layersRemoved.connect(self._on_removed)

    def follow(self, plan: SavedPlan) -> bool:
        """Follow a plan's files and their layers. Return whether those are other layers now."""
        paths = [plan.path, *(file.path.resolve() for file in plan.record.files)]
        self._stamps = {path: self._stamps.get(path) or File(path).stamp for path in paths}
        layers = [layer for path in paths for layer in self._layers_of(path)]
        for layer in layers:
            for signal in EDITS:
                self._connect(layer, signal, self._on_edit)
            self._connect(layer, "indexChanged", self._on_edit, layer.undoStack())
        for layer in loaded_layers(plan.path, self._project).get("links", ()):
            self.follow_selection(layer)
        before = self._layer_ids
        self._layer_ids = {layer.id() for layer in layers}
        return self._layer_ids != before

    def follow_selection(self, links: QgsVectorLayer) -> None:
        layer_id = links.id()
        self._connect(links, "selectionChanged", lambda *_changes: self.selected.emit(layer_id))

    def files_written(self) -> set[Path]:
        """Return the files that have changed, come or gone since they were noted."""
        return {path for path, stamp in self._stamps.items() if File(path).stamp != stamp}

    def note_files(self) -> None:
        self._stamps = {path: File(path).stamp for path in self._stamps}

    def reload(self, path: Path) -> None:
        """Have the layers of a file read it anew, unless it is being edited here."""
        layers = self._layers_of(path)
        if any(layer.isEditable() for layer in layers):
            return
        self.blockSignals(True)
        for layer in layers:
            layer.reload()
            layer.triggerRepaint()
        self.blockSignals(False)

    def close(self) -> None:
        self._timer.stop()
        self._project.layersRemoved.disconnect(self._on_removed)
        for connection in self._connections.values():
            QObject.disconnect(connection)
        self._connections.clear()

    def _on_edit(self, *_change: object) -> None:
        self.edited.emit()

    def _on_removed(self, ids: list[str]) -> None:
        """Tell of it at once, or a result that is on its way would bring the layers back."""
        if self._layer_ids.intersection(ids):
            self.edited.emit()

    def _poll(self) -> None:
        if self.files_written():
            self.written.emit()

    def _layers_of(self, path: Path) -> list[QgsVectorLayer]:
        layers = self._project.mapLayers().values()
        files = ((one, file_of(one)) for one in layers if isinstance(one, QgsVectorLayer))
        return [layer for layer, file in files if file and file.path == path]

    def _connect(self, layer: QgsVectorLayer, signal: str, slot: Any, sender: Any = None) -> None:
        if (layer.id(), signal) not in self._connections:
            self._connections[layer.id(), signal] = getattr(
                layer if sender is None else sender, signal
            ).connect(slot)
