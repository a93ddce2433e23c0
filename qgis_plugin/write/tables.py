"""The layers of a plan as rows: the core's columns, then the user's own attributes."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import NULL, QgsFeature, QgsField, QgsFields, QgsGeometry, QgsLineString, QgsPoint

from relaygis.core.arrays import Floats, Mask, Points
from relaygis.core.errors import Warn
from relaygis.core.model.results import Columns, NodeTable, PlanTables
from relaygis.core.model.survey import Crs
from relaygis.core.outputs.fields import free_names, link_lines, renamed

from ..compat import FIELD_TYPES, LINE, POINT, TEXT
from ..read.inputs import Inputs
from ..read.layers import QgisLayer

# A GeoPackage's own columns. Given a `fid` after other fields, QGIS 3.22 loses the first field.
RESERVED = ("fid", "geom")
TERMS = ("cost", "height_m")  # that a plan gives its relays and gateways

Row = tuple[QgisLayer, int]  # a layer, and a row of it from 0


@dataclass(frozen=True, eq=False)
class Table:
    """`coordinates` are (n, 2) for points and (n, 2, 2) for links."""

    coordinates: Floats
    columns: list[QgsField]
    rows: list[list[Any]]

    @classmethod
    def of(cls, coordinates: Floats, columns: Columns) -> Table:
        fields = [
            QgsField(name, FIELD_TYPES.get(v.dtype.kind, TEXT)) for name, v in columns.items()
        ]
        rows = zip(*(values.tolist() for values in columns.values()))
        return cls(coordinates, fields, [[None if v != v else v for v in row] for row in rows])

    @property
    def names(self) -> list[str]:
        return [field.name() for field in self.columns]

    @property
    def fields(self) -> QgsFields:
        fields = QgsFields()
        for field in self.columns:
            fields.append(field)
        return fields

    @property
    def geometry_type(self) -> object:
        return POINT if self.coordinates.ndim == 2 else LINE

    def only(self, kept: Mask) -> Table:
        rows = [row for row, is_kept in zip(self.rows, kept) if is_kept]
        return replace(self, coordinates=self.coordinates[kept], rows=rows)

    def with_column(self, field: QgsField, values: Sequence[Any]) -> Table:
        rows = [[*row, value] for row, value in zip(self.rows, values)]
        return replace(self, columns=[*self.columns, field], rows=rows)

    def features(self) -> Iterator[QgsFeature]:
        fields = self.fields
        is_point = self.coordinates.ndim == 2
        for place, row in zip(self.coordinates, self.rows):
            feature = QgsFeature(fields)
            parts = place.T.tolist()
            feature.setGeometry(QgsGeometry((QgsPoint if is_point else QgsLineString)(*parts)))
            feature.setAttributes(row)
            yield feature


def links_table(plan: PlanTables, crs: Crs | None) -> Table:
    nodes = np.vstack([plan.sensors.points, plan.gateways.points, plan.relays.points])
    return Table.of(link_lines(nodes, plan.link_ends, crs), plan.links)


def plan_tables(
    plan: PlanTables, inputs: Inputs, warn: Warn, with_keys: bool = False
) -> dict[str, Table]:
    """The plan's layers by name. `with_keys` keeps a GeoPackage's row numbers as a field."""

    def joined(name: str, nodes: NodeTable) -> Table:
        return _beside(nodes, inputs, name, warn, with_keys)

    tables = {
        "sensors": joined("sensors", plan.sensors),
        "relays": joined("relays", plan.relays),
        "links": links_table(plan, inputs.survey.crs),
    }
    if len(plan.gateways.points):
        tables["gateways"] = joined("gateways", plan.gateways)
    return tables


def rows_at(points: Points, inputs: Inputs, role: str) -> list[Row | None]:
    """The input's row at each point, if there is one. Those that share a place keep their order."""
    waiting: dict[tuple[float, ...], deque[Row]] = defaultdict(deque)
    for layer, places in inputs.nodes(role):
        # The core lists existing relays after the new ones.
        has_roles = role == "relays" and layer.source.fields.lookupField("role") >= 0
        is_old = [text.lower() == "existing" for text in layer.text("role")] if has_roles else []
        for index in np.argsort(is_old or np.zeros(len(places)), kind="stable").tolist():
            waiting[tuple(places[index].tolist())].append((layer, int(layer.rows[index]) - 1))
    queues = (waiting.get(tuple(point)) for point in points.tolist())
    return [queue.popleft() if queue else None for queue in queues]


def _beside(nodes: NodeTable, inputs: Inputs, role: str, warn: Warn, with_keys: bool) -> Table:
    """Of the user's fields, one named like ours is renamed, unless ours brings it up to date."""
    table = Table.of(nodes.points, nodes.columns)
    is_check = "relays" in inputs.layers and (role == "relays" or inputs.sources.is_plan)
    outdated = {*nodes.columns} - {"connected"} if is_check else set()
    if role == "sensors" and inputs.sources.record and inputs.sources.record.marks_connected:
        outdated.add("connected")
    theirs = _attributes(
        inputs.layers.get(role, []), rows_at(nodes.points, inputs, role), with_keys
    )
    if not {"node_id", *TERMS} <= theirs.keys():  # so they are the user's, and no plan's
        outdated -= {*TERMS}
    kept = [
        (field, values)
        for name, (field, values) in theirs.items()
        if name not in outdated
        and not (name in nodes.columns and nodes.columns[name].tolist() == values)
    ]
    old = [field.name() for field, _ in kept]
    new = free_names(old, [*nodes.columns, *RESERVED])
    told = [(a, b) for a, b in zip(old, new) if a != b and a.lower() not in RESERVED]
    if told:
        warn(renamed(role, [a for a, _ in told], [b for _, b in told], "their names are taken"))
    fields = [
        QgsField(name, one.type(), one.typeName(), one.length(), one.precision(), "", one.subType())
        for name, (one, _) in zip(new, kept)
    ]
    rows = [[*ours, *more] for ours, *more in zip(table.rows, *(values for _, values in kept))]
    return Table(nodes.points, table.columns + fields, rows)


def _attributes(
    layers: list[QgisLayer], rows: list[Row | None], with_keys: bool
) -> dict[str, tuple[QgsField, list[Any]]]:
    """Each field of any of the layers, with its value in each row. Types that differ make text."""
    having: dict[str, dict[QgisLayer, int]] = {}
    for layer in layers:
        for index, name in enumerate(layer.source.fields.names()):
            if with_keys or name != layer.source.key:
                having.setdefault(name, {})[layer] = index
    found = {}
    for name, indexes in having.items():
        values = [
            row[0].attributes[row[1]][indexes[row[0]]] if row and row[0] in indexes else None
            for row in rows
        ]
        field, *others = (layer.source.fields.at(index) for layer, index in indexes.items())
        if any(other.type() != field.type() for other in others):
            field = QgsField(name, TEXT)
            values = [None if value is None or value == NULL else str(value) for value in values]
        elif any(other.length() != field.length() for other in others):
            field = QgsField(name, field.type())
        found[name] = field, values
    return found
