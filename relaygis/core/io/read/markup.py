"""What KML and GPX have in common: XML, whose features become a layer in WGS 84.

GDAL is not used. It reads 8,53,47,38 as 8° and 53°, its builds differ in which folders they find,
and it does not return a plan's record.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree  # nosec B405 # no entity is ever declared to it

import numpy as np

from ..geometry import Part, gathered
from ..reading import Reading
from ..table import Table
from ..tables.attributes import typed_columns
from ..text import read_text
from .ogr import start_of

Element = ElementTree.Element
Feature = tuple[list[Part], dict[str, str]]

_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w.-]+)", re.IGNORECASE)
_MARKUP = re.compile(r"<!--.*?-->|<([A-Za-z_][\w:.-]*)[^>]*>", re.DOTALL)
_PREFIX = re.compile(r"(?:<|\s(?=[\w:.-]{1,80}\s*=))([A-Za-z_][\w.-]{0,40}):[A-Za-z_]", re.ASCII)
_DECLARED = re.compile(r"xmlns:([\w.-]+)")


def read_xml(path: Path, reading: Reading, kind: str) -> Element:
    """Return the root, with namespaces dropped from the tags: every program has its own."""
    if not reading.encoding and (stated := _ENCODING.match(start_of(path, 200))):
        with suppress(LookupError, UnicodeError):
            path.read_bytes().decode(stated[1].decode())
            reading = replace(reading, encoding=stated[1].decode())
    text = read_text(path, reading).lstrip()
    if "<!ENTITY" in text:
        raise reading.unreadable(kind, "it declares entities")
    try:
        root = ElementTree.fromstring(_with_prefixes(text))  # nosec B314
    except ElementTree.ParseError as error:
        raise reading.unreadable(kind, error) from error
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


def feature_table(features: Sequence[Feature], reading: Reading, name: str | None = None) -> Table:
    names = dict.fromkeys(name for _, fields in features for name in fields)
    cells = {name: [fields.get(name, "") for _, fields in features] for name in names}
    columns = typed_columns(cells, reading.id_column)
    geometry = gathered(parts for parts, _ in features)
    return Table(
        np.arange(len(features)) + 1, columns, geometry, reading.wgs84, reading.origin, name
    )
