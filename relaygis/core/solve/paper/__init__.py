"""Lloyd and Xue's two algorithms, as published. docs/algorithms.md explains them."""

from __future__ import annotations

from dataclasses import dataclass

from ...geometry.spanning import spanning_tree
from ...model.arrays import Pairs
from ...model.monitor import Monitor, Progress
from ...model.rules import Method
from ...network.problem import Problem, Solution
from ..cover import Cover
from .single_tier import RATIO, steinerise, steinerised_tree
from .two_tier import algorithm_2

__all__ = ["PaperPlan", "solve", "steinerised_tree"]


@dataclass(frozen=True, eq=False)
class PaperPlan:
    solution: Solution
    cover: Cover | None = None  # step 1 of Algorithm 2, with a price for each sensor
    tree: Pairs | None = None  # the sensors' spanning tree, from Algorithm 1


def solve(problem: Problem, method: Method, monitor: Monitor) -> PaperPlan:
    """Run Algorithm 1 for a single tier, or Algorithm 2 for two. Only sensors and ranges count."""
    r = float(problem.r)
    R = float(problem.R)
    if not problem.rules.two_tier:
        monitor.report(Progress("Spanning"))
        tree = spanning_tree(problem.sensors)
        # The algorithm knows one range for every link with a sensor, and its ratio rests on that.
        reaches = problem.link_model.ranges.kinds
        shared = min(reaches.sensor_sensor, reaches.sensor_relay)
        relays, links = steinerise(problem.sensors, tree, shared, reaches.relay_relay)
        guarantee = RATIO if shared == r else None
        solution = Solution(relays, links, guarantee=guarantee, paper_relays=len(relays))
        return PaperPlan(solution, tree=tree)
    return PaperPlan(*algorithm_2(problem.sensors, r, R, method, monitor))
