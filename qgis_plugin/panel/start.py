"""The short form. It fills in *Place relays* and *Fetch the ground*, and runs them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsFeatureRequest, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFormLayout,
    QMessageBox,
    QProgressBar,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from relaygis.core.io.fetched import DEM, GROUND
from relaygis.core.io.show.styles import qml
from relaygis.core.model.errors import listing
from relaygis.core.model.rules import USUAL_TARGET

from ..project.groups import apply_style
from ..toolbox.algorithms import Algorithm
from .background import BackgroundRun
from .fields import LAYERS, OF_RADIO, Field, RadioBox, Values
from .text import BAD, paragraph
from .widgets import button, label, row

RANGES = ("SENSOR_RANGE", "RELAY_RANGE")
HEIGHTS = ("SENSOR_HEIGHT", "RELAY_HEIGHT")
NO_SENSORS = "Choose a layer or a file of sensors, or press Draw and click on the map."
DRAWING = "Click on the map to add each one. To see where, add a base map from QGIS's Browser."


class StartForm(QWidget):
    """The form keeps any values that it is given and has no field for, and plans with them too."""

    all_options = pyqtSignal(object)  # the values to open the full form with

    def __init__(self, iface: Any):
        super().__init__()
        self._iface = iface
        self._project = QgsProject.instance()
        self._place = Algorithm("place").create()
        self._unseen: Values = {}
        self._told: list[tuple[str, bool]] = []
        self.run: BackgroundRun | None = None
        names = (*LAYERS, *RANGES, *HEIGHTS, "TARGET", "DEM")
        self.fields = {name: Field(self._place.parameterDefinition(name)) for name in names}
        self.radio = RadioBox()
        self.columns = {"HEIGHT_COLUMN": QComboBox(), "COST_COLUMN": QComboBox()}
        self.draw_buttons = {
            name: button("Draw", "Add them by clicking on the map", partial(self._draw, name))
            for name in ("INPUT", "GATEWAYS")
        }
        tip = "Download the terrain, buildings, poles, roads and water. Servers get the area's box"
        self.fetch_button = button("Fetch the ground…", tip, self._fetch)
        self.plan_button = button("Plan", "Find the fewest relays", self._plan)
        self.options_button = button(
            "All options…", "Open the full form", lambda: self.all_options.emit(self.values())
        )
        self.stop_button = button("Stop", "Keep the best plan so far", self.stop)
        self.progress = QProgressBar()
        self.message = label()
        self._lay_out()
        self.radio.activated.connect(self._on_radio_chosen)
        for name in HEIGHTS:
            self.fields[name].widget.setKeyboardTracking(False)
            self.fields[name].changed.connect(self._show_ranges)
        for name in LAYERS:
            self.fields[name].changed.connect(self._list_columns)
        self.set_values({})
        self._show_run(None)

    def values(self) -> Values:
        values = self._unseen | self.radio.currentData()
        values |= {name: field.value() for name, field in self.fields.items()}
        values |= {name: box.currentData() for name, box in self.columns.items()}
        return {name: value for name, value in values.items() if value is not None}

    def set_values(self, values: Values) -> None:
        shown = {*self.fields, *self.columns, *OF_RADIO}
        self._unseen = {name: value for name, value in values.items() if name not in shown}
        for name, field in self.fields.items():
            field.set_value(values.get(name))
        for name in self.columns:
            self._offer_columns(name, values.get(name))
        self.radio.set_values(values)
        self.fields["TARGET"].widget.setEnabled(bool(self.radio.currentData()))
        self._told.clear()
        labels = [f"“{self._place.parameterDefinition(one).description()}”" for one in self._unseen]
        self.tell(f"Kept under All options: {listing(labels)}." if labels else "")

    def tell(self, message: str, is_trouble: bool = False) -> None:
        if message:
            self._told.append((message, is_trouble))
        texts = (paragraph(text, BAD if is_bad else "") for text, is_bad in self._told)
        self.message.setText("".join(texts))

    def stop(self) -> None:
        if self.run:
            self.run.cancel()
            self.progress.setFormat("Stopping")

    def showEvent(self, event: object) -> None:
        self._show_ranges()

    def _lay_out(self) -> None:
        def fields(*names: str) -> QWidget:
            return row(*(self.fields[name].widget for name in names))

        boxes = [self.radio, *self.columns.values(), *(one.widget for one in self.fields.values())]
        for box in boxes:  # or a long name would widen the panel
            box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._questions = QWidget()
        form = QFormLayout(self._questions)
        form.setContentsMargins(0, 0, 0, 0)
        for name, words in (("INPUT", "Sensors"), ("GATEWAYS", "Gateways")):
            line = row(self.fields[name].widget, self.draw_buttons[name])
            line.layout().setStretch(0, 1)
            form.addRow(words, line)
        form.addRow("Radio", self.radio)
        form.addRow("Target chance", fields("TARGET"))
        form.addRow("", row(label("Sensor"), label("Relay")))
        form.addRow("Range (m)", fields(*RANGES))
        form.addRow("Height (m)", fields(*HEIGHTS))
        form.addRow(self.fetch_button)
        form.addRow("Terrain", fields("DEM"))
        form.addRow("Buildings", fields("BUILDINGS"))
        form.addRow("Sites", fields("SITES"))
        form.addRow("No-go areas", fields("AVOID"))
        form.addRow("Fields", row(*self.columns.values()))
        form.addRow(row(self.plan_button, self.options_button))
        self._running = row(self.progress, self.stop_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self._questions, self._running, self.message):
            layout.addWidget(widget)

    def _on_radio_chosen(self) -> None:
        """Give a radio the usual target, and do not let plain ranges stay as limits on it."""
        target = self.fields["TARGET"]
        has_radio = bool(self.radio.currentData())
        if has_radio != target.widget.isEnabled():
            target.widget.setEnabled(has_radio)
            target.set_value(USUAL_TARGET if has_radio else None)
            for name in RANGES:
                self.fields[name].set_value(None)

    def _show_ranges(self) -> None:
        self.radio.show_ranges(*(self.fields[name].value() for name in HEIGHTS))

    def _list_columns(self) -> None:
        for name, box in self.columns.items():
            self._offer_columns(name, box.currentData())

    def _offer_columns(self, name: str, chosen: str | None) -> None:
        """List the fields of the chosen layers, as where heights or costs may come from."""
        roles = ["SITES"] if name == "COST_COLUMN" else LAYERS
        layers = filter(None, (self.fields[role].layer() for role in roles))
        columns = {column for layer in layers for column in layer.fields().names()}
        noun = "Costs" if name == "COST_COLUMN" else "Heights"
        box = self.columns[name]
        box.clear()
        box.addItem(f"No {noun.lower()}", None)
        for column in sorted(filter(None, {*columns, chosen} - {"fid"})):
            box.addItem(f"{noun}: {column}", column)
        box.setCurrentIndex(max(box.findData(chosen), 0))

    def _draw(self, name: str) -> None:
        """Start QGIS's tool for adding points, in the chosen layer or else in a scratch layer."""
        layer = self.fields[name].layer()
        if layer is None:
            layer = QgsVectorLayer("Point?crs=EPSG:4326", "", "memory")
            if self._project.crs().isValid():
                layer.setCrs(self._project.crs())
        if self._project.mapLayer(layer.id()) is None:
            layer = layer.materialize(QgsFeatureRequest())
            kind = "sensors" if name == "INPUT" else "gateways"
            layer.setName(f"Drawn {kind}")
            apply_style(layer, qml(kind, []))
            self._project.addMapLayer(layer, False)
            self._project.layerTreeRoot().insertLayer(0, layer)
            self.fields[name].set_value(layer.id())
        self._iface.setActiveLayer(layer)
        self._told.clear()
        if layer.isEditable() or layer.startEditing():
            self._iface.actionAddFeature().trigger()
            self.tell(DRAWING)
        else:
            self.tell(f"{layer.name()!r} cannot be edited. Choose another layer, or none.", True)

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
        wanted = ("INPUT", "GATEWAYS", "CRS")
        values = {name: value for name, value in self.values().items() if name in wanted}
        self._start("fetch", values | {"OUTPUT": folder, "OVERWRITE": True}, self._on_fetched)

    def _on_fetched(self, results: Values) -> None:
        """Choose what was fetched. Whether poles or roads may be used is for the user to say."""
        if results["DEM"]:
            self.fields["DEM"].set_value(results["DEM"])
        for name, output in (("BUILDINGS", "BUILDINGS"), ("AVOID", "WATER")):
            field = self.fields[name]
            shown = field.layer()
            if results[output] and not (shown and shown.source() == results[output]):
                field.set_value(list(dict.fromkeys([*(field.value() or ()), results[output]])))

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
        self._questions.setEnabled(run is None)
        self._running.setVisible(run is not None)
        self.progress.setValue(0)
        self.progress.setFormat("Starting")
