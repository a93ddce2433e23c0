"""Who is connected as the rules demand, given the links."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..geometry.graphs import components, hops_from, unique_pairs
from ..model.arrays import Floats, Ints, Mask, Pairs, Points, ranks_within
from .blocks import Blocks, blocks
from .find_links import crowded, find_links
from .problem import Problem
from .rules import hops as hop_limit
from .rules import load
from .rules.redundancy import well_spaced

SWEEPS = 3  # from the outermost nodes, in looking for a centre


class Network:
    """The state of each node of a network. Pairs have their lower node first.

    The gateways share a backhaul, so in the graph they are one node. In two tiers the sensors
    hang from the graph by their *uplinks*; all other links form the *trunk*. Without gateways
    the network is the part that holds the most sensors, then the most new relays.
    """

    def __init__(self, problem: Problem, count: int, pairs: Pairs, gateways: int = 0):
        """The last of the new nodes may be `gateways`."""
        self.problem = problem
        self.count = count
        self.pairs = pairs
        self.sensors = len(problem.sensors)
        self._new_gateways = gateways
        self.is_gateway = np.zeros(count, dtype=bool)
        self.is_gateway[self.sensors : problem.first_existing] = True
        self.is_gateway[count - gateways :] = True
        self.has_gateways = bool(self.is_gateway.any())
        self.merged: Ints = np.arange(count)
        if self.has_gateways:
            self.merged[self.is_gateway] = self.is_gateway.argmax()
        self.leaves = self.sensors if problem.rules.two_tier else 0
        self.is_uplink: Mask = pairs[:, 0] < self.leaves
        self.uplinks = pairs[self.is_uplink]
        self.trunk = self.merged[pairs[~self.is_uplink]]

    @cached_property
    def labels(self) -> Ints:
        """The part of the trunk that each node is in."""
        return components(self.count, self.trunk)[self.merged]

    @cached_property
    def root(self) -> int:
        """A node of the network."""
        if self.has_gateways:
            return int(self.is_gateway.argmax())
        if self._has_rival_blocks:
            return int(np.argmax(self._best_block))
        held = self._sensors_by(self.labels)
        if len(self.problem.existing):  # only they may stay out, so only then does a tie matter
            new = np.bincount(self.labels[self.problem.first_held :], minlength=self.count)
            held = held * self.count + new
        return int(np.argmax(self.labels == np.argmax(held)))

    @property
    def backhaul(self) -> int:
        """The label of the gateways' part. While there is no gateway, no node has it."""
        return int(self.labels[self.root]) if self.has_gateways else self.count

    @property
    def lacks_gateway(self) -> bool:
        """Whether the first gateway is still to be added, so that nothing is connected."""
        return self.problem.needs_gateway and not self.has_gateways

    @cached_property
    def connected(self) -> Mask:
        return self._with_leaves(self.labels == self.labels[self.root], 1)

    @cached_property
    def blocks(self) -> Blocks:
        return blocks(self.count, self.trunk, self.root)

    @cached_property
    def all_blocks(self) -> Blocks:
        """The blocks of every part. The parts hang from one more node, which comes last."""
        firsts = np.unique(self.labels, return_index=True)[1]
        hangers = np.column_stack([firsts, np.full(len(firsts), self.count)])
        return blocks(self.count + 1, np.vstack([self.trunk, hangers]), self.count)

    @cached_property
    def safe(self) -> Mask:
        """The nodes that no one failure cuts off."""
        if self._has_rival_blocks:
            return self._with_leaves(self._best_block.copy(), 2)
        labels = self.blocks.labels
        heads = self.blocks.heads
        if self.has_gateways:
            return self._with_leaves(((heads == self.root) | (self.merged == self.root)), 2)
        if labels.max() < 0:
            return self._with_leaves(np.arange(self.count) == self.root, 2)
        names = np.flatnonzero(labels == np.arange(self.count))
        sensors = self._sensors_by(labels)[names] + self._sensors_by(self.merged)[heads[names]]
        return self._with_leaves(self.blocks.members(names[np.argmax(sensors)]), 2)

    @cached_property
    def hops(self) -> Floats:
        """The fewest links to a gateway."""
        if self.lacks_gateway:
            return np.full(self.count, np.inf)
        return self.hops_from(self.root)

    @cached_property
    def served(self) -> Mask:
        """The nodes for which every rule is met."""
        rules = self.problem.rules
        served = (self.safe if rules.redundancy > 1 else self.connected).copy()
        if rules.max_hops:
            served[: self.sensors] &= hop_limit.is_kept(rules, self.hops[: self.sensors])
        if rules.max_apart:
            served[: self.sensors] &= ~self.too_far_apart
        if rules.redundancy > 1 and rules.limits.one_relay:
            served[: self.leaves] &= self.hops[: self.leaves] == 1
        if rules.max_load:
            served[: self.leaves] &= load.is_kept(rules, self.uplinks[self.assignment], self.leaves)
        return served

    @cached_property
    def too_far_apart(self) -> Mask:
        """The connected sensors that are too many hops from another, where there is no gateway."""
        most = self.problem.rules.max_apart or 0
        is_far = self.connected[: self.sensors].copy()
        inside = np.flatnonzero(is_far)
        hops = self.hops_from(self.centre)[inside]
        if 2 * hops.max(initial=0) <= most:
            return np.zeros(self.sensors, dtype=bool)
        is_far[inside] = self.hops_apart(most) > most
        return is_far

    def hops_apart(self, most: int) -> Ints:
        """Return the hops from each connected sensor to the farthest, or more than `most`."""
        inside = np.flatnonzero(self.connected[: self.sensors])
        return hop_limit.farthest_apart(self.pairs, self.count, self.leaves, inside, most)

    @cached_property
    def centre(self) -> int:
        """A node of the network that forwards, about as few hops as any from the farthest."""
        inside = np.flatnonzero(self.labels == self.labels[self.root])
        farthest = np.zeros(len(inside))
        hops = self.hops_from(self.root)[inside]
        for _ in range(SWEEPS):
            hops = self.hops_from(inside[hops.argmax()])[inside]
            farthest = np.maximum(farthest, hops)
            hops = self.hops_from(inside[farthest.argmin()])[inside]
        return int(inside[farthest.argmin()])

    def hops_from(self, start: int) -> Floats:
        """Return the fewest links to each node, from one that forwards."""
        hops = hops_from(self.count, self.trunk, start)[self.merged]
        np.minimum.at(hops, self.uplinks[:, 0], hops[self.uplinks[:, 1]] + 1)
        return hops

    @cached_property
    def rooms(self) -> Ints:
        """How many sensors may link to each node."""
        return np.where(self.is_gateway, self.sensors, self.problem.rules.max_load or self.sensors)

    @cached_property
    def useful_uplinks(self) -> tuple[Ints, Mask]:
        """The rows of the uplinks that lead into the network, and which pass the hop limit."""
        rules = self.problem.rules
        sensor, hub = self.uplinks.T
        inside = self.safe if rules.redundancy > 1 else self.connected
        useful = inside[sensor] & inside[hub]
        is_far = np.zeros(len(hub), dtype=bool)
        if rules.max_hops:
            useful = useful & hop_limit.is_kept(rules, self.hops[sensor])
            is_far = self.hops[hub] >= rules.max_hops
        return np.flatnonzero(useful), is_far[useful]

    @cached_property
    def assignment(self) -> Ints:
        """The rows of as many uplinks as the relays have room for."""
        rows, is_far = self.useful_uplinks
        each = self.problem.rules.redundancy
        if each == 1:  # a gateway always has room, so a sensor that hears one takes up no relay's
            sensor, hub = self.uplinks[rows].T
            is_needed = self.is_gateway[hub] | ~np.isin(sensor, sensor[self.is_gateway[hub]])
            rows = rows[is_needed]
            is_far = is_far[is_needed]
        return np.extract(load.assigned(self.uplinks[rows], self.rooms, each, is_far), rows)

    def with_uplinks(self, rows: Ints) -> Network:
        """Return the same trunk, with only these rows of the uplinks."""
        pairs = np.vstack([self.pairs[~self.is_uplink], self.uplinks[rows]])
        return Network(self.problem, self.count, pairs, self._new_gateways)

    @property
    def failing(self) -> Mask:
        """The nodes that must be served, and are not. Only existing relays may stay out."""
        failing = ~self.served
        failing[self.sensors : self.problem.first_held] = False
        return failing

    @property
    def valid(self) -> bool:
        return not self.failing.any()

    @property
    def _has_rival_blocks(self) -> bool:
        """Whether a valid network may have other blocks beside it, of unused existing relays."""
        redundant = self.problem.rules.redundancy > 1
        return redundant and len(self.problem.existing) > 0 and not self.has_gateways

    @cached_property
    def _best_block(self) -> Mask:
        """The nodes of the block that keeps the most sensors safe, then the most new relays."""
        count = self.count
        labels = self.all_blocks.labels[:-1]
        heads = self.all_blocks.heads[:-1]
        names = np.flatnonzero((labels == np.arange(count)) & (heads < count))
        node = np.concatenate([np.arange(self.leaves, count), heads[names]])
        block = np.concatenate([labels[self.leaves :], names])
        sensors = np.bincount(block[node < self.sensors], minlength=count)
        if self.leaves:
            memberships = np.bincount(node, minlength=count)
            leaf, hub = self.uplinks.T.astype(np.int64)
            each = memberships[hub]
            firsts = (np.cumsum(memberships) - memberships)[hub]
            reached = block[np.argsort(node)][np.repeat(firsts, each) + ranks_within(each)]
            keys, uplinks = np.unique(np.repeat(leaf, each) * count + reached, return_counts=True)
            # One uplink makes no sensor safe, but still tells which part is the network.
            sensors = np.bincount(keys % count, np.where(uplinks > 1, count, 1), count)
        new = np.bincount(block[node >= self.problem.first_held], minlength=count)
        size = np.bincount(block, minlength=count)
        members = np.zeros(count, dtype=bool)
        members[node[block == np.lexsort((size, new, sensors))[-1]]] = True
        return members

    def _with_leaves(self, inside: Mask, needed: int) -> Mask:
        """Add the sensors that have enough uplinks to the nodes inside."""
        inside &= not self.lacks_gateway
        good = self.uplinks[inside[self.uplinks[:, 1]], 0]
        inside[: self.leaves] = np.bincount(good, minlength=self.leaves) >= needed
        return inside

    def _sensors_by(self, labels: Ints) -> Ints:
        """Return how many sensors are in, or hang from, the nodes of each label."""
        held = labels[: self.sensors]
        if self.leaves:
            reached = np.column_stack(
                [self.uplinks[:, 0], labels[self.uplinks[:, 1]] + self.count + 1]
            )
            held = unique_pairs(reached)[:, 1] - self.count - 1
        return np.bincount(held[held >= 0], minlength=self.count)


def network_of(problem: Problem, relays: Points) -> Network:
    nodes = problem.nodes(relays)
    return Network(problem, len(nodes), find_links(problem, nodes))


def is_valid(problem: Problem, relays: Points, existing: Points) -> bool:
    """Return whether relays meet every rule but those of the ground, which the search keeps to."""
    spaced = well_spaced(relays, existing, problem.rules.spacing).all()
    return bool(spaced) and network_of(problem, relays).valid


def lists_every_link(problem: Problem, nodes: Points) -> bool:
    """Return whether `find_links` lists every link among these nodes that could work."""
    if problem.link_model.has_long_links:
        return False
    if problem.scale > 1 or crowded(nodes[len(problem.sensors) :], problem.R):
        return False
    return problem.rules.two_tier or not crowded(nodes, problem.r)
