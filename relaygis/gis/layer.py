"""What every reader is asked for, and what it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Callable

import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from ..core.io.table import find_name, holds_none
from ..core.model.arrays import Ints
from ..core.model.errors import InputError, listing
from ..core.model.errors import Warn as Warn
from ..core.model.numbers import DECIMAL_MARKS
from ..core.model.rules import OptionGroup, option
from .crs import CrsLike, parse_crs
from .source import require_engine

Geometries = NDArray[Any]  # of shapely objects and None

# The kinds of geometry are numbered by their dimension, as in shapely.
POINTS = 0
LINES = 1
POLYGONS = 2
ANY_KIND = frozenset({POINTS, LINES, POLYGONS})
KIND_NAMES = ("points", "lines", "polygons")


@dataclass(frozen=True)
class Reading(OptionGroup):
    """The input options and, once `Reader` has filled in the rest, how to read one input."""

    layer: str | None = option("layer")
    crs: CrsLike | None = option("crs")
    x_column: str | None = option("x_column")
    y_column: str | None = option("y_column")
    id_column: str | None = option("id_column")
    engine: str = option("engine")
    encoding: str | None = option("encoding")
    decimal: str | None = option("decimal")
    origin: str = ""  # names the input in messages
    warn: Warn = lambda _message: None
    kinds: frozenset[int] = frozenset({POINTS})
    # Given a layer's own CRS, the box (x0, y0, x1, y1) outside which features may be passed over.
    box_in: Callable[[CRS | None], tuple[float, float, float, float] | None] = lambda _crs: None
    cost_column: str | None = None  # in which 1.200 may be twelve hundred
    is_sensors: bool = False  # only the sensors take --layer and the column options

    def __post_init__(self) -> None:
        super().__post_init__()
        require_engine(self.engine)
        if self.crs is not None:
            parse_crs(self.crs)
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(
                f"--encoding is {self.encoding!r}, which is not known. Give one such as utf-8 or "
                "cp1252."
            ) from None

    @property
    def for_every_input(self) -> dict[str, Any]:
        """Return the given options that the ground files may need, to be stored with a plan."""
        given = {"crs": self.crs, "encoding": self.encoding, "decimal": self.decimal}
        return {name: str(value) for name, value in given.items() if value is not None}

    @property
    def decimal_mark(self) -> str | None:
        return DECIMAL_MARKS.get(self.decimal or "")

    @property
    def given_crs(self) -> CRS | None:
        return None if self.crs is None else parse_crs(self.crs)

    @property
    def given_plane(self) -> bool:
        """Return whether --crs says that coordinates are lengths, not degrees."""
        crs = self.given_crs
        return self.crs is not None and (crs is None or crs.is_projected)

    @property
    def wanted(self) -> str:
        return " or ".join(KIND_NAMES[kind] for kind in sorted(self.kinds))

    def choose_layer(self, layers: Mapping[str, frozenset[int]]) -> str:
        """Return the layer that was named, or else the only one that can hold what is wanted."""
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
    passed_over: int = 0  # features that were not read, being outside `Reading.box_in`
