"""Every ring holds a relay, as does every sensor's or blob's neighbourhood: a set cover.

Its sites must stand for the whole plane. Take any point, and the regions that hold it. If their
common part is bounded by sensors' circles alone, it holds one of those disks' deepest places.
Otherwise follow a ring's border along it, to the end of an arc or a crossing with another border.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.sparse import csr_matrix, vstack
from scipy.spatial import cKDTree

from ...geometry.spanning import distinct
from ...model.arrays import Floats, Ints, Points, norms, ranks_within
from ...model.monitor import Monitor
from ..cover import set_cover
from ..cover.arcs import Arrangement, deepest_places, holding, on_circles
from ..cover.incidence import Sparse, entries
from ..cover.sets import relaxed_bound
from ..cover.sites import cells, uncrowded
from .ideal import IdealProblem
from .moats import CLEARANCE, Ring, growths

MOST_SENSORS = 20_000
MOST_RINGS = 800
MOST_PIECES = 30_000
MOST_PAIRS = 6e6
GIVE = CLEARANCE / 10  # of r: regions are taken this much larger, which covers all rounding

Arcs = Floats  # (n, 5): x and y of the centre, radius, start and sweep in turns


def ring_bound(ideal: IdealProblem, monitor: Monitor) -> int:
    groups = None if ideal.two_tier else ideal.blobs
    if len(ideal.sensors) > MOST_SENSORS or not uncrowded(ideal.sensors, ideal.r, groups).whole:
        return 0
    rings, pieces = _rings(ideal, monitor)
    if not rings or monitor.stopped():
        return 0
    sensors = ideal.sensors
    radii = np.full(len(ideal.sensors), ideal.r)
    places = np.vstack([deepest_places(sensors, radii, groups)[0], _corners(pieces, ideal)])
    places = places[distinct(places)[0]]
    near = holding(sensors, radii * (1 + GIVE), places, groups)
    rows = np.flatnonzero(ideal.wanted == ideal.paths)
    needy = rows if groups is None else np.unique(groups[rows])
    matrix = vstack([near[needy], _held(rings, places, near, ideal)])
    if ideal.paths > 1:
        return relaxed_bound(matrix, monitor, ideal.paths)
    return set_cover(matrix, places, monitor, effort=0.1).lower_bound


def _rings(ideal: IdealProblem, monitor: Monitor) -> tuple[list[Ring], Arcs]:
    """Return as many rings as the limits allow, and their borders in pieces."""
    found = list(islice(_bordered(ideal, monitor), MOST_RINGS))
    while found:
        pieces = np.unique(np.vstack([border for _, border in found]), axis=0)
        middles = _along(pieces, 0.5)
        # About this many pieces and sensors' circles are near enough to be tried for a crossing.
        square = cells(np.vstack([middles, ideal.sensors]), ideal.R + ideal.r)
        if 3 * np.bincount(square)[square[: len(pieces)]].sum() <= MOST_PAIRS:
            return [ring for ring, _ in found], pieces
        found = found[: len(found) * 2 // 3]
    return [], np.empty((0, 5))


def _bordered(ideal: IdealProblem, monitor: Monitor) -> Iterator[tuple[Ring, Arcs]]:
    seen = set()
    pieces = 0
    pairs = 0.0
    for growth in growths(ideal, monitor):
        outermost = np.ones(len(ideal.sensors), dtype=bool)  # a buried circle stays buried
        for ring in growth:
            if (key := ring.sensors.tobytes() + ring.radii.tobytes()) in seen:
                continue
            seen.add(key)
            borders = []
            for height in (0, ideal.R):
                live = np.flatnonzero(outermost[ring.sensors])
                pairs += len(live) ** 2 / 2
                if pieces > MOST_PIECES or pairs > MOST_PAIRS:
                    return
                circle, arcs = _border(ring, live, height, GIVE * ideal.r)
                outermost[np.delete(ring.sensors, circle)] = False
                borders.append(_cut(arcs, ideal.R))
                pieces += len(borders[-1])
            yield ring, np.vstack(borders)


def _border(ring: Ring, live: Ints, height: float, give: float) -> tuple[Ints, Arcs]:
    """Return the arcs at a given height above a ring's disks, and the disk that each is round."""
    centres = ring.centres[live]
    radii = ring.radii[live] + height
    if len(live) == 1:
        return live, np.array([[*centres[0], radii[0], 0, 1]])
    walk = Arrangement(centres, radii)
    bare = np.flatnonzero(walk.total(np.ones_like(live)) == 1)
    circle = np.r_[walk.circle[bare], walk.uncut]
    start = np.r_[walk.start[bare], np.zeros(len(walk.uncut))]
    sweep = np.r_[walk.sweep(bare), np.ones(len(walk.uncut))]
    arcs = np.column_stack([centres[circle], radii[circle], start, sweep])
    outside = ring.height(_along(arcs, 0.5)) >= height - give
    return live[circle[outside]], arcs[outside]


