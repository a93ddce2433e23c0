"""What may be given as an input, the limits on a file, and the engines that carry GDAL."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import Union

import geopandas as gpd
import pandas as pd

from ..core.model.errors import OUT_OF_MEMORY, InputError, is_out_of_memory
from ..core.model.files import PathLike
from ..core.model.options import OPTIONS

Source = Union[PathLike, pd.DataFrame, gpd.GeoSeries]

GIB = 2**30
MAX_FILE_BYTES = 8 * GIB
MAX_TEXT_BYTES = GIB
MAX_UNPACKED_BYTES = GIB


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
    if isinstance(cause, BaseException) and is_out_of_memory(cause):
        return InputError(OUT_OF_MEMORY)
    return InputError(
        f"{origin} cannot be read as {kind}: {str(cause).rstrip('. ')}. "
        "Check that it is whole and has the right extension, or export it again."
    )


def require_engine(engine: str) -> None:
    if find_spec(OPTIONS["engine"].parse(engine)) is None:
        raise InputError(
            f"--engine {engine} needs a package that is not installed. Run: pip install {engine}"
        )


def confuses_engines(path: Path) -> bool:
    """Return whether the engines would cut this path short, since they parse it as a URL."""
    return any(sign in str(path.absolute()) for sign in "!;?#")
