"""What KML and GPX have in common: XML, whose features become a layer in WGS 84."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Optional
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from shapely import Geometry

from ..crs import WGS84
from ..layer import RawLayer, Reading
from ..source import unreadable
from ..tables.attributes import typed_table
from .text import read_text

Feature = tuple[Optional[Geometry], dict[str, str]]

_MARKUP = re.compile(r"<!--.*?-->|<([A-Za-z_][\w:.-]*)[^>]*>", re.DOTALL)
_PREFIX = re.compile(r"(?:<|\s(?=[\w:.-]{1,80}\s*=))([A-Za-z_][\w.-]{0,40}):[A-Za-z_]", re.ASCII)
_DECLARED = re.compile(r"xmlns:([\w.-]+)")


def read_xml(path: Path, reading: Reading, kind: str) -> Element:
    """Return the root, with namespaces dropped from the tags: every program has its own."""
    try:
        root: Element = fromstring(_with_prefixes(read_text(path, reading).lstrip()))
    except (ParseError, DefusedXmlException) as error:
        raise unreadable(reading.origin, kind, error) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _with_prefixes(text: str) -> str:
    """Return the text with every namespace prefix declared. ArcGIS, for one, leaves out xsi."""
    tag = next((found for found in _MARKUP.finditer(text) if found[1]), None)
    if tag is None:
        return text
    used = set(_PREFIX.findall(text)) - {"xml", "xmlns", *_DECLARED.findall(tag[0])}
    added = "".join(f' xmlns:{prefix}="{prefix}"' for prefix in sorted(used))
    return text[: tag.end(1)] + added + text[tag.end(1) :]


def leaves(elements: Iterable[Element]) -> dict[str, str]:
    """Return the text of the innermost elements, by tag. That of a repeated tag is joined."""
    found: dict[str, list[str]] = {}
    for leaf in (leaf for element in elements for leaf in element.iter() if not len(leaf)):
        if text := (leaf.text or "").strip():
            found.setdefault(leaf.tag, []).append(text)
    return {tag: ", ".join(values) for tag, values in found.items()}


def texts(element: Element, tags: Sequence[str]) -> dict[str, str]:
    """Return the text of those children that have any."""
    found = {tag: element.findtext(tag, "").strip() for tag in tags}
    return {tag: text for tag, text in found.items() if text}


def feature_layer(
    features: Sequence[Feature], reading: Reading, name: str | None = None
) -> RawLayer:
    names = dict.fromkeys(name for _, fields in features for name in fields)
    columns = {name: [fields.get(name, "") for _, fields in features] for name in names}
    geometry = np.array([shape for shape, _ in features], dtype=object)
    table = typed_table(columns, len(features), reading.id_column)
    return RawLayer(geometry, table, np.arange(len(features)) + 1, WGS84, name=name)
