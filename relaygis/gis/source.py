"""Where an input comes from: a local file, perhaps with a layer's name, or a frame in memory."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Union

import geopandas as gpd
import pandas as pd

from ..core.errors import InputError

PathLike = Union[str, "os.PathLike[str]"]
Source = Union[PathLike, pd.DataFrame, gpd.GeoSeries]

GIB = 2**30
MAX_FILE_BYTES = 8 * GIB
MAX_TEXT_BYTES = GIB
MAX_UNPACKED_BYTES = GIB


@dataclass(frozen=True)
class File:
    """A local file, and the layer that was chosen in it."""

    path: Path
    layer: str | None = None

    @classmethod
    def parse(cls, given: PathLike, layer: str | None = None) -> File:
        """From PATH or PATH|layername=NAME."""
        text, marked, named = _text_of(given).partition("|layername=")
        if "|" in named:
            raise InputError(
                f"{given} has a filter after its layer name, which cannot be applied. "
                "Save the features that you want as a layer of their own."
            )
        if marked and layer is not None and layer != named:
            raise InputError(f"{given} names one layer and --layer {layer} another. Give only one.")
        return cls(local_path(text), named if marked else layer)

    def __str__(self) -> str:
        return str(self.path) if self.layer is None else f"{self.path}|layername={self.layer}"


def local_path(given: PathLike) -> Path:
    text = _text_of(given)
    if re.match(r"[a-z][\w+.-]+:[/\\]|[/\\]+vsi\w+[/\\?]", text, re.IGNORECASE):
        raise InputError(f"{text} is not a local file. Download it first, and give its path.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 - Path's own fails on "~draft.csv"


def require_readable(path: Path, limit: int = MAX_FILE_BYTES, name: str | None = None) -> None:
    name = name or str(path)
    try:
        if path.is_dir():
            raise InputError(f"{name} is a folder. Name a file in it.")
        if not path.is_file():
            raise InputError(f"There is no file {name}. Check the path.")
        with path.open("rb"):
            size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check the path.") from error
    if size == 0:
        raise InputError(f"{name} is empty (0 bytes). Export or copy it again.")
    if size > limit:
        raise InputError(
            f"{name} is {size / GIB:.1f} GiB, over the limit of {limit / GIB:g} GiB for its "
            "format. Save only the rows and columns that you need, as a GeoPackage."
        )


def unreadable(origin: str, kind: str, cause: object) -> InputError:
    return InputError(
        f"{origin} cannot be read as {kind}: {str(cause).rstrip('. ')}. "
        "Check that it is whole and has the right extension, or export it again."
    )


def _text_of(given: PathLike) -> str:
    if not isinstance(given, (str, os.PathLike)):
        raise InputError(f"Expected a path or a GeoDataFrame, and got a {type(given).__name__}.")
    return os.fspath(given)
