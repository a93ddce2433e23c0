"""Shrink a set cover without changing its optimum. Sparse fields all but vanish."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Ints, Mask
from ...model.monitor import Monitor
from .incidence import Incidence, Sparse, entries, random_names

PAIRS_AT_ONCE = 2_000_000
MOST_PAIRS = 60  # for each entry of the matrix; past this, only equal rows are looked for


@dataclass(frozen=True, eq=False)
class Reduction:
    """An optimal cover is `forced` and an optimal cover of the kernel."""

    kernel: Incidence
    forced: Ints


def reduce_cover(incidence: Incidence, monitor: Monitor) -> Reduction:
    """Shrink a set cover by three rules, and repeat while that helps.

    Take the sites that an item depends on. Drop a site if another reaches all that it does. Drop an
    item if every site of some other item reaches it.
    """
    rng = np.random.default_rng(0)
    forced = [incidence.sites[:0]]
    before = np.inf
    while 0 < incidence.size < 0.995 * before and not monitor.stopped():
        before = incidence.size
        by_item = incidence.by_item
        lone = np.flatnonzero(np.diff(by_item.indptr) == 1)
        taken = np.unique(by_item.indices[by_item.indptr[lone]])
        forced.append(incidence.sites[taken])
        incidence = _without(incidence, entries(incidence.by_site, taken)[0], taken)
        implied = _nested(incidence.by_item, incidence.by_site, rng, monitor, inner=False)
        incidence = _without(incidence, implied, taken[:0])
        weaker = _nested(incidence.by_site, incidence.by_item, rng, monitor, inner=True)
        incidence = _without(incidence, taken[:0], weaker)
    return Reduction(incidence, np.concatenate(forced))


def _without(incidence: Incidence, items: Ints, sites: Ints) -> Incidence:
    """Return what is left without these items and sites, and any sites that then reach nothing."""
    kept = np.ones(len(incidence.items), dtype=bool)
    kept[items] = False
    useful = incidence.by_site @ kept > 0
    useful[sites] = False
    return incidence if kept.all() and useful.all() else incidence.only(kept, useful)


def _nested(
    rows: Sparse, columns: Sparse, rng: np.random.Generator, monitor: Monitor, *, inner: bool
) -> Ints:
    """Return rows that lie inside another (`inner`) or hold another. Of equal rows, one is spared.

    A row's supersets all have its rarest column. A signature of bits sifts those, and one
    survivor for each row is checked in full, so a row may be missed but is never wrongly named.
    """
    named = [np.empty(0, dtype=np.intp)]
    if not rows.nnz:
        return named[0]
    starts = rows.indptr[:-1]
    sizes = np.diff(rows.indptr).astype(np.int64)
    rank = sizes * len(sizes) + np.arange(len(sizes))
    rarity = np.diff(columns.indptr).astype(np.int64) << 32 | np.arange(columns.shape[0])
    rivals, rarest = np.divmod(np.minimum.reduceat(rarity[rows.indices], starts), 1 << 32)
    if rivals.sum() > MOST_PAIRS * rows.nnz:
        contents = np.add.reduceat(random_names(rows.shape[1])[rows.indices], starts)
        return np.delete(np.arange(len(sizes)), np.unique(contents, return_index=True)[1])
    signatures = _signatures(rows, rng)
    blocks = np.flatnonzero(np.diff(np.cumsum(rivals) // PAIRS_AT_ONCE)) + 1
    for block in np.split(np.arange(len(sizes)), blocks):
        if monitor.stopped():
            break
        large, counts = entries(columns, rarest[block])
        small = block.repeat(counts)
        keep: Mask = rank[small] < rank[large]
        for bits in signatures:
            small = small[keep]
            large = large[keep]
            keep = bits[small] & ~bits[large] == 0
        small = small[keep]
        large = large[keep]
        rows_named, one = np.unique(small if inner else large, return_index=True)
        common = rows[small[one]].multiply(rows[large[one]]).getnnz(axis=1)
        named.append(rows_named[common == sizes[small[one]]])
    return np.concatenate(named)


def _signatures(rows: Sparse, rng: np.random.Generator) -> list[Ints]:
    """Return words in which each column sets a random bit, so that a subset's bits are a subset."""
    words = 1 + min(rows.nnz // (8 * rows.shape[0]), 7)
    word, bit = np.divmod(rng.integers(0, 63 * words, rows.shape[1]), 63)
    return [
        np.bitwise_or.reduceat(np.where(word == k, 1 << bit, 0)[rows.indices], rows.indptr[:-1])
        for k in range(words)
    ]
