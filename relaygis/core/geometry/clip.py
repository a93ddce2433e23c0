"""Cut points, lines and polygons to a box, and split long edges, in whatever coordinates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable

import numpy as np

from ..arrays import Ints, Mask, Points, ranks_within
from ..model.survey import Shapes

MESH = 17  # samples a side, for finding a box in another CRS


def mesh_over(box: Points) -> Points:
    """Points evenly over a box, from its first corner to its second."""
    return np.stack(np.meshgrid(*np.linspace(box[0], box[1], MESH).T), axis=-1).reshape(-1, 2)


def in_box(points: Points, box: Points) -> Mask:
    """A box is its lower left and upper right corners."""
    inside: Mask = ((points >= box[0]) & (points <= box[1])).all(axis=1)
    return inside


def clipped(shapes: Shapes, box: Points) -> Shapes:
    """What lies in the box. A polygon that is cut gains edges along it, some of them doubled."""
    inside = in_box(shapes.points, box)
    lines = []
    polygons = []
    sources = np.flatnonzero(inside).tolist()
    for row, whole in _meeting(shapes.lines, box):
        pieces = [shapes.lines[row]] if whole else _cut_line(shapes.lines[row], box)
        lines += pieces
        sources += [len(shapes.points) + row] * len(pieces)
    for row, whole in _meeting([rings[0] for rings in shapes.polygons], box):
        rings = shapes.polygons[row]
        if not whole:
            rings = [_cut_ring(rings[near], box) for near, _ in _meeting(rings, box)]
        if len(rings[0]):
            polygons.append([ring for ring in rings if len(ring)])
            sources.append(len(shapes.points) + len(shapes.lines) + row)
    terms = None if shapes.terms is None else shapes.terms[sources]
    return Shapes(shapes.points[inside], lines, polygons, terms)


def subdivided(shapes: Shapes, pieces_of: Callable[[Points, Points], Ints]) -> Shapes:
    """Each edge in as many equal pieces as `pieces_of(starts, ends)` says."""
    vertices = shapes.vertices
    ends = np.cumsum([len(part) for part in shapes.parts])
    starts = np.setdiff1d(np.arange(len(shapes.points), len(vertices)), ends - 1, True)
    counts = np.ones(len(vertices), dtype=np.intp)
    counts[starts] = pieces_of(vertices[starts], vertices[starts + 1])
    if (counts == 1).all():
        return shapes
    steps = np.repeat((np.roll(vertices, -1, axis=0) - vertices) / counts[:, None], counts, axis=0)
    finer = np.repeat(vertices, counts, axis=0) + steps * ranks_within(counts)[:, None]
    return shapes.with_parts(np.split(finer, np.append(0, np.cumsum(counts))[ends[:-1]]))


def _meeting(parts: Sequence[Points], box: Points) -> Iterator[tuple[int, bool]]:
    """The parts whose extent meets the box, and whether each lies wholly in it."""
    if not parts:
        return
    vertices = np.vstack(parts)
    firsts = np.cumsum([0, *map(len, parts[:-1])])
    low = np.minimum.reduceat(vertices, firsts)
    high = np.maximum.reduceat(vertices, firsts)
    rows = np.flatnonzero(((high >= box[0]) & (low <= box[1])).all(axis=1))
    yield from zip(rows.tolist(), (in_box(low[rows], box) & in_box(high[rows], box)).tolist())


def _cut_ring(ring: Points, box: Points) -> Points:
    """Sutherland and Hodgman's clip. The ring comes back closed, or empty."""
    for axis, side in np.ndindex(2, 2):
        ring, inside = _split_at_side(np.vstack([ring, ring[:1]]), box, axis, side)
        ring = ring[inside]
    ring = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
    has_area = len(ring) > 2 and np.ptp(ring, axis=0).all()
    return np.vstack([ring, ring[:1]]) if has_area else ring[:0]


def _cut_line(line: Points, box: Points) -> list[Points]:
    pieces = [line]
    for axis, side in np.ndindex(2, 2):
        pieces = [
            piece[run]
            for piece, inside in (_split_at_side(piece, box, axis, side) for piece in pieces)
            for run in np.split(np.arange(len(piece)), np.flatnonzero(np.diff(inside)) + 1)
            if len(run) > 1 and inside[run[0]]
        ]
    return pieces


def _split_at_side(line: Points, box: Points, axis: int, side: int) -> tuple[Points, Mask]:
    """The line with a vertex wherever it crosses one side of the box, and which are not beyond."""
    depth = (line[:, axis] - box[side, axis]) * (-1 if side else 1)
    edges = np.flatnonzero(depth[:-1] * depth[1:] < 0)
    share = depth[edges] / (depth[edges] - depth[edges + 1])
    crossings = line[edges] + (line[edges + 1] - line[edges]) * share[:, None]
    crossings[:, axis] = box[side, axis]
    return np.insert(line, edges + 1, crossings, axis=0), np.insert(depth >= 0, edges + 1, True)
