"""Algorithm 2's own steps: a minimal cover C, and a sensor of its own for each centre, D."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Ints, Points, norms, ranks_within, reach
from ..cover.arcs import holding
from ..cover.incidence import Incidence, entries

TRIED = 12  # sensors of one disk that are tried as its centre


def centres_and_anchors(sensors: Points, centres: Points, r: float) -> tuple[Points, Points]:
    """C and D, row for row, from distinct sensors and centres that cover them.

    A centre moves on to its anchor where the disk then covers the same sensors.
    """
    covering = Incidence(holding(sensors, np.full(len(sensors), r), centres))
    needed = covering.minimal(np.ones(len(centres), dtype=bool))
    covering = covering.only(np.ones(len(sensors), dtype=bool), needed)
    disk, own = _own_sensors(sensors, covering)

    members, counts = entries(covering.by_site, disk)
    spans = norms(sensors[members] - sensors[own].repeat(counts, axis=0))
    fits = np.maximum.reduceat(spans, np.cumsum(counts) - counts) <= reach(r)
    index = cKDTree(sensors, balanced_tree=False)
    around = index.query_ball_point(sensors[own[fits]], reach(r), return_length=True)
    fits[fits] = around == counts[fits]

    order = np.lexsort([~fits, disk])
    best = order[np.diff(disk[order], prepend=-1) > 0]
    anchors = sensors[own[best]]
    return np.where(fits[best, None], anchors, centres[needed]), anchors


def _own_sensors(sensors: Points, covering: Incidence) -> tuple[Ints, Ints]:
    """Pairs of a disk and a sensor that it alone covers, the most central few for each disk."""
    by_item = covering.by_item
    middles = (covering.by_site @ sensors) / np.diff(covering.by_site.indptr)[:, None]
    own = np.flatnonzero(np.diff(by_item.indptr) == 1)
    disk = by_item.indices[by_item.indptr[own]]
    order = np.lexsort([norms(sensors[own] - middles[disk]), disk])
    order = order[ranks_within(np.bincount(disk)) < TRIED]
    return disk[order], own[order]
