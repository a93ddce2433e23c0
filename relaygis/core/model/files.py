"""Where an input is kept: a local file, perhaps with a layer's name."""

from __future__ import annotations

import os
import re
import sqlite3
import zlib
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Union

from .errors import InputError

PathLike = Union[str, "os.PathLike[str]"]
Stamp = tuple[tuple[Path, int, int], ...]  # each part of a file, its size, and when it was changed

MOST_DIGESTED = 20_000_000  # bytes; a larger file is known by its size and its time of change


@dataclass(frozen=True)
class File:
    """An input is kept in a local file, perhaps as one of its layers."""

    path: Path
    layer: str | None = None

    @classmethod
    def parse(cls, given: PathLike, layer: str | None = None) -> File:
        """Return the file that PATH or PATH|layername=NAME means."""
        text, marked, named = _text_of(given).partition("|layername=")
        if "|" in named:
            raise InputError(
                f"{given} has a filter after its layer name, which cannot be applied. "
                "Save the features that you want as a layer of their own."
            )
        if marked and layer is not None and layer != named:
            raise InputError(f"{given} names one layer and --layer {layer} another. Give only one.")
        return cls(local_path(text), named if marked else layer)

    @property
    def stamp(self) -> Stamp:
        """Return what changes whenever the file is written. It is empty if the file is missing."""
        parts = [self.path, Path(f"{self.path}-wal")]  # SQLite keeps the latest changes apart
        if self.path.suffix.lower() == ".shp":
            ends = (".DBF", ".PRJ") if self.path.suffix.isupper() else (".dbf", ".prj")
            parts += map(self.path.with_suffix, ends)
        if self.path.is_dir():
            parts = sorted(self.path.iterdir())
        found = []
        for part in parts:
            with suppress(OSError):
                status = part.stat()
                if status.st_size:
                    found.append((part, status.st_size, status.st_mtime_ns))
        return tuple(found)

    @property
    def digest(self) -> str:
        """Return a CRC-32 of what the file holds. It is part of the plan format."""
        return f"{_digest(self, self.stamp):08x}"

    @property
    def name(self) -> str:
        """What messages call it. They go into a plan's summary, which gives away no folder."""
        return str(File(Path(self.path.name), self.layer))

    def __str__(self) -> str:
        return str(self.path) if self.layer is None else f"{self.path}|layername={self.layer}"


@lru_cache(64)
def _digest(file: File, stamp: Stamp) -> int:
    with suppress(OSError, sqlite3.Error):
        if file.path.exists() and sum(size for _, size, _ in stamp) <= MOST_DIGESTED:
            if file.path.suffix.lower() == ".gpkg":
                return _digest_of_rows(file)
            return zlib.crc32(b"".join(part.read_bytes() for part, _, _ in stamp))
    return zlib.crc32(repr([(size, time // 10**9) for _, size, time in stamp]).encode())


def _digest_of_rows(file: File) -> int:
    """Digest a GeoPackage's layer, or all of them. Its bytes change when it is merely opened."""
    digest = 0
    with closing(sqlite3.connect(file.path)) as database:
        layers = "SELECT table_name FROM gpkg_contents WHERE data_type != 'attributes' ORDER BY 1"
        for (name,) in database.execute(layers).fetchall():
            if name.lower() == (file.layer or name).lower():
                quoted = name.replace('"', '""')
                for row in database.execute(f'SELECT * FROM "{quoted}"'):  # nosec B608
                    digest = zlib.crc32(ascii(row).encode(), digest)
    return digest


def local_path(given: PathLike) -> Path:
    text = _text_of(given)
    if re.match(r"[a-z][\w+.-]+:[/\\]|[/\\]+vsi\w+[/\\?]", text, re.IGNORECASE):
        raise InputError(f"{text} is not a local file. Download it first, and give its path.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 - Path's own fails on "~draft.csv"


def _text_of(given: PathLike) -> str:
    if not isinstance(given, (str, os.PathLike)):
        raise InputError(f"Expected a path or a GeoDataFrame, and got a {type(given).__name__}.")
    return os.fspath(given)
