"""The exact Euclidean minimum spanning tree, with no triangulation to go wrong on flat input.

Call a set of edges *sufficient* if it joins every two points by a path with no edge longer than
their distance. Such a set holds a minimum spanning tree. Nearest neighbours give most of one.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..model.arrays import Floats, Ints, Mask, Pairs, Points, no_pairs, norms, pair_lengths, reach
from .graphs import components, spanning_forest

FEW = 100  # up to this many points, trying every pair is quickest
NEIGHBOURS = 8
BLOCK = 8192  # points handled at once, to stay in the processor's cache
ANGLE_MARGIN = 1e-3  # radians, far above the rounding of single precision


def spanning_tree(points: Points) -> Pairs:
    """Return the n − 1 edges of a shortest tree through the points."""
    first, inverse = distinct(points)
    if len(first) == len(points):
        return _tree(points)
    twins = np.column_stack([first[inverse], np.arange(len(points))])
    return np.vstack([first[_tree(points[first])], twins[twins[:, 0] != twins[:, 1]]])


def distinct(points: Points) -> tuple[Ints, Ints]:
    """Return the first row at each position, ascending, and every row's place among those."""
    rows = np.arange(len(points))
    if np.diff(np.sort(points[:, 0])).all():
        return rows, rows.copy()
    order = np.lexsort(points.T)
    starts = np.r_[True, np.diff(points[order], axis=0).any(axis=1)]
    original = np.empty_like(rows)
    original[order] = order[starts][np.cumsum(starts) - 1]
    is_first = original == rows
    return rows[is_first], (np.cumsum(is_first) - 1)[original]


def gathered(points: Points) -> tuple[Ints, Ints]:
    """Return what `distinct` does, with neighbours in nearby rows. Large jobs take half as long."""
    first, inverse = distinct(points)
    order = _spatial_order(points[first])
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return first[order], place[inverse]


def blobs(points: Points, radius: float, tree: Pairs | None = None) -> Ints:
    """Return labels 0 … c − 1 of the groups that steps of at most `radius` join.

    Pass the points' spanning tree where it is at hand.
    """
    edges = spanning_tree(points) if tree is None else tree
    return components(len(points), edges[pair_lengths(points, edges) <= reach(radius)])


def _spatial_order(points: Points) -> Ints:
    """Return the rows strip by strip, each about as wide as 64 points in a square."""
    x, y = points.T
    if len(points) <= BLOCK or not np.ptp(x):
        return np.arange(len(points))
    strips = np.sqrt(len(points)) / 8
    strip = np.floor((x - x.min()) / np.ptp(x) * strips)
    return np.argsort(strip * 2 * np.ptp(y) + y, kind="stable")


def _tree(points: Points) -> Pairs:
    """Return the tree of distinct points."""
    if len(points) < 2:
        return no_pairs()
    if len(points) <= FEW:
        pairs = np.column_stack(np.triu_indices(len(points), 1))
        return pairs[spanning_forest(len(points), pairs, pair_lengths(points, pairs))]

    order = _spatial_order(points)
    points = points.take(order, axis=0)
    edges, lengths, exposed = _neighbour_edges(points)
    # Only an edge between two exposed points can be missing, and their own tree stands in for it.
    shrinking = len(exposed) < 0.7 * len(points)
    among_exposed = _tree(points[exposed]) if shrinking else _boruvka(points[exposed])
    more = np.sort(exposed[among_exposed])[:, ::-1]
    lengths = np.r_[lengths, pair_lengths(points, more)]
    edges = np.vstack([edges, more])
    tree: Pairs = order[edges[spanning_forest(len(points), edges, lengths)]]
    return tree


def _neighbour_edges(points: Points) -> tuple[Pairs, Floats, Ints]:
    """Return edges (low, high) to near neighbours, their lengths, and the points left exposed.

    A point that is not exposed needs no edge beyond its own list. So an edge is taken from the
    list of its lower end, and from that of its higher end only if the lower may not list it.
    """
    index = cKDTree(points, balanced_tree=False, compact_nodes=False)
    horizon = np.empty(len(points))
    exposed = np.empty(len(points), dtype=bool)
    edges = []
    lengths = []
    for start in range(0, len(points), BLOCK):
        block = slice(start, start + BLOCK)
        distance, near = (found[:, 1:] for found in index.query(points[block], NEIGHBOURS + 1))
        dx, dy = (axis[near] - axis[block, None] for axis in points.T)
        horizon[block] = distance[:, -1]
        exposed[block] = _exposed(dx, dy, distance)
        row, rank = np.nonzero(_unshadowed(dx, dy))
        own = row + start
        other = near[row, rank]
        length = distance[row, rank]
        keep = (own < other) | (length >= horizon[np.minimum(own, other)])
        edges.append(np.minimum(own, other)[keep] * len(points) + np.maximum(own, other)[keep])
        lengths.append(length[keep])
    keys = np.concatenate(edges)
    order = np.argsort(keys, kind="stable")
    order = order[np.diff(keys[order], prepend=-1) > 0]
    pairs = np.column_stack(np.divmod(keys[order], len(points)))
    return pairs, np.concatenate(lengths)[order], np.flatnonzero(exposed)


