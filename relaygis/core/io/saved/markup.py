"""A plan as GPX for a handheld GPS, or as KML for Google Earth, from its layers in WGS 84.

KML has a folder for each layer, in the colours of the maps. Links would crowd a GPS, so in GPX only
the record has them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from html import escape

from ...model.arrays import Floats
from ...model.errors import Warn
from ...model.plan_fields import PLAN_HEIGHT
from ..fields import as_text, values_of
from ..record import RECORD_NAME
from ..show import palette
from ..table import Table

TextRow = dict[str, str]

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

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

# Google Earth shows a balloon as HTML. With this style it shows only our description, in which
# the user's text is escaped once for that and once more for XML.
_BALLOON = "<BalloonStyle><text>$[description]</text></BalloonStyle>"

# Google Earth's own white icons, which take on a colour as its yellow pin does not.
_ICONS = "https://maps.google.com/mapfiles/kml/shapes"
_SHAPES = {
    "equilateral_triangle": "triangle",
    "diamond": "open-diamond",
    "square": "square",
    "star": "star",
    "cross2": "forbidden",
}


def _marks(table: Table, layer: str, warn: Warn) -> Iterator[tuple[Floats, TextRow]]:
    """Yield each row's place, and its fields as text that is safe in an element or an attribute."""

    def safe(value: object) -> str:
        text, changes = _NOT_XML.subn("\ufffd", as_text(value))
        if changes:
            warn(f"Replaced control characters in the {layer}, which XML cannot hold.")
        return escape(text)

    names = list(map(safe, table.columns))
    for place, *values in zip(table.places, *map(values_of, table.columns.values())):
        yield place, dict(zip(names, map(safe, values)))


def _degrees(value: float) -> str:
    """Return an angle with all that a double holds, and no exponent, which GPX forbids."""
    return f"{value:.17f}".rstrip("0") + "0" if abs(value) < 1e-3 else repr(value)


def gpx_document(
    title: str, layers: Mapping[str, Table], record_text: str, warn: Warn
) -> Iterator[str]:
    """Return the pieces of the file.

    Longitudes must run from −180 up to, but not including, 180.
    """
    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1" creator="relaygis" '
        'xmlns="http://www.topografix.com/GPX/1/1" xmlns:relaygis="urn:relaygis:plan:1">\n'
        f"<metadata><name>{escape(title)}</name></metadata>\n"
    )
    for layer in ("relays", "gateways", "sensors"):  # a GPS that fills up keeps the first
        for place, row in _marks(layers[layer], layer, warn) if layer in layers else ():
            yield _waypoint(layer, row, *place.tolist())
    record = escape(record_text, quote=False)
    yield f"<extensions><relaygis:{RECORD_NAME}>{record}</relaygis:{RECORD_NAME}></extensions>\n"
    yield "</gpx>\n"


def _waypoint(layer: str, row: TextRow, lon: float, lat: float) -> str:
    role = row.get("role", "") if layer == "relays" else ""
    kind = "existing relay" if role == "existing" else layer.removesuffix("s")
    elevation = f"<ele>{row['elevation_m']}</ele>" if role and row.get("elevation_m") else ""
    fields = "".join(
        f'<relaygis:field name="{key}">{value}</relaygis:field>'
        for key, value in row.items()
        if key != "node_id"
    )
    notes = [f"{role} relay" if role and role != "existing" else kind]
    if layer != "sensors" and row.get(PLAN_HEIGHT):
        notes.append(f"antenna at {row[PLAN_HEIGHT].removesuffix('.0')} m")
    if layer != "sensors" and row.get("site"):
        notes.append(f"site {row['site']}")
    note = ", ".join(notes)  # which many a GPS shows only as the comment
    return (
        f'<wpt lat="{_degrees(lat)}" lon="{_degrees(lon)}">{elevation}'
        f"<name>{row.get('node_id', '')}</name><cmt>{note}</cmt><desc>{note}</desc>"
        f"<sym>{_SYMBOLS[kind]}</sym><type>{kind}</type><extensions>{fields}</extensions></wpt>\n"
    )


def kml_document(
    title: str, layers: Mapping[str, Table], record_text: str, warn: Warn
) -> Iterator[str]:
    """Return the pieces of the file."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
    yield f"<Document>\n<name>{escape(title)}</name>\n<open>1</open>\n"
    yield from _styles()
    yield f"{_data({RECORD_NAME: escape(record_text, quote=False)})}\n"
    for name, table in layers.items():
        yield f"<Folder>\n<name>{name}</name>\n"
        for place, row in _marks(table, name, warn):
            vertices = (
                f"{_degrees(_wrapped(x))},{_degrees(y)}" for x, y in place.reshape(-1, 2).tolist()
            )
            yield _placemark(name, row, f"<coordinates>{' '.join(vertices)}</coordinates>")
        yield "</Folder>\n"
    yield "</Document>\n</kml>\n"


def _placemark(layer: str, row: TextRow, coordinates: str) -> str:
    if layer == "links":
        name = f"{row.get('from_id', '')} – {row.get('to_id', '')}"
        geometry = f"<LineString><tessellate>1</tessellate>{coordinates}</LineString>"
    else:
        name = row.get("node_id", "")
        geometry = f"<Point>{coordinates}</Point>"
    cells = "".join(f"<tr><td>{key}</td><td>{value}</td></tr>" for key, value in row.items())
    return (
        f"<Placemark><name>{name}</name><description>{escape(f'<table>{cells}</table>')}"
        f"</description><styleUrl>#{_style_of(layer, row)}</styleUrl>{_data(row)}{geometry}"
        "</Placemark>\n"
    )


def _data(row: TextRow) -> str:
    items = (f'<Data name="{key}"><value>{value}</value></Data>' for key, value in row.items())
    return f"<ExtendedData>{''.join(items)}</ExtendedData>"


def _style_of(layer: str, row: TextRow) -> str:
    if layer == "sensors":
        return "cut_off" if row.get("connected") == "False" or row.get("fault") else "sensor"
    if layer == "links":
        return row.get("kind") or "relay-relay"
    return "gateway" if layer == "gateways" else row.get("role") or "backbone"


def _styles() -> Iterator[str]:
    points = {"sensor": palette.SENSOR, "cut_off": palette.CUT_OFF, "gateway": palette.GATEWAY}
    for name, marker in (points | palette.RELAYS).items():
        shape = _SHAPES.get(marker.shape, "placemark_circle")
        icon = 0.6 if name == "sensor" else 1.0
        label = 0 if name == "sensor" else 0.8
        yield (
            f'<Style id="{name}"><IconStyle>{_colour(marker.colour)}<scale>{icon}</scale>'
            f"<Icon><href>{_ICONS}/{shape}.png</href></Icon>"
            f"</IconStyle><LabelStyle><scale>{label}</scale></LabelStyle>{_BALLOON}</Style>\n"
        )
    for name, line in palette.LINKS.items():
        width = 3 if name == "relay-relay" else 2
        yield (
            f'<Style id="{name}"><LineStyle>{_colour(line.colour)}<width>{width}</width>'
            f"</LineStyle>{_BALLOON}</Style>\n"
        )


def _colour(rgb: str) -> str:
    """KML's order is opacity, blue, green, red."""
    return f"<color>ff{rgb[5:7]}{rgb[3:5]}{rgb[1:3]}</color>"


def _wrapped(longitude: float) -> float:
    return longitude - 360 * round(longitude / 360)
