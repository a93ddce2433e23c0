"""geopandas' two engines, which carry GDAL."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

from ..core.errors import InputError
from ..core.model.options import OPTIONS


def require_engine(engine: str) -> None:
    if find_spec(OPTIONS["engine"].parse(engine)) is None:
        raise InputError(
            f"--engine {engine} needs a package that is not installed. Run: pip install {engine}"
        )


def confuses_engines(path: Path) -> bool:
    """They parse a path as a URL, and so cut it at these signs."""
    return any(sign in str(path.absolute()) for sign in "!;?#")
