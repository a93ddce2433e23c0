"""A plan for Google Earth: a folder for each layer, in the colours of the maps."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

from ...model.record import RECORD_NAME
from .. import palette
from .marks import Marks, degrees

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


def kml_document(title: str, layers: Marks, record_text: str) -> Iterator[str]:
    """The pieces of the file."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
    yield f"<Document>\n<name>{escape(title)}</name>\n<open>1</open>\n"
    yield from _styles()
    yield f"{_data({RECORD_NAME: escape(record_text, quote=False)})}\n"
    for name, marks in layers.items():
        yield f"<Folder>\n<name>{name}</name>\n"
        for place, row in marks:
            vertices = (
                f"{degrees(_wrapped(x))},{degrees(y)}" for x, y in place.reshape(-1, 2).tolist()
            )
            yield _placemark(name, row, f"<coordinates>{' '.join(vertices)}</coordinates>")
        yield "</Folder>\n"
    yield "</Document>\n</kml>\n"


def _placemark(layer: str, row: dict[str, str], coordinates: str) -> str:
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


def _data(row: dict[str, str]) -> str:
    items = (f'<Data name="{key}"><value>{value}</value></Data>' for key, value in row.items())
    return f"<ExtendedData>{''.join(items)}</ExtendedData>"


def _style_of(layer: str, row: dict[str, str]) -> str:
    if layer == "sensors":
        return "cut_off" if row.get("connected") == "False" else "sensor"
    if layer == "links":
        return row.get("kind") or "relay-relay"
    return "gateway" if layer == "gateways" else row.get("role") or "backbone"


def _styles() -> Iterator[str]:
    points = {"sensor": palette.SENSOR, "cut_off": palette.CUT_OFF, "gateway": palette.GATEWAY}
    for name, marker in (points | palette.RELAYS).items():
        shape = _SHAPES.get(marker.shape, "placemark_circle")
        icon, label = (0.6, 0) if name == "sensor" else (1.0, 0.8)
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
