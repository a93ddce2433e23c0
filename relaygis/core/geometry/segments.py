"""Lines and polygons as arrays of segments, with the few questions that planning asks of them.

A stock QGIS has no vectorised geometry library, and the search asks about millions of links.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, Mask, Points, norms, ranks_within

GRID_SIDE = 2000  # cells, at most
MOST_PIECES = 1_000_000
CHUNK = 4096  # links or points asked about at a time, to bound memory


class Segments:
    """Polylines, cut into short pieces that a grid indexes."""

    def __init__(self, lines: Sequence[Points], cell: float):
        self.starts = np.vstack([line[:-1] for line in lines])
        self.ends = np.vstack([line[1:] for line in lines])
        corners = np.vstack(lines)
        lengths = norms(self.ends - self.starts)
        extent = float(np.ptp(corners, axis=0).max())
        self.cell = max(cell, extent / GRID_SIDE, float(lengths.sum()) / MOST_PIECES)

        counts = np.maximum(np.ceil(lengths / self.cell), 1).astype(np.intp)
        steps = np.repeat((self.ends - self.starts) / counts[:, None], counts, axis=0)
        self._a = np.repeat(self.starts, counts, axis=0) + steps * ranks_within(counts)[:, None]
        self._b = self._a + steps
        self._middles = cKDTree(self._a + steps / 2)

        # A link is sampled once a cell, so a piece is listed in every cell within 0.6 of one.
        self._origin = corners.min(axis=0) - 2 * self.cell
        self._shape = ((corners.max(axis=0) - self._origin) // self.cell).astype(np.intp) + 3
        low = self._cells(np.minimum(self._a, self._b) - 0.6 * self.cell)
        size = self._cells(np.maximum(self._a, self._b) + 0.6 * self.cell) - low + 1
        piece = np.repeat(np.arange(len(low)), size.prod(axis=1))
        across, up = np.divmod(ranks_within(size.prod(axis=1)), size[piece, 1])
        keys = (low[piece, 0] + across) * self._shape[1] + low[piece, 1] + up
        self._listed = piece[np.argsort(keys, kind="stable")]
        self._counts = np.bincount(keys, minlength=self._shape.prod())
        self._offsets = np.cumsum(self._counts) - self._counts

    def meet(self, starts: Points, ends: Points, clearance: float) -> Mask:
        """Which links cross a segment, or come within `clearance` (a few centimetres) of one."""
        met = np.zeros(len(starts), dtype=bool)
        for first in range(0, len(starts), CHUNK):
            a, b = starts[first : first + CHUNK], ends[first : first + CHUNK]
            link, piece = self._pieces_along(a, b)
            close = _come_close(a[link], b[link], self._a[piece], self._b[piece], clearance)
            met[first + link[close]] = True
        return met

    def touch(self, points: Points, clearance: float) -> Mask:
        return self.meet(points, points, clearance)

    def nearest(self, points: Points) -> Points:
        """A point on the segments for each point: the nearest, or within half a cell of it."""
        pieces = self._middles.query(points, k=np.arange(min(6, len(self._a))) + 1)[1]
        feet = _feet(points[:, None], self._a[pieces], self._b[pieces])
        nearest: Points = feet[np.arange(len(points)), norms(feet - points[:, None]).argmin(axis=1)]
        return nearest

    def least_distance(self, points: Points) -> Floats:
        """A lower bound on the distance from each point to the segments."""
        least: Floats = self._middles.query(points)[0] - self.cell / 2
        return least

    def along(self, spacing: float, box: Points) -> Points:
        """Points about `spacing` apart along the lines, as far as they run within a box."""
        inside = ((self._a >= box[0] - self.cell) & (self._a <= box[1] + self.cell)).all(axis=1)
        a, b = self._a[inside], self._b[inside]
        lengths = norms(b - a)
        run = np.cumsum(lengths)
        marks = np.arange(0, lengths.sum(), spacing)
        piece = np.minimum(np.searchsorted(run, marks, side="right"), len(a) - 1)
        back = (run[piece] - marks) / np.maximum(lengths[piece], 1e-12)
        points: Points = b[piece] + (a - b)[piece] * back[:, None]
        return points

    def _cells(self, points: Points) -> Ints:
        cells: Floats = np.clip((points - self._origin) / self.cell, 0, self._shape - 1)
        return cells.astype(np.intp)

    def _pieces_along(self, a: Points, b: Points) -> tuple[Ints, Ints]:
        samples = (norms(b - a) // self.cell).astype(np.intp) + 1
        link = np.repeat(np.arange(len(a)), samples)
        share = (ranks_within(samples) + 0.5) / samples[link]
        cells = self._cells(a[link] + (b - a)[link] * share[:, None])
        keys = cells[:, 0] * self._shape[1] + cells[:, 1]
        counts = self._counts[keys]
        listed = np.repeat(self._offsets[keys], counts) + ranks_within(counts)
        return np.repeat(link, counts), self._listed[listed]


class Area:
    """The union of polygons, which may overlap."""

    def __init__(self, polygons: Sequence[Sequence[Points]], cell: float):
        self.rings = [
            _wound(ring, hole=i > 0) for rings in polygons for i, ring in enumerate(rings)
        ]
        self.border = Segments(self.rings, cell)

    def contains(self, points: Points) -> Mask:
        """By winding number. A point on the border may fall either way."""
        a, b = self.border.starts, self.border.ends
        low, high = np.minimum(a[:, 1], b[:, 1]), np.maximum(a[:, 1], b[:, 1])
        by_height = np.argsort(points[:, 1])
        inside = np.zeros(len(points), dtype=bool)
        for start in range(0, len(points), CHUNK):
            rows = by_height[start : start + CHUNK]
            band = points[rows]
            first = np.searchsorted(band[:, 1], low)
            counts = np.searchsorted(band[:, 1], high) - first
            edge = np.repeat(np.arange(len(a)), counts)
            point = first[edge] + ranks_within(counts)
            upward = np.sign(b[edge, 1] - a[edge, 1])
            to_the_right = _side(a[edge], b[edge], band[point]) * upward > 0
            inside[rows] = np.bincount(point, upward * to_the_right, len(rows)) > 0
        return inside

    def holds_deep(self, points: Points, depth: float) -> Mask:
        """Which points are inside and not merely on the area's outer edge."""
        inside = self.contains(points)
        edge = np.flatnonzero(inside)[self.border.touch(points[inside], depth)]
        # A border that two polygons share is no edge of their union.
        for offset in 2 * depth * np.array([[1, 0.3], [-0.3, 1], [-1, -0.3], [0.3, -1]]):
            inside[edge] &= self.contains(points[edge] + offset)
        return inside


