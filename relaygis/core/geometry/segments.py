"""Lines as arrays of segments, with the few questions that planning asks of them.

A stock QGIS has no vectorised geometry library, and the search asks about millions of links.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..model.arrays import Floats, Ints, Mask, Points, batches, norms, ranks_within
from .grid import Grid

MOST_PIECES = 1_000_000
LEAST_CELL = 1.0  # metres: far more than any clearance
FEW_PIECES = 100  # so many cost nothing, however few and long the segments are
MOST_CELLS = 1 << 22
COARSER = 6  # each grid's cells are this many times as wide as those of the one below
REACH = 0.6  # cells from a piece within which it is listed, since a link is sampled once a cell
NEAREST = 6  # pieces that are tried for the nearest point
AT_ONCE = 1 << 16  # samples, so that the arrays stay in the processor's cache
OUTWARDS = np.array([[-1], [1]])  # for a box's two corners


class Segments:
    """Polylines, cut into short pieces that grids index. Coarse grids skip the empty land."""

    def __init__(self, lines: Sequence[Points] | Floats, room: float = 0.0):
        """`room` is the greatest clearance that will be asked for, past a few centimetres."""
        self._room = room
        corners = np.vstack(list(lines))
        joins = np.delete(np.arange(len(corners)), np.cumsum([len(line) for line in lines]) - 1)
        self.starts = corners[joins]
        self.ends = corners[joins + 1]
        self.lines = np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])  # of each
        lengths = norms(self.ends - self.starts)
        self.box = np.array([corners.min(axis=0), corners.max(axis=0)])
        usual = min(float(np.median(lengths)), lengths.sum() / FEW_PIECES)
        self.cell = float(max(usual, lengths.sum() / MOST_PIECES, LEAST_CELL, room))

        counts = np.maximum(np.ceil(lengths / self.cell), 1).astype(np.intp)
        self.owners = np.repeat(np.arange(len(counts)), counts)  # each piece's segment
        spans = (self.ends - self.starts)[self.owners]
        shares = ranks_within(counts) / counts[self.owners]
        self._a = self.starts[self.owners] + spans * shares[:, None]
        self._b = np.roll(self._a, -1, axis=0)
        self._b[np.cumsum(counts) - 1] = self.ends

        self._grid = Grid(self.box, self.cell, MOST_CELLS)
        piece, keys = self._cells_near_pieces(self._grid)
        self._listed = piece[np.argsort(keys, kind="stable")]
        self._counts = np.bincount(keys, minlength=self._grid.size).astype(np.int32)
        self._offsets = np.cumsum(self._counts, dtype=np.int32) - self._counts
        self._levels = [(self._grid, self._counts > 0)]
        while self._levels[-1][0].cell * COARSER**2 < np.ptp(self.box, axis=0).max():
            grid = Grid(self.box, self._levels[-1][0].cell * COARSER, MOST_CELLS)
            occupied = np.bincount(self._cells_near_pieces(grid)[1], minlength=grid.size) > 0
            self._levels.append((grid, occupied))

    def contacts(
        self, starts: Points, ends: Points, clearance: float, done: Mask | None = None
    ) -> Iterator[tuple[Ints, Ints]]:
        """Yield batches of (link, segment) that meet, passing over links that are marked `done`."""
        links = np.vstack([starts.T, ends.T]).copy()
        for link, piece in self._pieces_along(starts, ends, done):
            close = _come_close(links.take(link, axis=1), self._ends.take(piece, axis=1), clearance)
            yield link[close], self.owners[piece[close]]

    def touch(self, points: Points, clearance: float) -> Mask:
        """Return which points are within `clearance` of a segment."""
        return np.bincount(self.beside(points, clearance)[0], minlength=len(points)) > 0

    def beside(self, points: Points, clearance: float) -> tuple[Ints, Ints]:
        """Return (point, segment) for each point that is within `clearance` of a segment."""
        found = [np.zeros((2, 0), dtype=np.intp)]
        for point, piece in self._pieces_in(self._grid.keys(*points.T), np.arange(len(points))):
            ax, ay, bx, by = self._ends.take(piece, axis=1)
            x, y = points.take(point, axis=0).T
            ux = bx - ax
            uy = by - ay
            share = ((x - ax) * ux + (y - ay) * uy) / np.maximum(ux * ux + uy * uy, 1e-30)
            share = share.clip(0, 1)
            close = (ax + share * ux - x) ** 2 + (ay + share * uy - y) ** 2 <= clearance**2
            found.append(np.array([point[close], self.owners[piece[close]]]))
        point, segment = np.hstack(found)
        return point, segment

    def winding(self, points: Points, weights: Floats | None = None) -> Floats:
        """Return how often closed lines wind anticlockwise round each point, by their weights.

        The count is known along the middle of each row of cells, and is corrected by the pieces
        that lie between there and the point. A point on a line may fall either way.
        """
        ax, ay, bx, by = self._ends
        grid = self._grid
        weights = np.ones(len(ax)) if weights is None else weights[self.owners]
        places, crossed = self.row_crossings
        from_left = np.append(0, np.cumsum((weights * np.sign(ay - by))[crossed]))
        x, y = points.T
        rows = grid.indices(y, 1)
        winding: Floats = from_left[np.searchsorted(places, rows + 1j * x, side="right")]
        for point, piece in self._pieces_in(grid.keys(x, y), np.arange(len(points))):
            spanned = (ax[piece] <= x[point]) != (bx[piece] <= x[point])
            point = point[spanned]
            piece = piece[spanned]
            a = self._a[piece]
            b = self._b[piece]
            level = a[:, 1] + (x[point] - a[:, 0]) * (b - a)[:, 1] / (b - a)[:, 0]
            passed = (level <= y[point]).astype(float) - (level <= grid.middles(rows[point], 1))
            change = passed * np.sign(b[:, 0] - a[:, 0]) * weights[piece]
            winding += np.bincount(point, change, len(points))
        return winding

    @cached_property
    def row_crossings(self) -> tuple[Floats, Ints]:
        """Return where pieces cross the middles of rows, as row + ix in order, and which piece."""
        rows, x, piece = self._grid.crossings(self._a, self._b)
        order = np.lexsort([x, rows])
        return (rows + 1j * x)[order], piece[order]

    def nearest(self, points: Points) -> tuple[Points, Floats]:
        """Return about the nearest point on the lines, and a distance that none is within."""
        apart, pieces = self._middles.query(points, k=np.arange(min(NEAREST, len(self._a))) + 1)
        found = feet(points[:, None], self._a[pieces], self._b[pieces])
        distances = norms(found - points[:, None])
        least = np.minimum(distances.min(axis=1), apart[:, -1] - self.cell / 2)
        return found[np.arange(len(points)), distances.argmin(axis=1)], least

    def along(self, spacing: float, box: Points, phase: float = 0.5) -> Points:
        """Return points on the lines in a box, each `phase` along a step of at most `spacing`."""
        a, b = _clipped(self.starts, self.ends, box)
        counts = np.maximum(np.ceil(norms(b - a) / spacing), 1).astype(np.intp)
        shares = (ranks_within(counts) + phase) / counts.repeat(counts)
        points: Points = a.repeat(counts, 0) + (b - a).repeat(counts, 0) * shares[:, None]
        return points

    @cached_property
    def _middles(self) -> cKDTree:
        return cKDTree((self._a + self._b) / 2)

    @cached_property
    def _ends(self) -> Floats:
        """Return the pieces as (4, pieces): x and y of the start, then of the end."""
        return np.vstack([self._a.T, self._b.T]).copy()

    def _cells_near_pieces(self, grid: Grid) -> tuple[Ints, Ints]:
        low = np.minimum(self._a, self._b)
        high = np.maximum(self._a, self._b)
        margin = REACH * grid.cell + self._room
        return grid.in_boxes(low - margin, high + margin)

    def _pieces_along(self, a: Points, b: Points, done: Mask | None) -> Iterator[tuple[Ints, Ints]]:
        """Yield batches of (link, piece), among them every pair that comes close."""
        x, y = a.T.copy()
        dx, dy = (b - a).T.copy()
        lengths = np.sqrt(dx * dx + dy * dy)
        # Only the stretch of a link that passes the lines is followed, however far it goes on.
        first, last = _shares_within(a, b, self.box + (self.cell + self._room) * OUTWARDS)
        passing = np.flatnonzero(first <= last)
        longest = (lengths * (last - first)).max(initial=0)
        needed = [one for one in self._levels if one[0].cell * 2 < longest]
        levels = needed or self._levels[:1]

        def refined(
            level: int, link: Ints, start: Floats, step: Floats
        ) -> Iterator[tuple[Ints, Ints]]:
            """Cut stretches of links to a grid's cells, and follow those that are not empty."""
            grid, occupied = levels[level]
            counts = (lengths.take(link) * step / grid.cell).astype(np.intp) + 1
            for rows in batches(counts, AT_ONCE if level else AT_ONCE // 4):
                if done is not None:
                    rows = rows[~done.take(link.take(rows))]
                cuts = counts.take(rows)
                own = link.take(rows).repeat(cuts)
                short = (step.take(rows) / cuts).repeat(cuts)
                share = start.take(rows).repeat(cuts) + (ranks_within(cuts) + 0.5) * short
                keys = grid.keys(
                    x.take(own) + dx.take(own) * share, y.take(own) + dy.take(own) * share
                )
                kept = np.flatnonzero(occupied.take(keys))
                if level and done is not None:  # in turns, so that a link stops at its first wall
                    turn = ranks_within(cuts).take(kept)
                    kept = kept.take(np.argsort(turn.astype(np.uint8), kind="stable"))
                own = own.take(kept)
                short = short.take(kept)
                if level:
                    yield from refined(level - 1, own, share.take(kept) - short / 2, short)
                else:
                    yield from self._pieces_in(keys.take(kept), own)

        return refined(len(levels) - 1, passing, first[passing], (last - first)[passing])

    def _pieces_in(self, keys: Ints, askers: Ints) -> Iterator[tuple[Ints, Ints]]:
        counts = self._counts.take(keys)
        for rows in batches(counts, AT_ONCE):
            each = counts.take(rows)
            listed = self._offsets.take(keys.take(rows)).repeat(each) + ranks_within(each)
            yield askers.take(rows).repeat(each), self._listed.take(listed)


def side(a: Floats, b: Floats, points: Floats) -> Floats:
    """Return a number for each point, which is positive if it is left of the line from a to b."""
    along = b - a
    out = points - a
    return along[:, 0] * out[:, 1] - along[:, 1] * out[:, 0]


def feet(points: Points, a: Points, b: Points) -> Points:
    """Return the nearest point of each segment."""
    along = b - a
    share = ((points - a) * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-30)
    nearest: Points = a + along * np.clip(share, 0, 1)[..., None]
    return nearest


def _shares_within(a: Points, b: Points, box: Points) -> tuple[Floats, Floats]:
    """Return the shares of each segment between which it is in a box; crossed if it never is."""
    first = np.zeros(len(a))
    last = np.ones(len(a))
    for start, end, (low, high) in zip(a.T, b.T, box.T):
        span = np.where(start == end, 1e-12, end - start)
        at_low = (low - start) / span
        at_high = (high - start) / span
        first = np.maximum(first, np.minimum(at_low, at_high))
        last = np.minimum(last, np.maximum(at_low, at_high))
    return first, last


def _clipped(a: Points, b: Points, box: Points) -> tuple[Points, Points]:
    """Return the parts of segments that lie in a box."""
    first, last = _shares_within(a, b, box + 1e-6 * OUTWARDS)
    starts = a + (b - a) * first[:, None]
    ends = a + (b - a) * last[:, None]
    inside = first <= last
    return starts[inside], ends[inside]


def _come_close(links: Floats, pieces: Floats, clearance: float) -> Ints:
    """Return the rows in which the link ab and the piece cd cross, or come within the clearance."""
    ax, ay, bx, by = links
    cx, cy, dx, dy = pieces
    ux = bx - ax
    uy = by - ay
    side_c = ux * (cy - ay) - uy * (cx - ax)
    side_d = ux * (dy - ay) - uy * (dx - ax)
    margin = clearance * (np.abs(ux) + np.abs(uy))
    rows = np.flatnonzero(
        (np.minimum(side_c, side_d) <= margin) & (np.maximum(side_c, side_d) >= -margin)
    )
    a, b, c, d = (
        np.column_stack([x.take(rows), y.take(rows)])
        for x, y in ((ax, ay), (bx, by), (cx, cy), (dx, dy))
    )
    side_a = side(c, d, a)
    side_b = side(c, d, b)
    margin = clearance * norms(d - c)
    close = (side_c.take(rows) * side_d.take(rows) < 0) & (side_a * side_b < 0)
    beside = (np.minimum(side_a, side_b) <= margin) & (np.maximum(side_a, side_b) >= -margin)
    maybe = np.flatnonzero(beside & ~close)
    if not len(maybe):
        return np.extract(close, rows)
    a = a[maybe]
    b = b[maybe]
    c = c[maybe]
    d = d[maybe]
    for point, start, end in ((a, c, d), (b, c, d), (c, a, b), (d, a, b)):
        close[maybe] |= norms(feet(point, start, end) - point) <= clearance
    return np.extract(close, rows)


def swept_contacts(
    lines: Segments, starts: Points, ends: Points, slacks: Floats, graze: float, done: Mask
) -> Iterator[tuple[Ints, Ints]]:
    """Yield batches of (link, segment) that meet, where each end may move by its slack.

    `slacks` are (links, 2).

    A link sweeps the hull of two discs. A segment that enters it crosses its axis, touches a disc,
    or has an end inside.
    """
    for link, segment in lines.contacts(starts, ends, graze + slacks.max(initial=0), done):
        if slacks.any():
            a = starts[link]
            b = ends[link]
            c = lines.starts[segment]
            d = lines.ends[segment]
            first, last = slacks[link].T + graze
            meet = (side(a, b, c) * side(a, b, d) < 0) & (side(c, d, a) * side(c, d, b) < 0)
            meet |= (norms(feet(a, c, d) - a) <= first) | (norms(feet(b, c, d) - b) <= last)
            meet |= _in_hull(c, a, b, first, last) | _in_hull(d, a, b, first, last)
            link = link[meet]
            segment = segment[meet]
        yield link, segment


def shares_beside(a: Points, b: Points, c: Points, d: Points, width: Floats) -> Floats:
    """Return the two shares of each link ab between which cd is within `width` of it, (2, n)."""
    length = np.maximum(norms(b - a), 1e-9)
    along_c = ((c - a) * (b - a)).sum(axis=1) / length
    along_d = ((d - a) * (b - a)).sum(axis=1) / length
    off_c = side(a, b, c) / length
    off_d = side(a, b, d) / length
    slope = np.where(off_c == off_d, 1e-12, off_d - off_c)
    within = np.clip([(-width - off_c) / slope, (width - off_c) / slope], 0, 1)
    along = np.sort(along_c + (along_d - along_c) * within, axis=0)
    shares: Floats = np.clip((along + np.array([-width, width])) / length, 0, 1)
    return shares


def _in_hull(points: Points, a: Points, b: Points, first: Floats, last: Floats) -> Mask:
    """Return which points lie in the hull of a disc round a and one round b, of these radii.

    The disc that comes nearest to holding a point lies past its foot, towards the wider end.
    """
    length = np.maximum(norms(b - a), 1e-9)
    along = ((points - a) * (b - a)).sum(axis=1) / length
    off = np.abs(side(a, b, points)) / length
    widening = np.clip((last - first) / length, -1 + 1e-9, 1 - 1e-9)
    share = np.clip((along + off * widening / np.sqrt(1 - widening**2)) / length, 0, 1)
    inside: Mask = np.hypot(along - share * length, off) <= first + (last - first) * share
    return inside
