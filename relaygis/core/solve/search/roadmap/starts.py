"""Plans that ignore the ground. Their nodes are good places to sample around, and to start from."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ....geometry.spanning import distinct
from ....geometry.tour import tour
from ....ground import Ground
from ....model.arrays import Points, no_points
from ....model.monitor import Monitor
from ....network.problem import Problem, Solution
from ....network.rules.redundancy import clear_of_existing
from ....radio.ranges import to_gateways
from ...cover import cover_disks
from ..windows.start import chains, cover_of, fixed_nodes_of, joined

MOST_STOPS = 1500  # of a tour
SPANS = 0.7, 0.85, 0.93, 0.97, 1  # shares of the farthest that the hop limit reaches


def flat_plans(problem: Problem, monitor: Monitor) -> list[Solution]:
    """Return a cover that is joined by a tree, and whatever else suits the rules.

    With redundancy that is a ring round the cover, which costs far less than a tree whose long
    branches are all doubled. With new gateways it is the fewest that the hop limit allows.
    """
    rules = replace(problem.rules, redundancy=1, relay_spacing=None, max_hops=None, max_load=None)
    held = problem.existing[len(problem.existing) - problem.held :]
    flat = Problem.on_open_ground(problem.sensors, rules, gateways=problem.gateways, existing=held)
    r, R = flat.link_model.ranges.aims
    limit = problem.rules.max_hops
    if problem.ground.only_points:
        return []
    fixed = fixed_nodes_of(flat)
    effort = 0 if problem.link_model.blocks else 0.3  # where links are blocked, little of it stays
    cover = cover_of(fixed, monitor, effort).centres
    plans = [Solution(no_points(), gateways=cover)]
    if not problem.only_gateways:
        plans = [Solution(joined(fixed, cover))]
    stops = np.vstack([cover, problem.gateways, held])
    if problem.rules.redundancy > 1 and not limit and 2 < len(stops) <= MOST_STOPS:
        order = tour(stops)
        pairs = np.column_stack([order, np.roll(order, -1)])
        plans.append(Solution(np.vstack([cover, chains(stops, pairs, np.full(pairs.shape, R), R)])))
    if problem.gateway_ground and rules.radio and rules.gateways_differ:
        direct = to_gateways(rules).sensor_relay - rules.tolerance
        plans.append(Solution(no_points(), gateways=_fewest_gateways(problem, direct, monitor)))
    if problem.gateway_ground and limit and not problem.only_gateways:
        gateways = _fewest_gateways(problem, r + (limit - 1) * R, monitor)
        hubs = np.vstack([problem.gateways, gateways])
        relays = np.vstack(
            [cover, beelines(cover, hubs, R, R), beelines(problem.sensors, hubs, r, R)]
        )
        plans.append(Solution(relays, gateways=gateways))
    return [
        Solution(
            allowed(problem, problem.ground, plan.relays),
            gateways=allowed(problem, problem.gateway_ground or problem.ground, plan.gateways),
        )
        for plan in plans
    ]


def _fewest_gateways(problem: Problem, span: float, monitor: Monitor) -> Points:
    """Return the fewest that have every sensor within the span, with most of it to spare."""
    sensors = problem.sensors[cKDTree(problem.gateways).query(problem.sensors)[0] > span]
    covers = (cover_disks(sensors, share * span, monitor, effort=0) for share in SPANS)
    return min((cover.centres for cover in covers), key=len)


def beelines(starts: Points, gateways: Points, first: float, further: float) -> Points:
    """Return straight chains to the nearest gateways, given the ranges of their links."""
    ends = len(starts) + cKDTree(gateways).query(starts)[1]
    pairs = np.column_stack([np.arange(len(starts)), ends])
    ranges = np.tile([first, further], (len(starts), 1))
    return chains(np.vstack([starts, gateways]), pairs, ranges, further)


def allowed(problem: Problem, ground: Ground, points: Points) -> Points:
    points = ground.snap(points)
    points = clear_of_existing(problem, points[distinct(points)[0]])
    return points[ground.allows(points)]