def _wound(ring: Points, *, hole: bool) -> Points:
    """The ring closed, anticlockwise if it is an outer ring and clockwise if a hole."""
    if (ring[0] != ring[-1]).any():
        ring = np.vstack([ring, ring[:1]])
    anticlockwise = _side(ring[:1], ring[:-1], ring[1:]).sum() > 0
    return ring[::-1] if anticlockwise == hole else ring


def _side(a: Floats, b: Floats, points: Floats) -> Floats:
    """Positive where a point is left of the line from a to b."""
    along, out = b - a, points - a
    return along[:, 0] * out[:, 1] - along[:, 1] * out[:, 0]


def _feet(points: Points, a: Points, b: Points) -> Points:
    """The nearest point of each segment."""
    along = b - a
    share = ((points - a) * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-30)
    feet: Points = a + along * np.clip(share, 0, 1)[..., None]
    return feet


def _come_close(a: Points, b: Points, c: Points, d: Points, clearance: float) -> Mask:
    """Whether segments ab and cd cross or come within the clearance."""
    side_c, side_d = _side(a, b, c), _side(a, b, d)
    close = (side_c * side_d < 0) & (_side(c, d, a) * _side(c, d, b) < 0)
    beside = np.minimum(np.abs(side_c), np.abs(side_d)) <= clearance * norms(b - a)
    maybe = np.flatnonzero(~close & (beside | (side_c * side_d < 0)))
    a, b, c, d = a[maybe], b[maybe], c[maybe], d[maybe]
    for point, start, end in ((a, c, d), (b, c, d), (c, a, b), (d, a, b)):
        close[maybe] |= norms(_feet(point, start, end) - point) <= clearance
    return close
