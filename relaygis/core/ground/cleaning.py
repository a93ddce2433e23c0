"""A DEM's window, made fit to plan on as it is read: no false zeros, small gaps or sea floor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..model.arrays import Floats, Ints, Mask

FAR_BELOW = 100.0  # metres under all other ground, at which zeros are what a clip left
WIDE_GAP = 7  # cells, and
WIDE_GAP_METRES = 30.0  # metres. A narrower one is filled
LOWEST_BUILDING = 2.0  # metres above the ground round it, from which a surface model shows one
EIGHT_WAYS = np.ones((3, 3), dtype=bool)


@dataclass(frozen=True, eq=False)
class Cleaned:
    heights: Floats  # NaN in the gaps that are left
    sea: Mask | None
    counts: dict[str, int]  # of the cells that were changed, by cause


def cleaned(
    heights: Floats, cell: float, nodes: Ints, built: Mask | None, has_sea: bool | None
) -> Cleaned:
    """Clean the `heights` in place. They have cells of so many metres, and some are `built` on.

    `nodes` are the cells of the given ones, as flat indices. Ground that most of them stand on is
    neither a gap nor the sea, unless `has_sea` has been decided already.
    """

    def holds_most(cells: Mask) -> bool:
        return bool(2 * cells.ravel()[nodes].sum() > len(nodes))

    zeros = heights == 0
    zeros &= zeros.any() and not holds_most(zeros) and _are_far_below(heights, zeros)
    heights[zeros] = np.nan

    gaps = np.isnan(heights)
    if gaps.any():
        size = max(WIDE_GAP, round(WIDE_GAP_METRES / cell)) | 1
        gaps &= ~ndimage.maximum_filter(ndimage.minimum_filter(gaps, size), size)
        heights[gaps] = _from_neighbours(heights, gaps)

    sea = joined_to_edge(heights <= 0)
    sea &= not holds_most(sea) if has_sea is None else has_sea
    heights[sea] = 0

    roofs = np.zeros(0, dtype=bool)
    if built is not None:  # or else a surface model's buildings would count twice
        below = _from_neighbours(heights, built)
        roofs = heights[built] > below + LOWEST_BUILDING
        heights[built] = np.where(roofs, below, heights[built])
    counts = {"zeros": zeros, "filled": gaps, "sea": sea, "buildings": roofs}
    return Cleaned(
        heights, sea if sea.any() else None, {k: int(one.sum()) for k, one in counts.items()}
    )


def _are_far_below(heights: Floats, zeros: Mask) -> bool:
    """Return whether the step up to the other ground is far greater than any within that."""
    others = np.where(zeros, np.nan, heights)
    lowest = np.fmin.reduce(others, axis=None)
    if not lowest > FAR_BELOW:
        return False
    steps = (np.fmax.reduce(np.abs(np.diff(others, axis=axis)), None, initial=0) for axis in (0, 1))
    return bool(lowest > 2 * max(steps))


def _from_neighbours(heights: Floats, cells: Mask) -> Floats:
    """Return, for each of some cells, the height of the nearest other that is known."""
    unknown = cells | np.isnan(heights)
    if unknown.all() or not cells.any():
        return heights[cells]
    [tight] = ndimage.find_objects(cells.view(np.uint8))
    box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in tight)
    rows, columns = ndimage.distance_transform_edt(unknown[box], None, False, True)[:, cells[box]]
    nearest: Floats = heights[box][rows, columns]
    return nearest


def joined_to_edge(cells: Mask) -> Mask:
    if not cells.any():
        return cells
    labels = ndimage.label(cells, EIGHT_WAYS)[0]
    is_open = np.zeros(labels.max() + 1, dtype=bool)
    is_open[labels[[0, -1]]] = is_open[labels[:, [0, -1]]] = True
    joined: Mask = is_open[labels] & cells
    return joined
