"""Try the links that `find_links` passed over in a crowd, as far as they could change a verdict."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.graphs import lightest_each, unique_pairs
from ..model.arrays import Ints, Mask, Pairs, Points, reach
from .connectivity import Network
from .find_links import Works, crowded

BATCH = 100_000  # links judged at a time, to bound memory
MOST_TRIED = 100_000_000  # two crowds behind a wall have links without end, and all of them fail


class MissedLinks:
    """Adds links to a network until it is valid, or no other link could serve another node.

    `judge` and `stretch` are those of `find_links`.
    """

    def __init__(self, network: Network, nodes: Points, judge: Works, stretch: float):
        self.network = network
        self._nodes = nodes
        self._judge = judge
        problem = network.problem
        self._short = reach(problem.r * stretch)
        self._long = reach(problem.R * stretch)
        self._everyone = np.arange(len(nodes))
        self._tried = 0

    @property
    def gave_up(self) -> bool:
        """Whether links are left that might have helped."""
        return self._tried > MOST_TRIED and not self.network.valid

    def completed(self) -> Network:
        for step in (self._join_parts, self._hang_leaves, self._shorten_routes):
            if not self.network.valid:
                step()
        return self.network

    def _join_parts(self) -> None:
        """Try the links between parts, or between blocks with redundancy. No other adds anything.

        Two parts differ first in some bit of their numbers, so a pass for each bit meets every pair
        between parts once, and never lists the pairs inside one.
        """
        network = self.network
        trunk = self._everyone[network.leaves :]
        if not crowded(self._nodes[network.sensors :], self._long) and (
            network.leaves or not crowded(self._nodes, self._short)
        ):
            return
        parts = self._parts()
        numbers = np.unique(parts[trunk], return_inverse=True)[1]
        numbers = np.concatenate([np.zeros(network.leaves, dtype=np.intp), numbers])
        for bit in range(int(numbers.max()).bit_length()):
            is_set = (numbers[trunk] >> bit) % 2 == 1
            for pairs in self._in_reach(trunk[is_set], trunk[~is_set], numbers >> (bit + 1)):
                if self._add(self._working(pairs[parts[pairs[:, 0]] != parts[pairs[:, 1]]])):
                    if self.network.valid:
                        return
                    parts = self._parts()

    def _parts(self) -> Ints:
        network = self.network
        if network.problem.rules.redundancy == 1:
            return network.labels
        return network.all_blocks.labels[network.merged]

    def _hang_leaves(self) -> None:
        """Try the uplinks of unserved sensors, and any that could make another part the network."""
        network = self.network
        leaves, hubs = np.split(self._everyone, [network.leaves])
        inside: Mask = network.safe if network.problem.rules.redundancy > 1 else network.connected
        sides = [(leaves[~inside[leaves]], hubs)]
        if len(network.problem.existing) and not network.has_gateways:
            sides.append((leaves[inside[leaves]], hubs[~inside[hubs]]))
        for side in sides:
            for pairs in self._in_reach(*side):
                if self._add(self._working(pairs)) and self.network.valid:
                    return

    def _shorten_routes(self) -> None:
        """Link each node that a wave from the gateways could reach sooner."""
        most = self.network.problem.rules.max_hops or 0
        sensors = self.network.sensors
        for done in range(most):
            network = self.network
            hops = network.hops.copy()
            wave = np.flatnonzero(hops[network.leaves :] == done) + network.leaves
            if not len(wave) or not (hops[:sensors][network.connected[:sensors]] > most).any():
                return
            for pairs in self._in_reach(np.flatnonzero(hops > done + 1), wave):
                found = self._working(pairs[hops[pairs[:, 0]] > done + 1])
                hops[found[:, 0]] = done + 1
                self._add(found[lightest_each(found[:, 0], np.zeros(len(found)))])

    def _working(self, pairs: Pairs) -> Pairs:
        self._tried += len(pairs)
        return pairs[self._judge(np.sort(pairs, axis=1))] if len(pairs) else pairs

    def _add(self, links: Pairs) -> bool:
        """Add links, and return whether any was new."""
        old = self.network
        if len(links):
            pairs = unique_pairs(np.vstack([old.pairs, links]))
            if len(pairs) > len(old.pairs):
                self.network = Network(old.problem, old.count, pairs)
        return self.network is not old

    def _in_reach(self, these: Ints, those: Ints, groups: Ints | None = None) -> Iterator[Pairs]:
        """Yield batches of the pairs (one of these, one of those) in range, within a group."""
        groups = np.zeros_like(self._everyone) if groups is None else groups
        space = np.column_stack([self._nodes, groups * 2 * self._long])
        sensors = self.network.sensors
        kinds = ((side[side < sensors], side[side >= sensors]) for side in (these, those))
        for some, others in product(*(filter(len, kind) for kind in kinds)):
            radius = self._long if min(some[0], others[0]) >= sensors else self._short
            tree = cKDTree(space[others])
            counts = tree.query_ball_point(space[some], radius, return_length=True)
            near = some[counts > 0]
            batch = np.cumsum(counts[counts > 0]) // BATCH
            for rows in filter(len, np.split(near, np.flatnonzero(np.diff(batch)) + 1)):
                if self._tried > MOST_TRIED:
                    return
                found = cKDTree(space[rows]).sparse_distance_matrix(
                    tree, radius, output_type="ndarray"
                )
                yield np.column_stack([rows[found["i"]], others[found["j"]]])
