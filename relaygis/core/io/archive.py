"""ZIP archives, which also hold KMZ and xlsx files."""

from __future__ import annotations

import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from ..model.errors import InputError
from .reading import GIB, Reading

MAX_UNPACKED_BYTES = GIB


def open_zip(path: Path, reading: Reading) -> zipfile.ZipFile:
    """Open an archive, unless it would unpack too large. No member is read past its stated size."""
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise reading.unreadable(f"a {path.suffix} file", error) from error
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_UNPACKED_BYTES:
        archive.close()
        raise InputError(
            f"{reading.origin} would unpack to {size / GIB:.1f} GiB, over the limit of "
            f"{MAX_UNPACKED_BYTES / GIB:g} GiB. Save only the layer that you need, as a GeoPackage."
        )
    return archive


def members(archive: zipfile.ZipFile) -> list[PurePosixPath]:
    """Return the files, less the hidden ones that macOS adds."""
    files = (PurePosixPath(one.filename) for one in archive.infolist() if not one.is_dir())
    return [file for file in files if not file.name.startswith(".")]


@contextmanager
def unpacked(path: Path, reading: Reading) -> Iterator[dict[PurePosixPath, Path]]:
    """Yield the place of each member in a temporary folder, which no name can lead out of."""
    with open_zip(path, reading) as archive, TemporaryDirectory() as scratch:
        entries = {PurePosixPath(one.filename): one for one in archive.infolist()}
        folders: dict[PurePosixPath, Path] = {}
        places = {}
        for member in members(archive):
            folder = folders.setdefault(member.parent, Path(scratch, str(len(folders))))
            folder.mkdir(exist_ok=True)
            places[member] = folder / re.sub(
                r"[^\w.]", lambda one: f"%{ord(one[0]):x}", member.name
            )
            try:
                with archive.open(entries[member]) as packed, places[member].open("wb") as file:
                    shutil.copyfileobj(packed, file)
            except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
                cause = "it needs a password" if "password" in str(error) else error
                raise reading.unreadable("a ZIP archive", cause) from error
        yield places
