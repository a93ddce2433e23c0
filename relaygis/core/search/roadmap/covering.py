"""Give a draft's items their relays, each the one that does the most for the others too."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints
from ...monitor import Monitor
from .. import work
from .draft import Draft, among
from .graph import entries

# In items reached: the appeal of a link into the plan, and of each further part that it joins.
BESIDE = 0.7
JOINING = 0.1  # off the cost of a candidate that joins two parts
COST = 3  # items that the usual cost weighs as, which lets its noise break ties
EXISTING = 10  # the most appeal that an existing relay gets for being free
LEAST_PRICE = 0.05  # of the usual cost: gains are divided by no less
RELIEF = 4  # steps from a sensor, through full relays, within which to look for more room
ROUNDS = 30  # of covering and assigning, under a load limit


def cover(draft: Draft) -> None:
    appeal = _appeal(draft)
    for _ in range(1 if draft.roadmap.rooms is None else ROUNDS):
        draft.assign()
        if not (draft.lacking > 0).any():
            break
        _cover_once(draft, appeal)


def gains(draft: Draft, options: Ints, worth: Floats) -> Floats:
    """The worth of the lacking items that each option would serve."""
    roadmap = draft.roadmap
    row, items = entries(roadmap.reached, options)
    draft.work += work.COVER_ITEMS(len(items))
    lacks = draft.lacking[items] > 0
    gain: Floats = np.bincount(row, worth[items] * lacks, len(options)).astype(float)
    if roadmap.rooms is not None:
        rooms = roadmap.rooms[options]
        gain *= rooms / np.maximum(np.bincount(row, lacks, len(options)), rooms)
    return gain


def route_leaves(draft: Draft, monitor: Monitor, most: float) -> None:
    """Give each bare leaf its cheapest way to a relay or, if none is left, to another such leaf."""
    roadmap = draft.roadmap
    for item in draft.rng.permutation(np.flatnonzero(draft.lacking > 0)):
        if draft.lacking[item] > 0 and not monitor.stopped():
            options = entries(roadmap.items, np.array([item]))[1]
            goals = draft.present & ~roadmap.antennas.is_sensor
            goals[roadmap.first_gateway :] = True
            if not goals.any():
                goals[entries(roadmap.items, np.flatnonzero(draft.lacking > 0))[1]] = True
                goals[options] = False
            options = options[np.isfinite(draft.costs[options])]
            path = draft.cheapest_path(options, among(goals), most=most)
            if path is not None:
                draft.add(path)


def _cover_once(draft: Draft, appeal: Floats) -> None:
    roadmap = draft.roadmap
    rng = draft.rng
    worth = rng.uniform(0.5, 1.5, len(draft.lacking))
    is_new = np.arange(len(draft.costs)) >= roadmap.problem.first_new
    scale = np.where(is_new, np.maximum(draft.prices, LEAST_PRICE), 1)
    for item in rng.permutation(np.repeat(np.arange(len(worth)), np.maximum(draft.lacking, 0))):
        if draft.lacking[item] > 0 and len(options := _options(draft, item)):
            score = gains(draft, options, worth) + appeal[options] - COST * draft.costs[options]
            best = options[[np.argmax(score / scale[options])]]
            draft.add(best)
            beside = entries(roadmap.graph, best)[1]
            appeal[beside] = np.maximum(appeal[beside], BESIDE)
            if roadmap.rooms is not None:  # it may have gone to relieve the item's full relays
                draft.lacking[item] -= 1


def _options(draft: Draft, item: int) -> Ints:
    """The candidates that reach an item or, if those are all in use, its rivals for their room."""
    roadmap = draft.roadmap
    reaching: Ints = roadmap.items.indices[slice(*roadmap.items.indptr[item : item + 2])]
    for _ in range(1 if roadmap.rooms is None else RELIEF):
        options = reaching[~draft.present[reaching] & np.isfinite(draft.costs[reaching])]
        if roadmap.is_near[options].any():
            return options[roadmap.is_near[options]]
        if len(options):
            break
        rivals = entries(roadmap.reached, reaching[draft.present[reaching]])[1]
        reaching = np.unique(entries(roadmap.items, np.unique(rivals))[1])
    return options


def _appeal(draft: Draft) -> Floats:
    """What each candidate would do for connectivity. Those that join two parts also get cheaper."""
    network, ids = draft.network()
    hubs = np.flatnonzero(draft.present[ids] & (ids >= network.sensors))
    row, heads = entries(draft.roadmap.graph, ids[hubs])
    labels = network.labels[hubs][row]
    count = len(draft.costs)
    gateways = np.arange(draft.roadmap.first_gateway, count)
    heads = np.r_[gateways, heads]
    labels = np.r_[np.full(len(gateways), network.backhaul), labels]
    beside = np.full(count, -1)
    beside[heads] = labels
    joins = np.bincount(heads, labels != beside[heads], count) > 0
    draft.costs[joins & (draft.costs >= 1)] -= JOINING
    draft.work += work.APPEAL_LINKS(len(heads))
    appeal: Floats = (BESIDE * (beside >= 0) + BESIDE * joins) * draft.rng.uniform(0.3, 2)
    appeal[: draft.roadmap.problem.first_new] += EXISTING * draft.rng.random() ** 2
    return appeal
