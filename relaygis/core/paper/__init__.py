"""Lloyd and Xue's two algorithms, as published. docs/algorithms.md explains them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Pairs, Points
from ..cover import Cover
from ..geometry.spanning import distinct, gathered, spanning_tree
from ..model.rules import Method
from ..monitor import Monitor, Progress
from ..problem import Problem, Solution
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
    solution: Solution
    cover: Cover | None = None  # step 1 of Algorithm 2, with a price for each sensor
    tree: Pairs | None = None  # the sensors' spanning tree, from Algorithm 1


def solve(problem: Problem, method: Method, monitor: Monitor) -> PaperPlan:
    """Algorithm 1 for a single tier and Algorithm 2 for two. Only the sensors and ranges count."""
    r = float(problem.r)
    R = float(problem.R)
    if not problem.rules.two_tier:
        monitor.report(Progress("Spanning"))
        tree = spanning_tree(problem.sensors)
        # The algorithm knows one range for every link with a sensor, and its ratio rests on that.
        reaches = problem.link_model.reaches
        shared = min(reaches.sensor_sensor, reaches.sensor_relay)
        relays, links = steinerise(problem.sensors, tree, shared, reaches.relay_relay)
        guarantee = RATIO if shared == r else None
        solution = Solution(relays, links, guarantee=guarantee, paper_relays=len(relays))
        return PaperPlan(solution, tree=tree)
    return _algorithm_2(problem.sensors, r, R, method, monitor)


def _algorithm_2(points: Points, r: float, R: float, method: Method, monitor: Monitor) -> PaperPlan:
    first, inverse = gathered(points)
    sensors = points[first]
    monitor.report(Progress("Covering"))
    # The cover leaves time for the rest, which cannot be skipped.
    cover_monitor = monitor.share(0.6)
    covered = _cover(sensors, r, method, cover_monitor)
    stopped = cover_monitor.stopped() if covered.shortfall else None
    centres, anchors = centres_and_anchors(sensors, covered.points, r)
    monitor.report(Progress("Joining"))
    joined = _steiner(anchors, R, method, monitor)
    stopped = stopped or (monitor.stopped() if joined.shortfall else None)
    relays = np.vstack([centres, anchors, joined.points])
    relays = relays[distinct(relays)[0]]

    cover = covered.cover
    if cover:
        covered = replace(covered, ratio=len(centres) / cover.lower_bound)
        cover = replace(cover, prices=(cover.prices / np.bincount(inverse))[inverse])
    guarantee, declared = _guarantees(covered, joined)
    if method.name == "paper":
        _warn_of_shortfalls([covered, joined], guarantee, monitor)
    solution = Solution(
        relays,
        lower_bound=cover.lower_bound if cover else 0,
        guarantee=guarantee,
        declared_guarantee=declared,
        paper_relays=None if stopped else len(relays),
        stop_reason=stopped or "complete",
    )
    return PaperPlan(solution, cover)


def _cover(sensors: Points, r: float, method: Method, monitor: Monitor) -> Outcome:
    if isinstance(method.cover, tuple):
        return declared_cover(method.cover, sensors, r)
    if method.cover == "shifting":
        return covers.shifting(sensors, r, method.epsilon or EPSILON, monitor)
    return (covers.greedy if method.cover == "greedy" else covers.exact)(sensors, r, monitor)


def _steiner(terminals: Points, R: float, method: Method, monitor: Monitor) -> Outcome:
    if isinstance(method.steiner, tuple):
        return declared_steiner(method.steiner, terminals, R)
    return STEINER_METHODS[method.steiner or "stars"](terminals, R, monitor)


def _guarantees(covered: Outcome, joined: Outcome) -> tuple[float | None, float | None]:
    """2α + β as proved, or else as it follows from a declared ratio."""
    alpha, beta = (step.ratio or step.declared or np.inf for step in (covered, joined))
    total = 2 * alpha + beta
    return (None, total) if covered.declared or joined.declared else (total, None)


def _warn_of_shortfalls(steps: list[Outcome], guarantee: float | None, monitor: Monitor) -> None:
    proved = "no guarantee" if guarantee is None else f"the weaker guarantee {guarantee:.5g}"
    for step in steps:
        if step.shortfall:
            monitor.warn(f"{step.shortfall}. The plan is valid, with {proved}.")
