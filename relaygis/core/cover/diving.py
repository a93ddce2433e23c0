"""Ways to a good cover: round the relaxation, round it again tile by tile, or sweep."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.sparse import bmat, csr_matrix
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.spatial import cKDTree

from ..arrays import Mask, Points
from ..monitor import Monitor
from .incidence import Incidence, Sparse, entries, scramble, unrivalled
from .reduction import reduce_cover
from .relaxation import Relaxation, relax

FIXED_A_STEP = 0.2  # of the fractional sites that lead their rivals
NOISE = 0.3
DEAR = 0.15  # a site whose items' prices fall this far short of 1 is set aside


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
        relaxed = relax(
            rest, 40, monitor, Relaxation(relaxed.shares[cheap], relaxed.prices[wanting])
        )
        score = relaxed.shares + NOISE * rng.random(len(rest.sites))
        leading = unrivalled(rest.by_item.indices, np.diff(rest.by_item.indptr), score)
        fixed = leading & (relaxed.shares > 0.95)
        if (unsure := leading & ~fixed).any():
            fixed |= unsure & (score >= np.quantile(score[unsure], 1 - FIXED_A_STEP))
        chosen[rest.sites[fixed]] = True
        wanting = rest.depth(fixed) == 0
        cheap = rest.by_site @ wanting > 0
    return incidence.minimal(incidence.complete(chosen, merit))


def sweep(incidence: Incidence, monitor: Monitor) -> Mask:
    """Go from one end to the other, and give each bare item its site that newly reaches most.

    Evenly spaced rows need this: the relaxation likes all their sites equally, and rounding it in
    many places at once leaves seams.
    """
    by_item = incidence.by_item
    count = len(incidence.items)
    order = reverse_cuthill_mckee(bmat([[None, by_item], [by_item.T, None]], format="csr"), True)
    order = order[order < count]
    worth = np.empty(count)
    worth[order] = 1 - np.arange(count) / count / 1000  # ties go to the items that come soonest
    bare = worth.tolist()
    chosen = np.zeros(len(incidence.sites), dtype=bool)
    sites_of = _lists(by_item)
    items_of = _lists(incidence.by_site)
    for step, item in enumerate(order.tolist()):
        if step % 10_000 == 0 and monitor.stopped():
            break
        if bare[item]:
            site = max(sites_of(item), key=lambda site: sum(bare[k] for k in items_of(site)))
            chosen[site] = True
            for reached in items_of(site):
                bare[reached] = 0
    return incidence.minimal(incidence.complete(chosen, 1 + scramble(len(chosen)) / 100))


def _lists(matrix: Sparse) -> Callable[[int], list[int]]:
    starts = matrix.indptr.tolist()
    columns = matrix.indices.tolist()
    return lambda row: list(columns[starts[row] : starts[row + 1]])


def retile(
    incidence: Incidence, places: Points, chosen: Mask, rng: np.random.Generator, monitor: Monitor
) -> Mask:
    """Cut a cover into random tiles of some dozens of sites, cover each tile's items afresh, all
    in one dive, and keep every tile that is no worse. Equal tiles let the slack move about."""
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

    sizes = [np.bincount(tile, minlength=len(seeds)) for tile in (new_tile, old_tile)]
    accepted = sizes[0] <= sizes[1]
    mixed = np.zeros_like(chosen)
    mixed[np.r_[new[accepted[new_tile]], old[~accepted[old_tile]]]] = True
    return incidence.minimal(mixed)
