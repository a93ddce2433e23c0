"""ZIP archives, which also hold KMZ and xlsx files."""

from __future__ import annotations

import re
import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from ...core.model.errors import InputError
from ..source import GIB, MAX_UNPACKED_BYTES, require_readable, unreadable


def open_zip(path: Path, origin: str) -> zipfile.ZipFile:
    """Open an archive, unless it would unpack too large.

    zipfile never reads past the size that a member states.
    """
    require_readable(path, name=origin)
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise unreadable(origin, f"a {path.suffix} file", error) from error
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_UNPACKED_BYTES:
        archive.close()
        raise InputError(
            f"{origin} would unpack to {size / GIB:.1f} GiB, over the limit of "
            f"{MAX_UNPACKED_BYTES / GIB:g} GiB. Save only the layer that you need, as a GeoPackage."
        )
    return archive


def members(archive: zipfile.ZipFile) -> list[str]:
    """Return the files, less the hidden ones that macOS adds."""
    return [
        member.filename
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]


def unpack(archive: zipfile.ZipFile, member: str, folder: Path, origin: str) -> Path:
    """Unpack a member and those that share its stem, under names of our own choosing."""
    wanted = PurePosixPath(member.lower())
    for name in members(archive):
        found = PurePosixPath(name.lower())
        if found.with_suffix("") == wanted.with_suffix("") and found.suffix[1:].isalnum():
            _copy(archive, name, folder / f"data{found.suffix}", origin)
    return folder / f"data{wanted.suffix}"


def unpack_folder(archive: zipfile.ZipFile, member: str, folder: Path, origin: str) -> Path:
    """Unpack the File Geodatabase that has this member. Only plain names are kept."""
    target = folder / "data.gdb"
    target.mkdir()
    for name in members(archive):
        found = PurePosixPath(name)
        if found.parent == PurePosixPath(member).parent and re.fullmatch(r"\w+\.\w+", found.name):
            _copy(archive, name, target / found.name, origin)
    return target


def _copy(archive: zipfile.ZipFile, member: str, target: Path, origin: str) -> None:
    try:
        with archive.open(member) as packed, target.open("wb") as out:
            shutil.copyfileobj(packed, out)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        cause = "it needs a password" if "password" in str(error) else error
        raise unreadable(origin, "a ZIP archive", cause) from error
