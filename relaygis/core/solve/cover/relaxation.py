"""The linear relaxation of a set cover, by a first-order method.

Each step is two sparse products, so it can stop at any moment and takes any size. The bound
needs no convergence: it holds for any prices at all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.monitor import Monitor
from .incidence import Incidence

ROUNDING = 1e-6  # taken off a bound before it is rounded up
STEPS_A_RESTART = 50
STEPS_A_LOOK = 400  # at the gap between the bound and the shares' cost
CLOSE = 1e-4  # a gap that counts as closed
MOST_WORK = 1e9  # entries handled, for one bound


@dataclass(frozen=True, eq=False)
class Relaxation:
    shares: Floats  # how much of each site is used
    prices: Floats  # the dual value of each item


@dataclass(frozen=True, eq=False)
class Demands:
    """How many sites each item wants, what each site costs, and how often one may be used."""

    wanted: Floats | float = 1
    costs: Floats | float = 1
    most: float | None = None


PLAIN = Demands()


def relax(
    incidence: Incidence,
    steps: int,
    monitor: Monitor,
    start: Relaxation | None = None,
    demands: Demands = PLAIN,
) -> Relaxation:
    """Minimise c·x with Ax ≥ b and 0 ≤ x ≤ u.

    The steps are Chambolle and Pock's primal-dual ones, scaled by row and column, reflected, and
    drawn towards an anchor (Halpern) that is moved now and then.
    """
    by_item = incidence.by_item
    by_site = incidence.by_site
    site_step = 1 / np.maximum(np.diff(by_site.indptr), 1)
    item_step = 1 / np.maximum(np.diff(by_item.indptr), 1)
    start = start or Relaxation(np.zeros_like(site_step), np.zeros_like(item_step))
    x = start.shares
    y = start.prices
    done = 0
    while done < steps and not monitor.stopped():
        anchor_x = moving_x = x
        anchor_y = moving_y = y
        length = min(max(STEPS_A_RESTART, done // 2), steps - done)
        for step in range(length):
            profit = by_site @ moving_y - demands.costs
            x = np.clip(moving_x + site_step * profit, 0, demands.most)
            mirrored = 2 * x - moving_x
            y = np.maximum(moving_y + item_step * (demands.wanted - by_item @ mirrored), 0)
            pull = 1 / (step + 2)
            moving_x = (1 - pull) * mirrored + pull * anchor_x
            moving_y = (1 - pull) * (2 * y - moving_y) + pull * anchor_y
            if step % 8 == 7 and monitor.stopped():
                break
        done += length
        # Balance the two step sizes by how far each side has just moved.
        moved_x = ((x - anchor_x) ** 2 / site_step).sum()
        moved_y = ((y - anchor_y) ** 2 / item_step).sum()
        if min(moved_x, moved_y) > 1e-12:
            balance = np.clip((moved_x / moved_y) ** 0.25, 1 / 3, 3)
            site_step = site_step * balance
            item_step = item_step / balance
    return Relaxation(x, y)


def bounds_by_part(
    incidence: Incidence, prices: Floats, parts: tuple[Ints, Ints], times: int = 1
) -> Ints:
    """Return the fewest sites that each independent part can need, to be covered `times` over.

    A cover pays each item's price at least once. A site collects its load, the prices of its
    items, which is at most 1 + (load − 1)⁺. So the cover has at least Σ prices − Σ (load − 1)⁺.
    To cover twice, no site is needed more than twice, so both sums double.
    """
    excess = np.maximum(incidence.by_site @ prices - 1, 0)
    value = np.bincount(parts[0], prices) - np.bincount(parts[1], excess)
    return np.maximum(np.ceil(times * value - ROUNDING), times).astype(np.intp)


def linear_bound(incidence: Incidence, demands: Demands, monitor: Monitor) -> float:
    """Return the value of the relaxation, approached from below. `demands.most` must be given.

    For any prices y, a cover costs at least b·y − u Σ (load − c)⁺.
    """
    relaxed = None
    best = 0.0
    for _ in range(int(np.clip(MOST_WORK / STEPS_A_LOOK / max(incidence.size, 1), 1, 50))):
        relaxed = relax(incidence, STEPS_A_LOOK, monitor, relaxed, demands)
        excess = np.maximum(incidence.by_site @ relaxed.prices - demands.costs, 0).sum()
        best = max(best, float((demands.wanted * relaxed.prices).sum() - demands.most * excess))
        short = np.maximum(demands.wanted - incidence.by_item @ relaxed.shares, 0)
        cost = (demands.costs * relaxed.shares).sum() + short.sum() * np.max(demands.costs)
        # Whole costs have a whole sum, so there is nothing to gain within a whole number.
        enough = best if np.any(np.mod(demands.costs, 1)) else np.ceil(best - ROUNDING)
        if monitor.stopped() or cost <= enough * (1 + CLOSE):
            break
    return best
