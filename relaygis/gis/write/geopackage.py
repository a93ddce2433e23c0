"""A plan as one GeoPackage, with its rules and with styles that QGIS applies on loading."""

from __future__ import annotations

import sqlite3
from contextlib import closing

from ...core.model.record import RECORD_NAME, dump
from ...core.outputs.fields import free_names
from .fields import to_arrow
from .ogr import write_layer
from .outgoing import OutgoingPlan

_TABLES = """
CREATE TABLE relaygis_plan (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, key TEXT, value TEXT);
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30), update_time DATETIME
);
"""
_REGISTER = (
    "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)"
)
_STYLE = """
INSERT INTO layer_styles (
    f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, styleSLD,
    useAsDefault
) SELECT '', '', table_name, column_name, table_name, ?, '', 1
FROM gpkg_geometry_columns WHERE table_name = ?
"""


def write_geopackage(plan: OutgoingPlan) -> None:
    for name, features in plan.layers.items():
        # A user's field named fid or geom keeps its name, and the GeoPackage's own gives way.
        key, geometry = free_names(["fid", "geom"], features.table.columns)
        options = {"FID": key, "GEOMETRY_NAME": geometry}
        fields = to_arrow(features.table)
        version = {"VERSION": "1.2"}  # QGIS 3.22 warns about later ones
        write_layer(plan.path, name, features, fields, "GPKG", plan.engine, options, version)
    record = plan.record.to_json(plan.target.parent)
    try:
        with closing(sqlite3.connect(plan.path)) as database, database:
            database.executescript(_TABLES)
            database.executemany(
                _REGISTER, [(name, name) for name in (RECORD_NAME, "layer_styles")]
            )
            database.executemany(
                "INSERT INTO relaygis_plan (key, value) VALUES (?, ?)",
                [(key, dump(value)) for key, value in record.items()],
            )
            database.executemany(_STYLE, [(plan.style(name), name) for name in plan.layers])
    except sqlite3.OperationalError as error:
        raise OSError(str(error)) from error
