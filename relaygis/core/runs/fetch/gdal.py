"""What fetching needs of a front end's GDAL, which only ever gets local files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from .box import Bounds

Cells = NDArray[Any]  # (rows, columns) of float32
Tags = Mapping[str, Any]  # each is text, or None where a feature lacks it


class GdalError(OSError):
    """GDAL could not read or write a file. The message is its own."""


class Layout(NamedTuple):
    """How a GeoTIFF lies on the ground, and in its file."""

    shape: tuple[int, int]  # rows and columns
    block: tuple[int, int]
    transform: Sequence[float]  # in GDAL's order


class Feature(NamedTuple):
    """A feature of ground.gpkg. Its fields follow its shape, which is well-known binary."""

    shape: bytes
    kind: str
    height: float | None


class Gdal(Protocol):
    """Each method raises `GdalError` if GDAL fails."""

    def layout(self, path: Path) -> Layout:
        """Return the layout of a GeoTIFF, of which the file need hold only the header."""

    def tiff_items(self, path: Path, names: Sequence[str]) -> list[str | None]:
        """Return these items of the first band's metadata in the domain TIFF."""

    def read_cells(self, path: Path, rows: slice, columns: slice) -> Cells:
        """Return a window of a GeoTIFF's first band."""

    def geotiff(self, heights: Cells, transform: Sequence[float]) -> bytes:
        """Return a file of heights in metres, in WGS 84."""

    def read_osm(
        self, path: Path, layer: str, bounds: Bounds, options: Mapping[str, str]
    ) -> Iterable[tuple[bytes, Tags]]:
        """Return the features of one of the OSM driver's layers that meet the bounds."""

    def write_layer(
        self, path: Path, name: str, geometry: str, features: Sequence[Feature], has_height: bool
    ) -> None:
        """Add a layer in WGS 84 to a GeoPackage 1.2, which is made if it does not exist."""
