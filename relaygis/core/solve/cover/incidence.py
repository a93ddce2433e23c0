"""Which sites reach which items, with the two covering steps that need nothing else."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from ...geometry.graphs import components
from ...model.arrays import Floats, Ints, Mask, ranks_within

Sparse = Any  # scipy has no types


class Incidence:
    """A sparse 0/1 matrix, by item and by site. `items` and `sites` are the original numbers."""

    def __init__(self, matrix: Sparse, items: Ints | None = None, sites: Ints | None = None):
        self.by_item = csr_matrix(matrix, dtype=np.float64)
        self.by_site = self.by_item.T.tocsr()
        self.items = np.arange(matrix.shape[0]) if items is None else items
        self.sites = np.arange(matrix.shape[1]) if sites is None else sites

    @property
    def size(self) -> int:
        return int(self.by_item.nnz)

    def only(self, items: Mask, sites: Mask) -> Incidence:
        matrix = self.by_item[np.flatnonzero(items)][:, np.flatnonzero(sites)]
        return Incidence(matrix, self.items[items], self.sites[sites])

    def depth(self, chosen: Mask) -> Floats:
        """Return how many of the chosen sites reach each item."""
        depth: Floats = self.by_item @ chosen
        return depth

    def parts(self) -> tuple[Ints, Ints]:
        """Return labels of the independent subproblems, for the items and for the sites."""
        links = self.by_item.tocoo()
        count = len(self.items)
        labels = components(
            count + len(self.sites), np.column_stack([links.row, links.col + count])
        )
        return labels[:count], labels[count:]

    def complete(self, chosen: Mask, merit: Floats) -> Mask:
        """Return Chvátal's greedy cover from a given start.

        It takes at once all sites that beat their rivals. A site scores the items that it newly
        reaches, times its merit.
        """
        chosen = chosen.copy()
        wanting = self.by_item[np.flatnonzero(self.depth(chosen) == 0)]
        while wanting.shape[0]:
            gain = np.bincount(wanting.indices, minlength=len(chosen))
            taken = unrivalled(wanting.indices, np.diff(wanting.indptr), gain * merit)
            chosen |= taken
            wanting = wanting[np.flatnonzero(wanting @ taken == 0)]
        return chosen

    def minimal(self, chosen: Mask) -> Mask:
        """Return the cover less sites that it can do without, until each reaches an item alone."""
        chosen = chosen.copy()
        order = scramble(len(chosen))
        while (spare := chosen & (self.by_site @ (self.depth(chosen) == 1) == 0)).any():
            shared = self.by_item[:, np.flatnonzero(spare)]
            counts = np.diff(shared.indptr)
            going = unrivalled(shared.indices, counts[counts > 0], order[spare])
            chosen[np.flatnonzero(spare)[going | (shared.getnnz(axis=0) == 0)]] = False
        return chosen


def unrivalled(sites: Ints, counts: Ints, score: Floats) -> Mask:
    """Return the listed sites that lead every list they are in.

    `counts` cuts `sites` into lists.
    """
    best = np.zeros(len(score), dtype=bool)
    if len(sites):
        starts = np.cumsum(counts) - counts
        scores = score[sites]
        leads = scores == np.maximum.reduceat(scores, starts).repeat(counts)
        leader = np.maximum.reduceat(np.where(leads, sites, -1), starts)
        best[leader] = True
        best[sites[sites != leader.repeat(counts)]] = False
    return best


def entries(matrix: Sparse, rows: Ints) -> tuple[Ints, Ints]:
    """Return the columns of the given rows, end to end, and how many each row has."""
    starts = matrix.indptr[rows]
    counts = matrix.indptr[rows + 1] - starts
    return matrix.indices[starts.repeat(counts) + ranks_within(counts)], counts


def random_names(count: int) -> Ints:
    """Return numbers whose sum over a set, wrapping round, tells that set from any other."""
    return np.random.default_rng(0).integers(0, 1 << 62, count, dtype=np.int64)


def scramble(count: int) -> Floats:
    """Return fixed numbers in [0, 1) that break ties, so that equals are not settled in a chain."""
    return np.random.default_rng(0).random(count)
