"""What KML and GPX have in common: places in WGS 84, with users' text made safe for XML."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from html import escape

from ...arrays import Floats

Row = dict[str, str]
Marks = Mapping[str, Iterable[tuple[Floats, Row]]]  # by layer: a point or link, and its safe row

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def safe_rows(rows: Iterable[Row], layer: str, warn: Callable[[str], None]) -> Iterator[Row]:
    """Each row escaped for an element or an attribute."""

    def safe(value: str) -> str:
        text, changes = _NOT_XML.subn("\ufffd", value)
        if changes:
            warn(f"Replaced control characters in the {layer}, which XML cannot hold.")
        return escape(text)

    return ({safe(name): safe(value) for name, value in row.items()} for row in rows)


def degrees(value: float) -> str:
    """Without an exponent, which GPX forbids, and with all that a double holds."""
    return f"{value:.17f}".rstrip("0") + "0" if abs(value) < 1e-3 else repr(value)
