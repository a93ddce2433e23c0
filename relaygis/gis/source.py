"""What may be given as an input, and the limits on a file that is read."""

from __future__ import annotations

from pathlib import Path
from typing import Union

import geopandas as gpd
import pandas as pd

from ..core.errors import InputError
from ..core.model.files import PathLike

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
    return InputError(
        f"{origin} cannot be read as {kind}: {str(cause).rstrip('. ')}. "
        "Check that it is whole and has the right extension, or export it again."
    )
