"""What the core needs of a front end's GIS libraries. A backend converts, and decides nothing.

There are two, since `osgeo` has no wheels and QGIS may lack pyogrio. They get only local files.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, NamedTuple, Optional, Protocol, Union

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.crs import Crs
from ..model.files import File
from ..model.results import Columns
from .geometry import from_wkb
from .table import Table

Bounds = tuple[float, float, float, float]  # west, south, east and north
BoxIn = Callable[[Optional[Crs]], Optional[Bounds]]  # given a layer's CRS, the box that matters
Options = Mapping[str, str]  # GDAL's
Row = tuple[int, Sequence[str]]  # its number in the file, and its cells, trimmed


def everywhere(_crs: Crs | None) -> None:
    """The `BoxIn` of a layer that is read whole."""


class GdalError(OSError):
    """GDAL could not read or write a file. The message is its own."""


@dataclass(frozen=True, eq=False)
class Held:
    """An input that is not read from a file: a frame, or a snapshot of a layer in QGIS."""

    read: Callable[[BoxIn], Table]
    origin: str = ""
    file: File | None = None  # where it is kept, though perhaps with other features


@dataclass(frozen=True, eq=False)
class Raster:
    """A raster's first band. It keeps no file open, so that it can be sent to a worker process."""

    address: str  # for GDAL
    shape: tuple[int, int]  # rows and columns
    block: tuple[int, int]
    transform: Sequence[float]  # in GDAL's order
    crs: Crs | None
    bands: int
    in_bytes: bool
    unit: str
    scale: float
    offset: float
    read: Callable[[slice, slice], Floats]  # rows and columns as they are stored; NaN for no data
    tiff_items: Callable[[Sequence[str]], Sequence[str | None]]  # of its metadata domain TIFF
    origin: str = ""
    file: File | None = None


Source = Union[File, Held, Raster]


class Band(NamedTuple):
    cells: Floats  # (rows, columns), with NaN for no data
    name: str
    unit: str


class NewLayer(NamedTuple):
    """A layer to write. Its columns each have a `field_type`."""

    name: str
    geometry_type: str  # Point, LineString, MultiPolygon or Unknown
    wkb: Iterable[bytes]
    columns: Columns
    crs: Crs | None


class Backend(Protocol):
    """Each method raises `GdalError` if a file cannot be read or written."""

    def crs(self, text: str) -> Crs:
        """Return the CRS of a code, a name, WKT or PROJ text. Raise ValueError if there is none."""

    def unsaved(self, file: File, kinds: Collection[str]) -> Held | None:
        """Return a file's layer, or its one of these kinds, if it has edits that are not saved."""

    def layers(self, path: Path, driver: str) -> dict[str, str]:
        """Return the layers that have geometry, each with the name of its type."""

    def read(
        self, path: Path, driver: str, layer: str | None, box_in: BoxIn, **options: str
    ) -> Table:
        """Return the features that meet the box, with GDAL's feature ids as their rows.

        The file's own column of those ids, if it has one, is the `key`.
        """

    def sheets(self, path: Path) -> dict[str, Callable[[], Iterable[Row]]]:
        """Return each sheet of an Excel workbook, as a function that gives its rows."""

    def write(self, path: Path, driver: str, layer: NewLayer, options: Options) -> None:
        """Write a file, or add a layer to a GeoPackage. A new one is of version 1.2."""

    def wkb(self, texts: Sequence[str]) -> list[bytes | None]:
        """Return well-known text as WKB, with None where it cannot be read."""

    def repaired(self, polygons: Sequence[bytes]) -> Sequence[bytes | None]:
        """Return the WKB of each polygon, made valid."""

    def raster(self, address: str, drivers: Sequence[str] | None, **options: str) -> Raster:
        """Open a raster with one of these drivers, or else with any that the front end trusts."""

    def geotiff(self, bands: Sequence[Band], transform: Sequence[float], crs: Crs | None) -> bytes:
        """Return the file, made in memory since GDAL may not notice that a write fell short."""


def table_of(
    keys: Ints, wkb: Sequence[bytes | None], columns: Columns, crs: Crs | None, key: str, total: int
) -> Table:
    """Return what `Backend.read` does, given the features in any order and the layer's `total`."""
    order = np.argsort(keys, kind="stable")
    if key.lower() in ("", *map(str.lower, columns)):
        key = ""
    else:
        columns = {key: keys, **columns}
    return Table(
        keys[order],
        {name: column[order] for name, column in columns.items()},
        from_wkb([wkb[row] for row in order.tolist()]),
        crs,
        key=key,
        passed_over=max(total - len(keys), 0),
    )
