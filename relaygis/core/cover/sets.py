"""The fewest sites that reach every item, with a proof of how few could."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Mask, Points
from ..monitor import Monitor
from .diving import dive, retile, sweep
from .incidence import Incidence, Sparse, scramble
from .integer import cheapest_choice
from .reduction import Reduction, reduce_cover
from .relaxation import bounds_by_part, relax

# Work is counted in entries of the matrix, so that it does not depend on the machine.
ROUNDS = 24  # of tiles, at an effort of 1
TILE_WORK = 1_000_000  # and no more rounds than handle this many entries
SWEPT_SITE = 12  # items to a site, on average, up to which a sweep is quick
EASY_PART = 500  # HiGHS settles such a part within a few tenths of a second
LARGEST_PART = 2000  # and takes seconds on this one, so it is tried only above an effort of 1


@dataclass(frozen=True, eq=False)
class SetCover:
    chosen: Ints  # site numbers, ascending
    lower_bound: int
    prices: Floats  # the relaxation's dual value of each item


def set_cover(matrix: Sparse, places: Points, monitor: Monitor, *, effort: float = 1.0) -> SetCover:
    """Cover the rows of a sparse boolean matrix (items × sites) with the fewest columns.

    Items that no site reaches are passed over. `places` says where the sites are, to cut tiles.
    An effort of 0 rounds the relaxation once; more goes on until the cover is proved optimal.
    """
    whole = Incidence(matrix != 0)
    reduced = _reduced(whole, monitor)
    kernel = reduced.kernel
    prices = np.zeros(len(whole.items))
    prices[reduced.forcing] = 1
    if monitor.stopped() or not kernel.size:
        chosen = kernel.minimal(greedy_sites(kernel))
        bound = min(kernel.size, 1)
    else:
        search = _Search(kernel, places[kernel.sites], monitor)
        search.run(effort)
        chosen = search.chosen
        bound = int(search.bounds.sum())
        prices[kernel.items] = search.prices
    sites = np.sort(np.r_[reduced.forced, kernel.sites[chosen]])
    return SetCover(sites, len(reduced.forced) + bound, prices)


def greedy_sites(incidence: Incidence) -> Mask:
    """The greedy cover: again and again, a site that newly reaches the most items."""
    count = len(incidence.sites)
    return incidence.complete(np.zeros(count, dtype=bool), 1 + scramble(count) / 1e9)


def relaxed_bound(matrix: Sparse, monitor: Monitor, times: int = 1) -> int:
    """A lower bound from the relaxation alone, on the sites that reach every item `times` over.

    A site may then be used more than once.
    """
    reduced = _reduced(Incidence(matrix), monitor)
    kernel = reduced.kernel
    forced = times * len(reduced.forced)
    if monitor.stopped() or not kernel.size:
        return forced + min(kernel.size, times)
    prices = relax(kernel, _relaxation_steps(kernel), monitor).prices
    return forced + int(bounds_by_part(kernel, prices, kernel.parts(), times).sum())


def _reduced(whole: Incidence, monitor: Monitor) -> Reduction:
    items, sites = (np.diff(matrix.indptr) > 0 for matrix in (whole.by_item, whole.by_site))
    return reduce_cover(whole.only(items, sites), monitor)


def _relaxation_steps(incidence: Incidence) -> int:
    return int(np.clip(2e8 / max(incidence.size, 1), 200, min(200 + incidence.size, 2000)))


class _Search:
    """A cover of a kernel and a bound for each of its parts. Work goes to parts with a gap."""

    def __init__(self, kernel: Incidence, places: Points, monitor: Monitor):
        self.kernel = Incidence(kernel.by_item)
        self.places = places
        self.monitor = monitor
        self.rng = np.random.default_rng(0)
        self.item_part, self.site_part = parts = kernel.parts()
        self.sizes = np.bincount(self.item_part, np.diff(kernel.by_item.indptr))
        relaxed = relax(kernel, _relaxation_steps(kernel), monitor)
        self.prices = relaxed.prices
        self.bounds = bounds_by_part(kernel, relaxed.prices, parts)
        self.chosen = dive(kernel, relaxed, self.rng, monitor)

    def run(self, effort: float) -> None:
        if effort <= 0:
            return
        self._sweep()
        self._solve_parts(self.sizes <= EASY_PART, math.inf)
        self._retile(min(effort, 1) / 4)
        middling = (self.sizes > EASY_PART) & (self.sizes <= LARGEST_PART)
        self._solve_parts(middling, (effort - 1) * LARGEST_PART**2)
        self._retile(effort - min(effort, 1) / 4)

    def _gaps(self) -> Mask:
        gaps: Mask = self._counts(self.chosen) > self.bounds
        return gaps

    def _counts(self, chosen: Mask) -> Ints:
        return np.bincount(self.site_part[chosen], minlength=len(self.bounds))

    def _sweep(self) -> None:
        gaps = self._gaps()
        rest = self.kernel.only(gaps[self.item_part], gaps[self.site_part])
        if 0 < rest.size <= SWEPT_SITE * len(rest.sites):
            swept = self.chosen.copy()
            swept[rest.sites] = sweep(rest, self.monitor)
            better = self._counts(swept) < self._counts(self.chosen)
            self.chosen = np.where(better[self.site_part], swept, self.chosen)

    def _retile(self, effort: float) -> None:
        while effort > 0 and (gaps := self._gaps()).any() and not self.monitor.stopped():
            rest = self.kernel.only(gaps[self.item_part], gaps[self.site_part])
            effort -= max(1 / ROUNDS, rest.size / TILE_WORK)
            if effort > -0.5:
                start = self.chosen[rest.sites]
                places = self.places[rest.sites]
                self.chosen[rest.sites] = retile(rest, places, start, self.rng, self.monitor)

    def _solve_parts(self, eligible: Mask, work: float) -> None:
        """Hand parts to HiGHS one at a time, smallest first. Each costs its size squared."""
        gaps = self._gaps() & eligible
        rest = self.kernel.only(gaps[self.item_part], gaps[self.site_part])
        item_part = self.item_part[rest.items]
        site_part = self.site_part[rest.sites]
        parts = np.flatnonzero(gaps)[np.argsort(self.sizes[gaps], kind="stable")]
        for part in parts[np.cumsum(self.sizes[parts] ** 2) <= work]:
            if self.monitor.stopped():
                break
            piece = rest.only(item_part == part, site_part == part)
            ones = np.ones(len(piece.sites))
            choice, bound = cheapest_choice(ones, piece.by_item, 1, 30, self.monitor)
            self.bounds[part] = max(self.bounds[part], int(bound))
            if choice is not None and choice.sum() < self.chosen[piece.sites].sum():
                self.chosen[piece.sites] = piece.minimal(choice)
