"""A raster of how deep inside an area, or how far outside it, each place is sure to be."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..model.arrays import Floats, Points, norms
from .area import Area

FINEST = 1.0  # metres in a cell's side
MOST_CELLS = 1 << 22
RIM = 2  # cells round the area's box
AT_ONCE = 1 << 15  # samples, so that the arrays stay in the processor's cache


class Depths:
    """Within a cell's depth of any place in it, all is inside the area or, if negative, outside."""

    def __init__(self, area: Area):
        box = area.border.box
        sides = box[1] - box[0]
        self.cell = max(FINEST, float(np.sqrt(sides.prod() / MOST_CELLS)), sides.sum() / 10_000)
        self._origin = box[0] - RIM * self.cell
        self._shape = (sides // self.cell).astype(np.intp) + 2 * RIM + 1

        is_open = np.ones(self._shape, dtype=bool)
        border = area.border.along(self.cell / 2, box)
        is_open[tuple(((border - self._origin) // self.cell).astype(np.intp).T)] = False
        # A place and a sample of the border may each be half a diagonal from the middle of its
        # cell, and the border is within a quarter of a cell of its samples.
        depths = np.maximum(ndimage.distance_transform_edt(is_open) - 2**0.5 - 0.25, 0)
        # No border runs through a patch of deep cells, so one cell tells which side it is on.
        patches, count = ndimage.label(depths > 0)
        cells = np.zeros(count + 1, dtype=np.intp)
        cells[patches.ravel()] = np.arange(patches.size)
        middles = np.column_stack(np.unravel_index(cells, patches.shape)) + 0.5
        signs = np.where(area.contains(self._origin + middles * self.cell), 1, -1)
        self._depths = (self.cell * depths * signs[patches]).astype(np.float32).ravel()

    def inside(self, starts: Points, ends: Points, samples: int) -> tuple[Floats, Floats]:
        """Return the least and the most of each link that can lie inside, from so many samples."""
        first = (starts - self._origin) / self.cell
        spans = (ends - starts) / self.cell
        # Only the part of a link that lies over the raster is sampled.
        ahead = np.where(spans == 0, 1e-12, spans)
        to_low = (0.5 - first) / ahead
        to_high = (self._shape - 0.5 - first) / ahead
        enters = np.clip(np.minimum(to_low, to_high).max(axis=1), 0, 1)
        leaves = np.clip(np.maximum(to_low, to_high).min(axis=1), enters, 1)
        first = (first + spans * enters[:, None]).astype(np.float32)
        spans = (spans * (leaves - enters)[:, None]).astype(np.float32)
        lengths = norms(spans) * np.float32(self.cell)

        shares = (np.arange(samples, dtype=np.float32)[:, None] + 0.5) / samples
        least = np.zeros(len(starts))
        most = np.zeros(len(starts))
        for start in range(0, len(starts), AT_ONCE // samples):
            rows = slice(start, start + AT_ONCE // samples)
            columns = (first[rows, 0] + spans[rows, 0] * shares).astype(np.int32)
            lines = (first[rows, 1] + spans[rows, 1] * shares).astype(np.int32)
            depths = self._depths.take(columns * int(self._shape[1]) + lines, mode="clip")
            half_step = lengths[rows] / (2 * samples)  # each sample speaks for this much each way
            least[rows] = 2 * np.minimum(np.maximum(depths, 0), half_step).sum(axis=0)
            most[rows] = lengths[rows] - 2 * np.minimum(np.maximum(-depths, 0), half_step).sum(
                axis=0
            )
        return least, most
