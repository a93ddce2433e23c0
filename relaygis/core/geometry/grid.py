"""Square cells over a box, in a table of bounded size."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, Ints, Points, ranks_within

OFFSET = 3.3137  # cells from the origin to the box: odd, so that no row's middle is a round number


class Grid:
    """A large box is folded onto the table, as a map is, so that far-apart cells share a key."""

    def __init__(self, box: Points, cell: float, most: int):
        self.cell = cell
        self.origin = box[0] - OFFSET * cell
        self._bits = np.ceil(np.log2((box[1] - self.origin) / cell + OFFSET + 1)).astype(int)
        while 2 ** int(self._bits.sum()) > most:
            self._bits[self._bits.argmax()] -= 1
        self.size: int = 2 ** int(self._bits.sum())

    def indices(self, values: Floats, axis: int) -> Ints:
        """Return the column of each x, or the row of each y."""
        indices: Ints = np.floor((values - self.origin[axis]) * (1 / self.cell)).astype(np.int64)
        return indices

    def middles(self, indices: Ints, axis: int) -> Floats:
        middles: Floats = self.origin[axis] + (indices + 0.5) * self.cell
        return middles

    def keys(self, x: Floats, y: Floats) -> Ints:
        return self.fold(self.indices(x, 0), self.indices(y, 1))

    def fold(self, columns: Ints, rows: Ints) -> Ints:
        across, up = self._bits.tolist()
        keys: Ints = ((rows & ((1 << up) - 1)) << across) | (columns & ((1 << across) - 1))
        return keys

    def sheets(self, columns: Ints, rows: Ints) -> Ints:
        """Return numbers that tell apart the cells which share a key."""
        across, up = self._bits.tolist()
        sheets: Ints = (rows >> up << 16) + (columns >> across)
        return sheets

    def in_boxes(self, low: Points, high: Points) -> tuple[Ints, Ints]:
        """Return (box, key) for every cell that each box overlaps."""
        left = self.indices(low[:, 0], 0)
        bottom = self.indices(low[:, 1], 1)
        width = self.indices(high[:, 0], 0) - left + 1
        height = self.indices(high[:, 1], 1) - bottom + 1
        box = np.repeat(np.arange(len(low)), width * height)
        across, up = np.divmod(ranks_within(width * height), height[box])
        return box, self.fold(left[box] + across, bottom[box] + up)

    def crossings(self, a: Points, b: Points) -> tuple[Ints, Floats, Ints]:
        """Return (row, x, segment) wherever a segment crosses the middle of a row."""
        first = self.indices(a[:, 1] + self.cell / 2, 1)
        last = self.indices(b[:, 1] + self.cell / 2, 1)
        counts = np.abs(last - first)
        segment = np.repeat(np.arange(len(a)), counts)
        rows = np.minimum(first, last)[segment] + ranks_within(counts)
        starts = a[segment]
        spans = (b - a)[segment]
        x = starts[:, 0] + (self.middles(rows, 1) - starts[:, 1]) * spans[:, 0] / spans[:, 1]
        return rows, x, segment
