"""The triples of terminals that a cheapest 3-restricted tree may need, and what each costs.

Terminals within R of each other form parts, at no cost. B(a, b) is the most relays on one edge
of the spanning tree's path from a to b. Take a cheapest connected set of pairs and stars, with as
few stars as can be. Each rule below holds for it, or a star could go at no extra cost:

1. Its pairs may be taken from the spanning tree, by the usual exchange.
2. The leg to a has fewer relays than B(a, b) and than B(a, c). Otherwise drop that leg, which
   leaves a pair, and close the cut with one tree edge. So a leg of i links has i ≤ B, a star's
   ends lie in three parts, and |ab| ≤ 2R · B(a, b).
3. A star costs less than the least plus the greatest of its three B. Otherwise drop it, and two
   tree edges of no greater cost join the three pieces.
4. Of stars on the same three parts, only a cheapest is needed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ...model.arrays import TOLERANCE, Floats, Ints, Pairs, Points, norms, ranks_within, reach
from ...model.monitor import Monitor

MOST_TERMINALS = 6000
MOST_TRIPLES = 30_000_000
MOST_LEGS = 50_000_000  # pairs of leg lengths tried
AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Stars:
    ends: Ints  # (n, 3) terminals
    hubs: Points
    costs: Ints  # relays, the hub among them


def useful_stars(
    terminals: Points, part: Ints, edges: Pairs, weights: Ints, R: float, monitor: Monitor
) -> Stars | None:
    """Return the stars that may be needed, or None if a limit on work or time is reached.

    `edges` is the spanning tree of the parts.
    """
    if len(terminals) > MOST_TERMINALS:
        return None
    bottleneck = _bottlenecks(edges, weights)
    close: list[Ints] = [
        np.flatnonzero(
            cdist(terminals[a, None], terminals[:a])[0]
            <= reach(2 * R) * bottleneck[part[a], part[:a]]
        )
        for a in range(len(terminals))
    ]
    if sum(len(near) ** 2 for near in close) > 2 * MOST_TRIPLES:
        return None
    found = [Stars(np.empty((0, 3), dtype=np.intp), terminals[:0], weights[:0])]
    work = 0
    for ends in _triples(close):
        opposite = bottleneck[part[np.roll(ends, 1, axis=1)], part[np.roll(ends, 2, axis=1)]]
        saving = opposite.min(axis=1) + opposite.max(axis=1)
        most = np.minimum(np.roll(opposite, 1, axis=1), np.roll(opposite, 2, axis=1))
        shortest = _shortest_network(terminals[ends]) / reach(R)
        hopeful = (most.min(axis=1) > 0) & (shortest - 2 <= saving - 1 + 1e-6)
        ends = ends[hopeful]
        saving = saving[hopeful]
        most = most[hopeful].astype(np.int64)
        work += int((most.min(axis=1) ** 2).sum())
        if work > MOST_LEGS or monitor.stopped():
            return None
        hubs, costs = cheapest_hubs(terminals[ends], most, R)
        pays = costs < saving
        found.append(Stars(ends[pays], hubs[pays], costs[pays]))
    return _cheapest_by_parts(found, part)


def cheapest_hubs(triples: Floats, most: Ints, R: float) -> tuple[Points, Ints]:
    """Return the cheapest hub for each of some triples, (n, 3, 2), and its star's cost.

    The cost is the least i + j + k − 2 for which disks of radius iR, jR and kR meet, and the hub is
    a point where they do. The two legs with the lower limits keep to `most`, (n, 3).
    """
    order = np.argsort(most, axis=1)
    a, b, c = np.take_along_axis(triples, order[:, :, None], axis=1).transpose(1, 0, 2)
    most_i, most_j, _ = np.take_along_axis(most, order, axis=1).T
    hubs = a.copy()
    costs = np.full(len(a), np.iinfo(np.int32).max, dtype=np.intp)
    starts = np.r_[0, np.cumsum(most_i * most_j)]
    link = R * (1 + TOLERANCE / 2)
    for first in range(0, starts[-1], AT_ONCE):
        trial = np.arange(first, min(first + AT_ONCE, starts[-1]))
        row = np.searchsorted(starts, trial, side="right") - 1
        i, j = np.add(np.divmod(trial - starts[row], most_j[row]), 1)
        meet = norms(a[row] - b[row]) <= (i + j) * link
        row = row[meet]
        i = i[meet]
        j = j[meet]
        hub = _nearest_in_lens(a[row], i * R, b[row], j * R, c[row])
        cost = i + j + np.maximum(np.ceil(norms(hub - c[row]) / link), 1).astype(np.intp) - 2
        best = np.lexsort([cost, row])
        best = best[(np.diff(row[best], prepend=-1) > 0) & (cost[best] < costs[row[best]])]
        hubs[row[best]] = hub[best]
        costs[row[best]] = cost[best]
    return hubs, costs


def _nearest_in_lens(a: Points, a_radius: Floats, b: Points, b_radius: Floats, c: Points) -> Points:
    """Return the nearest point to c in both disks: the nearest in one of them, or else a corner."""
    gap = norms(b - a)
    axis = (b - a) / gap[:, None]
    normal = axis[:, ::-1] * [-1, 1]
    along = (gap + (a_radius - b_radius) * (a_radius + b_radius) / gap) / 2
    across = np.copysign(np.sqrt(np.maximum(a_radius**2 - along**2, 0)), ((c - a) * normal).sum(1))
    along = np.where(gap < a_radius + b_radius, along, gap * a_radius / (a_radius + b_radius))
    nearest: Points = a + along[:, None] * axis + across[:, None] * normal
    for centre, radius, other, limit in ((a, a_radius, b, b_radius), (b, b_radius, a, a_radius)):
        point = centre + (c - centre) * (radius / np.maximum(norms(c - centre), radius))[:, None]
        in_both = norms(point - other) <= limit * (1 + TOLERANCE / 4)
        nearest = np.where(in_both[:, None], point, nearest)
    return nearest


def _shortest_network(triples: Floats) -> Floats:
    """Return a lower bound on a star's length, which is exact unless an angle passes 120°."""
    sides = triples - np.roll(triples, 1, axis=1)
    twice_area = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0])
    length: Floats = np.sqrt((sides**2).sum(axis=(1, 2)) / 2 + np.sqrt(3) * twice_area)
    return length


