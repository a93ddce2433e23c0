"""What was measured in the field: link tests, and the packets of a walk test."""

from __future__ import annotations

import re
from dataclasses import replace

from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsGeometry, QgsPointXY

from relaygis.core.errors import InputError, listing
from relaygis.core.geometry.plane import WGS84
from relaygis.core.inputs.assemble import NO_RULES
from relaygis.core.model.numbers import has_digit
from relaygis.core.model.radio import Radio
from relaygis.core.model.survey import Survey
from relaygis.core.monitor import Monitor
from relaygis.core.radio.packets import Packets, has_both_ends, read_packets
from relaygis.core.radio.table import recognised

from .inputs import Inputs
from .layers import cell_text
from .sources import Sources, VectorSource, made_source
from .stored_table import shape_of

# The columns that place a table's rows, with their CRS. Any other pair needs one from the form.
POSITIONS = (
    ({"x": "longitude lon lng long", "y": "latitude lat"}, WGS84),
    ({"x": "easting x", "y": "northing y"}, ""),
)

Cells = dict[str, list[str]]  # by column


def text_columns(source: VectorSource) -> Cells:
    """Return a layer's attributes.

    GDAL may not see that a sheet of nothing but text has a header.
    """
    features = sorted(source.fetch(QgsFeatureRequest()), key=lambda f: (f.id() < 0, abs(f.id())))
    names = source.fields.names()
    rows = [list(map(cell_text, feature.attributes())) for feature in features]
    if rows and all(re.fullmatch(r"(?i)field_?\d+", name) for name in names):
        names, *rows = rows
    return {name: [row[index] for row in rows] for index, name in enumerate(names) if name}


def read_walk(sources: Sources, radio: Radio, monitor: Monitor) -> tuple[Survey, Packets]:
    """Read a walk, which is given as the sensors: points, or a table that holds its places."""
    [walk] = sources.layers["sensors"]
    warn = monitor.warn

    def inputs_of(moving: VectorSource) -> Inputs:
        layers = sources.layers | {"sensors": [moving]}
        return Inputs(replace(sources, layers=layers), NO_RULES, monitor)

    columns = text_columns(walk)
    if has_both_ends(columns):
        packets = read_packets(columns, None, radio, walk.origin, warn)
        places = [QgsGeometry.fromPointXY(QgsPointXY(*xy)) for xy in packets.moving.tolist()]
        moving = made_source(walk.origin, QgsCoordinateReferenceSystem(WGS84), places, {})
        return inputs_of(moving).survey, packets
    if not any(feature.hasGeometry() for feature in walk.fetch(QgsFeatureRequest())):
        walk = _placed(columns, walk.origin)
    inputs = inputs_of(walk)
    [read] = inputs.layers["sensors"]
    columns = {name: read.text(name) for name in walk.fields.names()}
    packets = read_packets(columns, read.vertices, radio, walk.origin, warn, read.rows)
    return inputs.survey, packets


def _placed(columns: Cells, origin: str) -> VectorSource:
    remedy = "Add it with Layer → Add Layer → Add Delimited Text Layer, and choose that."
    for spellings, crs in POSITIONS:
        if len(names := recognised(columns, spellings)) < len(spellings):
            continue
        places = []
        for row, cells in enumerate(zip(columns[names["x"]], columns[names["y"]]), 1):
            has_fix = all(map(has_digit, cells))
            try:
                places.append(shape_of(cells, None) if has_fix else QgsGeometry())
            except ValueError:
                raise InputError(
                    f"{origin}, row {row}: {' '.join(cells)!r} is not two plain numbers. {remedy}"
                ) from None
        return made_source(origin, QgsCoordinateReferenceSystem(crs), places, columns)
    raise InputError(
        f"{origin} has no points, and no lon and lat among its columns "
        f"({listing(list(columns))}). {remedy}"
    )
