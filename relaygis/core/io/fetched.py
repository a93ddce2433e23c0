"""The folder that `fetch` saves, as the ground of a plan."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable
from pathlib import Path

from ..model.errors import InputError
from ..model.files import File
from .sqlite import opened

DEM = "dem.tif"
GROUND = "ground.gpkg"
CREDITS = "CREDITS.txt"  # which has a line for each file's source
WATER = "water"
LAYERS = {"buildings": "buildings", "avoid": WATER}  # by option
_NOT_EMPTY = "SELECT table_name FROM gpkg_ogr_contents WHERE feature_count IS NOT 0"


def fetched_ground(folder: Path) -> dict[str, File]:
    """Return the parts that a folder has and that are not empty, by option."""
    if not any((folder / name).is_file() for name in (DEM, GROUND)):
        raise InputError(
            f"--ground is {folder}, which is not a folder with {DEM} or {GROUND}. Give the one "
            "that relaygis fetch saved."
        )
    parts = {"dem": File(folder / DEM)} if (folder / DEM).is_file() else {}
    if (path := folder / GROUND).is_file():
        try:
            with opened(path) as database:
                held = {name for (name,) in database.execute(_NOT_EMPTY)}
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{path} cannot be read: {error}. Fetch it again.") from error
        parts |= {option: File(path, layer) for option, layer in LAYERS.items() if layer in held}
    return parts


def is_fetched_water(source: object) -> bool:
    return isinstance(source, File) and (source.path.name, source.layer) == (GROUND, WATER)


def credits_of(files: Iterable[File]) -> list[str]:
    """Return what the sources of any fetched files ask to be said of them."""
    found = []
    for file in files:
        if (beside := file.path.with_name(CREDITS)).is_file():
            lines = (
                line.partition(": ") for line in beside.read_text("utf-8", "replace").splitlines()
            )
            found += [credit for name, _, credit in lines if name == file.path.name]
    return list(dict.fromkeys(found))
