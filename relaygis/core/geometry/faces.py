"""The faces into which lines cut the plane, without building them.

Give the lines a random circulation: weights that flow round their closed loops. Its winding number
is the same throughout a face. Where it differs between two points, some loop parts them.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, Ints, Pairs, Points, norms
from .graphs import Tree, components, unique_pairs
from .segments import Segments, feet, side
from .spanning import distinct

TOUCHING = 1e-6  # metres between two lines through which no link can pass


def face_labels(lines: Segments, points: Points) -> Floats:
    """Return a number for each point, which is 0 outside every loop.

    No path joins points whose numbers differ.
    """
    corners, edges = _joined(lines)
    if not len(edges):
        return np.zeros(len(points))
    return Segments(corners[edges]).winding(points, _circulation(len(corners), edges))


def _joined(lines: Segments) -> tuple[Points, Pairs]:
    """Return the lines as a graph, with a corner wherever two cross or one ends on another."""
    starts = lines.starts
    ends = lines.ends
    contacts = np.hstack(list(lines.contacts(starts, ends, TOUCHING)))
    one, other = unique_pairs(contacts.T).T
    owners: list[Ints] = [np.arange(len(starts))] * 2
    places = [starts, ends]
    for own, beside in ((one, other), (other, one)):
        for end in (starts[beside], ends[beside]):
            on = norms(feet(end, starts[own], ends[own]) - end) <= TOUCHING
            owners.append(own[on])
            places.append(end[on])
    a = starts[one]
    b = ends[one]
    c = starts[other]
    d = ends[other]
    from_a = side(c, d, a)
    from_b = side(c, d, b)
    cross = (from_a * from_b < 0) & (side(a, b, c) * side(a, b, d) < 0)
    crossings = a[cross] + (b - a)[cross] * (from_a[cross] / (from_a - from_b)[cross])[:, None]

    owner = np.concatenate([*owners, one[cross], other[cross]])
    place = np.vstack([*places, crossings, crossings])
    first, corner = distinct(place)
    order = np.lexsort([norms(place - starts[owner]), owner])
    steps = np.column_stack([corner[order[:-1]], corner[order[1:]]])
    return place[first], unique_pairs(steps[np.diff(owner[order]) == 0])


def _circulation(count: int, edges: Pairs) -> Floats:
    """Return whole weights, from first to second end, that balance at every corner."""
    weights = np.random.default_rng(0).integers(1, 1 << 28, len(edges)).astype(float)
    roots = np.unique(components(count, edges), return_index=True)[1]
    stems = np.column_stack([roots, np.full(len(roots), count)])
    tree = Tree.breadth_first(count + 1, np.vstack([edges, stems]), count)
    # What arrives in each subtree is sent back through the edge above it.
    a, b = edges.T
    arriving = np.bincount(b, weights, count + 1) - np.bincount(a, weights, count + 1)
    surplus = tree.subtree_sums(arriving)
    sent_forwards = np.where(tree.parents[a] == b, surplus[a], 0)
    sent_backwards = np.where(tree.parents[b] == a, surplus[b], 0)
    balanced: Floats = weights + sent_forwards - sent_backwards
    return balanced
