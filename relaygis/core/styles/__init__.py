"""QGIS styles for the layers of a plan, for the plugin and for a GeoPackage's `layer_styles`."""

from __future__ import annotations

from collections.abc import Collection

from . import palette
from .elements import categorised, document, labels, link_labels, single

__all__ = ["palette", "qml"]

SENSOR_LABELS_FROM = 3000  # the scale, 1 to this, from which there is room for every sensor's id


def qml(layer_name: str, columns: Collection[str] = ()) -> str:
    """The style of "sensors", "relays", "links", "gateways" or "cut_off", as a QML document.

    Sensors whose `columns` include `connected` are told apart by it.
    """
    if layer_name == "sensors":
        by_state = {"yes": palette.SENSOR, "no": palette.CUT_OFF}
        renderer = (
            categorised("if(\"connected\", 'yes', 'no')", by_state)
            if "connected" in columns
            else single(palette.SENSOR)
        )
        return document(renderer, labels(size=7, priority=3, from_scale=SENSOR_LABELS_FROM))
    styles = {
        "relays": (categorised("role", palette.RELAYS), labels(size=8, priority=8, bold=True)),
        "links": (categorised("kind", palette.LINKS), link_labels()),
        "gateways": (single(palette.GATEWAY), labels(size=9, priority=10, bold=True)),
        "cut_off": (single(palette.CUT_OFF), labels(size=8, priority=9)),
    }
    return document(*styles[layer_name])