def _cut(arcs: Arcs, longest: float) -> Arcs:
    counts = np.ceil(2 * np.pi * arcs[:, 2] * arcs[:, 4] / longest).astype(np.intp)
    pieces = arcs.repeat(counts, axis=0)
    pieces[:, 4] /= counts.repeat(counts)
    pieces[:, 3] += ranks_within(counts) * pieces[:, 4]
    return pieces


def _along(arcs: Arcs, fraction: float) -> Points:
    return on_circles(arcs[:, :2].astype(float), arcs[:, 2], arcs[:, 3] + fraction * arcs[:, 4])


def _corners(pieces: Arcs, ideal: IdealProblem) -> Points:
    """Return where pieces start, and where they cross each other or a sensor's circle."""
    sensors = ideal.sensors
    give = GIVE * ideal.r
    middles = _along(pieces, 0.5)
    index = cKDTree(middles)
    among = index.query_pairs(ideal.R + give, output_type="ndarray")
    across = index.sparse_distance_matrix(
        cKDTree(sensors), ideal.R / 2 + ideal.r + give, output_type="ndarray"
    )
    circles = np.vstack([pieces[:, :3], np.column_stack([sensors, np.full(len(sensors), ideal.r)])])
    # A point of a circle is on a piece if it is no farther from its middle than its ends are.
    extent = np.r_[norms(_along(pieces, 0) - middles), circles[len(pieces) :, 2]] + give
    middles = np.vstack([middles, sensors])
    a = np.r_[among[:, 0], across["i"]]
    b = np.r_[among[:, 1], across["j"] + len(pieces)]
    near = norms(middles[a] - middles[b]) <= extent[a] + extent[b]
    pair, points = _circle_crossings(circles[a[near]], circles[b[near]], give)
    on_both = [norms(points - middles[k]) <= extent[k] for k in (a[near][pair], b[near][pair])]
    return np.vstack([_along(pieces, 0), points[on_both[0] & on_both[1]]])


def _circle_crossings(first: Floats, second: Floats, give: float) -> tuple[Ints, Points]:
    """Return which rows of circles (x, y, radius) cross or touch, twice each, and where."""
    offset = second[:, :2] - first[:, :2]
    near = first[:, 2]
    far = second[:, 2]
    gap = norms(offset)
    pair = np.flatnonzero(
        (gap > 0) & (np.abs(gap - np.maximum(near, far)) <= np.minimum(near, far) + give)
    )
    offset = offset[pair]
    near = near[pair]
    far = far[pair]
    gap = gap[pair]
    half = np.arccos(np.clip((gap + (near - far) * (near + far) / gap) / (2 * near), -1, 1))
    towards = np.arctan2(offset[:, 1], offset[:, 0])
    pair = np.tile(pair, 2)
    turns = np.r_[towards - half, towards + half] / (2 * np.pi)
    return pair, on_circles(first[pair, :2].astype(float), first[pair, 2], turns)


def _held(rings: list[Ring], places: Points, by_blob: Sparse, ideal: IdealProblem) -> Sparse:
    """Return which places each ring holds, as (rings, places)."""
    give = GIVE * ideal.r
    columns = []
    places = np.asfortranarray(places)
    for ring in rings:
        forwarded = entries(by_blob, ring.blobs)[0]
        near = np.union1d(ring.within(places, ideal.R + give), forwarded)
        height = ring.height(places[near])
        in_reach = (height <= ideal.R + give) | np.isin(near, forwarded)
        columns.append(near[in_reach & (height >= -give)])
    starts = np.cumsum([0, *map(len, columns)])
    filled = (np.ones(starts[-1], dtype=bool), np.concatenate(columns), starts)
    return csr_matrix(filled, shape=(len(rings), len(places)))
