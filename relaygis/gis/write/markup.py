"""What KML and GPX have in common: users' text, made safe for XML."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape

from ..features import Features
from ..layer import Warn
from .fields import as_text, records, to_arrow

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def text_rows(features: Features, layer: str, warn: Warn) -> Iterator[dict[str, str]]:
    """Each row's fields as text, escaped for an element or an attribute."""

    def safe(value: object) -> str:
        text, changes = _NOT_XML.subn("\ufffd", as_text(value))
        if changes:
            warn(f"Replaced control characters in the {layer}, which XML cannot hold.")
        return escape(text)

    for row in records(to_arrow(features.table, plain=True)):
        yield {safe(name): safe(value) for name, value in row.items()}


def degrees(value: float) -> str:
    """Without an exponent, which GPX forbids, and with all that a double holds."""
    return f"{value:.17f}".rstrip("0") + "0" if abs(value) < 1e-3 else repr(value)
