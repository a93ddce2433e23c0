"""Start one region afresh, to leave an arrangement that no window can improve."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Points
from ...cover import cover_disks
from ...monitor import Monitor
from .chains import joined
from .fixed_nodes import LEAF, FixedNodes

SIZES = 10, 45  # of a region, in relays: more than a window moves, yet quick to win back
SHRINKING = 0.6  # the new cover has disks down to this share of the range, so that each differs
NOISE = 1.5  # relays added at random to the cost of each chain, likewise


def restarted(
    fixed: FixedNodes, relays: Points, centre: Points, rng: np.random.Generator, monitor: Monitor
) -> tuple[Points, Points]:
    """A valid and larger plan on open ground, and the places that deserve windows now."""
    size = min(int(SIZES[0] * (SIZES[1] / SIZES[0]) ** rng.random()), len(relays))
    region = cKDTree(relays).query(centre, k=np.arange(size) + 1)[1]
    kept = np.delete(relays, region, axis=0)
    near = fixed.near(kept)
    reached = near.others[near.linked & (near.others < len(fixed.points))]
    reached = np.append(reached, np.arange(fixed.sensors, len(fixed.points)))
    if fixed.rules.two_tier:
        bare = np.setdiff1d(np.flatnonzero(fixed.groups == LEAF), reached)
        groups = None
    else:
        bare = np.flatnonzero(~np.isin(fixed.groups, fixed.groups[reached]))
        groups = np.unique(fixed.groups[bare], return_inverse=True)[1]
    radius = fixed.link_model.ranges.aims[0] * rng.uniform(SHRINKING, 1)
    cover = cover_disks(fixed.points[bare], radius, monitor, groups=groups, effort=0)
    noise = NOISE * rng.random()
    fresh = joined(fixed, np.vstack([kept, cover.centres]), lambda count: noise * rng.random(count))
    return fresh, np.vstack([relays[region], fresh[len(kept) :]])
