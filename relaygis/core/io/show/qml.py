"""The pieces of a QML document, in the form that QGIS 3.22 writes and later versions read."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape

from .palette import HALO, INK, Marker, Stroke

AROUND_POINT, BESIDE_LINE = 0, 2  # placements of QgsPalLayerSettings
ABOVE_OR_BELOW = 14  # its line placement flags: either side, upright on the map
MOST_LABELS = 2000  # placing more than this would stall the map of a large plan


def element(tag: str, *children: str, **attributes: object) -> str:
    """Return an XML element. A trailing underscore, as in `class_`, is dropped from a name."""
    written = "".join(
        f' {name.rstrip("_")}="{escape(str(value))}"' for name, value in attributes.items()
    )
    return f"<{tag}{written}>{''.join(children)}</{tag}>\n"


def document(renderer: str, labelling: str) -> str:
    categories = "Symbology|Labeling"
    return element(
        "qgis", renderer, labelling, version="3.22.0", styleCategories=categories, labelsEnabled=1
    )


def single(look: Marker) -> str:
    return element("renderer-v2", element("symbols", _symbol(0, look)), type="singleSymbol")


def marked_line(line: Stroke, mark: Marker) -> str:
    """Return a line with a mark in its middle, which shows however short it is."""
    middle = _layer("MarkerLine", 1, _symbol("@0@1", mark), placement="centralpoint", rotate=0)
    return element("renderer-v2", element("symbols", _symbol(0, line, middle)), type="singleSymbol")


def categorised(attribute: str, looks: Mapping[str, Marker | Stroke]) -> str:
    """Return one symbol for each value.

    A feature with another value, as after an edit, gets the first.
    """
    categories = []
    symbols = []
    for index, (value, look) in enumerate(looks.items()):
        values = [element("val", value=value)]
        if index == 0:
            values.append(element("val", value=""))
        categories.append(
            element("category", *values, label=look.label, symbol=index, render="true")
        )
        symbols.append(_symbol(index, look))
    return element(
        "renderer-v2",
        element("categories", *categories),
        element("symbols", *symbols),
        type="categorizedSymbol",
        attr=attribute,
        symbollevels=1,
    )


def labels(
    look: Marker, size: int, priority: int, bold: bool = False, field: str = "node_id"
) -> str:
    """Return each node's id, or another field."""
    return element("labeling", _ids(look, size, priority, bold, field), type="simple")


def close_labels(look: Marker, size: int, priority: int, from_scale: int) -> str:
    """Return each node's id when zoomed in to 1:`from_scale`.

    Farther out, other labels keep off them.
    """
    ids = _ids(look, size, priority, bold=False)
    in_the_way = _settings(_text("node_id", size, INK, bold=False), "", drawLabels=0)
    rules = (
        element("rule", ids, description="Ids", scalemaxdenom=from_scale, key="ids"),
        element("rule", in_the_way, description="No ids", scalemindenom=from_scale, key="no ids"),
    )
    return element("labeling", element("rules", *rules, key="all"), type="rule-based")


def link_labels() -> str:
    """Return the length of each link that is long enough on the screen to carry it."""
    text = _text("format_number(\"length_m\", 0) || ' m'", 7, "#56616a", bold=False)
    beside = element(
        "placement", solution=BESIDE_LINE, placementFlags=ABOVE_OR_BELOW, dist=0.4, priority=1
    )
    settings = _settings(text, beside, drawLabels=1, minFeatureSize=30)
    return element("labeling", settings, type="simple")


def _ids(look: Marker, size: int, priority: int, bold: bool, field: str = "node_id") -> str:
    gap = round(0.3 * look.size + 0.6, 1)  # millimetres from the point, to clear its symbol
    around = element("placement", solution=AROUND_POINT, dist=gap, priority=priority)
    return _settings(_text(field, size, INK, bold), around, drawLabels=1)


def _settings(text: str, solution: str, **shown: int) -> str:
    limit = {"limitNumLabels": 1, "maxNumLabels": MOST_LABELS}
    return element("settings", text, solution, element("rendering", obstacle=1, **limit, **shown))


def _text(source: str, size: int, colour: str, bold: bool) -> str:
    halo = element(
        "text-buffer", bufferDraw=1, bufferSize=0.7, bufferColor=_rgba(HALO), bufferOpacity=0.85
    )
    return element(
        "text-style",
        halo,
        fieldName=source,
        isExpression=int(not source.isidentifier()),
        fontSize=size,
        fontSizeUnit="Point",
        fontWeight=75 if bold else 50,
        forcedBold=int(bold),
        textColor=_rgba(colour),
        textOpacity=1,
    )


def _symbol(name: int | str, look: Marker | Stroke, *more: str) -> str:
    index = name if isinstance(name, int) else 0
    if isinstance(look, Stroke):
        line = _layer(
            "SimpleLine",
            index,
            line_color=_rgba(look.colour),
            line_width=look.width,
            capstyle="round",
        )
        return element("symbol", line, *more, name=name, type="line", alpha=1)
    filled = look.shape != "cross2"
    marker = _layer(
        "SimpleMarker",
        index,
        name=look.shape,
        size=look.size,
        color=_rgba(look.colour),
        outline_color=_rgba(HALO if filled else look.colour),
        outline_width=0.25 if filled else 0.7,
        joinstyle="miter",
    )
    return element("symbol", marker, name=name, type="marker", alpha=1)


def _layer(kind: str, level: int, *symbols: str, **properties: object) -> str:
    options = [
        element("Option", name=name, value=value, type="QString")
        for name, value in properties.items()
    ]
    return element(
        "layer",
        element("Option", *options, type="Map"),
        *symbols,
        class_=kind,
        pass_=level,
        enabled=1,
    )


def _rgba(colour: str) -> str:
    return ",".join(str(part) for part in (*bytes.fromhex(colour[1:]), 255))
