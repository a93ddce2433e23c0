"""Where an input is kept: a local file, perhaps with a layer's name."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Union

from ..errors import InputError

PathLike = Union[str, "os.PathLike[str]"]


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

    def __str__(self) -> str:
        return str(self.path) if self.layer is None else f"{self.path}|layername={self.layer}"


def local_path(given: PathLike) -> Path:
    text = _text_of(given)
    if re.match(r"[a-z][\w+.-]+:[/\\]|[/\\]+vsi\w+[/\\?]", text, re.IGNORECASE):
        raise InputError(f"{text} is not a local file. Download it first, and give its path.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 - Path's own fails on "~draft.csv"


def _text_of(given: PathLike) -> str:
    if not isinstance(given, (str, os.PathLike)):
        raise InputError(f"Expected a path or a GeoDataFrame, and got a {type(given).__name__}.")
    return os.fspath(given)
