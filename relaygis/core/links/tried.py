"""The links that were tried in the field, known by where their ends stand."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, Mask, Pairs, no_pairs, no_points
from .antennas import Antennas

SAME_SPOT = 1e-4  # metres

Values = TypeVar("Values", Floats, Mask)


class TriedLinks:
    """`ends` holds each link's two ends in turn, and `signals` are NaN where none was measured.

    Nodes of one kind and height at one spot share their tests, and then a failure counts first.
    """

    def __init__(self, ends: Antennas, passed: Mask, signals: Floats):
        self.ends = ends
        self.passed = passed
        self.signals = signals
        self.pairs: Pairs = np.arange(len(ends)).reshape(-1, 2)
        self._index = cKDTree(np.unique(_spots(ends), axis=0))
        keys = self._keys(ends, self.pairs)
        self._order = np.lexsort((signals, passed, keys))
        self._sorted = keys[self._order]

    def __len__(self) -> int:
        return len(self.passed)

    def rows(self, nodes: Antennas, pairs: Pairs) -> Ints:
        """Return the test of each link, or −1."""
        if not self:
            return np.full(len(pairs), -1)
        keys = self._keys(nodes, pairs)
        at = np.searchsorted(self._sorted, keys).clip(max=len(self._sorted) - 1)
        return np.where(self._sorted[at] == keys, self._order[at], -1)

    def overruled(self, nodes: Antennas, pairs: Pairs, values: Values, by: Floats | Mask) -> Values:
        """Return the links' values, with that of a test in its link's place unless it is NaN."""
        if self:
            rows = self.rows(nodes, pairs)
            known = (rows >= 0) & ~np.isnan(by[rows])
            values[known] = by[rows[known]]
        return values

    def passed_among(self, nodes: Antennas) -> Pairs:
        """Return the links between these nodes that passed, however long."""
        if not self:
            return no_pairs()
        index = cKDTree(_spots(nodes))
        near = index.query_ball_point(_spots(self.ends), SAME_SPOT)
        found = [(a, b) for i, j in self.pairs[self.passed] for a in near[i] for b in near[j]]
        return np.array(found, dtype=np.intp).reshape(-1, 2)

    def _keys(self, nodes: Antennas, pairs: Pairs) -> Ints:
        if len(nodes) > pairs.size:
            nodes = nodes[pairs.ravel()]
            pairs = np.arange(pairs.size).reshape(-1, 2)
        spots = self._index.query(_spots(nodes), distance_upper_bound=SAME_SPOT)[1]
        a, b = spots.astype(np.int64)[pairs.T]
        keys: Ints = np.minimum(a, b) << 32 | np.maximum(a, b)
        return keys


def _spots(nodes: Antennas) -> Floats:
    return np.column_stack([nodes.points, nodes.heights, nodes.is_sensor])


_NO_ENDS = Antennas(no_points(), np.zeros(0, dtype=bool), np.zeros(0), np.zeros(0))
NOT_TRIED = TriedLinks(_NO_ENDS, np.zeros(0, dtype=bool), np.zeros(0))
