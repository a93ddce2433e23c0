"""A plan as KML or KMZ for Google Earth, or as GPX for a handheld GPS."""

from __future__ import annotations

import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace

from ...core.io.saved.markup import Marks, TextRow, gpx_document, kml_document, safe_rows
from ..features import Features
from .outgoing import OutgoingPlan, as_text, records, to_arrow

Document = Callable[[str, Marks, str], Iterator[str]]


def write_kml(plan: OutgoingPlan) -> None:
    with plan.path.open("w", encoding="utf-8") as file:
        file.writelines(_pieces(plan, kml_document))


def write_kmz(plan: OutgoingPlan) -> None:
    with zipfile.ZipFile(plan.path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", "".join(_pieces(plan, kml_document)))


def write_gpx(plan: OutgoingPlan) -> None:
    """Write the nodes. Links would crowd a GPS, so only the record has them."""
    links = to_arrow(plan.layers["links"].table, plain=True).to_pydict()
    layers = {name: _short_of_180(plan.layers[name]) for name in plan.record.digests}
    record = plan.record.saved_with({name: one.coordinates for name, one in layers.items()})
    record = replace(record, links=links)
    with plan.path.open("w", encoding="utf-8") as file:
        file.writelines(_pieces(replace(plan, layers=layers, record=record), gpx_document))


def _pieces(plan: OutgoingPlan, document: Document) -> Iterator[str]:
    marks = {
        name: zip(features.coordinates, safe_rows(_text_rows(features), name, plan.warn))
        for name, features in plan.layers.items()
    }
    return document(plan.target.stem, marks, plan.record_text)


def _text_rows(features: Features) -> Iterator[TextRow]:
    for row in records(to_arrow(features.table, plain=True)):
        yield {as_text(name): as_text(value) for name, value in row.items()}


def _short_of_180(nodes: Features) -> Features:
    """GPX's longitudes run from −180 up to, but not including, 180."""
    points = nodes.coordinates.copy()
    points[points[:, 0] >= 180, 0] -= 360
    return replace(nodes, coordinates=points)
