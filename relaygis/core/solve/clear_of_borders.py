"""Planning new nodes that stay on permitted ground even when they are mounted out of place.

This is a wish and not a rule: `verify` only warns of a node that stands nearer to a border.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..ground import Ground
from ..model.monitor import Monitor
from ..model.rules import Method
from ..network.connectivity import is_valid
from ..network.objective import Bounds
from ..network.problem import Passes, Problem, Solution
from . import search
from .bounds import lower_bound


def solve_clear_of_borders(
    problem: Problem, method: Method, monitor: Monitor, passes: Passes
) -> Solution:
    """Keep the position tolerance from `--avoid` and inside `--within`, wherever that can be."""
    tolerance = problem.rules.tolerance
    if not (tolerance and (problem.ground.within or problem.ground.no_go)):
        return search.solve(problem, method, monitor, passes)
    gateways = problem.gateway_ground
    careful = replace(
        problem,
        ground=replace(problem.ground, margin=tolerance),
        gateway_ground=gateways and replace(gateways, margin=tolerance),
    )
    solution = search.solve(careful, replace(method, partial=False), monitor, passes)
    if solution.obstructions and not monitor.stopped():
        solution = search.solve(problem, method, monitor, passes)
        if problem.rules.target:  # any move would change the chances
            return solution
        return _moved_clear(problem, careful.ground, solution, monitor)
    if any(map(_loses_sites, filter(None, (careful.ground, careful.gateway_ground)))):
        solution = replace(solution, bounds=_for_any_site(problem, solution.bounds, monitor))
    doubted = tuple(replace(part, impossible=False) for part in solution.obstructions)
    return replace(solution, obstructions=doubted)


def _moved_clear(
    problem: Problem, careful: Ground, solution: Solution, monitor: Monitor
) -> Solution:
    """Return the solution with each relay moved back from its border, if the plan then holds."""
    planned = problem.without(solution.left_out).with_gateways(solution.gateways)
    for row in np.flatnonzero(~careful.allows(solution.relays)):
        if monitor.stopped():
            break
        relays = solution.relays.copy()
        relays[row] = careful.snap(relays[[row]])[0]
        both = np.array([solution.relays[row], relays[row]])
        is_as_good = careful.allows(both)[1] and np.ptp(careful.costs(both)) == 0
        if is_as_good and is_valid(planned, relays, planned.existing):
            solution = replace(solution, relays=relays, links=None)
    return solution


def _loses_sites(careful: Ground) -> bool:
    """Return whether the margin rules out points. No other part of a proof knows of it."""
    sites = careful.site_points
    return bool((replace(careful, margin=0.0).allows(sites) != careful.allows(sites)).any())


def _for_any_site(problem: Problem, bounds: Bounds, monitor: Monitor) -> Bounds:
    """Return bounds of the same kinds, which hold for the plans that use those sites too."""
    if not problem.priced:
        return Bounds(lower_bound(problem, monitor, quick=True))
    cost = None if bounds.cost is None else 0.0
    return Bounds(0, cost, None if bounds.connected is None else len(problem.sensors))
