"""One tile of a plan, with the rest frozen, as a small connected cover.

Without the tile's relays the network falls into groups. Each group, and each leaf that lost its
relay, is an *item* that a candidate must reach. Candidates that reach one group are joined by it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ....geometry.graphs import components
from ....model.arrays import Floats, Ints, Mask
from ....model.monitor import Monitor
from ....network.connectivity import Network
from ....network.links import Antennas, LinkModel
from ...cover.incidence import Incidence
from ...cover.relaxation import Demands, relax
from ..roadmap.graph import Roadmap

RELAXING_STEPS = 400
TIE = 1e-4  # of the usual cost is added to every candidate's, so that free ones are not wasted


class Prices(NamedTuple):
    """What the relaxed cover says: a plan costs at least `least`, plus its candidates' `waste`."""

    of_items: Floats
    waste: Floats
    least: float
    shares: Floats  # of each candidate in the relaxed cover


@dataclass(frozen=True, eq=False)
class Tile:
    """Candidates complete the plan if they are joined, and reach each item as often as it wants."""

    nodes: Ints  # the roadmap's, for each candidate; those of the plan come first
    size: int  # how many are the plan's
    costs: Floats
    reaches: Mask  # (items, candidates)
    wanted: Ints  # candidates, for each item
    joined: Mask  # (candidates, candidates)
    unsure: Mask | None  # the same shape: joined only by a link that was judged roughly
    antennas: Antennas
    link_model: LinkModel | None

    def prices(self, monitor: Monitor) -> Prices:
        """Return the prices of covering the items, as if the candidates need not be joined."""
        incidence = Incidence(csr_matrix(self.reaches))
        unit = float(self.costs.mean())
        demands = Demands(self.wanted.astype(float), self.costs / unit, most=1)
        relaxed = relax(incidence, RELAXING_STEPS, monitor, demands=demands)
        prices = unit * relaxed.prices
        waste = self.costs - incidence.by_site @ prices
        least = self.wanted @ prices + np.minimum(waste, 0).sum()
        return Prices(prices, np.maximum(waste, 0), float(least), relaxed.shares)

    def confirm(self, chosen: Ints) -> bool:
        """Judge the unsure links among these exactly, and cut those that fail. True if none did."""
        if self.unsure is None or self.link_model is None:
            return True
        pairs = chosen[np.argwhere(np.triu(self.unsure[np.ix_(chosen, chosen)]))]
        works = self.link_model.clear(self.antennas, pairs)
        for a, b in (pairs.T, pairs.T[::-1]):
            self.unsure[a, b] = False
            self.joined[a, b] = works
        return bool(works.all())


def tile_of(roadmap: Roadmap, network: Network, ids: Ints, tile: Ints, nearby: Ints) -> Tile:
    """Return the problem of a `tile` of a plan. `network` and `ids` hold every existing relay."""
    problem = roadmap.problem
    count = len(ids)
    frozen = ~np.isin(ids, tile)
    kept = frozen[network.pairs].all(axis=1)
    trunk = network.merged[network.pairs[kept & ~network.is_uplink]]
    uplinks = network.pairs[kept & network.is_uplink]
    group = components(count, trunk)[network.merged]
    needed = frozen & (np.arange(count) >= network.leaves)
    needed[problem.first_existing : problem.first_held] = False
    is_item = np.zeros(count, dtype=bool)
    is_item[group[needed | network.is_gateway]] = True
    held = np.bincount(uplinks[is_item[group[uplinks[:, 1]]], 0], minlength=network.leaves)
    bare = np.flatnonzero(held < problem.rules.redundancy)
    wanted = np.ones(count, dtype=np.intp)
    wanted[group[bare]] = problem.rules.redundancy - held[bare]
    is_item[group[bare]] = True

    in_plan = np.zeros(len(roadmap.nodes), dtype=bool)
    in_plan[ids[frozen]] = True
    nodes = np.concatenate([tile, np.setdiff1d(nearby, ids)])
    candidate, heads = roadmap.links(nodes, in_plan)
    names, row = np.unique(
        np.r_[group[np.searchsorted(ids, heads)], np.flatnonzero(is_item)], return_inverse=True
    )
    touches = np.zeros((len(names), len(nodes)), dtype=bool)
    touches[row[: len(heads)], candidate] = True
    if roadmap.gateways:  # they all share the backhaul
        touches[names == group[network.root]] |= nodes >= roadmap.first_gateway

    among = roadmap.graph[nodes][:, nodes].tocoo()
    joined = np.zeros((len(nodes), len(nodes)), dtype=bool)
    joined[among.row, among.col] = True
    unsure = None
    if roadmap.unsure is not None:
        unsure = np.zeros_like(joined)
        unsure[among.row, among.col] = roadmap.unsure[among.data - 1]
    for members in touches[np.isin(names, group[network.leaves :])]:
        through = np.ix_(*[np.flatnonzero(members)] * 2)
        joined[through] = True
        if unsure is not None:
            unsure[through] = False
    np.fill_diagonal(joined, False)

    # A leaf is served too by joining a group of existing relays that reaches it.
    for leaf, hub in group[uplinks[np.isin(uplinks[:, 0], bare)]].tolist():
        if hub in names and not is_item[hub]:
            touches[np.searchsorted(names, leaf)] |= touches[np.searchsorted(names, hub)]
    link_model = None if unsure is None else problem.link_model
    reaches = touches[is_item[names]]
    costs = roadmap.costs[nodes] + TIE * roadmap.usual_cost
    antennas = roadmap.antennas[nodes]
    wanted = np.extract(is_item, wanted)
    return Tile(nodes, len(tile), costs, reaches, wanted, joined, unsure, antennas, link_model)
