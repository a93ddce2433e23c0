"""A plan on a roadmap while it is being mended, with the cheapest ways to extend it."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...arrays import Floats, Ints, Mask, ranks_within, reach
from ...network.connectivity import Network
from .. import work
from .graph import Roadmap, entries

# Given nodes and the number of links by which a path reaches them, says which qualify.
Test = Callable[[Ints, int], Mask]


FREE = 0.01  # of the usual cost, for what costs nothing, so that it is not used for no reason
NOISE = 0.1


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
        """Under a load limit, work out exactly what the items lack. Others go short each time."""
        roadmap = self.roadmap
        count = len(self.lacking)
        if roadmap.rooms is not None:
            _, item, taken = roadmap.assignment(self.plan, self.rng.permutation(count))
            self.lacking = roadmap.wanted - np.bincount(item[taken], minlength=count)
            self.work += work.ASSIGNED_UPLINKS(len(item))

    def cheapest_path(
        self, sources: Ints, is_goal: Test, is_open: Test | None = None, most: float = np.inf
    ) -> Ints | None:
        """The nodes from a source to a goal, at a cost below `most`.

        It advances one link at a time, and keeps a node only if it is now cheaper than before. So
        a path may be dearer than another to the same node, but then it has fewer links.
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
