"""A GeoPackage as the SQLite database that it is."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

BUSY_SECONDS = 10.0  # to wait for another program's transaction
SIDE_FILES = ("-wal", "-shm", "-journal")  # SQLite's, while the file is open or after a crash


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    """Yield a file that exists. Its first query undoes any transaction that was killed.

    SQLite's errors become OSError, and PermissionError if the file is locked or read-only.
    """
    if not path.is_file():
        raise OSError(f"{path.name} is missing")
    try:
        with closing(sqlite3.connect(path, timeout=BUSY_SECONDS, isolation_level=None)) as database:
            yield database
    except sqlite3.Error as error:
        is_held = "is locked" in str(error) or "readonly" in str(error)
        raise (PermissionError if is_held else OSError)(str(error)) from error


def quoted(name: str) -> str:
    """Return a name for a statement, since SQL has no parameters for names."""
    return '"' + name.replace('"', '""') + '"'


def table_names(database: sqlite3.Connection) -> set[str]:
    """Return the tables and views, in lower case as SQLite ignores case."""
    rows = database.execute("SELECT lower(name) FROM sqlite_master WHERE type IN ('table', 'view')")
    return {name for (name,) in rows}


def require_whole(path: Path, counts: dict[str, int]) -> None:
    """Raise OSError unless each layer and its spatial index have their count of features.

    GDAL can lose an error as it closes a file.
    """
    with opened(path) as database:
        for layer, count in counts.items():
            for table in (layer, index_of(database, layer)):
                query = f"SELECT count(*) FROM {quoted(table)}"  # nosec B608
                if (
                    table not in table_names(database)
                    or database.execute(query).fetchone()[0] != count
                ):
                    raise OSError(f"the layer {layer!r} was cut short")


def index_of(database: sqlite3.Connection, layer: str) -> str:
    """Return the name of a layer's spatial index."""
    query = "SELECT lower(column_name) FROM gpkg_geometry_columns WHERE table_name = ?"
    (column,) = database.execute(query, (layer,)).fetchone() or ("geom",)
    return f"rtree_{layer}_{column}"
