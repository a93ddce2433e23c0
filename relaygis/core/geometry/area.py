"""Polygons: what lies inside them, and a quick way to see that a link passes through one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..model.arrays import Floats, Ints, Mask, Points, batches, norms, ranks_within
from .grid import Grid
from .segments import AT_ONCE, Segments, feet, side

CELLS_ACROSS = 20  # a polygon of the usual size, in the raster of their insides
MOST_CELLS = 1 << 24
BOX_CELLS = 1 << 20
PROBE_CELLS = 3  # between the places at which a link is looked up, at the finest
MOST_HALVINGS = 8
WORTHWHILE = 0.01  # the share of probes that must hit, or the exact test is the quicker way on
LEAST_MARGIN = 0.1  # metres: more than any allowance at a border
SLIVER = 1e-4  # metres: a point this far past a polygon's edge shows what lies there


class Area:
    """The union of polygons, which may overlap."""

    def __init__(self, polygons: Sequence[Sequence[Points]], room: float = 0.0):
        self.rings = [
            _wound(ring, hole=i > 0) for rings in polygons for i, ring in enumerate(rings)
        ]
        self.border = Segments(self.rings, room)
        owners = np.repeat(np.arange(len(polygons)), [len(rings) for rings in polygons])
        self.polygons: Ints = owners[self.border.lines]  # of each edge
        self._interiors: dict[float, Interior] = {}

    def interior(self, margin: float = 0.0) -> Interior:
        if margin not in self._interiors:
            self._interiors[margin] = Interior(self, margin + LEAST_MARGIN)
        return self._interiors[margin]

    def contains(self, points: Points) -> Mask:
        """Return which points are inside, by winding number.

        One on the border may fall either way.
        """
        return self.border.winding(points) > 0

    def greatest_at(self, points: Points, values: Floats) -> Floats:
        """Return the greatest value among the polygons that hold each point, or else NaN."""
        greatest = np.full(len(points), np.nan)
        rows = np.flatnonzero(self.contains(points))
        if not len(rows):
            return greatest
        for layer in self._layers:
            # Within a layer no two overlap, so a winding number can tell which one holds a point.
            number = np.rint(self.border.winding(points[rows], layer * (self.polygons + 1.0)))
            held = (number > 0) & (number <= len(values))
            found = values[number[held].astype(np.intp) - 1]
            greatest[rows[held]] = np.fmax(greatest[rows[held]], found)
        return greatest

    @cached_property
    def _layers(self) -> list[Mask]:
        """Return the edges of each of a few sets of polygons, in which no two boxes overlap."""
        firsts = np.flatnonzero(np.diff(self.polygons, prepend=-1))
        low = np.minimum.reduceat(self.border.starts, firsts)
        high = np.maximum.reduceat(self.border.starts, firsts)
        areas = (high - low).prod(axis=1)
        cell = np.sqrt(max(np.median(areas) / 16, areas.sum() / BOX_CELLS, 1))
        grid = Grid(self.border.box, float(cell), BOX_CELLS)
        polygon, keys = grid.in_boxes(low, high)
        taken: list[Mask] = []
        layers = np.zeros(len(firsts), dtype=np.intp)
        for row, own in enumerate(np.split(keys, np.flatnonzero(np.diff(polygon)) + 1)):
            with_room = (layer for layer, cells in enumerate(taken) if not cells[own].any())
            layers[row] = next(with_room, len(taken))
            if layers[row] == len(taken):
                taken.append(np.zeros(grid.size, dtype=bool))
            taken[layers[row]][own] = True
        return [layers[self.polygons] == layer for layer in range(len(taken))]

    def holds_deep(self, points: Points, depth: float) -> Mask:
        """Return which points are inside, and not within `depth` of the area's outer edge.

        A border that two polygons share is no edge of their union.
        """
        inside = self.contains(points)
        rows = np.flatnonzero(inside)
        point, beyond = self.just_outside(points[rows], depth)
        inside[rows[point[~self.contains(beyond)]]] = False
        return inside

    def just_outside(self, points: Points, distance: float) -> tuple[Ints, Points]:
        """Return (point, place), with a place just past each edge within a distance of a point."""
        point, edge = self.border.beside(points, distance)
        a = self.border.starts[edge]
        b = self.border.ends[edge]
        lengths = np.maximum(norms(b - a), SLIVER)[:, None]
        along = (b - a) / lengths
        inset = along * np.minimum(distance, lengths / 2)  # a corner may be too sharp to probe
        outwards = SLIVER * along[:, ::-1] * [1, -1]
        return point, feet(points[point], a + inset, b - inset) + outwards


class Interior:
    """A raster of cells that lie inside an area by more than a margin. It may lack some."""

    def __init__(self, area: Area, margin: float):
        sizes = np.array([_signed_area(ring) for ring in area.rings])
        perimeter = norms(area.border.ends - area.border.starts).sum()
        usual = np.sqrt(np.median(np.abs(sizes))) / CELLS_ACROSS
        cell = max(
            usual, np.sqrt(max(sizes.sum(), 0) / MOST_CELLS), 8 * perimeter / MOST_CELLS, margin / 2
        )
        grid = Grid(area.border.box, float(cell), MOST_CELLS)
        self._grid = grid
        self._sheets = np.zeros(grid.size, dtype=np.int32)  # of the cell held at each key, plus 1

        rows, x, edge = grid.crossings(area.border.starts, area.border.ends)
        order = np.lexsort([x, rows])
        downward = np.sign(area.border.starts[edge, 1] - area.border.ends[edge, 1])
        spans = np.flatnonzero(np.cumsum(downward[order]) > 0)
        columns = grid.indices(x[order], 0)
        rows = rows[order][spans]
        first = columns[spans]
        counts = np.diff(columns)[spans]
        for some in batches(counts, AT_ONCE):
            filled = first[some].repeat(counts[some]) + ranks_within(counts[some])
            cells = filled, rows[some].repeat(counts[some])
            self._sheets[grid.fold(*cells)] = grid.sheets(*cells) + 1

        border = area.border.along(cell / 2, area.border.box)
        near = margin + cell / 4
        for points in np.array_split(border, len(border) // AT_ONCE + 1):
            self._sheets[grid.in_boxes(points - near, points + near)[1]] = 0

    def hit(self, starts: Points, ends: Points) -> Mask:
        """Return which links certainly pass inside, by their middles, then quarters, and so on."""
        grid = self._grid
        hit = np.zeros(len(starts), dtype=bool)
        for first in range(0, len(starts), AT_ONCE // 4):
            batch = slice(first, first + AT_ONCE // 4)
            a = starts[batch]
            b = ends[batch]
            dx, dy = (b - a).T
            links = np.vstack([(a - grid.origin).T, dx, dy, np.sqrt(dx * dx + dy * dy)]) / grid.cell
            left = np.arange(first, first + len(a))
            for parts in 2 ** np.arange(1, MOST_HALVINGS + 1):
                x, y, dx, dy, length = links
                shares = np.arange(1, parts, 2)[:, None] / parts
                # Rounding towards zero moves a probe only among the empty cells round the box.
                cells = (x + dx * shares).astype(np.int64), (y + dy * shares).astype(np.int64)
                found = self._sheets.take(grid.fold(*cells))
                inside = ((found == grid.sheets(*cells) + 1) & (found > 0)).any(axis=0)
                hit[left[inside]] = True
                going = np.flatnonzero(~inside & (length > PROBE_CELLS * parts))
                if not len(going) or inside.mean() < WORTHWHILE * parts:
                    break
                links = links.take(going, axis=1)
                left = left.take(going)
        return hit


def _signed_area(ring: Points) -> float:
    return float(side(ring[:1], ring[:-1], ring[1:]).sum()) / 2


def _wound(ring: Points, *, hole: bool) -> Points:
    """Return the ring closed, anticlockwise if it is an outer ring and clockwise if a hole."""
    if (ring[0] != ring[-1]).any():
        ring = np.vstack([ring, ring[:1]])
    return ring[::-1] if (_signed_area(ring) > 0) == hole else ring
