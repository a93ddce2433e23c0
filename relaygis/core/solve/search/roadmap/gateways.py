"""Move, merge or add a gateway: take out none or a few, and put in one where it saves most hops."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats, Ints, Points, norms
from .. import work
from .draft import Draft
from .graph import Roadmap

TAKEN = 0, 1, 1, 2, 2, 3, 6  # gateways
POLLED = 16  # of the sensors that have lost their route
FARTHEST = 6  # hops that are counted, where there is no limit
AFRESH = 0.5  # of the time, the relays that have lost their gateway go too
LUCK = 0.1  # of a hop for each sensor


def nearest_gateways(
    roadmap: Roadmap, plan: Ints, centre: Points, rng: np.random.Generator
) -> Ints:
    gateways = plan[plan >= roadmap.first_gateway]
    return gateways[np.argsort(norms(roadmap.nodes[gateways] - centre))[: rng.choice(TAKEN)]]


def with_gateway(roadmap: Roadmap, plan: Ints, rng: np.random.Generator) -> Draft:
    """Return the draft of a torn plan, with the best gateway for the sensors that it fails."""
    network, ids = roadmap.network(plan)
    lost = rng.permutation(np.flatnonzero(~network.served[: network.sensors]))[:POLLED]
    if rng.random() < AFRESH:
        plan = np.intersect1d(plan, ids[network.connected | (ids < roadmap.problem.first_new)])
    draft = Draft(roadmap, plan, rng)
    if len(lost):
        limit = roadmap.problem.rules.max_hops or FARTHEST
        hops = _hops_to(roadmap, lost, limit)
        draft.work += work.POLLED_LINKS(limit * len(roadmap.pairs))
        gateways = np.arange(roadmap.first_gateway, len(roadmap.nodes))
        hops[hops > limit] += draft.prices[gateways].min()
        as_it_is = hops[ids[network.is_gateway]].min(axis=0, initial=np.inf)
        costs = np.minimum(hops[gateways], as_it_is).mean(axis=1) + draft.prices[gateways] / POLLED
        draft.add(gateways[[np.argmin(costs + LUCK * rng.random() * rng.random(len(costs)))]])
    return draft


def _hops_to(roadmap: Roadmap, sensors: Ints, limit: int) -> Floats:
    """Return each node's hops to each of the sensors, or one more than the limit."""
    reached = np.zeros((len(roadmap.nodes), len(sensors)), np.float32)
    reached[sensors, np.arange(len(sensors))] = 1
    hops = np.ones(reached.shape)
    for _ in range(limit):
        reached = np.maximum(reached, roadmap.graph @ reached > 0)
        hops += 1 - reached
        reached[: roadmap.whole.leaves] = 0
    return hops
