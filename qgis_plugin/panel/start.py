"""The short form. It fills in *Place relays* and *Fetch the ground*, and runs them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QProgressBar, QVBoxLayout, QWidget

from relaygis.core.io.fetched import DEM, GROUND
from relaygis.core.io.show.styles import qml
from relaygis.core.model.errors import listing
from relaygis.core.model.files import File

from ..backend.layers import file_of
from ..project.groups import apply_style
from ..toolbox.algorithms import Algorithm
from .background import BackgroundRun
from .fields import Values
from .questions import LAYERS, Questions
from .text import BAD, paragraph
from .widgets import button, column, help_button, label, row

FETCHED = {"DEM": "DEM", "BUILDINGS": "BUILDINGS", "AVOID": "WATER"}  # as --ground takes them
NO_SENSORS = "Choose a layer or a file of sensors, or press Draw and click on the map."
DRAWING = "Click on the map to add each one. To see where, add a base map from QGIS's Browser."


class StartForm(QWidget):
    all_options = pyqtSignal(object)  # the values to open the full form with

    def __init__(self, iface: Any):
        super().__init__()
        self._iface = iface
        self._project = QgsProject.instance()
        self._place = Algorithm("place").create()
        self._told: list[tuple[str, bool]] = []
        self.run: BackgroundRun | None = None
        self.draw_buttons = {
            name: button("Draw", "Add them by clicking on the map", partial(self._draw, name))
            for name in ("INPUT", "GATEWAYS")
        }
        tip = "Download the terrain, buildings, poles, roads and water. Servers get the area's box"
        self.fetch_button = button("Fetch the ground…", tip, self._fetch)
        self.questions = Questions(self.draw_buttons, self.fetch_button)
        self.plan_button = button("Plan", "Find the fewest relays", self._plan)
        self.options_button = button(
            "All options…", "Open the full form", lambda: self.all_options.emit(self.values())
        )
        self.stop_button = button("Stop", "Keep the best plan so far", self.stop)
        self.progress = QProgressBar()
        self.message = label()
        buttons = row(self.plan_button, self.options_button, help_button())
        self._asking = column(self.questions, buttons)
        self._running = row(self.progress, self.stop_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self._asking, self._running, self.message):
            layout.addWidget(widget)
        self._show_run(None)

    def values(self) -> Values:
        return self.questions.values()

    def set_values(self, values: Values) -> None:
        self.questions.set_values(values)
        self._told.clear()
        unseen = map(self._place.parameterDefinition, self.questions.unseen)
        labels = [f"“{one.description()}”" for one in unseen]
        self.tell(f"Kept under All options: {listing(labels)}." if labels else "")

    def tell(self, message: str, is_trouble: bool = False) -> None:
        if message:
            self._told.append((message, is_trouble))
        texts = (paragraph(text, BAD if is_bad else "") for text, is_bad in self._told)
        self.message.setText("".join(texts))

    def stop(self) -> None:
        if self.run:
            self.run.stop()
            self.progress.setFormat("Stopping")

    def start_afresh(self) -> None:
        """Forget the values, and any run, whose plan would load into another project."""
        if self.run:
            self.run.abandon()
            self._show_run(None)
        self.set_values({})

    def _draw(self, name: str) -> None:
        """Start QGIS's tool for adding points, in the chosen layer or else in a scratch layer."""
        context = QgsProcessingContext()
        layer = self.questions.layers[name].layer(context)
        if not isinstance(layer, QgsVectorLayer):
            layer = QgsVectorLayer("Point?crs=EPSG:4326", "", "memory")
            if self._project.crs().isValid():
                layer.setCrs(self._project.crs())
        self._told.clear()
        if self._project.mapLayer(layer.id()) is None and layer.isSpatial():
            layer = layer.materialize(QgsFeatureRequest())
            kind = LAYERS[name].lower()
            layer.setName(f"Drawn {kind}")
            apply_style(layer, qml(kind, []))
            self.questions.layers[name].choose([layer.id()])
            self._project.addMapLayer(layer, False)
            self._project.layerTreeRoot().insertLayer(0, layer)
        if layer.isSpatial() and (layer.isEditable() or layer.startEditing()):
            self._iface.setActiveLayer(layer)
            self._iface.actionAddFeature().trigger()
            self.tell(DRAWING)
        else:
            self.tell(f"{layer.name()!r} cannot be drawn in. Choose another layer, or none.", True)

    def _has_sensors(self) -> bool:
        self._told.clear()
        has_sensors = "INPUT" in self.values()
        self.tell("" if has_sensors else NO_SENSORS, True)
        return has_sensors

    def _plan(self) -> None:
        if self._has_sensors():
            self._start("place", self.values() | {"PLAN": "TEMPORARY_OUTPUT"}, self._on_planned)

    def _on_planned(self, results: Values) -> None:
        """Move the warnings to QGIS's bar, since the plan will take the form's place."""
        for message, is_trouble in self._told:
            if is_trouble:
                self._iface.messageBar().pushWarning("relaygis", message)
        self._told.clear()
        self.tell("")

    def _fetch(self) -> None:
        if not self._has_sensors():
            return
        title = "Choose a folder for the ground"
        folder = QFileDialog.getExistingDirectory(self, title, self._project.homePath())
        if not folder:
            return
        if there := [name for name in (DEM, GROUND) if Path(folder, name).exists()]:
            answer = QMessageBox.question(self, title, f"Replace {listing(there)} in {folder}?")
            if answer != QMessageBox.StandardButton.Yes:
                return
        wanted = ("INPUT", "GATEWAYS", "MORE_GATEWAYS", "CRS")
        values = {name: value for name, value in self.values().items() if name in wanted}
        self._start("fetch", values | {"OUTPUT": folder, "OVERWRITE": True}, self._on_fetched)

    def _on_fetched(self, results: Values) -> None:
        """Add what was fetched. Whether poles or roads may be used is for the user to say."""
        for name, output in FETCHED.items():
            box = self.questions.layers[name]
            loaded = [one.id() for one in box.offered if _shows(one, results[output])]
            box.choose([*box.chosen, *loaded[:1]])

    def _start(self, name: str, values: Values, then: Callable[[Values], None]) -> None:
        self._iface.actionPan().trigger()  # or the next click on the map would add a point
        self._then = then
        run = BackgroundRun()
        run.staged.connect(self.progress.setFormat)
        run.progressChanged.connect(self._show_progress)
        run.told.connect(self.tell)
        run.ended.connect(self._on_ended)
        self._show_run(run)
        run.start(name, values)

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(round(percent))

    def _on_ended(self, results: Values) -> None:
        self._show_run(None)
        if results:
            self._then(results)

    def _show_run(self, run: BackgroundRun | None) -> None:
        self.run = run
        self._asking.setEnabled(run is None)
        self._running.setVisible(run is not None)
        self.progress.setValue(0)
        self.progress.setFormat("Starting")


def _shows(layer: QgsMapLayer, address: str | None) -> bool:
    file = File.parse(address) if address else None
    return file is not None and file_of(layer) == File(file.path.resolve(), file.layer)
