"""Dropping a GeoPackage's tables, and copying them from a draft, with SQLite alone.

SQL has no parameters for names, so each name in a statement here has been through `quoted`.
"""

from __future__ import annotations

import sqlite3
import sys
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

BUSY_SECONDS = 10.0  # to wait for another program's transaction
FIRST_OWN_SRS = 100_000  # GDAL numbers from here the CRSs that have no code

_SYSTEMS = "gpkg_spatial_ref_sys"
_WKT2 = "definition_12_063"  # a column of that table, which only some files have
_LAYER_REGISTERS = (
    "gpkg_contents",
    "gpkg_geometry_columns",
    "gpkg_extensions",
    "gpkg_ogr_contents",
)
REGISTERS = (_SYSTEMS, *_LAYER_REGISTERS)

_DROP_METADATA = (  # a document stays if anything else refers to it
    """DELETE FROM main.gpkg_metadata WHERE id IN (
        SELECT md_file_id FROM main.gpkg_metadata_reference WHERE table_name = :table
    ) AND NOT EXISTS (
        SELECT 1 FROM main.gpkg_metadata_reference
        WHERE table_name IS NOT :table AND gpkg_metadata.id IN (md_file_id, md_parent_id))""",
    "DELETE FROM main.gpkg_metadata_reference WHERE table_name = :table",
)

# GeoPackage 1.4 has these triggers on a spatial index, in place of update1 and update3.
_VERSION_1_4 = 10400
_BOX = "ST_MinX(NEW.{shape}), ST_MaxX(NEW.{shape}), ST_MinY(NEW.{shape}), ST_MaxY(NEW.{shape})"
_HAS_SHAPE = "(NEW.{shape} NOTNULL AND NOT ST_IsEmpty(NEW.{shape}))"
_SAME_ROW = "AFTER UPDATE OF {shape} ON {layer} WHEN OLD.{key} = NEW.{key} AND " + _HAS_SHAPE
_TRIGGERS_1_4 = {
    "update5": f"""AFTER UPDATE ON {{layer}} WHEN OLD.{{key}} != NEW.{{key}} AND {_HAS_SHAPE}
        BEGIN DELETE FROM {{index}} WHERE id = OLD.{{key}};
        INSERT OR REPLACE INTO {{index}} VALUES (NEW.{{key}}, {_BOX}); END""",  # nosec B608
    "update6": f"""{_SAME_ROW} AND (OLD.{{shape}} NOTNULL AND NOT ST_IsEmpty(OLD.{{shape}}))
        BEGIN UPDATE {{index}} SET (minx, maxx, miny, maxy) = ({_BOX}) WHERE id = NEW.{{key}};
        END""",  # nosec B608
    "update7": f"""{_SAME_ROW} AND (OLD.{{shape}} ISNULL OR ST_IsEmpty(OLD.{{shape}}))
        BEGIN INSERT INTO {{index}} VALUES (NEW.{{key}}, {_BOX}); END""",  # nosec B608
}


@contextmanager
def opened(path: Path, draft: Path | None = None) -> Iterator[sqlite3.Connection]:
    """Yield a file that exists, with another attached as `draft`.

    SQLite's errors become OSError, and PermissionError if the file is locked or read-only.
    """
    if not path.is_file():
        raise OSError(f"{path.name} is missing")
    try:
        database = sqlite3.connect(path, timeout=BUSY_SECONDS, isolation_level=None)
        with closing(database):
            if draft:
                _require_within_size_limit(path)
                database.execute("ATTACH ? AS draft", (str(draft),))
            yield database
    except sqlite3.Error as error:
        is_held = "is locked" in str(error) or "readonly" in str(error)
        raise (PermissionError if is_held else OSError)(str(error)) from error


@contextmanager
def transaction(database: sqlite3.Connection) -> Iterator[None]:
    try:
        with database:
            database.execute("BEGIN IMMEDIATE")
            yield
    except sqlite3.Error:
        table_names(database)  # after a failed write, it is the next read that restores the file
        raise


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def table_names(database: sqlite3.Connection) -> set[str]:
    """Return the tables and views, but not SQLite's own, in lower case as SQLite ignores case."""
    rows = database.execute("SELECT lower(name) FROM sqlite_master WHERE type IN ('table', 'view')")
    return {name for (name,) in rows if not name.startswith("sqlite_")}


def columns(database: sqlite3.Connection, table: str, schema: str = "main") -> list[str]:
    return [row[1] for row in database.execute(f"PRAGMA {schema}.table_info({quoted(table)})")]


def index_tables(database: sqlite3.Connection, layer: str, schema: str = "main") -> list[str]:
    """Return a layer's spatial index, then the tables that hold it.

    The last has a row a feature.
    """
    found = _rows(database, schema, "gpkg_geometry_columns", layer)
    index = f"rtree_{layer}_{found[0]['column_name'] if found else 'geom'}"
    return [index, f"{index}_node", f"{index}_parent", f"{index}_rowid"]


def drop_table(database: sqlite3.Connection, table: str) -> None:
    """Drop a table with its spatial index, its metadata and its entries in the registers."""
    for name in (index_tables(database, table)[0], table):
        database.execute(f"DROP TABLE IF EXISTS main.{quoted(name)}")
    for register in table_names(database) & {*_LAYER_REGISTERS, "gpkg_data_columns"}:
        delete = f"DELETE FROM main.{quoted(register)} WHERE table_name = ?"  # nosec B608
        database.execute(delete, (table,))
    if "gpkg_metadata_reference" in table_names(database):
        for delete in _DROP_METADATA:
            database.execute(delete, {"table": table})


