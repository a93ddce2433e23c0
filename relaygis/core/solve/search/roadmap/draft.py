"""A plan on a roadmap while it is being repaired: its cheapest paths, and its cover."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ....model.arrays import Floats, Ints, Mask, ranks_within, reach
from ....model.monitor import Monitor
from ....network.connectivity import Network
from .. import work
from .graph import Roadmap, entries

# Given nodes and the number of links by which a path reaches them, says which qualify.
Test = Callable[[Ints, int], Mask]


FREE = 0.01  # of the usual cost, for what costs nothing, so that it is not used for no reason
NOISE = 0.1

# In items reached: the appeal of a link into the plan, and of each further part that it joins.
BESIDE = 0.7
JOINING = 0.1  # off the cost of a candidate that joins two parts
COST = 3  # items that the usual cost weighs as, which lets its noise break ties
LEAST_PRICE = 0.05  # of the usual cost: gains are divided by no less
RELIEF = 4  # steps from a sensor, through full relays, within which to look for more room
ROUNDS = 30  # of covering and assigning, under a load limit


class Draft:
    """Costs are about one for a usual relay, with noise so that no two drafts are alike."""

    def __init__(self, roadmap: Roadmap, plan: Ints, rng: np.random.Generator):
        problem = roadmap.problem
        count = len(roadmap.nodes)
        self.roadmap = roadmap
        self.rng = rng
        self.work = work.DRAFT_NODES(count)
        self.present = np.arange(count) < problem.first_existing
        self.lacking = roadmap.wanted.copy()  # candidates that each item still needs
        self.prices = np.maximum(roadmap.costs / roadmap.usual_cost, FREE)
        self.costs: Floats = self.prices * (1 + NOISE * rng.random(count))
        self.costs[: problem.first_existing] = 0
        self.costs[~roadmap.whole.served] = np.inf
        if problem.rules.two_tier:
            self.costs[: len(problem.sensors)] = np.inf
        if problem.held:
            self.add(np.arange(problem.first_held, problem.first_new))
        self.add(plan)

    @property
    def plan(self) -> Ints:
        first = self.roadmap.problem.first_existing
        return first + np.flatnonzero(self.present[first:])

    def add(self, nodes: Ints) -> None:
        roadmap = self.roadmap
        problem = self.roadmap.problem
        nodes = nodes[~self.present[nodes]]
        self.present[nodes] = True
        self.costs[nodes] = 0
        self.work += work.ADDED_NODES(len(nodes))
        row, items = entries(roadmap.reached, nodes)
        if roadmap.rooms is not None:  # roughly: a relay takes those with the fewest other choices
            ease = np.diff(roadmap.items.indptr)[items] + 1e9 * (self.lacking[items] <= 0)
            rank = ranks_within(np.bincount(row, minlength=len(nodes)))
            items = items[np.lexsort([ease, row])][rank < roadmap.rooms[nodes[row]]]
        self.lacking -= np.bincount(items, minlength=len(self.lacking))
        relays = nodes[nodes < roadmap.first_gateway]
        if problem.rules.spacing and len(relays):
            radius = problem.rules.spacing / reach(1) ** 2
            close = np.concatenate(roadmap.index.query_ball_point(roadmap.nodes[relays], radius))
            close = close[(close >= problem.first_new) & (close < roadmap.first_gateway)]
            self.costs[close[~self.present[close]]] = np.inf

    def network(self) -> tuple[Network, Ints]:
        network, ids = self.roadmap.network(self.plan)
        self.work += work.NETWORK_LINKS(len(network.pairs) * self.roadmap.problem.rules.redundancy)
        return network, ids

    def assign(self) -> None:
        """Work out exactly what the items lack under a load limit. Others go short each time."""
        roadmap = self.roadmap
        count = len(self.lacking)
        if roadmap.rooms is not None:
            _, item, taken = roadmap.assignment(self.plan, self.rng.permutation(count))
            self.lacking = roadmap.wanted - np.bincount(item[taken], minlength=count)
            self.work += work.ASSIGNED_UPLINKS(len(item))

    def cheapest_path(
        self, sources: Ints, is_goal: Test, is_open: Test | None = None, most: float = np.inf
    ) -> Ints | None:
        """Return the nodes from a source to a goal, at a cost below `most`.

        It advances one link at a time, and keeps a node only if it is now cheaper than before. So a
        path may be dearer than another to the same node, but then it has fewer links.
        """
        least = np.full(len(self.costs), np.inf)
        least[sources] = paid = np.nan_to_num(self.costs[sources], posinf=0)  # a leaf is free
        sources = sources[np.argsort(paid, kind="stable")]
        paid = np.sort(paid)
        waves: list[tuple[Ints, Ints]] = [(sources, sources)]  # nodes, and their rows in the last
        nodes = sources
        found = None
        while len(nodes):
            row, heads = entries(self.roadmap.graph, nodes)
            self.work += work.PATH_LINKS(len(heads))
            cost = paid[row] + self.costs[heads]
            rows = np.flatnonzero((cost < least[heads]) & (cost < most))
            if is_open:
                rows = rows[is_open(heads[rows], len(waves))]
            # The wave is in order of cost, so a node's first entry is its cheapest.
            rows = rows[np.unique(heads[rows], return_index=True)[1]]
            rows = rows[np.argsort(cost[rows], kind="stable")]
            nodes = heads[rows]
            paid = cost[rows]
            least[nodes] = paid
            waves.append((nodes, row[rows]))
            goals = np.flatnonzero(is_goal(nodes, len(waves) - 1))
            if len(goals):
                found = (len(waves), goals[0])
                most = paid[goals[0]]
            cheap = np.searchsorted(paid, most)
            nodes = nodes[:cheap]
            paid = paid[:cheap]
        if found is None:
            return None
        path = []
        place = found[1]
        for wave, back in waves[found[0] - 1 :: -1]:
            path.append(wave[place])
            place = back[place]
        return np.array(path[::-1])


def among(nodes: Mask) -> Test:
    return lambda found, _links: nodes[found]


def cover(draft: Draft) -> None:
    appeal = _appeal(draft)
    for _ in range(1 if draft.roadmap.rooms is None else ROUNDS):
        draft.assign()
        if not (draft.lacking > 0).any():
            break
        _cover_once(draft, appeal)


def gains(draft: Draft, options: Ints, worth: Floats) -> Floats:
    """Return the worth of the lacking items that each option would serve."""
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
    """Return the candidates that reach an item or, if all are in use, its rivals for room."""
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
    """Return what each candidate would do for connectivity.

    Those that join two parts also get cheaper.
    """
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
    return appeal
