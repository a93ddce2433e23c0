"""What each relay does in a network: whom it serves, what it carries, what its failure costs."""

from __future__ import annotations

import numpy as np

from ..geometry.graphs import Tree
from ..model.arrays import Floats, Ints, Pairs
from .connectivity import Network
from .problem import Problem


def duties(problem: Problem, count: int, links: Pairs) -> dict[str, Ints]:
    """Return columns over all nodes, for the links of a valid plan."""
    network = Network(problem, count, links)
    sensors = len(problem.sensors)
    is_sensor = (np.arange(count) < sensors).astype(float)
    columns: dict[str, Ints] = {
        "n_served": np.bincount(links[links[:, 0] < sensors, 1], minlength=count)
    }

    tree = Tree(count, _routes(network), sensors if network.has_gateways else 0)
    below = tree.subtree_sums(is_sensor)
    if problem.rules.redundancy > 1:
        cut_off: Floats = np.zeros(count)
    elif network.has_gateways:
        cut_off = below
    else:
        # Without a relay a tree falls into the part above it and one part for each child. In two
        # tiers a sensor on its own is no network.
        children = np.flatnonzero(tree.parents[network.leaves :] >= 0) + network.leaves
        largest = np.where((tree.parents >= network.leaves), sensors - below, 0)
        np.maximum.at(largest, tree.parents[children], below[children])
        cut_off = sensors - largest
    columns["n_cutoff"] = cut_off.astype(np.int64)
    if network.has_gateways:
        columns["hops"] = tree.depths().astype(np.int64)
        columns["n_routed"] = below.astype(np.int64)
    return columns


def _routes(network: Network) -> Pairs:
    """Return the links that carry traffic. Of two uplinks, that nearer a gateway does."""
    uplinks = network.uplinks
    if network.problem.rules.redundancy > 1 and network.has_gateways:
        uplinks = uplinks[np.argsort(network.hops[uplinks[:, 1]], kind="stable")]
        uplinks = uplinks[np.unique(uplinks[:, 0], return_index=True)[1]]
    return np.vstack([network.trunk, network.merged[uplinks]])
