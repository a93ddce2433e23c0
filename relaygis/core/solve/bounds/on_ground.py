"""Bounds on relays, cost and sensors connected, from the cover of the sensors by patches."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...geometry.spanning import blobs
from ...model.arrays import TOLERANCE, Floats, no_points
from ...model.monitor import Monitor
from ...network.connectivity import network_of
from ...network.problem import Problem
from ..cover.incidence import Incidence
from ..cover.relaxation import ROUNDING, Demands, linear_bound
from ..cover.sets import relaxed_bound
from . import disk_bound
from .ideal import rounded_up
from .patches import Patches

MOST_ENTRIES = 400_000  # in the linear programme of a budget


def cover_bound(patches: Patches, monitor: Monitor) -> int:
    """Return a count of new nodes that no plan beats."""
    needy = patches.wanted > 0
    if patches.are_points and needy.any():
        terms = Demands(patches.wanted[needy].astype(float), most=1)
        return rounded_up(
            linear_bound(Incidence(patches.reaches[needy]), terms, monitor) * (1 - ROUNDING)
        )
    return relaxed_bound(patches.reaches[patches.wanted >= patches.most], monitor, patches.most)


def load_bound(problem: Problem) -> int:
    """Return a count of new relays that no plan beats, given how many sensors each can take."""
    most = problem.rules.max_load
    sensors = len(problem.sensors)
    if not most or problem.gateway_ground or problem.scale > 1:
        return 0
    sensor, hub = network_of(problem, no_points()).uplinks.T
    to_gateways = np.bincount(sensor[hub < problem.first_existing], minlength=sensors)
    cloud = blobs(problem.sensors, 2 * problem.r)  # no relay serves two of these
    wanted = np.bincount(cloud, np.maximum(problem.rules.redundancy - to_gateways, 0))
    old = np.unique(np.column_stack([cloud[sensor], hub])[hub >= problem.first_existing], axis=0)
    return int(
        np.maximum(np.ceil(wanted / most) - np.bincount(old[:, 0], minlength=len(wanted)), 0).sum()
    )


def cost_bound(problem: Problem, patches: Patches | None, relays: int, monitor: Monitor) -> float:
    """Return a cost that no plan beats, given that none has fewer than so many `relays`."""
    bound = relays * float(problem.ground.prices[0])
    first_gateway = problem.gateway_ground if not len(problem.gateways) else None
    bound += float(first_gateway.prices[0]) if first_gateway else 0
    if (gateways := problem.gateway_ground) and not gateways.only_points:
        times = problem.rules.redundancy if problem.rules.two_tier else 1
        # The least price of a node, for each number of times that the sensors are covered.
        prices = {times: min(gateways.prices[0], problem.ground.prices[0])}
        if problem.only_gateways:
            prices[1] = gateways.prices[0]
        for each, price in sorted(prices.items()):
            bound = max(bound, float(price) * disk_bound(problem, each, monitor.share(0.5)))
    if patches and patches.wanted.any() and patches.costs.any():
        rows = patches.reaches[patches.wanted > 0]
        wanted = np.extract(patches.wanted, patches.wanted)
        if first_gateway and first_gateway.only_points:
            rows = sparse.vstack([rows, patches.is_gateway[None]])
            wanted = np.append(wanted, 1)
        terms = Demands(wanted.astype(float), patches.costs, patches.most)
        bound = max(bound, linear_bound(Incidence(rows), terms, monitor))
    return as_cost(problem, bound)


def as_cost(problem: Problem, bound: float) -> float:
    """Return a computed bound, allowing for its rounding.

    Any cost is a multiple of the prices' unit.
    """
    grounds = filter(None, [problem.ground, problem.gateway_ground])
    cents = 100 * np.concatenate([ground.prices for ground in grounds])
    whole = [round(one) for one in cents.tolist()]
    if not cents.any() or np.abs(cents - whole).max() > 1e-9:
        return math.floor(bound * 1e6 + 1e-3) / 1e6
    unit = math.gcd(*whole) or 1
    return rounded_up(100 * bound / unit * (1 - TOLERANCE) - 100 * ROUNDING) * unit / 100


@dataclass(frozen=True, eq=False)
class BudgetBound:
    """No plan connects more `sensors` for each of some `costs`, with straight lines between."""

    costs: Floats
    sensors: Floats

    @classmethod
    def of(cls, problem: Problem, patches: Patches | None, monitor: Monitor) -> BudgetBound:
        """Give each item a worth of at most its sensors. A plan connects no more than what is left
        of the items, and the worth of those that its patches reach."""
        total = float(len(problem.sensors))
        if patches is None or not patches.wanted.any():
            return cls(np.zeros(1), np.array([total]))
        reaches = patches.reaches[patches.wanted > 0]
        sensors = patches.sensors[patches.wanted > 0]
        worth = _worth(
            reaches, sensors.astype(float), patches.costs, problem.rules.budget or 0, monitor
        )
        gains = reaches.T @ worth
        order = np.argsort(patches.costs / np.maximum(gains, 1e-12), kind="stable")
        order = order[gains[order] > 1e-12]
        costs, connected = (np.cumsum(np.append(0, one[order])) for one in (patches.costs, gains))
        connected += total - worth.sum()
        if not (problem.rules.two_tier or len(problem.gateways)):  # one blob needs no relay
            connected += max(sensors.max() - connected[0], 0)
        return cls(costs, connected)

    def most_connected(self, cost: float) -> int:
        return math.floor(np.interp(cost + 1e-12, self.costs, self.sensors) + 1e-6)

    def least_cost(self, connected: int) -> float:
        return float(np.interp(connected - 1e-9, self.sensors, self.costs))


def _worth(
    reaches: sparse.csr_matrix, sensors: Floats, costs: Floats, budget: float, monitor: Monitor
) -> Floats:
    """Return the prices of the linear programme that leaves out the fewest sensors."""
    if reaches.nnz > MOST_ENTRIES or monitor.stopped():
        return sensors
    items = len(sensors)
    rows = sparse.bmat([[-reaches.astype(float), -sparse.identity(items)], [costs[None], None]])
    options = {"time_limit": monitor.remaining} if monitor.timed else {}
    result = linprog(
        np.r_[0 * costs, sensors],
        rows,
        np.r_[-np.ones(items), budget],
        bounds=(0, 1),
        options=options,
    )
    worth: Floats = (
        np.clip(-result.ineqlin.marginals[:items], 0, sensors) if result.success else sensors
    )
    return worth
