"""Start one region afresh, to leave an arrangement that no window can improve."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Points
from ..cover import cover_disks
from ..watch import Watch
from .chains import joined
from .field import LEAF, Field

SIZES = 10, 45  # of a region, in relays
SHRINKING = 0.6  # the new cover has disks down to this share of the range, so that each differs
NOISE = 1.5  # relays added at random to the cost of each chain, likewise


def restarted(
    field: Field, relays: Points, centre: Points, rng: np.random.Generator, watch: Watch
) -> tuple[Points, Points]:
    """A valid and larger plan on open ground, and the places that deserve windows now."""
    size = min(int(SIZES[0] * (SIZES[1] / SIZES[0]) ** rng.random()), len(relays))
    region = cKDTree(relays).query(centre, k=np.arange(size) + 1)[1]
    kept = np.delete(relays, region, axis=0)
    near = field.near(kept)
    reached = near.others[near.linked & (near.others < len(field.points))]
    reached = np.append(reached, np.arange(field.sensors, len(field.points)))
    if field.rules.two_tier:
        bare, groups = np.setdiff1d(np.flatnonzero(field.groups == LEAF), reached), None
    else:
        bare = np.flatnonzero(~np.isin(field.groups, field.groups[reached]))
        groups = np.unique(field.groups[bare], return_inverse=True)[1]
    radius = field.rules.sensor_range * rng.uniform(SHRINKING, 1)
    cover = cover_disks(field.points[bare], radius, watch, groups=groups, effort=0)
    noise = NOISE * rng.random()
    fresh = joined(field, np.vstack([kept, cover.centres]), lambda count: noise * rng.random(count))
    return fresh, np.vstack([relays[region], fresh[len(kept) :]])
