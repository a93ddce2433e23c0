"""A first plan on open ground: the fewest disks that reach everything, joined by chains."""

from __future__ import annotations

import numpy as np

from ...arrays import no_points
from ...cover import Cover, cover_disks
from ...geometry.spanning import distinct
from ...monitor import Monitor
from ...network.connectivity import network_of
from ...problem import Problem
from .fixed_nodes import LEAF, FixedNodes


def fixed_nodes_of(problem: Problem) -> FixedNodes:
    """The problem's fixed nodes. Every existing relay among them has to be connected.

    Sensors at one spot count once. A leaf that reaches a gateway or an existing relay is left out.
    """
    nodes = problem.nodes(no_points())
    sensors = len(problem.sensors)
    network = network_of(problem, no_points())
    kept = np.arange(len(nodes)) >= sensors
    kept[distinct(problem.sensors)[0]] = True
    kept[network.uplinks[:, 0]] = False
    labels = np.where(np.arange(len(nodes)) < network.leaves, LEAF, network.labels)[kept]
    groups = np.unique(np.append(labels, LEAF), return_inverse=True)[1][:-1] + LEAF
    antennas = problem.antennas(nodes)[kept]
    return FixedNodes(antennas, groups, problem.rules, problem.link_model, problem.ground)


def cover_of(fixed: FixedNodes, monitor: Monitor, effort: float) -> Cover:
    """Disks that reach every leaf, or every blob with no gateway. Prices are for each node."""
    prices = np.zeros(len(fixed.points))
    if fixed.rules.two_tier:
        rows = np.arange(fixed.sensors)
        groups = None
    else:
        alone = ~np.isin(fixed.groups, fixed.groups[fixed.sensors :]) & (fixed.group_count > 1)
        rows = np.flatnonzero(alone)
        groups = np.unique(fixed.groups[rows], return_inverse=True)[1]
    radius = fixed.link_model.ranges.aims[0]
    cover = cover_disks(fixed.points[rows], radius, monitor, groups=groups, effort=effort)
    prices[rows] = cover.prices if groups is None else cover.prices[groups]
    return Cover(cover.centres, cover.lower_bound, prices)
