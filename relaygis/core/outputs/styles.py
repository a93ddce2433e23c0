"""QGIS styles for the layers of a plan, for the plugin and for a GeoPackage's `layer_styles`."""

from __future__ import annotations

from collections.abc import Collection

from .palette import CUT_OFF, GATEWAY, LINKS, RELAYS, SENSOR
from .qml import categorised, close_labels, document, labels, link_labels, single

SENSOR_LABELS_FROM = 3000  # the scale, 1 to this, from which there is room for every sensor's id


def qml(layer_name: str, columns: Collection[str] = ()) -> str:
    """The style of "sensors", "relays", "links", "gateways" or "cut_off", as a QML document.

    Sensors whose `columns` include `connected` are told apart by it.
    """
    if layer_name == "sensors":
        by_state = categorised("if(\"connected\", 'yes', 'no')", {"yes": SENSOR, "no": CUT_OFF})
        ids = close_labels(SENSOR, size=7, priority=3, from_scale=SENSOR_LABELS_FROM)
        return document(by_state if "connected" in columns else single(SENSOR), ids)
    relay = RELAYS["access"]
    styles = {
        "relays": (categorised("role", RELAYS), labels(relay, size=8, priority=8, bold=True)),
        "links": (categorised("kind", LINKS), link_labels()),
        "gateways": (single(GATEWAY), labels(GATEWAY, size=9, priority=10, bold=True)),
        "cut_off": (single(CUT_OFF), labels(CUT_OFF, size=8, priority=9)),
    }
    return document(*styles[layer_name])
