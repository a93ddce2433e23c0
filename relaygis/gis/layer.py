"""What every reader is asked for, and what it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Callable

import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Ints
from ..core.errors import InputError, listing
from ..core.inputs.points import holds_none
from .crs import CrsLike, parse_crs

Geometries = NDArray[Any]  # of shapely objects and None
Warn = Callable[[str], None]

POINTS, LINES, POLYGONS = 0, 1, 2  # kinds of geometry, by shapely's dimension
ANY_KIND = frozenset({POINTS, LINES, POLYGONS})


@dataclass(frozen=True)
class Request:
    """How to read one input. `origin` names it in messages."""

    origin: str
    warn: Warn
    kinds: frozenset[int] = frozenset({POINTS})
    layer: str | None = None
    crs: CrsLike | None = None
    x_column: str | None = None
    y_column: str | None = None
    id_column: str | None = None
    engine: str = "pyogrio"
    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    is_sensors: bool = False  # only the sensors take --layer and the column options

    @property
    def given_crs(self) -> CRS | None:
        return None if self.crs is None else parse_crs(self.crs)

    @property
    def given_plane(self) -> bool:
        """Whether --crs says that coordinates are lengths, not degrees."""
        crs = self.given_crs
        return self.crs is not None and (crs is None or crs.is_projected)

    @property
    def wanted(self) -> str:
        return " or ".join(("points", "lines", "polygons")[kind] for kind in sorted(self.kinds))

    def choose_layer(self, layers: Mapping[str, frozenset[int]]) -> str:
        """The layer that was named, or else the only one that can hold what is wanted."""
        if self.layer is not None:
            return find_name(self.layer, list(layers), f"{self.origin} has no layer")
        fitting = [name for name, kinds in layers.items() if kinds & self.kinds]
        if not fitting:
            raise holds_none(self.origin, self.wanted)
        if len(fitting) > 1:
            option = "--layer NAME" if self.is_sensors else f'"{self.origin}|layername=NAME"'
            raise InputError(
                f"{self.origin} has several layers that may hold {self.wanted}: "
                f"{listing(fitting)}. Choose one with {option}."
            )
        return fitting[0]


@dataclass(frozen=True, eq=False)
class RawLayer:
    """The features of one input. `rows` are their numbers as the user would count them."""

    geometry: Geometries
    table: pd.DataFrame
    rows: Ints
    crs: CRS | None = None
    crs_is_implied: bool = False  # by column names or the format's habit, so --crs may correct it
    columns: tuple[str, ...] = ()  # that the positions came from, in a table
    name: str | None = None


def find_name(wanted: str, names: list[str], complaint: str) -> str:
    """The name of a layer or column, in any letter case."""
    if wanted in names:
        return wanted
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if len(alike) != 1:
        raise InputError(f"{complaint} {wanted!r}. It has: {', '.join(names) or 'none'}.")
    return alike[0]
