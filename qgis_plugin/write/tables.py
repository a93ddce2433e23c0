"""The layers of a plan as rows: the core's columns, then the user's own attributes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import NULL, QgsFeature, QgsField, QgsFields, QgsGeometry, QgsLineString, QgsPoint

from relaygis.core.arrays import Floats, Mask, Points
from relaygis.core.errors import Warn
from relaygis.core.model.results import Columns, NodeTable, PlanTables
from relaygis.core.model.survey import Crs
from relaygis.core.outputs.fields import free_names, plan_lines, renamed
from relaygis.core.saved_plan import source_rows, user_fields

from ..compat import FIELD_TYPES, LINE, POINT, TEXT
from ..read.inputs import Inputs
from ..read.layers import QgisLayer

# A GeoPackage's own columns. Given a `fid` after other fields, QGIS 3.22 loses the first field.
RESERVED = ("fid", "geom")

InputRow = tuple[QgisLayer, int]  # a layer, and a row of it from 0
FieldIndexes = dict[str, dict[QgisLayer, int]]  # by a field's name, in each layer that has it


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
            tables[name] = links_table(plan, inputs.survey.crs)
        else:
            tables[name] = _beside(plan.nodes[name], inputs, name, warn, with_keys)
    return tables


def rows_at(points: Points, inputs: Inputs, role: str) -> list[InputRow | None]:
    """Return the row of the input that each node came from, if it came from one."""
    layers = inputs.layers.get(role, ())
    rows = [(layer, row - 1) for layer in layers for row in layer.rows.tolist()]
    found = source_rows(role, points, inputs.for_core.get(role, ()), inputs.survey)
    return [rows[index] if index >= 0 else None for index in found.tolist()]


def _beside(nodes: NodeTable, inputs: Inputs, role: str, warn: Warn, with_keys: bool) -> Table:
    """Return our columns, then the user's. One named like ours is renamed, unless it is equal."""
    table = Table.of(nodes.points, nodes.columns)
    carried = _carried_fields(inputs, role, with_keys)
    theirs = _attributes(carried, rows_at(nodes.points, inputs, role))
    kept = [
        (field, values)
        for name, (field, values) in theirs.items()
        if not (name in nodes.columns and nodes.columns[name].tolist() == values)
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


def _carried_fields(inputs: Inputs, role: str, with_keys: bool) -> FieldIndexes:
    """Return the fields of the input that go into the plan's layer."""
    is_check = "relays" in inputs.layers
    carried: FieldIndexes = {}
    for read, layer in zip(inputs.layers.get(role, ()), inputs.for_core.get(role, ())):
        for name in user_fields(role, layer) if is_check else layer.fields:
            if with_keys or name != read.source.key:
                carried.setdefault(name, {})[read] = layer.fields.index(name)
    return carried


def _attributes(
    carried: FieldIndexes, rows: list[InputRow | None]
) -> dict[str, tuple[QgsField, list[Any]]]:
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
