"""The fewest sites that reach every item, with a proof of how few could.

A cover comes from rounding the relaxation. It is improved by a sweep, by rounding again tile by
tile, and by solving small parts exactly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ...model.arrays import Ints, Mask, Points
from ...model.monitor import Monitor
from .incidence import Incidence, Sparse, entries, scramble, unrivalled
from .integer import cheapest_choice
from .reduction import Reduction, reduce_cover
from .relaxation import Relaxation, bounds_by_part, relax

# Work is counted in entries of the matrix, so that it does not depend on the machine.
ROUNDS = 24  # of tiles, at an effort of 1
TILE_WORK = 1_000_000  # and no more rounds than handle this many entries
EASY_PART = 500  # HiGHS settles such a part within a few tenths of a second
LARGEST_PART = 2000  # and takes seconds on this one, so it is tried only above an effort of 1

FIXED_A_STEP = 0.2  # of the fractional sites that lead their rivals
NOISE = 0.3
DEAR = 0.15  # a site whose items' prices fall this far short of 1 is set aside


@dataclass(frozen=True, eq=False)
class SetCover:
    chosen: Ints  # site numbers, ascending
    lower_bound: int


def set_cover(matrix: Sparse, places: Points, monitor: Monitor, *, effort: float = 1.0) -> SetCover:
    """Cover the rows of a sparse boolean matrix (items × sites) with the fewest columns.

    Items that no site reaches are passed over. `places` says where the sites are, to cut tiles.
    An effort of 0 rounds the relaxation once; more goes on until the cover is proved optimal.
    """
    reduced = _reduced(Incidence(matrix != 0), monitor)
    kernel = reduced.kernel
    if monitor.stopped() or not kernel.size:
        chosen = kernel.minimal(greedy_sites(kernel))
        bound = min(kernel.size, 1)
    else:
        search = _CoverSearch(kernel, places[kernel.sites], monitor)
        search.run(effort)
        chosen = search.chosen
        bound = int(search.bounds.sum())
    sites = np.sort(np.r_[reduced.forced, kernel.sites[chosen]])
    return SetCover(sites, len(reduced.forced) + bound)


def greedy_sites(incidence: Incidence) -> Mask:
    """Return the greedy cover, which keeps taking a site that newly reaches the most items."""
    count = len(incidence.sites)
    return incidence.complete(np.zeros(count, dtype=bool), 1 + scramble(count) / 1e9)


def relaxed_bound(matrix: Sparse, monitor: Monitor, times: int = 1) -> int:
    """Return the relaxation's lower bound on the sites that reach every item `times` over.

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
    items = np.diff(whole.by_item.indptr) > 0
    sites = np.diff(whole.by_site.indptr) > 0
    return reduce_cover(whole.only(items, sites), monitor)


def _relaxation_steps(incidence: Incidence) -> int:
    return int(np.clip(2e8 / max(incidence.size, 1), 200, min(200 + incidence.size, 2000)))


class _CoverSearch:
    """A cover of a kernel and a bound for each of its parts. Work goes to parts with a gap."""

    def __init__(self, kernel: Incidence, places: Points, monitor: Monitor):
        self.kernel = Incidence(kernel.by_item)
        self.places = places
        self.monitor = monitor
        self.rng = np.random.default_rng(0)
        parts = kernel.parts()
        self.item_part, self.site_part = parts
        self.sizes = np.bincount(self.item_part, np.diff(kernel.by_item.indptr))
        relaxed = relax(kernel, _relaxation_steps(kernel), monitor)
        self.bounds = bounds_by_part(kernel, relaxed.prices, parts)
        self.chosen = dive(kernel, relaxed, self.rng, monitor)

    def run(self, effort: float) -> None:
        if effort <= 0:
            return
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


def dive(
    incidence: Incidence, relaxed: Relaxation, rng: np.random.Generator, monitor: Monitor
) -> Mask:
    """Fix the sites with the greatest shares, solve the relaxation of the rest, and so on."""
    chosen = np.zeros(len(incidence.sites), dtype=bool)
    merit = 1 + rng.random(len(chosen)) / 100 + relaxed.shares
    rest = Incidence(incidence.by_item)
    cheap = rest.by_site @ relaxed.prices > 1 - DEAR
    cheap |= rest.complete(cheap, merit)
    wanting = np.ones(len(rest.items), dtype=bool)
    while wanting.any() and not monitor.stopped():
        rest = rest.only(wanting, cheap)
        start = Relaxation(relaxed.shares[cheap], relaxed.prices[wanting])
        relaxed = relax(rest, 40, monitor, start)
        score = relaxed.shares + NOISE * rng.random(len(rest.sites))
        leading = unrivalled(rest.by_item.indices, np.diff(rest.by_item.indptr), score)
        fixed = leading & (relaxed.shares > 0.95)
        if (unsure := leading & ~fixed).any():
            fixed |= unsure & (score >= np.quantile(score[unsure], 1 - FIXED_A_STEP))
        chosen[rest.sites[fixed]] = True
        wanting = rest.depth(fixed) == 0
        cheap = rest.by_site @ wanting > 0
    return incidence.minimal(incidence.complete(chosen, merit))


def retile(
    incidence: Incidence, places: Points, chosen: Mask, rng: np.random.Generator, monitor: Monitor
) -> Mask:
    """Cover each of some random tiles afresh, and keep every tile that is no worse.

    A tile has some dozens of sites, and one dive serves them all. Keeping equal tiles lets the
    cover's spare reach move about.
    """
    old = np.flatnonzero(chosen)
    seeds = rng.choice(old, len(old) // int(rng.integers(20, 100)) or 1, replace=False)
    old_tile = cKDTree(places[seeds]).query(places[old])[1].astype(np.int64)
    items, counts = entries(incidence.by_site, old)
    item_tile = np.empty(len(incidence.items), dtype=np.int64)
    item_tile[items] = old_tile.repeat(counts)

    links = incidence.by_item.tocoo()  # each tile gets its own copy of a site
    copies, copy = np.unique(item_tile[links.row] * len(chosen) + links.col, return_inverse=True)
    reduced = reduce_cover(Incidence(csr_matrix((links.data, (links.row, copy)))), monitor)
    kernel = reduced.kernel
    picked = kernel.sites[dive(kernel, relax(kernel, 200, monitor), rng, monitor)]
    new_tile, new = np.divmod(copies[np.r_[reduced.forced, picked]], len(chosen))

    new_sizes = np.bincount(new_tile, minlength=len(seeds))
    old_sizes = np.bincount(old_tile, minlength=len(seeds))
    accepted = new_sizes <= old_sizes
    mixed = np.zeros_like(chosen)
    mixed[np.r_[new[accepted[new_tile]], old[~accepted[old_tile]]]] = True
    return incidence.minimal(mixed)
