"""--max-load: sensors are assigned so that no relay has more. Gateways have no limit."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_flow

from ...model.arrays import Floats, Ints, Mask, Pairs
from ...model.errors import counted
from ...model.rules import Rules

MOST_WEIGHED = 300_000  # uplinks, past which any assignment will do
WHY_NOT = "the relays in range are full. Allow more places, or raise --max-load."


def is_kept(rules: Rules, taken: Pairs, leaves: int) -> Mask:
    """Return which leaves have all their uplinks among those that are `taken`."""
    return np.bincount(taken[:, 0], minlength=leaves) >= rules.redundancy


def fault(rules: Rules) -> str:
    return f"left over, since a relay takes at most {counted(rules.max_load or 0, 'sensor')}"


def assigned(uplinks: Pairs, rooms: Ints, each: Ints | int, is_far: Mask | None = None) -> Mask:
    """Return as many uplinks as can be: at most `each` for a sensor, and `rooms[node]` for a hub.

    One of a sensor's uplinks must not be far. It is a maximum flow, in which the far ones pass
    through a second node for their sensor.
    """
    if not len(uplinks):
        return np.zeros(0, dtype=bool)
    count = len(rooms)
    sensor, hub = uplinks.T
    sensors = np.unique(sensor)
    hubs = np.unique(hub)
    starts = sensor if is_far is None else sensor + count * is_far
    wanted = np.broadcast_to(each, count)[sensors]
    source = 2 * count
    sink = 2 * count + 1
    arcs = [
        (np.full(len(sensors), source), sensors, wanted),
        (sensors, sensors + count, wanted - 1),
        (starts, hub, 1),
        (hubs, np.full(len(hubs), sink), rooms[hubs]),
    ]
    tails, heads, most = (
        np.concatenate([np.broadcast_to(arc[i], len(arc[0])) for arc in arcs]).astype(np.int32)
        for i in range(3)
    )
    flow = maximum_flow(
        csr_matrix((most, (tails, heads)), shape=(sink + 1, sink + 1)), source, sink
    ).flow
    return np.asarray(flow[starts, hub]).ravel() > 0


def best_assigned(uplinks: Pairs, rooms: Ints, each: int, is_far: Mask, weights: Floats) -> Mask:
    """Return the lightest assignment that serves every sensor, given that there is one.

    Its linear programme is that of a flow, so the solver's corner is whole.
    """
    if not 0 < len(uplinks) <= MOST_WEIGHED:
        return assigned(uplinks, rooms, each, is_far)
    count = len(rooms)
    sensor, hub = uplinks.T
    columns = np.arange(len(uplinks))

    def sums(rows: Ints, values: Mask) -> csr_matrix:
        return csr_matrix((values.astype(float), (rows, columns)), shape=(count, len(columns)))

    ones = np.ones(len(columns), dtype=bool)
    sensors = np.unique(sensor)
    limits = (
        sums(hub, ones) + sums(sensor, is_far),
        np.where(np.isin(np.arange(count), sensors), each - 1, rooms),
    )
    shares = linprog(
        weights,
        *limits,
        sums(sensor, ones)[sensors],
        np.full(len(sensors), each),
        (0, 1),
        "highs-ds",
    ).x
    if shares is None or (np.abs(shares - 0.5) < 0.49).any():
        return assigned(uplinks, rooms, each, is_far)
    chosen: Mask = shares > 0.5
    return chosen
