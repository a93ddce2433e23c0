"""The layers of a plan as rows: the core's columns, then the user's own attributes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import NULL, QgsFeature, QgsField, QgsFields, QgsGeometry, QgsLineString, QgsPoint

from relaygis.core.io.fields import free_names, plan_lines, renamed
from relaygis.core.io.saved.current import link_rows, source_rows, user_fields
from relaygis.core.io.table import Layer
from relaygis.core.model.arrays import Floats, Mask
from relaygis.core.model.errors import Warn
from relaygis.core.model.results import Columns, NodeTable, PlanTables
from relaygis.core.model.survey import Crs

from ..compat import FIELD_TYPES, LINE, POINT, TEXT
from ..read.inputs import Inputs
from ..read.layers import QgisLayer

# A GeoPackage's own columns. Given a `fid` after other fields, QGIS 3.22 loses the first field.
RESERVED = ("fid", "geom")

# The roles of the inputs that each of a plan's layers of nodes is made from.
MADE_FROM = {
    "sensors": ("sensors", "added_sensors"),
    "relays": ("relays", "existing"),
    "gateways": ("gateways",),
}

InputRow = tuple[QgisLayer, int]  # a layer, and a row of it from 0
FieldIndexes = dict[str, dict[QgisLayer, int]]  # by a field's name, in each layer that has it
Attributes = dict[str, tuple[QgsField, list[Any]]]  # by name, a field and its value in each row


@dataclass(frozen=True, eq=False)
class Table:
    """A table is a layer to write. `coordinates` are (n, 2) for points and (n, 2, 2) for links."""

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
    return Table.of(plan_lines(plan, crs), plan.links)


def plan_tables(
    plan: PlanTables, inputs: Inputs, warn: Warn, with_keys: bool = False
) -> dict[str, Table]:
    """Return the plan's layers by name. `with_keys` keeps a GeoPackage's row numbers as a field."""
    tables = {}
    for name in plan.layers:
        if name == "links":
            tables[name] = _with_link_fields(plan, inputs, warn)
        else:
            nodes = plan.nodes[name]
            carried = _carried_fields(inputs, name, with_keys)
            theirs = _attributes(carried, rows_at(nodes, inputs, name))
            tables[name] = _beside(Table.of(nodes.points, nodes.columns), theirs, name, warn)
    return tables


def rows_at(nodes: NodeTable, inputs: Inputs, name: str) -> list[InputRow | None]:
    """Return the row of the input that each node came from, if it came from one."""
    made_from = _made_from(inputs, name)
    rows = [(read, row - 1) for read, _ in made_from for row in read.rows.tolist()]
    found = source_rows(nodes, [layer for _, layer in made_from], inputs.survey)
    return [rows[index] if index >= 0 else None for index in found.tolist()]


def _made_from(inputs: Inputs, name: str) -> list[tuple[QgisLayer, Layer]]:
    roles = filter(inputs.layers.get, MADE_FROM[name])
    return [pair for role in roles for pair in zip(inputs.layers[role], inputs.for_core[role])]


def _with_link_fields(plan: PlanTables, inputs: Inputs, warn: Warn) -> Table:
    """Return the links, with any fields that the user gave the saved ones."""
    table = links_table(plan, inputs.survey.crs)
    read = inputs.read_links()
    if read is None:
        return table
    layer = read.as_layer(None)
    names = read.source.fields.names()
    layer = replace(layer, fields=[name for name in names if name != read.source.key])
    carried = {name: {read: names.index(name)} for name in user_fields("links", layer)}
    found = link_rows(plan, layer, warn).tolist()
    saved = read.shape_rows.tolist()
    rows = [(read, saved[index] - 1) if index >= 0 else None for index in found]
    return _beside(table, _attributes(carried, rows), "links", warn)


def _beside(table: Table, theirs: Attributes, role: str, warn: Warn) -> Table:
    """Return our columns, then the user's. One named like ours is renamed, unless it is equal."""
    ours = {name: index for index, name in enumerate(table.names)}
    kept = [
        (field, values)
        for name, (field, values) in theirs.items()
        if name not in ours or [row[ours[name]] for row in table.rows] != values
    ]
    old = [field.name() for field, _ in kept]
    new = free_names(old, [*ours, *RESERVED])
    told = [(a, b) for a, b in zip(old, new) if a != b and a.lower() not in RESERVED]
    if told:
        warn(renamed(role, [a for a, _ in told], [b for _, b in told], "their names are taken"))
    fields = [
        QgsField(name, one.type(), one.typeName(), one.length(), one.precision(), "", one.subType())
        for name, (one, _) in zip(new, kept)
    ]
    rows = [[*row, *more] for row, *more in zip(table.rows, *(values for _, values in kept))]
    return Table(table.coordinates, table.columns + fields, rows)


def _carried_fields(inputs: Inputs, role: str, with_keys: bool) -> FieldIndexes:
    """Return the fields of the input that go into the plan's layer."""
    is_check = "relays" in inputs.layers
    carried: FieldIndexes = {}
    for read, layer in _made_from(inputs, role):
        for name in user_fields(role, layer, is_check):
            if with_keys or name != read.source.key:
                carried.setdefault(name, {})[read] = layer.fields.index(name)
    return carried


def _attributes(carried: FieldIndexes, rows: list[InputRow | None]) -> Attributes:
    """Return each field with its value in each row. Where the layers' types differ, it is text."""
    found = {}
    for name, indexes in carried.items():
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
