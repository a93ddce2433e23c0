"""The new relays and gateways that a valid plan can simply do without."""

from __future__ import annotations

import numpy as np

from ..geometry.graphs import components, lightest_each, spanning_forest
from ..model.arrays import Ints, Mask
from ..model.monitor import Monitor
from .connectivity import Network

LEAST_CHECKED = 1e6  # links over all trials, whatever the monitor says
MOST_CHECKED = 3e7
TINY = 6  # leaves, blobs and relays, among which a lone link can be a whole network


def spare_nodes(network: Network, gateways: Ints, monitor: Monitor) -> Mask:
    """Return new relays and `gateways` that can all go, after which no other can."""
    problem = network.problem
    may_go = np.arange(network.count) >= problem.first_new
    may_go[gateways] = True
    gone = np.zeros(network.count, dtype=bool)
    tried = gone.copy()
    is_wanted = np.arange(network.count) >= problem.first_held
    is_wanted[: network.sensors] = True
    checked = 0

    def may_go_on() -> bool:
        return checked < LEAST_CHECKED or (checked < MOST_CHECKED and not monitor.stopped())

    while may_go_on():
        doubtful = may_go & ~gone & ~tried & ~_surely_needed(network, is_wanted & ~gone)
        if not doubtful.any():
            break
        groups = [_side_by_side(network, doubtful)]
        for group in groups:
            checked += len(network.pairs)
            going = gone.copy()
            going[group] = True
            fewer = Network(
                problem, network.count, network.pairs[~going[network.pairs].any(axis=1)]
            )
            if not (fewer.failing & ~going).any():
                network = fewer
                gone = going
                tried[:] = False  # one may have been needed only by these
            elif len(group) > 1 and may_go_on():
                groups += np.array_split(group, 2)
            else:
                tried[group] = True
                may_go[group] = not fewer.failing[: network.sensors].any()
    return gone


def _surely_needed(network: Network, is_wanted: Mask) -> Mask:
    """Return the neighbours of any leaf, blob or relay that has none to spare, and cut nodes."""
    pairs = network.pairs
    part = components(network.count, pairs[(pairs < network.sensors).all(axis=1)])
    node, other = np.vstack([pairs, pairs[:, ::-1]]).T
    outward = (part[node] != part[other]) & (other >= network.leaves) & is_wanted[node]
    keys = np.unique(part[node[outward]].astype(np.int64) * network.count + other[outward])
    owner, hub = np.divmod(keys, network.count)
    is_tight = np.bincount(owner, minlength=network.count) <= network.problem.rules.redundancy
    is_tight[part[node[network.is_gateway[other] & (node >= network.leaves)]]] = False
    is_tight &= len(np.unique(part[is_wanted])) > TINY
    needed = np.zeros(network.count + 1, dtype=bool)  # the last is for a node with no head
    needed[hub[is_tight[owner]]] = True
    heads = network.blocks.heads[is_wanted]
    needed[heads[heads != network.root]] = True
    return needed[:-1]


def _side_by_side(network: Network, doubtful: Mask) -> Ints:
    """Return some that can go together, as far as one tree and each leaf's first uplinks show."""
    ranks = np.where(doubtful, np.arange(network.count), 0)
    trunk = network.pairs[~network.is_uplink]
    tree = trunk[spanning_forest(network.count, network.trunk, ranks[trunk].max(axis=1))]
    is_free = doubtful & (np.bincount(tree.ravel(), minlength=network.count) <= 1)
    leaf, hub = network.uplinks.T
    is_free[hub[lightest_each(leaf, ranks[hub], network.problem.rules.redundancy)]] = False
    is_free[ranks.argmax()] = True
    return np.flatnonzero(is_free)
