"""A first plan on open ground: the fewest disks that reach everything, joined by chains."""

from __future__ import annotations

import numpy as np

from ..arrays import no_points
from ..cover import Cover, cover_disks
from ..problem import Problem
from ..spanning import distinct
from ..watch import Watch
from .field import LEAF, Field
from .validity import standing_of


def field_of(problem: Problem) -> Field:
    """The field in which every existing relay of the problem has to be connected.

    Sensors at one spot count once. A leaf that reaches a gateway or an existing relay is left out.
    """
    nodes, sensors = problem.nodes(no_points()), len(problem.sensors)
    standing = standing_of(problem, no_points())
    kept = np.arange(len(nodes)) >= sensors
    kept[distinct(problem.sensors)[0]] = True
    kept[standing.uplinks[:, 0]] = False
    labels = np.where(np.arange(len(nodes)) < standing.leaves, LEAF, standing.labels)[kept]
    groups = np.unique(np.append(labels, LEAF), return_inverse=True)[1][:-1] + LEAF
    return Field(nodes[kept], int(kept[:sensors].sum()), groups, problem.rules, problem.ground)


def cover_of(field: Field, watch: Watch, effort: float) -> Cover:
    """Disks that reach every leaf, or every blob with no gateway. Prices are for each node."""
    prices = np.zeros(len(field.points))
    if field.rules.two_tier:
        rows, groups = np.arange(field.sensors), None
    else:
        alone = ~np.isin(field.groups, field.groups[field.sensors :]) & (field.group_count > 1)
        rows = np.flatnonzero(alone)
        groups = np.unique(field.groups[rows], return_inverse=True)[1]
    radius = field.rules.sensor_range
    cover = cover_disks(field.points[rows], radius, watch, groups=groups, effort=effort)
    prices[rows] = cover.prices if groups is None else cover.prices[groups]
    return Cover(cover.centres, cover.lower_bound, prices)
