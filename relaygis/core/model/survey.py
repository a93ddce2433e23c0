"""What a front end hands to the core: layers as arrays, all in the sensors' CRS."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Protocol

import numpy as np

from .arrays import Floats, Mask, Points, no_points
from .crs import Crs, Transform
from .ledger import Ledger
from .options import LAYER_OPTIONS, OPTIONS

TERMS = ("cost", "height", "gain", "name")  # of a shape. Its name is a row of `Survey.site_names`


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
    """The geometry of one or more layers. A polygon is its outer ring, then its holes.

    Shapes are numbered in one order: points, lines, polygons.
    """

    points: Points = field(default_factory=no_points)
    lines: Sequence[Points] = ()
    polygons: Sequence[Sequence[Points]] = ()
    terms: Floats | None = None  # (shapes, TERMS), NaN where one has none

    @property
    def count(self) -> int:
        return len(self.points) + len(self.lines) + len(self.polygons)

    @property
    def terms_by_kind(self) -> list[Floats]:
        """Those of the points, of the lines and of the polygons."""
        terms = np.full((self.count, len(TERMS)), np.nan) if self.terms is None else self.terms
        return np.split(terms, np.cumsum([len(self.points), len(self.lines)]))

    @classmethod
    def joined(cls, many: Sequence[Shapes]) -> Shapes:
        terms = [one for kind in zip(*(shapes.terms_by_kind for shapes in many)) for one in kind]
        return cls(
            np.vstack([no_points(), *(shapes.points for shapes in many)]),
            [line for shapes in many for line in shapes.lines],
            [polygon for shapes in many for polygon in shapes.polygons],
            np.vstack(terms) if any(shapes.terms is not None for shapes in many) else None,
        )

    @property
    def kinds(self) -> list[str]:
        """Which of points, lines and polygons it holds."""
        return [kind for kind in ("points", "lines", "polygons") if len(getattr(self, kind))]

    @property
    def parts(self) -> list[Points]:
        return [self.points, *self.lines, *(ring for rings in self.polygons for ring in rings)]

    @property
    def vertices(self) -> Points:
        return np.vstack(self.parts)

    @property
    def vertex_counts(self) -> list[int]:
        """Of each shape."""
        counts = [1] * len(self.points) + [len(line) for line in self.lines]
        return counts + [sum(map(len, rings)) for rings in self.polygons]

    def transformed(self, transform: Transform) -> Shapes:
        ends = np.cumsum([len(part) for part in self.parts])
        return self.with_parts(np.split(transform(self.vertices), ends[:-1])) if ends[-1] else self

    def with_parts(self, parts: Iterable[Points]) -> Shapes:
        """The same shapes, with other vertices for each of their `parts`."""
        pieces = iter(parts)
        return Shapes(
            next(pieces),
            [next(pieces) for _ in self.lines],
            [[next(pieces) for _ in rings] for rings in self.polygons],
            self.terms,
        )


@dataclass(frozen=True, eq=False)
class Nodes:
    """A point layer. Without `ids`, its nodes are numbered: S1, G1, R1 and so on."""

    points: Points = field(default_factory=no_points)
    ids: Sequence[str] | None = None
    mounts: Floats | None = None  # (nodes, 2): each antenna's own height and gain, or NaN

    def __len__(self) -> int:
        return len(self.points)

    def only(self, kept: Mask) -> Nodes:
        mounts = None if self.mounts is None else self.mounts[kept]
        return Nodes(self.points[kept], self.ids and list(compress(self.ids, kept)), mounts)

    def __add__(self, more: Nodes) -> Nodes:
        """Return both layers as one. Each must have ids, unless it is empty."""
        mounts = np.vstack([self.own_mounts, more.own_mounts])
        ids = [*(self.ids or ()), *(more.ids or ())]
        points = np.vstack([self.points, more.points])
        return Nodes(points, ids, None if np.isnan(mounts).all() else mounts)

    @property
    def own_mounts(self) -> Floats:
        return np.full((len(self), 2), np.nan) if self.mounts is None else self.mounts

    @property
    def own_heights(self) -> Floats:
        return self.own_mounts[:, 0]


@dataclass(frozen=True, eq=False)
class Survey:
    """The sensors and the ground. With no `crs`, coordinates are on a local grid."""

    crs: Crs | None
    sensors: Nodes
    gateways: Nodes = field(default_factory=Nodes)
    existing: Nodes = field(default_factory=Nodes)
    sites: Shapes | None = None
    within: Shapes | None = None
    avoid: Shapes | None = None
    obstacles: Shapes | None = None
    dem: Dem | None = None
    unit: float = 1.0  # metres in one unit of a local grid
    known_within: Points | None = None  # the corners of the region, if a layer was clipped to it
    gateway_sites: Shapes | None = None
    new_gateways: Sequence[int] = ()  # the rows of those gateways that a plan adds
    promised: Mask | None = None  # the sensors that a plan marks as connected
    installed: Mask | None = None  # the existing relays that stay in a plan, needed or not
    ledger: Ledger = field(default_factory=Ledger)  # of the plans that the nodes come from
    buildings: Shapes | None = None
    site_names: Sequence[str] = ()
    remarks: Sequence[str] = ()  # warnings about how its heights were read
    unused_heights: Sequence[str] = ()  # unread fields of nodes that seem to hold heights

    @property
    def ground_options(self) -> list[str]:
        """The ground and terrain options that are in use."""
        return [OPTIONS[name].flag for name in LAYER_OPTIONS if getattr(self, name)]
