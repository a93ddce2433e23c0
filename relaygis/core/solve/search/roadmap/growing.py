"""Tear a plan that has a budget, and grow it again towards the most sensors for their cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ....model.arrays import Floats, Ints, Mask
from ....model.monitor import Monitor
from ....network.connectivity import Network
from .. import work
from .draft import FREE, Draft
from .graph import Roadmap
from .repair import connect, pruned, within_hops

LARGEST_TEAR = 8
REJOINING = 0.8  # of the time; otherwise what a tear has cut off is given up too
NOISE = 0.5  # the most by which the worth of an item varies, so that each growth differs
FAILURES = 6  # candidates that prove to be of no use, or too dear to reach, before growth stops
AFRESH = 0.5  # of the time in a single tier, a plan need not grow from the largest blob


class Grown(NamedTuple):
    plan: Ints
    served: Mask  # the sensors
    cost: float

    @property
    def merit(self) -> tuple[int, float]:
        return int(self.served.sum()), -round(self.cost, 9)


def torn(roadmap: Roadmap, plan: Ints, rng: np.random.Generator) -> Ints:
    """Return the plan without a few neighbours, and often one more relay from anywhere."""
    new = plan[plan >= roadmap.problem.first_new]
    if not len(new):
        return plan
    size = min(int(LARGEST_TEAR ** rng.random() + rng.random()), len(new))
    near = cKDTree(roadmap.nodes[new]).query(roadmap.nodes[rng.choice(new)], np.arange(size) + 1)[1]
    return np.setdiff1d(plan, np.append(new[near], rng.choice(new, rng.integers(2))))


def grown(
    roadmap: Roadmap, start: Ints, rng: np.random.Generator, monitor: Monitor
) -> tuple[Grown, float]:
    """Return a plan within the budget that is built on some candidates, and the work done."""
    problem = roadmap.problem
    budget = problem.rules.most_cost
    old = np.arange(problem.first_existing, problem.first_new)
    draft = Draft(roadmap, start, rng)
    if len(start) and rng.random() < REJOINING:
        connect(
            draft,
            monitor,
            (budget - roadmap.costs[start].sum()) / roadmap.usual_cost + 1,
            relays_only=True,
        )
    plan = pruned(draft)
    done = draft.work
    while roadmap.costs[plan].sum() > budget:
        draft = Draft(roadmap, torn(roadmap, plan, rng), rng)
        plan = pruned(draft)
        done = done + draft.work
    draft = Draft(roadmap, np.union1d(plan, old), rng)
    worth = 1 + NOISE * rng.random() * rng.uniform(-1, 1, len(roadmap.wanted))
    barred = np.isinf(draft.costs)
    network, ids = draft.network()
    failures = 0
    afresh = problem.rules.two_tier or rng.random() < AFRESH
    while failures < FAILURES and not monitor.stopped():
        left = budget - roadmap.costs[draft.plan].sum()
        inside = _inside(network, ids, afresh)
        best = _best(
            draft, network, inside, worth, barred | draft.present | (roadmap.costs > left), left
        )
        if best is None:
            break
        path = _way_in(draft, network, ids, inside, best, left)
        barred[best] = True
        if path is not None and roadmap.costs[path[~draft.present[path]]].sum() <= left:
            trial = roadmap.network(np.union1d(draft.plan, path[path >= problem.first_existing]))
            draft.work += work.NETWORK_LINKS(len(trial[0].pairs))
            if trial[0].served[: network.sensors].sum() > network.served[: network.sensors].sum():
                draft.add(path)
                network, ids = trial
                continue
        failures += 1
    plan = pruned(draft)
    served = roadmap.network(plan)[0].served[: network.sensors]
    return Grown(plan, served, float(roadmap.costs[plan].sum())), done + draft.work


def _best(
    draft: Draft, network: Network, inside: Ints, worth: Floats, barred: Mask, left: float
) -> int | None:
    """Return the candidate with the most new sensors for its cost and that of a way to it."""
    roadmap = draft.roadmap
    problem = draft.roadmap.problem
    waiting = roadmap.sensors_by_item(~network.served[: network.sensors])
    gains = roadmap.reached @ (waiting * worth)
    draft.work += work.GAIN_ITEMS(roadmap.reached.nnz)
    is_relay = np.arange(len(gains)) < roadmap.first_gateway
    if roadmap.rooms is not None:
        gains[is_relay] = np.minimum(gains, roadmap.rooms * (1 + gains / 1e4))[is_relay]
    options = np.flatnonzero((gains > 0) & ~barred)
    costs = roadmap.costs[options]
    if len(inside) or roadmap.gateways:
        apart = cKDTree(roadmap.nodes[inside]).query(roadmap.nodes[options])[0]
        more = np.maximum(np.ceil(apart / problem.R) - 1, 0) * roadmap.usual_cost
        if roadmap.gateways:  # a way may lead to a new one
            more = np.minimum(more, roadmap.costs[roadmap.first_gateway :].min())
        costs = costs + more * is_relay[options]
    ratios = gains[options] / (costs + FREE * roadmap.usual_cost) / np.where(costs > left, 100, 1)
    return int(options[ratios.argmax()]) if len(options) else None


def _inside(network: Network, ids: Ints, afresh: bool) -> Ints:
    """Return the nodes to which a new relay could link. A first relay may start `afresh`."""
    if afresh and not network.has_gateways and not network.connected[network.sensors :].any():
        return ids[:0]
    inside: Ints = ids[network.leaves :][network.connected[network.leaves :]]
    return inside


def _way_in(
    draft: Draft, network: Network, ids: Ints, inside: Ints, start: int, left: float
) -> Ints | None:
    roadmap = draft.roadmap
    limit = draft.roadmap.problem.rules.max_hops
    if start >= roadmap.first_gateway or not (len(inside) or roadmap.gateways):
        return np.array([start])
    hops = np.full(len(roadmap.nodes), np.inf)
    hops[inside] = network.hops[np.searchsorted(ids, inside)] if limit else 0
    hops[roadmap.first_gateway :] = 0
    goal = within_hops(hops, limit - 1 if limit else len(hops))
    return draft.cheapest_path(np.array([start]), goal, most=1.2 * left / roadmap.usual_cost + 1)
