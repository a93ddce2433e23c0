"""The core's tables of points or links as QGIS features."""

from __future__ import annotations

import datetime
from collections.abc import Iterator

from qgis.core import QgsFeature, QgsField, QgsFields, QgsGeometry
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt

from relaygis.core.io.fields import field_type, free_names, limited_to, values_of
from relaygis.core.io.geometry import to_wkb
from relaygis.core.io.table import Table

from ..compat import FIELD_TYPES, LINE, POINT

# A GeoPackage's own columns. Given a `fid` after other fields, QGIS 3.22 loses the first field.
RESERVED = ("fid", "geom")


def geometry_type(table: Table) -> object:
    return POINT if table.places.ndim == 2 else LINE


def fields_of(table: Table) -> QgsFields:
    fields = QgsFields()
    columns = limited_to(list(FIELD_TYPES), table.columns)
    for name, column in zip(free_names(list(columns), RESERVED), columns.values()):
        fields.append(QgsField(name, FIELD_TYPES[field_type(column)]))
    return fields


def features_of(table: Table) -> Iterator[QgsFeature]:
    fields = fields_of(table)
    columns = limited_to(list(FIELD_TYPES), table.columns)
    for shape, *values in zip(to_wkb(table.shapes), *map(values_of, columns.values())):
        geometry = QgsGeometry()
        geometry.fromWkb(shape)
        feature = QgsFeature(fields)
        feature.setGeometry(geometry)
        feature.setAttributes(list(map(_for_qt, values)))
        yield feature


def _for_qt(value: object) -> object:
    if isinstance(value, datetime.date):
        kind = QDateTime if isinstance(value, datetime.datetime) else QDate
        return kind.fromString(value.isoformat(), Qt.DateFormat.ISODateWithMs)
    return QByteArray(value) if isinstance(value, bytes) else value
