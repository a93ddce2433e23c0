"""A plan in a GeoPackage: its record, its styles, and which of the file's layers are its own."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ..output import Output, Stage
from ..record import RECORD_NAME, dump, recorded_layers
from ..sqlite import (
    REGISTERS,
    columns,
    copy_table,
    drop_table,
    index_tables,
    opened,
    quoted,
    table_names,
    transaction,
)

STYLES = "layer_styles"
SIDE_FILES = ("-wal", "-shm", "-journal")  # SQLite's, while the file is open or after a crash

_TABLES = {
    RECORD_NAME: """CREATE TABLE relaygis_plan (
        id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, key TEXT, value TEXT)""",
    STYLES: """CREATE TABLE layer_styles (
        id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
        f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
        styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
        owner TEXT(30), ui TEXT(30), update_time DATETIME)""",
}
_REGISTER = (
    "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)"
)
# A style that the user made the default stays so, and one that has our name stands in for ours.
_ADD_STYLE = """
INSERT INTO layer_styles (
    f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, styleSLD,
    useAsDefault
) SELECT '', '', table_name, column_name, table_name, :qml, '',
    NOT EXISTS (SELECT 1 FROM layer_styles WHERE f_table_name = :layer AND useAsDefault)
FROM gpkg_geometry_columns WHERE table_name = :layer
    AND NOT EXISTS (SELECT 1 FROM layer_styles WHERE f_table_name = :layer AND styleName = :layer)
"""
# QGIS fills in the SLD, description and owner of every style that it saves.
_STYLES = """
SELECT rowid, f_table_name,
    styleName = f_table_name AND styleSLD = '' AND description IS NULL AND owner IS NULL
FROM layer_styles
"""


class GeoPackageOutput(Output):
    """This writes a plan's GeoPackage. In one that exists, only an older plan is replaced."""

    def _files(self) -> list[Path]:
        return [self.path, *(Path(f"{self.path}{end}") for end in SIDE_FILES)]

    def _require_replaceable(self) -> None:
        if not _is_database(self.path):
            return
        try:
            with opened(self.path) as database:
                _require_names_free(database, self.layers, self.path)
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be opened to see what it holds ({error}), so it is not "
                "overwritten. Close it in other programs, remove it, or choose another name."
            ) from error

    def _install(self, stage: Stage, warn: Callable[[str], None]) -> None:
        if _is_database(self.path) and _is_shared(self.path):
            replace_plan(self.path, stage.new / self.path.name)
        else:
            super()._install(stage, warn)


def finish_draft(
    draft: Path, counts: Mapping[str, int], record: Mapping[str, Any], styles: Mapping[str, str]
) -> None:
    """Add the record, as JSON values, and each layer's QML to the layers that GDAL has written."""
    require_whole(draft, counts)
    with opened(draft) as database, transaction(database):
        _store(database, [(key, dump(value)) for key, value in record.items()], styles)


def require_whole(draft: Path, counts: Mapping[str, int]) -> None:
    """Raise OSError unless each layer and its spatial index have their count of features.

    GDAL can lose an error as it closes a file.
    """
    with opened(draft) as database:
        for layer, count in counts.items():
            for table in (layer, index_tables(database, layer)[-1]):
                query = f"SELECT count(*) FROM {quoted(table)}"  # nosec B608 # a quoted name
                if not columns(database, table) or database.execute(query).fetchone() != (count,):
                    raise OSError(f"the layer {layer!r} was cut short")


def record_text(database: sqlite3.Connection) -> str | None:
    """Return the stored record as one JSON object, for `parse_record`, or None if there is none."""
    if RECORD_NAME not in table_names(database):
        return None
    rows = database.execute("SELECT key, value FROM relaygis_plan").fetchall()
    members = ", ".join(f"{json.dumps(key)}: {value}" for key, value in rows)
    return f"{{{members}}}" if rows else None


def own_layers(database: sqlite3.Connection) -> list[str]:
    """Return the layers that the record names, unless the user has put others in their place."""
    text = record_text(database)
    named = recorded_layers(text) if text else []
    return [name for name in named if {"node_id", "from_id"} & {*columns(database, name)}]


def replace_plan(target: Path, draft: Path) -> None:
    """Put a finished draft's plan in place of the target's, in one transaction.

    The file is changed where it is, so a program that has it open loses nothing.
    """
    with opened(draft) as database:
        record = database.execute("SELECT key, value FROM relaygis_plan").fetchall()
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles"))
        listed = database.execute("SELECT table_name FROM gpkg_geometry_columns")
        layers = [name for (name,) in listed]
    with opened(target, draft) as database, transaction(database):
        _require_names_free(database, layers, target)
        old = own_layers(database)
        own_styles = [(row,) for row, is_own in _styles(database, {*old, *layers}) if is_own]
        if own_styles:
            database.executemany("DELETE FROM layer_styles WHERE rowid = ?", own_styles)
        for table in (*old, RECORD_NAME):
            drop_table(database, table)
        for layer in layers:
            copy_table(database, layer)
        _store(database, record, styles)


def roll_back(path: Path) -> None:
    """Let SQLite undo a transaction that was killed, which it cannot do for a mere reader."""
    if Path(f"{path}-journal").exists():
        with suppress(OSError), opened(path) as database:  # the reader reports what is wrong
            table_names(database)


def _store(
    database: sqlite3.Connection, record: list[tuple[str, str]], styles: Mapping[str, str]
) -> None:
    for name, create in _TABLES.items():
        if name not in table_names(database):
            database.execute(create)
            database.execute(_REGISTER, (name, name))
    database.executemany("INSERT INTO relaygis_plan (key, value) VALUES (?, ?)", record)
    database.executemany(_ADD_STYLE, [{"layer": name, "qml": qml} for name, qml in styles.items()])


def _styles(database: sqlite3.Connection, layers: Collection[str]) -> list[tuple[int, bool]]:
    """Return each style's row, and whether relaygis wrote it for one of these layers."""
    rows = database.execute(_STYLES) if STYLES in table_names(database) else ()
    return [(row, bool(looks_ours) and layer in layers) for row, layer, looks_ours in rows]


def _require_names_free(database: sqlite3.Connection, layers: Collection[str], path: Path) -> None:
    tables = table_names(database)
    if tables and "gpkg_contents" not in tables:
        raise InputError(f"{path} is a database, but not a GeoPackage. Choose another name.")
    if taken := (tables & {*layers}) - {*own_layers(database)}:
        raise InputError(
            f"{path} has a layer {min(taken)!r} that is not part of a plan, and is never "
            "overwritten. Rename that layer, or choose another file."
        )


def _is_shared(path: Path) -> bool:
    """Return whether it holds more than a plan, or another program has it open for editing."""
    with opened(path) as database:
        own = own_layers(database)
        tables = table_names(database)
        others = tables - {*own, *_TABLES, *REGISTERS, "gpkg_tile_matrix", "gpkg_tile_matrix_set"}
        others -= {table for layer in own for table in index_tables(database, layer)}
        if others or not all(is_own for _, is_own in _styles(database, own)):
            return True
    return bool(tables) and Path(f"{path}-wal").exists()


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"