def _unshadowed(dx: Floats, dy: Floats) -> Mask:
    """Return which edges are not the longest side of a triangle with one of the nearest two."""
    square = dx * dx + dy * dy
    needed = np.ones(square.shape, dtype=bool)
    for rank in (slice(0, 1), slice(1, 2)):
        across = (dx - dx[:, rank]) ** 2 + (dy - dy[:, rank]) ** 2
        needed &= np.maximum(across, square[:, rank]) >= square
    return needed


def _exposed(dx: Floats, dy: Floats, distance: Floats) -> Mask:
    """Return which points p may need an edge to a point q beyond their listed neighbours.

    A neighbour s is nearer to q than p is if the angle spq is below acos(|ps| / 2|pq|), and then
    the path through s serves. A point is exposed unless those angles close all round it.
    """
    bearing = np.arctan2(dy, dx).astype(np.float32)
    horizon = np.maximum(distance[:, -1:], np.finfo(float).tiny)
    shadow = np.arccos((distance / (2 * horizon)).astype(np.float32)) - ANGLE_MARGIN
    around = np.argsort(bearing, axis=1)
    bearing = np.take_along_axis(bearing, around, axis=1)
    shadow = np.take_along_axis(shadow, around, axis=1)
    gap = np.diff(bearing, axis=1, append=bearing[:, :1] + 2 * np.pi)
    exposed: Mask = (gap >= shadow + np.roll(shadow, -1, axis=1)).any(axis=1)
    return exposed


def _boruvka(points: Points) -> Pairs:
    """Return the tree of points that lie along lines, where all are exposed.

    Each part in turn takes its shortest edge to another.
    """
    leaves, boxes = _box_tree(points)
    part: Ints = np.arange(len(points))
    tree = no_pairs()
    while len(tree) < len(points) - 1:
        offers = leaves[_shortest_exits(points[leaves], part[leaves], boxes)]
        offers = offers[np.argsort(pair_lengths(points, offers), kind="stable")]
        # A part takes the first offer that names it. One order for all rules out cycles.
        taken = np.unique(np.unique(part[offers], return_index=True)[1] // 2)
        tree = np.vstack([tree, offers[taken]])
        part = components(part.max() + 1, part[offers[taken]])[part]
    return tree


def _box_tree(points: Points) -> tuple[Ints, list[tuple[Points, Points]]]:
    """Return the leaves of a full binary tree of halves (some repeat), and each level's boxes."""
    depth = (len(points) - 1).bit_length()
    leaves = np.arange(1 << depth) * len(points) >> depth
    boxes = []
    for level in range(depth):
        nodes = leaves.reshape(1 << level, -1)
        x = points[nodes, 0]
        y = points[nodes, 1]
        low = np.column_stack([x.min(axis=1), y.min(axis=1)])
        high = np.column_stack([x.max(axis=1), y.max(axis=1)])
        boxes.append((low, high))
        along = np.where(np.diff(high - low) > 0, y, x)
        halves = np.argpartition(along, nodes.shape[1] // 2, axis=1)
        leaves = np.take_along_axis(nodes, halves, axis=1).ravel()
    return leaves, [*boxes[1:], (points[leaves], points[leaves])]


def _shortest_exits(points: Points, part: Ints, boxes: list[tuple[Points, Points]]) -> Pairs:
    """Return pairs of leaves in different parts, among them a shortest for each part.

    Pairs of boxes are split level by level, and dropped once too far apart to hold such a pair.
    """
    shortest = np.full(part.max() + 1, np.inf)
    diagonals = [norms(high - low) for low, high in boxes]
    owners: list[Ints] = [part]  # of each box, by level: its one part, or −1 if it holds several
    while len(owners) < len(boxes):
        left = owners[0][::2]
        right = owners[0][1::2]
        owners.insert(0, np.where(left == right, left, -1))
    found = []
    waiting: list[tuple[int, Pairs]] = [(0, np.zeros((1, 2), dtype=np.intp))]
    while waiting:
        level, pairs = waiting.pop()
        owner = owners[level]
        low, high = boxes[level]
        halves = 2 * pairs[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
        a, b = halves.reshape(-1, 2).T
        keep = (a <= b) & ((owner[a] != owner[b]) | (owner[a] < 0))
        a = a[keep]
        b = b[keep]
        pairs = np.column_stack([a, b])
        samples = pairs * (len(points) // len(owner))
        samples = samples[part[samples[:, 0]] != part[samples[:, 1]]]
        np.minimum.at(shortest, part[samples].ravel(), pair_lengths(points, samples).repeat(2))
        lows = low.take(pairs, axis=0)
        highs = high.take(pairs, axis=0)
        gap = norms(np.maximum(np.maximum(lows[:, 0] - highs[:, 1], lows[:, 1] - highs[:, 0]), 0))
        # Every part in a mixed box has an exit no longer than the box's diagonal.
        limit = np.where(owner[pairs] < 0, diagonals[level][pairs], shortest[owner[pairs]])
        pairs = pairs[gap <= np.maximum(limit[:, 0], limit[:, 1])]
        if level == len(boxes) - 1:
            found.append(pairs)
        else:
            waiting += [(level + 1, pairs[k : k + BLOCK]) for k in range(0, len(pairs), BLOCK)]
    return np.vstack(found)
