"""The short form's fields. Each shows some of the values of *Place relays*, and gives them back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterVectorLayer,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.gui import QgsGui, QgsProcessingGui
from qgis.PyQt.QtWidgets import QComboBox

from relaygis.core.model.options import RADIO, RELAY_HEIGHT, SENSOR_HEIGHT
from relaygis.core.model.presets import PRESETS, in_words
from relaygis.core.model.rules import USUAL_RELIABILITY
from relaygis.core.network.rules.given import radio_of
from relaygis.core.radio.ranges import flat_ranges

from ..compat import ANY_GEOMETRY, POINT_LAYER, POLYGON_LAYER

Values = dict[str, Any]
LAYERS = {
    "INPUT": POINT_LAYER,
    "GATEWAYS": POINT_LAYER,
    "BUILDINGS": POLYGON_LAYER,
    "SITES": ANY_GEOMETRY,
    "AVOID": POLYGON_LAYER,
}
OF_RADIO = {"RADIO_FILE", "PROTOCOL", *(one.name.upper() for one in RADIO)} - {"TARGET"}


class Field:
    """A parameter in the narrow widget that QGIS has for it. Of many layers it shows the first."""

    def __init__(self, parameter: QgsProcessingParameterDefinition):
        name = parameter.name()
        tip = parameter.help()
        self._takes_many = parameter.type() == "multilayer"
        self._others: list[str] = []
        if name in LAYERS:  # as optional, or QGIS would choose the first layer that it sees
            parameter = QgsProcessingParameterVectorLayer(name, "", [LAYERS[name]], optional=True)
        self._parameter = parameter  # which the wrapper points at, and does not own
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        registry = QgsGui.processingGuiRegistry()
        kind = QgsProcessingGui.WidgetType.Batch
        self._wrapper = registry.createParameterWidgetWrapper(parameter, kind)
        self.changed = self._wrapper.widgetValueHasChanged
        self.widget = self._wrapper.createWrappedWidget(self._context)
        self.widget.setToolTip(tip)

    def value(self) -> Any:
        value = self._wrapper.parameterValue()
        if self._takes_many:
            return [value, *self._others] if value else None
        return None if value == "" or not isinstance(value, (str, int, float)) else value

    def layer(self) -> QgsMapLayer | None:
        """Return the layer that it shows, which is not the project's if a file was chosen."""
        value = self._wrapper.parameterValue()
        return QgsProcessingUtils.mapLayerFromString(value or "", self._context)

    def set_value(self, value: Any) -> None:
        self._context.temporaryLayerStore().removeAllMapLayers()  # which hold their files open
        if self._takes_many:
            value, *self._others = value or [None]
        default = self._parameter.defaultValue()
        self._wrapper.setParameterValue(default if value is None else value, self._context)


class RadioBox(QComboBox):
    """It lists no radio, the presets, and a plan's radio if that has figures of its own."""

    def __init__(self) -> None:
        super().__init__()
        self.setToolTip("Each with its range to a relay on flat ground, which is a rough guess.")
        self.addItem("None: use plain ranges", {})
        for name in PRESETS:
            self.addItem(in_words(name), {"RADIO": name})

    def show_ranges(self, sensor_height: float | None, relay_height: float | None) -> None:
        low = SENSOR_HEIGHT if sensor_height is None else sensor_height
        high = RELAY_HEIGHT if relay_height is None else relay_height
        for index, name in enumerate(PRESETS, 1):
            radio = radio_of(name, {}, print)
            ranges = flat_ranges(radio, low, high, USUAL_RELIABILITY)
            self.setItemText(index, f"{in_words(name)}: {ranges.sensor_relay:,.0f} m")

    def set_values(self, values: Mapping[str, Any]) -> None:
        own = {name: value for name, value in values.items() if name in OF_RADIO}
        self.removeItem(len(PRESETS) + 1)
        listed = [self.itemData(index) for index in range(self.count())]
        if own not in listed:
            self.addItem("As in the plan", own)
            listed.append(own)
        self.setCurrentIndex(listed.index(own))