def _bottlenecks(edges: Pairs, weights: Ints) -> Ints:
    count = len(edges) + 1
    bottleneck = np.zeros((count, count), dtype=np.int32)
    label = np.arange(count)
    for edge in np.argsort(weights):
        left, right = (np.flatnonzero(label == label[end]) for end in edges[edge])
        bottleneck[np.ix_(left, right)] = bottleneck[np.ix_(right, left)] = weights[edge]
        label[right] = label[left[0]]
    return bottleneck


def _triples(close: list[Ints]) -> Iterator[Ints]:
    """Yield each terminal with every two of those close to it, in batches."""
    batch = []
    size = 0
    for a, near in enumerate(close):
        earlier = np.arange(len(near))
        b = near.repeat(earlier)
        c = near[ranks_within(earlier)]
        batch.append(np.column_stack([np.full(len(b), a), b, c]))
        size += len(b)
        if size > AT_ONCE or a == len(close) - 1:
            yield np.vstack(batch)
            batch = []
            size = 0


def _cheapest_by_parts(found: list[Stars], part: Ints) -> Stars:
    ends = np.vstack([s.ends for s in found])
    hubs = np.vstack([s.hubs for s in found])
    costs = np.concatenate([stars.costs for stars in found])
    order = np.argsort(costs, kind="stable")
    keys = np.sort(part[ends[order]]) @ (np.int64(len(part)) ** np.arange(3))
    kept = order[np.unique(keys, return_index=True)[1]]
    return Stars(ends[kept], hubs[kept], costs[kept])
