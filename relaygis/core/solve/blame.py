"""Whether it is the DEM, and not the radio, that kept a search from some sensors."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..model.arrays import Ints, no_nodes, no_points
from ..network.problem import Obstruction, Problem, Solution

GAP = (
    "the DEM has no elevation on the straight way there, and no way round was found. Fill its "
    "gaps, or give one that covers more."
)


def with_terrain_blamed(
    problem: Problem, solution: Solution, second_look: Callable[[Problem], Solution]
) -> Solution:
    """Return the solution with a better reason where a gap, the sea or a slope is in the way."""
    if all(one.impossible for one in solution.obstructions):
        return solution
    causes = [(_behind_gaps(problem, solution), GAP)]
    if problem.ground.footing and not problem.ground.only_sites:
        causes.insert(0, _beyond_footing(problem, solution, second_look))

    def blamed(one: Obstruction) -> Obstruction:
        for sensors, reason in causes:
            if not one.impossible and np.isin(one.sensors, sensors).any():
                return replace(one, reason=reason, tried=0, cut_short=False)
        return one

    return replace(solution, obstructions=tuple(map(blamed, solution.obstructions)))


def _behind_gaps(problem: Problem, solution: Solution) -> Ints:
    """Return the sensors left out that have a gap between them and the nearest given node."""
    terrain = problem.link_model.landscape.terrain
    lost = solution.left_out[solution.left_out < len(problem.sensors)]
    others = np.delete(np.arange(problem.first_existing), lost)
    if terrain is None or not len(others):
        return no_nodes()
    nodes = problem.antennas(problem.nodes(no_points()))
    nearest = others[cKDTree(nodes.points[others]).query(nodes.points[lost])[1]]
    return np.extract(np.isnan(terrain.clearance(nodes, np.column_stack([lost, nearest]))), lost)


def _beyond_footing(
    problem: Problem, solution: Solution, second_look: Callable[[Problem], Solution]
) -> tuple[Ints, str]:
    """Return the sensors that can be reached from where no crew can stand, and where that is."""
    footing = problem.ground.footing
    plan = second_look(problem.on_any_footing())
    faults = footing.faults(np.vstack([plan.relays, plan.gateways])) if footing else ()
    places = " or ".join(where for where, is_there in faults if is_there.any())
    remedy = "Raise --max-slope, or give" if "steeper" in places else "Add a gateway, or give"
    reason = f"a way was found only with relays {places}. {remedy} --sites where a crew can stand."
    return np.setdiff1d(solution.left_out, plan.left_out) if places else no_nodes(), reason
