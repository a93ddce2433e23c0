"""A plan as waypoints for a handheld GPS. Links would crowd it, so only the record has them."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

from ...model.record import RECORD_NAME
from .marks import Marks, degrees

# A waypoint's type says what it is, and outlives a visit to a GPS, as extensions may not.
LAYER_OF_TYPE = {
    "relay": "relays",
    "existing relay": "relays",
    "gateway": "gateways",
    "sensor": "sensors",
}
_SYMBOLS = {
    "relay": "Flag, Red",
    "existing relay": "Flag, Green",
    "gateway": "Radio Beacon",
    "sensor": "Pin, Blue",
}


def gpx_document(title: str, layers: Marks, record_text: str) -> Iterator[str]:
    """The pieces of the file. Longitudes must run from −180 up to, but not including, 180."""
    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1" creator="relaygis" '
        'xmlns="http://www.topografix.com/GPX/1/1" xmlns:relaygis="urn:relaygis:plan:1">\n'
        f"<metadata><name>{escape(title)}</name></metadata>\n"
    )
    for layer in ("relays", "gateways", "sensors"):  # a GPS that fills up keeps the first
        for place, row in layers.get(layer, ()):
            yield _waypoint(layer, row, *place.tolist())
    record = escape(record_text, quote=False)
    yield f"<extensions><relaygis:{RECORD_NAME}>{record}</relaygis:{RECORD_NAME}></extensions>\n"
    yield "</gpx>\n"


def _waypoint(layer: str, row: dict[str, str], lon: float, lat: float) -> str:
    role = row.get("role", "") if layer == "relays" else ""
    kind = "existing relay" if role == "existing" else layer.removesuffix("s")
    elevation = f"<ele>{row['elevation_m']}</ele>" if role and row.get("elevation_m") else ""
    fields = "".join(
        f'<relaygis:field name="{key}">{value}</relaygis:field>'
        for key, value in row.items()
        if key != "node_id"
    )
    return (
        f'<wpt lat="{degrees(lat)}" lon="{degrees(lon)}">{elevation}'
        f"<name>{row.get('node_id', '')}</name><desc>{f'{role} relay' if role else kind}</desc>"
        f"<sym>{_SYMBOLS[kind]}</sym><type>{kind}</type><extensions>{fields}</extensions></wpt>\n"
    )
