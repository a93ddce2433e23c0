"""A plan in a GeoPackage: its record, its styles, and which of the file's layers are its own."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...model.errors import Warn
from ...model.files import File
from ..output import Output, Taken, Write
from ..record import RECORD_NAME, dump, recorded_layers
from ..sqlite import SIDE_FILES, index_of, opened, quoted, table_names

PAGES_A_STEP = 8  # of a copy: fewer than any GeoPackage has
BUSY = (5, 6)  # SQLite's codes for a file that another program has locked
_TABLES = {
    RECORD_NAME: """CREATE TABLE relaygis_plan (
        id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, key TEXT, value TEXT)""",
    "layer_styles": """CREATE TABLE layer_styles (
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
# What goes with a dropped table, by the register that holds it. QGIS fills in the SLD, description
# and owner of every style that it saves. Metadata stays if anything else refers to it.
_OF_TABLE = "table_name = :table"
_ENTRIES = {
    "layer_styles": """f_table_name = :table AND styleName = :table AND styleSLD = ''
        AND description IS NULL AND owner IS NULL""",
    "gpkg_metadata": """id IN (
        SELECT md_file_id FROM gpkg_metadata_reference WHERE table_name = :table
    ) AND NOT EXISTS (
        SELECT 1 FROM gpkg_metadata_reference
        WHERE table_name IS NOT :table AND gpkg_metadata.id IN (md_file_id, md_parent_id))""",
    "gpkg_metadata_reference": _OF_TABLE,
    "gpkg_data_columns": _OF_TABLE,
    "gpkg_extensions": _OF_TABLE,
    "gpkg_geometry_columns": _OF_TABLE,
    "gpkg_ogr_contents": _OF_TABLE,
    "gpkg_contents": _OF_TABLE,
}


class GeoPackageOutput(Output):
    """In a GeoPackage that exists, only an older plan is replaced.

    The draft starts as a copy of it, and SQLite copies that back in one transaction. So the file
    is changed where it is, and a program that has it open loses nothing.
    """

    def _files(self) -> list[Path]:
        return [self.path, *(Path(f"{self.path}{end}") for end in SIDE_FILES)]

    def _require_replaceable(self) -> None:
        if not self._is_database():
            return
        with opened(self.path) as database:
            tables = table_names(database)
            taken = (tables & {*self.layers}) - {*_own_layers(database)}
        if "gpkg_contents" not in tables:
            raise Taken(f"{self.path} is a database, but not a GeoPackage. Choose another name.")
        if taken:
            raise Taken(
                f"{self.path} has a layer {min(taken)!r} that is not part of a plan, and is never "
                "overwritten. Rename that layer, or choose another file."
            )

    def _put(self, write: Write, draft: Path, warn: Warn) -> None:
        if not self._is_database():  # and if one appears meanwhile, its layers must not be lost
            is_there = any(file.exists() for file in self._files())
            Output._put(replace(self, overwrite=is_there), write, draft, warn)
            return
        draft.touch()
        with opened(self.path) as target:
            version = target.execute("PRAGMA data_version").fetchone()
            self._require_replaceable()
            with opened(draft) as copy:
                target.backup(copy, progress=lambda status, *_: _require_unlocked(status))
                _drop_plan(copy)
                others = table_names(copy)
            write(draft)
            stamp = File(self.path).stamp

            def on_step(status: int, left: int, pages: int) -> None:
                """After the first step the file is locked, and none of it is yet written."""
                _require_unlocked(status)
                if pages - left <= PAGES_A_STEP and File(self.path).stamp != stamp:
                    raise Taken

            with opened(draft) as copy:
                if not others <= table_names(copy):  # GDAL starts afresh on a file it cannot open
                    raise OSError("its other layers could not be kept")
                if target.execute("PRAGMA data_version").fetchone() != version:
                    raise Taken
                try:
                    copy.backup(target, pages=PAGES_A_STEP, progress=on_step)
                except sqlite3.Error:
                    table_names(target)  # after a failed write, the next read restores the file
                    raise

    def _is_database(self) -> bool:
        """SQLite is asked, since closing the file in any other way drops the locks of QGIS."""
        try:
            with opened(self.path) as database:
                return bool(table_names(database))
        except OSError as error:
            if self.path.exists() and "not a database" not in str(error):
                raise Taken(
                    f"{self.path} cannot be opened to see what it holds ({error}), so it is not "
                    "overwritten. Close it in other programs, remove it, or choose another name."
                ) from error
            return False


def store(draft: Path, record: Mapping[str, Any], styles: Mapping[str, str]) -> None:
    """Add the record, as JSON values, and each layer's QML to the layers that GDAL has written."""
    with opened(draft) as database, database:
        database.execute("BEGIN")
        for name in _TABLES.keys() - table_names(database):
            database.execute(_TABLES[name])
            database.execute(_REGISTER, (name, name))
        rows = [(key, dump(value)) for key, value in record.items()]
        database.executemany("INSERT INTO relaygis_plan (key, value) VALUES (?, ?)", rows)
        database.executemany(
            _ADD_STYLE, [{"layer": name, "qml": one} for name, one in styles.items()]
        )


def record_in(path: Path) -> str | None:
    """Return a GeoPackage's record as one JSON object, if it has one. It may raise OSError."""
    with opened(path) as database:
        return _record_text(database)


def _record_text(database: sqlite3.Connection) -> str | None:
    if RECORD_NAME not in table_names(database):
        return None
    rows = database.execute("SELECT key, value FROM relaygis_plan").fetchall()
    members = ", ".join(f"{json.dumps(key)}: {value}" for key, value in rows)
    return f"{{{members}}}" if rows else None


def _own_layers(database: sqlite3.Connection) -> Collection[str]:
    """Return the layers that the record names, unless the user has put others in their place."""
    text = _record_text(database)
    query = "SELECT 1 FROM pragma_table_info(?) WHERE name IN ('node_id', 'from_id')"
    named = recorded_layers(text) if text else []
    return [name for name in named if database.execute(query, (name,)).fetchall()]


def _drop_plan(database: sqlite3.Connection) -> None:
    """Drop an older plan's tables, which pyogrio cannot do, and leave nothing of them."""
    database.execute("PRAGMA secure_delete = ON")
    database.execute("BEGIN")
    present = table_names(database)
    for table in (RECORD_NAME, *_own_layers(database)):
        for name in (index_of(database, table), table):
            database.execute(f"DROP TABLE IF EXISTS {quoted(name)}")
        for register in filter(present.__contains__, _ENTRIES):
            delete = f"DELETE FROM {register} WHERE {_ENTRIES[register]}"  # nosec B608
            database.execute(delete, {"table": table})
    database.commit()


def _require_unlocked(status: int) -> None:
    if status in BUSY:
        raise PermissionError("another program has locked it")
