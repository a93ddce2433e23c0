"""What the short form asks: only what decides a plan."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QSizePolicy, QWidget

from relaygis.core.model.options import OPTIONS, RADIO
from relaygis.core.model.presets import PRESETS
from relaygis.core.model.protocols import ANY, PROTOCOLS
from relaygis.core.network.rules.given import usual_heights

from ..toolbox.parameters import MORE
from .fields import LayerBox, LengthBox, RadioBoxes, Values
from .widgets import label, row

LAYERS = {
    "INPUT": "Sensors",
    "GATEWAYS": "Gateways",
    "DEM": "Terrain",
    "BUILDINGS": "Buildings",
    "AVOID": "No-go areas",
    "SITES": "Sites",
}
RANGES = ("SENSOR_RANGE", "RELAY_RANGE")
HEIGHTS = ("SENSOR_HEIGHT", "RELAY_HEIGHT", "GATEWAY_HEIGHT")
OF_RADIO = {"PROTOCOL", "FREQUENCY", *RANGES, *(one.name.upper() for one in RADIO)}
ENVIRONMENTS = OPTIONS["environment"].choices
SINGLE, TWO = range(2)  # the choices of TIER


class Questions(QWidget):
    """It keeps any values that it is given and has no field for, as `unseen`."""

    def __init__(self, draw_buttons: dict[str, QWidget], fetch_button: QWidget):
        super().__init__()
        self.unseen: Values = {}
        self.layers = {
            name: LayerBox(words, OPTIONS["sensors" if name == "INPUT" else name.lower()].geometry)
            for name, words in LAYERS.items()
        }
        self.selected_only = QCheckBox("Selected only")
        self.id_field = QComboBox()
        self.radio = RadioBoxes()
        self.environment = QComboBox()
        self.environment.addItems(ENVIRONMENTS.values())
        self.forwards = QCheckBox("Sensors forward for each other")
        self.lengths = {name: LengthBox() for name in (*RANGES, *HEIGHTS)}
        self._lay_out(draw_buttons, fetch_button)
        self.layers["INPUT"].changed.connect(self._list_fields)
        self.radio.make.activated.connect(self._on_radio_chosen)
        self.environment.activated.connect(self._show_ranges)
        for name in HEIGHTS:
            self.lengths[name].editingFinished.connect(self._show_ranges)
        self.set_values({})

    def values(self) -> Values:
        return self.unseen | self._shown()

    def set_values(self, values: Values) -> None:
        for name, box in self.layers.items():
            first = values.get(name) or []
            more = values.get(MORE.get(name.lower(), ""), [])
            box.choose([*(first if isinstance(first, list) else [first]), *more])
        self.selected_only.setChecked(False)
        self._list_fields(values.get("ID_COLUMN"))
        self.radio.set_values(values)
        self.environment.setCurrentIndex(
            values.get("ENVIRONMENT", list(ENVIRONMENTS).index("suburban"))
        )
        for name, field in self.lengths.items():
            field.set_value(values.get(name))
        self._follow_radio()
        if values.get("TIER") in (SINGLE, TWO):
            self.forwards.setChecked(values["TIER"] == SINGLE)
        shown = {*self._shown(), "TIER", *(MORE.get(name.lower()) for name in LAYERS)}
        self.unseen = {name: value for name, value in values.items() if name not in shown}

    def follow_project(self, gone: list[str]) -> None:
        """Forget the layers that have gone, and offer the only layer of points as the sensors."""
        for box in self.layers.values():
            box.choose([one for one in box.chosen if one not in gone])
        sensors = self.layers["INPUT"]
        points = [one.id() for one in sensors.offered if one.isSpatial()]
        if len(points) == 1 and not (sensors.chosen or self.layers["GATEWAYS"].chosen or gone):
            sensors.choose(points)

    def _shown(self) -> Values:
        values = self.radio.values()
        for name, box in self.layers.items():
            if name == "INPUT" or name.lower() in MORE:
                values[name] = next(iter(box.chosen), None)
                values[MORE.get(name.lower(), "")] = box.chosen[1:] or None
            else:
                values[name] = box.chosen or None
        if self.selected_only.isChecked() and values["INPUT"]:
            values["INPUT"] = QgsProcessingFeatureSourceDefinition(values["INPUT"], True)
        values["ID_COLUMN"] = self.id_field.currentData()
        if not self.environment.isHidden():
            values["ENVIRONMENT"] = self.environment.currentIndex()
        if self.forwards.isChecked() != self._usually_forward:
            values["TIER"] = SINGLE if self.forwards.isChecked() else TWO
        asked = HEIGHTS if self.radio.values() else self.lengths
        values |= {name: self.lengths[name].value() for name in asked}
        return {name: value for name, value in values.items() if value is not None}

    def _lay_out(self, draw_buttons: dict[str, QWidget], fetch_button: QWidget) -> None:
        boxes = [self.radio.make, self.radio.mode, self.id_field, *self.layers.values()]
        for box in (*boxes, *self.lengths.values()):  # or a long name would widen the panel
            box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        form = self._form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for name, draw in draw_buttons.items():
            form.addRow(LAYERS[name], row(self.layers[name], draw, stretched=0))
            if name == "INPUT":
                form.addRow("", row(self.id_field, self.selected_only, stretched=0))
        self._ranges = row(*(self.lengths[name] for name in RANGES))
        self.lengths["SENSOR_RANGE"].setPlaceholderText("of a sensor")
        self.lengths["RELAY_RANGE"].setPlaceholderText("between relays")
        form.addRow("Radio", self.radio.make)
        form.addRow("Mode", self.radio.mode)
        form.addRow("Environment", self.environment)
        form.addRow("Ranges (m)", self._ranges)
        form.addRow("", self.forwards)
        form.addRow("", row(*map(label, ("Sensor", "Relay", "Gateway"))))
        form.addRow("Heights (m)", row(*(self.lengths[name] for name in HEIGHTS)))
        form.addRow(fetch_button)
        for name in list(LAYERS)[len(draw_buttons) :]:
            form.addRow(LAYERS[name], self.layers[name])

    def _list_fields(self, chosen: str | None = None) -> None:
        context = QgsProcessingContext()
        layer = self.layers["INPUT"].layer(context)
        is_vector = isinstance(layer, QgsVectorLayer)
        names = layer.fields().names() if layer is not None and is_vector else []
        chosen = chosen or next((one for one in names if one == self.id_field.currentData()), None)
        self.id_field.clear()
        self.id_field.addItem("Ids: numbered", None)
        for name in dict.fromkeys(filter(None, [*names, chosen])):
            self.id_field.addItem(f"Ids: {name}", name)
        self.id_field.setCurrentIndex(max(self.id_field.findData(chosen), 0))
        is_loaded = layer is not None and QgsProject.instance().mapLayer(layer.id()) is not None
        self.selected_only.setEnabled(is_loaded)
        self.selected_only.setChecked(is_loaded and self.selected_only.isChecked())

    def _on_radio_chosen(self) -> None:
        """Another radio has its own figures. Only a target that was chosen goes on with it."""
        dropped = OF_RADIO - ({"TARGET"} if self.radio.values() else set())
        self.unseen = {name: value for name, value in self.unseen.items() if name not in dropped}
        self._follow_radio()

    def _follow_radio(self) -> None:
        radio = self.radio.radio()
        is_preset = bool(radio and not radio.calibration)
        for field, is_asked in (
            (self.radio.mode, self.radio.values().get("RADIO") in PRESETS),
            (self.environment, is_preset),
            (self._ranges, not self.radio.values()),
        ):
            field.setVisible(is_asked)
            self._form.labelForField(field).setVisible(is_asked)
        preset = PRESETS.get(radio.name) if radio else None
        never = PROTOCOLS[(radio and radio.protocol) or ANY].tier == "two"
        self._usually_forward = not (never or (preset and preset.tier == "two"))
        self.forwards.setChecked(self._usually_forward)
        self.forwards.setEnabled(not never)
        for name, height in usual_heights(radio).items():
            self.lengths[name.upper()].setPlaceholderText(f"{height:g}" if height else "as relays")
        self._show_ranges()

    def _show_ranges(self) -> None:
        usual = usual_heights(None)
        typed = {name: self.lengths[name.upper()].value() for name in usual}
        low, high, _ = (
            one if isinstance(one, float) and 0 < one < 1e4 else usual[name]
            for name, one in typed.items()
        )
        environment = list(ENVIRONMENTS)[self.environment.currentIndex()]
        self.radio.show_ranges({"environment": environment}, low, high)
