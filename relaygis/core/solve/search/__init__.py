"""The optimiser behind `--method best`. docs/internals/search.md describes it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...model.arrays import Points
from ...model.monitor import Monitor, Progress
from ...model.rules import Method
from ...network.connectivity import network_of
from ...network.objective import Bounds
from ...network.problem import Passes, Problem, Solution
from ...network.spare import spare_nodes
from .. import paper
from ..bounds import lower_bound
from .constrained import GRACE, may_leave_out, solve_constrained
from .effort import Effort
from .polish import polished
from .stages import gateways_first, unheard_sensors, within_hops
from .target import solve_for_target
from .windows.descent import Descent
from .windows.start import cover_of, fixed_nodes_of, joined

# With a time limit, what is kept back from the search to choose, shorten and verify the links.
FINISHING_SHARE = 0.02
FINISHING_SECONDS_A_SENSOR = 3e-5
# With a radio, more is kept for each sensor's chance, up to a share of the time.
PREDICTING_SECONDS = 1.0
PREDICTING_SECONDS_A_SENSOR = 2e-3
MOST_PREDICTING = 0.3
POLISHING = 0.2  # of that may go to shortening the links


def solve(problem: Problem, method: Method, monitor: Monitor, passes: Passes) -> Solution:
    searching = polishing = monitor
    if monitor.timed:
        finishing = (
            FINISHING_SECONDS_A_SENSOR * len(problem.sensors) * (1 + 4 * problem.link_model.blocks)
        )
        if problem.rules.radio:
            predicting = PREDICTING_SECONDS + PREDICTING_SECONDS_A_SENSOR * len(problem.sensors)
            kept = min(predicting, MOST_PREDICTING * monitor.remaining)
            polishing = monitor.within(monitor.remaining - (1 - POLISHING) * kept)
            finishing = finishing + kept
        searching = monitor.within(monitor.remaining * (1 - FINISHING_SHARE) - finishing)
    if problem.rules.target:
        return solve_for_target(problem, method, searching, _by_links, passes)
    return _by_links(problem, method, searching, polishing)


def _by_links(
    problem: Problem, method: Method, searching: Monitor, polishing: Monitor | None = None
) -> Solution:
    """Return a plan whose links meet the rules. It may be polished for longer than it is sought."""
    monitor = polishing or searching
    by_links = partial(_by_links, polishing=polishing)
    if problem.rules.max_apart:
        return within_hops(problem, method, searching, by_links)
    if len(unheard := unheard_sensors(problem)):
        return gateways_first(problem, unheard, method, searching, by_links)
    rng = np.random.default_rng(method.seed)
    if problem.only_connects and not len(problem.existing):
        solution = _solve_open(problem, method, searching, rng)
    else:
        solution = solve_constrained(problem, method, searching, rng)

    problem = problem.without(solution.left_out).with_gateways(solution.gateways)
    if not len(problem.sensors) or (solution.obstructions and not may_leave_out(problem, method)):
        return solution
    relays, links = polished(problem, solution.relays, rng, monitor)
    stop_reason = "interrupted" if monitor.cancelled() else solution.stop_reason
    solution = replace(solution, relays=relays, links=links, stop_reason=stop_reason)
    added = np.arange(problem.first_existing - len(solution.gateways), problem.first_existing)
    is_spare = spare_nodes(network_of(problem, relays), added, monitor.extended(2 * GRACE))
    if not is_spare.any():
        return solution
    gateways = solution.gateways[~is_spare[added]]
    relays = relays[~is_spare[problem.first_new :]]
    return replace(solution, relays=relays, gateways=gateways, links=None)


def _solve_open(
    problem: Problem, method: Method, monitor: Monitor, rng: np.random.Generator
) -> Solution:
    """Solve on open ground, with or without gateways."""
    published = (
        paper.solve(problem, method, monitor.share(0.5))
        if problem.classic and not monitor.is_hasty
        else None
    )
    fixed = fixed_nodes_of(problem)
    if published and published.cover:
        cover = published.cover
    else:
        monitor.report(Progress("Covering"))
        cover = cover_of(fixed, monitor.share(0.4), effort=monitor.effort or 1)
    relays: Points = joined(fixed, cover.centres)
    if published and len(published.solution.relays) < len(relays):
        relays = published.solution.relays

    monitor.report(Progress("Bounding", relays=len(relays)))
    known = cover.lower_bound if problem.classic else None
    tree = published.tree if published else None
    bound = lower_bound(
        problem,
        monitor.share(0.3),
        known,
        quick=monitor.is_hasty or len(relays) == known,
        tree=tree,
    )
    if problem.link_model.ranges.sensors_fall_short and problem.scale == 1:
        bound = max(bound, cover.lower_bound)  # of the true blobs, where that has them at r
    effort = Effort(monitor, len(relays), Bounds(bound))
    relays = Descent(fixed, effort, rng, method.executor).run(relays)
    return Solution(
        relays,
        bounds=effort.bounds,
        guarantee=published.solution.guarantee if published else None,
        paper_relays=published.solution.paper_relays if published else None,
        stop_reason=effort.conclude(len(relays)),
    )
