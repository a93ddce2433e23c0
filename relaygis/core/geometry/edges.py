"""Where an edge runs: a short one straight on the ground, a long one straight in its own CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, Points, norms
from ..model.survey import Crs, Shapes
from .clip import subdivided
from .geodesy import DEGREE, geocentric
from .plane import WGS84

LONG_EDGE = 100_000.0  # metres
PIECE = 200.0  # metres of a long edge that stay within a centimetre of a parallel, up to 85°
WORLD_EDGE = 2_000_000.0  # a ring with a side this long is a box round the world, not across 180°


def densified(shapes: Shapes, crs: Crs) -> Shapes:
    """With long edges in pieces, so that they keep their course in any other CRS."""

    def pieces_of(starts: Points, ends: Points) -> Ints:
        counts = np.ones(len(starts), dtype=np.intp)
        # No map CRS shrinks the ground to a half.
        rows = np.flatnonzero(
            norms(ends - starts) * (crs.metres_per_unit or DEGREE) > LONG_EDGE / 2
        )
        if len(rows):
            course = np.linspace(starts[rows], ends[rows], 9)
            with np.errstate(invalid="ignore"):
                space = geocentric(crs.to(WGS84)[0](course.reshape(-1, 2))).reshape(9, -1, 3)
                lengths = np.linalg.norm(np.diff(space, axis=0), axis=2).sum(axis=0)
            counts[rows] = np.where(lengths > LONG_EDGE, np.ceil(lengths / PIECE), 1)
        return counts

    return subdivided(shapes, pieces_of)


def unwrapped(shapes: Shapes) -> Shapes:
    """Shapes in degrees, with longitudes that run on where a short edge crosses the seam."""
    if np.ptp(shapes.vertices[:, 0]) <= 180:
        return shapes
    lines = [_unwrapped(line) for line in shapes.lines]
    return replace(shapes, lines=lines, polygons=list(map(unwrapped_polygon, shapes.polygons)))


def unwrapped_polygon(rings: Sequence[Points]) -> Sequence[Points]:
    """The same for one polygon, which is closed at the pole if it goes round one."""
    outer, *holes = (_closed_at_pole(_unwrapped(ring)) for ring in rings)
    if outer is rings[0]:
        return rings
    middle = (outer[:, 0].min() + outer[:, 0].max()) / 2
    return [outer, *(hole + _turns(middle - hole[0, 0]) * np.array([360, 0]) for hole in holes)]


def _unwrapped(line: Points) -> Points:
    steps = np.diff(line[:, 0])
    jumps = np.abs(steps) > 180
    if not jumps.any():
        return line
    lengths = np.linalg.norm(np.diff(geocentric(line), axis=0), axis=1)
    # An edge from −180 to 180 is the side of a world map, unless it only closes a fine ring.
    longest = LONG_EDGE if (np.abs(steps) == 360).any() else WORLD_EDGE
    lon = line[:, 0] - 360 * np.append(0, np.cumsum(_turns(steps)))
    if lengths[jumps].max() > LONG_EDGE or lengths.max() > longest or not np.ptp(lon):
        return line
    return np.column_stack([lon, line[:, 1]])


def _closed_at_pole(ring: Points) -> Points:
    """A ring that ends a whole turn from its start goes round a pole."""
    if abs(ring[-1, 0] - ring[0, 0]) < 180:
        return ring
    pole = np.copysign(90, ring[:, 1].mean())
    return np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole), ring[0]])


def _turns(degrees: Floats) -> Floats:
    return np.round(degrees / 360)
