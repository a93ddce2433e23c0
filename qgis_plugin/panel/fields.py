"""The short form's fields. Each shows some of the values of *Place relays*, and gives them back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsMapLayerModel,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QLineEdit

from relaygis.core.model.errors import InputError
from relaygis.core.model.presets import PRESETS, in_words
from relaygis.core.model.radio import Radio
from relaygis.core.model.rules import USUAL_RELIABILITY
from relaygis.core.network.rules.given import radio_of
from relaygis.core.radio.ranges import flat_ranges

from ..backend.layers import kinds_of
from ..project.plans import plan_table_of
from ..toolbox.parameters import CALIBRATION
from .overlay import OVERLAY

Values = dict[str, Any]
FROM_FILE = "A file…"
CALIBRATED = "A calibrated radio…"


class LayerBox(QComboBox):
    """It holds layers' ids or files. QGIS's own box cannot be made to forget a file."""

    changed = pyqtSignal()

    def __init__(self, title: str, kinds: Sequence[str]):
        """With no `kinds` of geometry, it takes rasters."""
        super().__init__()
        self._title = title
        self._kinds = kinds
        self.chosen: list[str] = []
        self.activated.connect(self._on_chosen)
        self.choose([])

    @property
    def offered(self) -> list[QgsMapLayer]:
        """The project's layers of the right kind, less those that belong to a plan."""
        layers = sorted(QgsProject.instance().mapLayers().values(), key=QgsMapLayer.name)
        if not self._kinds:
            return [
                one
                for one in layers
                if isinstance(one, QgsRasterLayer) and one.providerType() == "gdal"
            ]
        return [
            layer
            for layer in layers
            if isinstance(layer, QgsVectorLayer)
            and set(kinds_of(layer)) & set(self._kinds)
            and not (plan_table_of(layer) or layer.customProperty(OVERLAY))
        ]

    def choose(self, chosen: Sequence[str]) -> None:
        self.chosen = list(dict.fromkeys(chosen))
        self._list()
        self.changed.emit()

    def layer(self, context: QgsProcessingContext) -> QgsMapLayer | None:
        """Return the first layer. That of a file belongs to the `context`, and holds it open."""
        context.setProject(QgsProject.instance())
        return QgsProcessingUtils.mapLayerFromString(next(iter(self.chosen), ""), context)

    def showPopup(self) -> None:
        self._list()
        super().showPopup()

    def _list(self) -> None:
        self.clear()
        self.addItem("", [])
        for layer in self.offered:
            self.addItem(QgsMapLayerModel.iconForLayer(layer), layer.name(), [layer.id()])
        listed = [self.itemData(index) for index in range(self.count())]
        if self.chosen not in listed:
            self.addItem(", ".join(map(_name_of, self.chosen)), self.chosen)
            listed.append(self.chosen)
        self.addItem(FROM_FILE)
        self.setCurrentIndex(listed.index(self.chosen))

    def _on_chosen(self) -> None:
        chosen = self.currentData()
        if chosen is None:
            path, _ = QFileDialog.getOpenFileName(
                self, self._title, QgsProject.instance().homePath()
            )
            chosen = [path] if path else self.chosen
        self.choose(chosen)


class LengthBox(QLineEdit):
    """Metres, or a length with its unit, which the core reads or refuses."""

    def value(self) -> float | str | None:
        text = self.text().strip()
        try:
            return float(text)
        except ValueError:
            return text or None

    def set_value(self, value: float | str | None) -> None:
        self.setText(value if isinstance(value, str) else "" if value is None else f"{value:.10g}")


class RadioBoxes:
    """One box has the make and region, or a calibration. The other has the modes of that make."""

    def __init__(self) -> None:
        self.make = QComboBox()
        self.mode = QComboBox()
        self.mode.setToolTip("Each with its reach to a relay on flat ground, as a rough guess")
        self.make.addItem("None: give ranges", [{}])
        makes: dict[str, list[Values]] = {}
        for name in PRESETS:
            makes.setdefault(_make_and_mode(name)[0], []).append({"RADIO": name})
        for make in sorted(makes):
            self.make.addItem(make, makes[make])
        self.make.addItem(CALIBRATED)
        self._usual = self.make.count()
        self.make.activated.connect(self._on_make_chosen)
        self.set_values({})

    def values(self) -> Values:
        return dict(self.mode.currentData())

    def radio(self) -> Radio | None:
        """Return the radio, unless it is none or needs more figures."""
        try:
            return radio_of(next(iter(self.values().values()), ""), {}, print)
        except InputError:
            return None

    def set_values(self, values: Mapping[str, Any]) -> None:
        own = {name: values[name] for name in ("RADIO", "RADIO_FILE") if values.get(name)}
        self.make.removeItem(self._usual)
        makes = [self.make.itemData(index) or () for index in range(self._usual)]
        index = next((index for index, modes in enumerate(makes) if own in modes), self._usual)
        if index == self._usual:
            self.make.addItem(Path(*own.values()).name, [own])
        self.make.setCurrentIndex(index)
        self.mode.clear()
        for mode in self.make.currentData():
            self.mode.addItem("", mode)
        self.mode.setCurrentIndex(self.make.currentData().index(own))

    def show_ranges(self, options: Mapping[str, Any], low: float, high: float) -> None:
        """Label each mode with its reach between antennas of these heights."""
        for index in range(self.mode.count()):
            if (name := self.mode.itemData(index).get("RADIO")) in PRESETS:
                ranges = flat_ranges(radio_of(name, options, print), low, high, USUAL_RELIABILITY)
                words = filter(
                    None, [_make_and_mode(name)[1], f"reaches {ranges.sensor_relay:,.0f} m"]
                )
                self.mode.setItemText(index, " ".join(words))

    def _on_make_chosen(self) -> None:
        if modes := self.make.currentData():
            self.set_values(modes[0])
            return
        folder = QgsProject.instance().homePath()
        path, _ = QFileDialog.getOpenFileName(self.make, "A calibrated radio", folder, CALIBRATION)
        self.set_values({"RADIO_FILE": path} if path else self.values())


def _make_and_mode(preset: str) -> tuple[str, str]:
    make, *middle = preset.split("-")
    if len(middle) < 2:
        return in_words(preset), ""
    return in_words(f"{make}-{middle[1]}"), in_words(middle[0])


def _name_of(address: str) -> str:
    layer = QgsProject.instance().mapLayer(address)
    return Path(address.partition("|")[0]).name if layer is None else str(layer.name())