def copy_table(database: sqlite3.Connection, layer: str) -> None:
    """Copy a layer from the draft, with its CRS, spatial index, triggers and register entries."""
    for register in {*REGISTERS} - table_names(database):
        _create(database, "table", register)
    [geometry] = _rows(database, "draft", "gpkg_geometry_columns", layer)
    srs = _copied_crs(database, geometry["srs_id"])
    index, *holders = index_tables(database, layer, "draft")
    _create(database, "table", layer)
    _create(database, "table", index)
    for table in map(quoted, (layer, *holders)):  # far quicker than building the index again
        database.execute(f"REPLACE INTO main.{table} SELECT * FROM draft.{table}")  # nosec B608
    if srs != geometry["srs_id"]:
        database.create_function("with_srs", 2, _with_srs)
        shape = quoted(geometry["column_name"])
        update = f"UPDATE main.{quoted(layer)} SET {shape} = with_srs({shape}, ?)"  # nosec B608
        database.execute(update, (srs,))
    _create(database, "trigger", layer)  # last, since they call functions that only GDAL has
    if database.execute("PRAGMA main.user_version").fetchone()[0] >= _VERSION_1_4:
        _update_triggers(database, layer, geometry["column_name"], index)
    for register in _LAYER_REGISTERS:
        for row in _rows(database, "draft", register, layer):
            _insert(database, register, {**row, "srs_id": srs})


def _update_triggers(database: sqlite3.Connection, layer: str, shape: str, index: str) -> None:
    """Give a layer's spatial index the triggers of GeoPackage 1.4."""
    for old in ("update1", "update3"):
        database.execute(f"DROP TRIGGER IF EXISTS main.{quoted(f'{index}_{old}')}")
    names = {"layer": layer, "key": columns(database, layer)[0], "shape": shape, "index": index}
    for new, body in _TRIGGERS_1_4.items():
        trigger = body.format_map({role: quoted(name) for role, name in names.items()})
        database.execute(f"CREATE TRIGGER IF NOT EXISTS main.{quoted(f'{index}_{new}')} {trigger}")


def _copied_crs(database: sqlite3.Connection, srs: int) -> int:
    """Return the target's number for one of the draft's CRSs, which is added if it is not there."""
    [ours] = [row for row in _rows(database, "draft", _SYSTEMS) if row["srs_id"] == srs]
    theirs = {row["srs_id"]: row for row in _rows(database, "main", _SYSTEMS)}
    has_code = ours["organization"].upper() != "NONE" or srs <= 0
    keys = ("organization", "organization_coordsys_id") if has_code else ("definition", _WKT2)
    for number, row in theirs.items():
        if all(row.get(key, "undefined") == ours.get(key, "undefined") for key in keys):
            return int(number)
    if srs in theirs:
        srs = max(FIRST_OWN_SRS, max(theirs) + 1)
    if ours["definition"] == "undefined" and _WKT2 not in columns(database, _SYSTEMS):
        database.execute(f"ALTER TABLE {_SYSTEMS} ADD {_WKT2} TEXT NOT NULL DEFAULT 'undefined'")
        for row in _rows(database, "draft", "gpkg_extensions", _SYSTEMS):
            _insert(database, "gpkg_extensions", row)
    _insert(database, _SYSTEMS, {_WKT2: "undefined", **ours, "srs_id": srs})
    return srs


def _with_srs(geometry: bytes, srs: int) -> bytes:
    """A geometry's header holds its CRS's number, in the byte order that its flags give."""
    number = srs.to_bytes(4, "little" if geometry[3] & 1 else "big", signed=True)
    return geometry[:4] + number + geometry[8:]


def _create(database: sqlite3.Connection, kind: str, table: str) -> None:
    """Make a table, or its triggers, as they are in the draft."""
    query = "SELECT sql FROM draft.sqlite_master WHERE type = ? AND tbl_name = ?"
    for (statement,) in database.execute(query, (kind, table)).fetchall():
        database.execute(statement)


def _rows(
    database: sqlite3.Connection, schema: str, register: str, about: str | None = None
) -> list[dict[str, Any]]:
    """Return a register's rows, or those about one table. A register that is missing has none."""
    names = columns(database, register, schema)
    query = f"SELECT * FROM {schema}.{quoted(register)}"  # nosec B608
    rows = [dict(zip(names, row)) for row in database.execute(query)] if names else []
    return [row for row in rows if about is None or row["table_name"] == about]


def _insert(database: sqlite3.Connection, register: str, row: Mapping[str, Any]) -> None:
    """Add those of a row's values for which the target's register has columns."""
    names = [name for name in columns(database, register) if name in row]
    listed = ", ".join(map(quoted, names))
    marks = ", ".join("?" * len(names))
    insert = f"INSERT INTO main.{quoted(register)} ({listed}) VALUES ({marks})"  # nosec B608
    database.execute(insert, [row[name] for name in names])


def _require_within_size_limit(path: Path) -> None:
    """Refuse a file past the process's limit on size, where SQLite could not undo a change."""
    if sys.platform != "win32":
        import resource

        if 0 <= resource.getrlimit(resource.RLIMIT_FSIZE)[0] < path.stat().st_size:
            raise OSError("it is larger than the limit on file size")
