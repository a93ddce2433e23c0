"""The links that were tried in the field, known by where their ends stand."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from scipy.spatial import cKDTree

from ...model.arrays import Floats, Ints, Mask, Pairs, no_pairs, no_points, pair_lengths
from .antennas import Antennas

SAME_SPOT = 1e-4  # metres
NEAR_SHARE = 0.1  # of a link's length, within which its ends are as good as those of a failed test
MOST_NEAR = 50.0  # metres
HIGHER = 2.0  # metres by which an antenna must be raised for a failed path to be worth another try

Values = TypeVar("Values", Floats, Mask)


class TriedLinks:
    """`ends` holds each link's two ends in turn, and `signals` are NaN where none was measured.

    A link that failed has no chance. Nodes of one kind and height at one spot share their tests,
    and then the worst counts.
    """

    def __init__(self, ends: Antennas, chances: Floats, signals: Floats):
        self.ends = ends
        self.chances = chances
        self.signals = signals
        self.pairs: Pairs = np.arange(len(ends)).reshape(-1, 2)
        self._index = cKDTree(np.unique(_spots(ends), axis=0))
        keys = self._keys(ends, self.pairs)
        self._order = np.lexsort((signals, chances, keys))
        self._sorted = keys[self._order]

    def __len__(self) -> int:
        return len(self.chances)

    @property
    def passed(self) -> Mask:
        return self.chances > 0

    def with_passed(self, ends: Antennas, chance: float) -> TriedLinks:
        """Return these tests, and a pass for each further link whose two `ends` come in turn."""
        count = len(ends) // 2
        chances = np.append(self.chances, np.full(count, chance))
        signals = np.append(self.signals, np.full(count, np.nan))
        return TriedLinks(self.ends + ends, chances, signals)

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
        return self.among(nodes, self.passed)

    def among(self, nodes: Antennas, tests: Mask | slice = slice(None)) -> Pairs:
        """Return the links between these nodes that were tried, however long."""
        if not self:
            return no_pairs()
        index = cKDTree(_spots(nodes))
        near = index.query_ball_point(_spots(self.ends), SAME_SPOT)
        found = [(a, b) for i, j in self.pairs[tests] for a in near[i] for b in near[j]]
        return np.array(found, dtype=np.intp).reshape(-1, 2)

    def _keys(self, nodes: Antennas, pairs: Pairs) -> Ints:
        if len(nodes) > pairs.size:
            nodes, pairs = _link_by_link(nodes, pairs)
        spots = self._index.query(_spots(nodes), distance_upper_bound=SAME_SPOT)[1]
        a, b = spots.astype(np.int64)[pairs.T]
        keys: Ints = np.minimum(a, b) << 32 | np.maximum(a, b)
        return keys


class FailedPaths:
    """What stopped a link will stop one on nearly the same path, unless it passes a test too.

    `ends` holds the two ends of each failed test in turn. This only ever takes links away, so a
    bound that ignores it stays true.
    """

    def __init__(self, ends: Antennas):
        there = np.arange(len(ends)).reshape(-1, 2)
        both_ways = np.vstack([there, there[:, ::-1]])
        self._places = ends.points[both_ways]  # (paths, 2 ends, x and y)
        self._heights = ends.heights[both_ways]
        self._ends = cKDTree(ends.points)
        self._paths = cKDTree(self._places.reshape(-1, 4))

    def __len__(self) -> int:
        return len(self._places) // 2

    def repeated_by(self, nodes: Antennas, pairs: Pairs, margin: float = 0.0) -> Ints:
        """Return the rows of the links that repeat a failed path.

        Their ends may be `margin` metres farther from its ends than the rule says.
        """
        if not self:
            return np.zeros(0, dtype=np.intp)
        rows = self._with_near_ends(nodes, pairs, margin)
        places = nodes.points[pairs[rows]]
        near = _nearness(nodes, pairs[rows]) + margin
        found = cKDTree(places.reshape(-1, 4)).sparse_distance_matrix(
            self._paths, near.max(initial=0), p=np.inf, output_type="ndarray"
        )
        link = found["i"]
        path = found["j"]
        apart = np.linalg.norm(places[link] - self._places[path], axis=2).max(axis=1)
        raised = (nodes.heights[pairs[rows[link]]] - self._heights[path]).max(axis=1)
        repeats: Ints = rows[link[(apart <= near[link]) & (raised < HIGHER - SAME_SPOT)]]
        return repeats

    def _with_near_ends(self, nodes: Antennas, pairs: Pairs, margin: float) -> Ints:
        """Return the few links that have both ends near those of any failure."""
        if len(nodes) > pairs.size:
            nodes, pairs = _link_by_link(nodes, pairs)
        gaps = self._ends.query(nodes.points, distance_upper_bound=MOST_NEAR + 1)[0]
        is_near = np.isfinite(gaps)
        rows = np.flatnonzero(is_near[pairs[:, 0]] & is_near[pairs[:, 1]])
        is_close: Mask = gaps[pairs[rows]].max(axis=1) <= _nearness(nodes, pairs[rows]) + margin
        return rows[is_close]


def _nearness(nodes: Antennas, pairs: Pairs) -> Floats:
    return (NEAR_SHARE * pair_lengths(nodes.points, pairs)).clip(max=MOST_NEAR)


def _link_by_link(nodes: Antennas, pairs: Pairs) -> tuple[Antennas, Pairs]:
    """Return the same links among nothing but their own ends."""
    return nodes[pairs.ravel()], np.arange(pairs.size).reshape(-1, 2)


def _spots(nodes: Antennas) -> Floats:
    return np.column_stack([nodes.points, nodes.heights, nodes.is_sensor])


_NO_ENDS = Antennas(no_points(), np.zeros(0, dtype=bool), np.zeros(0), np.zeros(0))
NOT_TRIED = TriedLinks(_NO_ENDS, np.zeros(0), np.zeros(0))
NO_FAILURES = FailedPaths(_NO_ENDS)
