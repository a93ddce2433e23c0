"""Lloyd and Xue's two algorithms, as published. docs/algorithms.md explains them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Pairs, Points
from ..cover import Cover
from ..problem import Placement, Problem
from ..rules import Method
from ..spanning import distinct, gathered, spanning_tree
from ..watch import Progress, Watch
from . import covers, stars
from .hypertree import best_hypertree
from .single_tier import RATIO, steinerise, steinerised_tree
from .steps import Outcome, declared_cover, declared_steiner
from .two_tier import centres_and_anchors

__all__ = ["PaperPlan", "solve", "steinerised_tree"]

EPSILON = 0.5
STEINER_METHODS = {"mst": stars.spanning, "stars": stars.three_stars, "hypertree": best_hypertree}


@dataclass(frozen=True, eq=False)
class PaperPlan:
    placement: Placement
    cover: Cover | None = None  # step 1 of Algorithm 2, with a price for each sensor
    tree: Pairs | None = None  # the sensors' spanning tree, from Algorithm 1


def solve(problem: Problem, method: Method, watch: Watch) -> PaperPlan:
    """Algorithm 1 for a single tier and Algorithm 2 for two. Only the sensors and ranges count."""
    r, R = float(problem.rules.sensor_range), float(problem.rules.relay_range)
    if not problem.rules.two_tier:
        watch.report(Progress("Spanning"))
        tree = spanning_tree(problem.sensors)
        relays, links = steinerise(problem.sensors, tree, r, R)
        placement = Placement(relays, links, guarantee=RATIO, paper_relays=len(relays))
        return PaperPlan(placement, tree=tree)
    return _algorithm_2(problem.sensors, r, R, method, watch)


def _algorithm_2(points: Points, r: float, R: float, method: Method, watch: Watch) -> PaperPlan:
    first, inverse = gathered(points)
    sensors = points[first]
    watch.report(Progress("Covering"))
    # The cover leaves time for the rest, which cannot be skipped.
    cover_watch = watch.share(0.6)
    covered = _cover(sensors, r, method, cover_watch)
    stopped = cover_watch.stopped() if covered.shortfall else None
    centres, anchors = centres_and_anchors(sensors, covered.points, r)
    watch.report(Progress("Joining"))
    joined = _steiner(anchors, R, method, watch)
    stopped = stopped or (watch.stopped() if joined.shortfall else None)
    relays = np.vstack([centres, anchors, joined.points])
    relays = relays[distinct(relays)[0]]

    cover = covered.cover
    if cover:
        covered = replace(covered, ratio=len(centres) / cover.lower_bound)
        cover = replace(cover, prices=(cover.prices / np.bincount(inverse))[inverse])
    guarantee, declared = _guarantees(covered, joined)
    if method.name == "paper":
        _warn_of_shortfalls([covered, joined], guarantee, watch)
    placement = Placement(
        relays,
        lower_bound=cover.lower_bound if cover else 0,
        guarantee=guarantee,
        declared_guarantee=declared,
        paper_relays=None if stopped else len(relays),
        stop_reason=stopped or "complete",
    )
    return PaperPlan(placement, cover)


def _cover(sensors: Points, r: float, method: Method, watch: Watch) -> Outcome:
    if isinstance(method.cover, tuple):
        return declared_cover(method.cover, sensors, r)
    if method.cover == "shifting":
        return covers.shifting(sensors, r, method.epsilon or EPSILON, watch)
    return (covers.greedy if method.cover == "greedy" else covers.exact)(sensors, r, watch)


def _steiner(terminals: Points, R: float, method: Method, watch: Watch) -> Outcome:
    if isinstance(method.steiner, tuple):
        return declared_steiner(method.steiner, terminals, R)
    return STEINER_METHODS[method.steiner or "stars"](terminals, R, watch)


def _guarantees(covered: Outcome, joined: Outcome) -> tuple[float | None, float | None]:
    """2α + β as proved, or else as it follows from a declared ratio."""
    alpha, beta = (step.ratio or step.declared or np.inf for step in (covered, joined))
    total = 2 * alpha + beta
    return (None, total) if covered.declared or joined.declared else (total, None)


def _warn_of_shortfalls(steps: list[Outcome], guarantee: float | None, watch: Watch) -> None:
    proved = "no guarantee" if guarantee is None else f"the weaker guarantee {guarantee:.5g}"
    for step in steps:
        if step.shortfall:
            watch.warn(f"{step.shortfall}. The plan is valid, with {proved}.")
