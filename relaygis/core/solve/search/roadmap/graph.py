"""A graph of the fixed nodes, candidate places for relays, and the links that work among them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ....model.arrays import Floats, Ints, Mask, Pairs, Points, ranks_within
from ....network.connectivity import Network
from ....network.links import Antennas
from ....network.needs import Needs, needs_in
from ....network.problem import Problem, Solution
from ....network.rules.load import assigned
from ...cover import incidence

CHEAP = 0.1  # of the candidates cost no more than the usual


@dataclass(frozen=True, eq=False)
class Roadmap:
    """Nodes from `problem.first_existing` on are *candidates*; a plan is an array of those.

    Each item needs `wanted` candidates within reach.
    Links that were judged roughly are `unsure` until a plan uses them, and are cut if they fail.
    """

    problem: Problem
    antennas: Antennas
    pairs: Pairs  # each once, lower node first
    seeds: Ints  # the candidates that the roadmap was built round
    costs: Floats  # in relays, unless the problem is priced
    gateways: int  # how many of the candidates, the last, are for new gateways
    exhaustive: bool  # whether every possible relay and link is here
    openness: float  # the share of the links in range between candidates that work
    unsure: Mask | None = None

    @cached_property
    def graph(self) -> csr_matrix:
        """Symmetric. An entry holds the row of its pair, plus 1."""
        a, b = self.pairs.T.astype(np.int32)
        rows = np.arange(1, len(a) + 1, dtype=np.int32)
        shape = (len(self.nodes),) * 2
        half = csr_matrix((rows, (a, b)), shape=shape)
        return half + half.T

    @property
    def nodes(self) -> Points:
        return self.antennas.points

    @property
    def first_gateway(self) -> int:
        return len(self.nodes) - self.gateways

    @cached_property
    def usual_cost(self) -> float:
        """That of a candidate that is cheap but not free."""
        paid = self.costs[self.costs > 0]
        return float(np.quantile(paid, CHEAP, method="lower")) if len(paid) else 1.0

    @cached_property
    def items(self) -> csr_matrix:
        """(items, nodes)"""
        item, wanted = self._needs
        a, b = self.pairs.T
        uplinks = (a < len(item)) & (b >= self.problem.first_existing)
        filled = np.ones(uplinks.sum(), dtype=bool), (item[a[uplinks]], b[uplinks])
        return csr_matrix(filled, shape=(len(wanted), len(self.nodes)))[wanted > 0]

    @cached_property
    def wanted(self) -> Ints:
        return np.extract(self._needs.wanted > 0, self._needs.wanted)

    def sensors_by_item(self, sensors: Mask) -> Floats:
        """Return how many of these sensors each item holds."""
        item, wanted = self._needs
        return np.extract(wanted > 0, np.bincount(item, sensors, len(wanted))).astype(float)

    @cached_property
    def reached(self) -> csr_matrix:
        """(nodes, items)"""
        return self.items.T.tocsr()

    @cached_property
    def uses(self) -> Ints:
        """How often a search has put each node in a plan. The searches count this up."""
        return np.zeros(len(self.nodes), dtype=np.intp)

    def favourites(self, most: int) -> Ints:
        """Return the candidates for new relays that have been of most use."""
        nodes = np.arange(self.problem.first_new, self.first_gateway)
        nodes = nodes[np.argsort(-self.uses[nodes], kind="stable")[:most]]
        return nodes[self.uses[nodes] > 0]

    def links_of(self, numbers: Ints) -> tuple[Pairs, Mask]:
        """Return the links among nodes with new `numbers` other than −1, and which are unsure."""
        pairs = numbers[self.pairs]
        rows = (pairs[:, 0] >= 0) & (pairs[:, 1] >= 0) & ~self._is_cut
        unsure = np.zeros(len(pairs), dtype=bool) if self.unsure is None else self.unsure
        return np.sort(pairs[rows], axis=1), unsure[rows]

    @cached_property
    def index(self) -> cKDTree:
        return cKDTree(self.nodes)

    @cached_property
    def whole(self) -> Network:
        """With a relay on every candidate."""
        return Network(self.problem, len(self.nodes), self.pairs, self.gateways)

    def relays(self, plan: Ints) -> Points:
        return self.nodes[plan[(plan >= self.problem.first_new) & (plan < self.first_gateway)]]

    def new_gateways(self, plan: Ints) -> Points:
        return self.nodes[plan[plan >= self.first_gateway]]

    def solution(self, plan: Ints) -> Solution:
        return Solution(self.relays(plan), gateways=self.new_gateways(plan))

    def plan_of(self, solution: Solution) -> Ints:
        """Return the nodes of a solution whose places are among the seeds."""
        kinds = np.split(self.seeds, [np.searchsorted(self.seeds, self.first_gateway)])
        nearest = [
            seeds[cKDTree(self.nodes[seeds]).query(places)[1]]
            for seeds, places in zip(kinds, (solution.relays, solution.gateways))
            if len(seeds)
        ]
        return np.concatenate([self.seeds[:0], *nearest])

    @cached_property
    def is_near(self) -> Mask:
        """The nodes through which a sensor could keep to the hop limit."""
        limit = self.problem.rules.max_hops
        return self.whole.hops < limit if limit else np.ones(len(self.nodes), dtype=bool)

    @cached_property
    def rooms(self) -> Ints | None:
        """How many items may link to each node, if that is limited."""
        return self.whole.rooms if self.problem.rules.max_load else None

    def assignment(self, plan: Ints, order: Ints) -> tuple[Ints, Ints, Mask]:
        """Assign as many items as the plan has room for. Their `order` decides between equals.

        Returns each uplink's row of the plan, its item, and whether it is taken.
        """
        hub, item = entries(self.reached, plan)
        limits = np.r_[self.wanted[np.argsort(order)], self.whole.rooms[plan]]
        return hub, item, assigned(np.column_stack([order[item], len(order) + hub]), limits, limits)

    def network(self, plan: Ints) -> tuple[Network, Ints]:
        """Return the network of a plan, and the roadmap's node for each of its nodes."""
        first = self.problem.first_new
        ids = np.concatenate([np.arange(first), np.sort(plan[plan >= first])])
        present = np.arange(len(self.nodes)) < self.problem.first_existing
        present[plan] = True
        row, heads = self.links(plan, present)
        pairs = np.searchsorted(ids, np.column_stack([heads, plan[row]])[heads < plan[row]])
        pairs = np.vstack([self._fixed_pairs, pairs])
        gateways = (ids >= self.first_gateway).sum()
        return Network(self.problem, len(ids), pairs, gateways), ids

    def links(self, nodes: Ints, to: Mask) -> tuple[Ints, Ints]:
        """Return the sure links from some nodes to others, as a row of `nodes` and an end."""
        starts = self.graph.indptr[nodes]
        counts = np.diff(self.graph.indptr)[nodes]
        places = starts.repeat(counts) + ranks_within(counts)
        row = np.arange(len(nodes)).repeat(counts)
        wanted = np.flatnonzero(to.take(self.graph.indices.take(places)))
        places = places.take(wanted)
        row = row.take(wanted)
        if self.unsure is not None:
            self._confirm(self.graph.data[places] - 1, self.unsure)
        heads = self.graph.indices[places]
        return row[heads != nodes[row]], heads[heads != nodes[row]]

    def without(self, given: Ints) -> Roadmap:
        """Return the roadmap without some given nodes. New nodes are numbered lower by as many."""
        kept = np.ones(len(self.nodes), dtype=bool)
        kept[given] = False
        pairs, unsure = self.links_of(np.where(kept, np.cumsum(kept) - 1, -1))
        return replace(
            self,
            problem=self.problem.without(given),
            antennas=self.antennas[kept],
            pairs=pairs,
            seeds=self.seeds - len(given),
            costs=self.costs[kept],
            unsure=None if self.unsure is None else unsure,
        )

    def _confirm(self, rows: Ints, unsure: Mask) -> None:
        """Judge links exactly. One that fails becomes two loops, so the graph keeps its shape."""
        rows = np.unique(rows[unsure[rows]])
        unsure[rows] = False
        graph = self.graph
        for row in rows[~self.problem.link_model.clear(self.antennas, self.pairs[rows])]:
            self._is_cut[row] = True
            for node in self.pairs[row]:
                own = slice(*graph.indptr[node : node + 2])
                graph.indices[own][graph.data[own] == row + 1] = node

    @cached_property
    def _is_cut(self) -> Mask:
        return np.zeros(len(self.pairs), dtype=bool)

    @cached_property
    def _fixed_pairs(self) -> Pairs:
        return self.pairs[self.pairs[:, 1] < self.problem.first_existing]

    @cached_property
    def _needs(self) -> Needs:
        return needs_in(Network(self.problem, self.problem.first_existing, self._fixed_pairs))


def entries(matrix: csr_matrix, rows: Ints) -> tuple[Ints, Ints]:
    """Return the place in `rows`, and the column, of each entry in those rows."""
    columns, counts = incidence.entries(matrix, rows)
    return np.repeat(np.arange(len(rows)), counts), columns
