"""What a front end hands to the core: layers as arrays, all in the sensors' CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Callable, Protocol

from ..arrays import Floats, Points, no_points

Transform = Callable[[Points], Points]


class Crs(Protocol):
    """The sensors' CRS. Coordinates are always x first: easting or longitude."""

    @property
    def name(self) -> str:
        """For people, such as "WGS 84 / UTM zone 11N (EPSG:32611)"."""

    @property
    def metres_per_unit(self) -> float | None:
        """None for a geographic CRS."""

    def to(self, target: str) -> tuple[Transform, Transform]:
        """The transforms to and from `target`, "EPSG:4326" or a PROJ string.

        A point that cannot be transformed comes back as infinite or NaN.
        """


class Dem(Protocol):
    """An elevation raster that is read a window at a time."""

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""

    def to_cells(self, points: Points) -> Points:
        """(column, row) of points in the sensors' CRS; the first cell spans 0 to 1 in both."""

    def read(self, rows: slice, columns: slice) -> Floats:
        """Metres above the datum, NaN where unknown."""


@dataclass(frozen=True, eq=False)
class Shapes:
    """The geometry of one or more layers. A polygon is its outer ring, then its holes."""

    points: Points = field(default_factory=no_points)
    lines: Sequence[Points] = ()
    polygons: Sequence[Sequence[Points]] = ()


@dataclass(frozen=True, eq=False)
class Nodes:
    """A point layer. Without `ids`, its nodes are numbered: S1, G1, R1 and so on."""

    points: Points = field(default_factory=no_points)
    ids: Sequence[str] | None = None

    def __len__(self) -> int:
        return len(self.points)


@dataclass(frozen=True, eq=False)
class Survey:
    """The sensors and the ground. With no `crs`, coordinates are metres on a plane."""

    crs: Crs | None
    sensors: Nodes
    gateways: Nodes = field(default_factory=Nodes)
    existing: Nodes = field(default_factory=Nodes)
    sites: Shapes | None = None
    within: Shapes | None = None
    avoid: Shapes | None = None
    obstacles: Shapes | None = None
    dem: Dem | None = None

    @property
    def ground_options(self) -> list[str]:
        """The ground and terrain options that are in use."""
        names = ("gateways", "existing", "sites", "within", "avoid", "obstacles", "dem")
        return [f"--{name}" for name in names if getattr(self, name)]
