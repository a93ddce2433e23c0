"""--max-load: sensors are assigned so that no relay has more. Gateways have no limit."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_flow, min_weight_full_bipartite_matching

from ...geometry.graphs import lightest_each
from ...model.arrays import Floats, Ints, Mask, Pairs, ranks_within
from ...model.errors import counted
from ...model.rules import Rules

MOST_WEIGHED = 300_000  # uplinks, past which any assignment will do
TIE = 1e-9
WHY_NOT = "the relays in range are full. Allow more places, or raise --max-load."


def is_kept(rules: Rules, taken: Pairs, leaves: int) -> Mask:
    """Return which leaves have all their uplinks among those that are `taken`."""
    return np.bincount(taken[:, 0], minlength=leaves) >= rules.redundancy


def fault(rules: Rules) -> str:
    return f"left over, since a relay takes at most {counted(rules.max_load or 0, 'sensor')}"


def enrolled(
    uplinks: Pairs, failures: Floats, allowed: float, rooms: Ints, is_gateway: Mask
) -> Ints:
    """Return the rows of at most one uplink a sensor, given how often it then fails to connect.

    As many sensors as can be fail no more than is `allowed`. One that can do that on a gateway, or
    that no relay helps, takes up no relay's room.
    """
    sensor, hub = uplinks.T
    is_good = failures <= allowed
    weights = failures - (is_good & is_gateway[hub]) - TIE * is_gateway[hub]
    best = lightest_each(sensor, weights)
    is_crowded = np.bincount(hub[best], minlength=len(rooms)) > rooms
    if not is_crowded.any():
        return best
    # First come those that a relay brings up to it, and then those that hear no gateway.
    chosen: Ints = best[is_good[best] & is_gateway[hub[best]]]
    rooms = rooms.copy()
    for is_wanted in (is_good, ~is_gateway[hub] & ~np.isin(sensor, sensor[is_gateway[hub]]), True):
        rows = np.flatnonzero(is_wanted & ~np.isin(sensor, sensor[chosen]))
        rows = rows[_lightest_assigned(uplinks[rows], rooms, weights[rows])]
        rooms -= np.bincount(hub[rows], minlength=len(rooms))
        chosen = np.append(chosen, rows)
    return chosen


def _lightest_assigned(uplinks: Pairs, rooms: Ints, weights: Floats) -> Ints:
    """Return the rows of as many uplinks as there is room for, one a sensor, and the lightest."""
    if not len(uplinks):
        return np.zeros(0, dtype=np.intp)
    sensors, sensor = np.unique(uplinks[:, 0], return_inverse=True)
    hub = uplinks[:, 1]
    seats = np.minimum(rooms, np.bincount(hub, minlength=len(rooms)))
    rows = np.arange(len(hub)).repeat(seats[hub])
    seat = (np.cumsum(seats) - seats)[hub[rows]] + ranks_within(seats[hub])
    everyone = np.arange(len(sensors))  # each has a dear seat of its own, which stands for none
    costs = np.append(2 + weights[rows], np.full(len(sensors), 4.0 * len(sensors) + 4))
    ends = np.append(sensor[rows], everyone), np.append(seat, seats.sum() + everyone)
    taken = min_weight_full_bipartite_matching(csr_matrix((costs, ends)))[1]
    found: Ints = rows[taken[sensor[rows]] == seat]
    return found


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
