"""Algorithm 2: cover the sensors (C), give each centre a sensor of its own (D), and join those."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.spanning import distinct, gathered
from ...model.arrays import Ints, Points, norms, ranks_within, reach
from ...model.monitor import Monitor, Progress
from ...model.rules import Method
from ...network.objective import Bounds
from ...network.problem import Solution
from ..cover import Cover
from ..cover.arcs import holding
from ..cover.incidence import Incidence, entries
from . import covers, stars
from .hypertree import best_hypertree
from .steps import Outcome, declared_cover, declared_steiner

EPSILON = 0.5
STEINER_METHODS = {"mst": stars.spanning, "stars": stars.three_stars, "hypertree": best_hypertree}
TRIED = 12  # sensors of one disk that are tried as its centre


def algorithm_2(
    points: Points, r: float, R: float, method: Method, monitor: Monitor
) -> tuple[Solution, Cover | None]:
    """Return the relays of all three steps, and the cover unless the user's function made it."""
    first = gathered(points)[0]
    sensors = points[first]
    monitor.report(Progress("Covering"))
    # The cover leaves time for the rest, which cannot be skipped.
    cover_monitor = monitor.share(0.6)
    covered = _cover(sensors, r, method, cover_monitor)
    stopped = cover_monitor.stopped() if covered.shortfall else None
    centres, anchors = centres_and_anchors(sensors, covered.points, r)
    monitor.report(Progress("Joining"))
    joined = _steiner(anchors, R, method, monitor)
    if joined.shortfall and not stopped:
        stopped = monitor.stopped()
    relays = np.vstack([centres, anchors, joined.points])
    relays = relays[distinct(relays)[0]]

    cover = covered.cover
    if cover:
        covered = replace(covered, ratio=len(centres) / cover.lower_bound)
    guarantee, declared = _guarantees(covered, joined)
    if method.name == "paper":
        _warn_of_shortfalls([covered, joined], guarantee, monitor)
    solution = Solution(
        relays,
        bounds=Bounds(cover.lower_bound if cover else 0),
        guarantee=guarantee,
        declared_guarantee=declared,
        paper_relays=None if stopped else len(relays),
        stop_reason=stopped or "complete",
    )
    return solution, cover


def centres_and_anchors(sensors: Points, centres: Points, r: float) -> tuple[Points, Points]:
    """Return C and D, row for row, from distinct sensors and centres that cover them.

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
    """Return pairs of a disk and a sensor that it alone covers, the most central few for each."""
    by_item = covering.by_item
    middles = (covering.by_site @ sensors) / np.diff(covering.by_site.indptr)[:, None]
    own = np.flatnonzero(np.diff(by_item.indptr) == 1)
    disk = by_item.indices[by_item.indptr[own]]
    order = np.lexsort([norms(sensors[own] - middles[disk]), disk])
    order = order[ranks_within(np.bincount(disk)) < TRIED]
    return disk[order], own[order]


def _cover(sensors: Points, r: float, method: Method, monitor: Monitor) -> Outcome:
    if isinstance(method.cover, tuple):
        return declared_cover(method.cover, sensors, r)
    if method.cover == "shifting":
        return covers.shifting(sensors, r, method.epsilon or EPSILON, monitor)
    if method.cover == "greedy":
        return covers.greedy(sensors, r, monitor)
    return covers.exact(sensors, r, monitor)


def _steiner(terminals: Points, R: float, method: Method, monitor: Monitor) -> Outcome:
    if isinstance(method.steiner, tuple):
        return declared_steiner(method.steiner, terminals, R)
    return STEINER_METHODS[method.steiner or "stars"](terminals, R, monitor)


def _guarantees(covered: Outcome, joined: Outcome) -> tuple[float | None, float | None]:
    """Return 2α + β as proved, and as it follows from a declared ratio. One of them is None."""
    alpha, beta = (step.ratio or step.declared or np.inf for step in (covered, joined))
    total = 2 * alpha + beta
    if covered.declared or joined.declared:
        return None, total
    return total, None


def _warn_of_shortfalls(steps: list[Outcome], guarantee: float | None, monitor: Monitor) -> None:
    proved = "no guarantee" if guarantee is None else f"the weaker guarantee {guarantee:.5g}"
    for step in steps:
        if step.shortfall:
            monitor.warn(f"{step.shortfall}. The plan is valid, with {proved}.")
