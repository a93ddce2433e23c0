"""Shapes in their own CRS: cut to a box, and made ready to move to another CRS.

A short edge runs straight on the ground, and a long one runs straight in its own CRS.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ..model.arrays import Floats, Ints, Mask, Points, norms, ranks_within
from ..model.crs import WGS84, Crs
from ..model.survey import Shapes
from .geodesy import DEGREE, geocentric

MESH = 17  # samples a side, for finding a box in another CRS

LONG_EDGE = 100_000.0  # metres
PIECE = 200.0  # metres of a long edge that stay within a centimetre of a parallel, up to 85°
WORLD_EDGE = 2_000_000.0  # a ring with a side this long is a box round the world, not across 180°


def mesh_over(box: Points, across: int = MESH) -> Points:
    """Return points evenly over a box, from its first corner to its second."""
    return np.stack(np.meshgrid(*np.linspace(box[0], box[1], across).T), axis=-1).reshape(-1, 2)


def in_box(points: Points, box: Points) -> Mask:
    """Return which points lie in a box, which is its lower left and upper right corners."""
    inside: Mask = ((points >= box[0]) & (points <= box[1])).all(axis=1)
    return inside


def clipped(shapes: Shapes, box: Points) -> Shapes:
    """Return what lies in the box.

    A polygon that is cut gains edges along it, some of them doubled.
    """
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
    """Return the shapes with each edge in as many equal pieces as `pieces_of` gives for it."""
    vertices = shapes.vertices
    ends = np.cumsum([len(part) for part in shapes.parts])
    starts = np.setdiff1d(np.arange(len(shapes.points), len(vertices)), ends - 1, True)
    counts = np.ones(len(vertices), dtype=np.intp)
    counts[starts] = pieces_of(vertices[starts], vertices[starts + 1])
    if (counts == 1).all():
        return shapes
    steps = np.repeat((np.roll(vertices, -1, axis=0) - vertices) / counts[:, None], counts, axis=0)
    finer = np.repeat(vertices, counts, axis=0) + steps * ranks_within(counts)[:, None]
    new_rows = np.append(0, np.cumsum(counts))  # of each old vertex
    return shapes.with_parts(np.split(finer, new_rows[ends[:-1]]))


def _meeting(parts: Sequence[Points], box: Points) -> Iterator[tuple[int, bool]]:
    """Yield the parts whose extent meets the box, and whether each lies wholly in it."""
    if not parts:
        return
    vertices = np.vstack(parts)
    firsts = np.cumsum([0, *map(len, parts[:-1])])
    low = np.minimum.reduceat(vertices, firsts)
    high = np.maximum.reduceat(vertices, firsts)
    rows = np.flatnonzero(((high >= box[0]) & (low <= box[1])).all(axis=1))
    whole = in_box(low[rows], box) & in_box(high[rows], box)
    yield from zip(rows.tolist(), whole.tolist())


def _cut_ring(ring: Points, box: Points) -> Points:
    """Return the ring clipped by Sutherland and Hodgman's method. It is closed, or empty."""
    for axis, side in np.ndindex(2, 2):
        ring, inside = _split_at_side(np.vstack([ring, ring[:1]]), box, axis, side)
        ring = ring[inside]
    ring = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
    has_area = len(ring) > 2 and np.ptp(ring, axis=0).all()
    return np.vstack([ring, ring[:1]]) if has_area else ring[:0]


def _cut_line(line: Points, box: Points) -> list[Points]:
    pieces = [line]
    for axis, side in np.ndindex(2, 2):
        kept = []
        for piece in pieces:
            vertices, inside = _split_at_side(piece, box, axis, side)
            runs = np.split(np.arange(len(vertices)), np.flatnonzero(np.diff(inside)) + 1)
            kept += [vertices[run] for run in runs if len(run) > 1 and inside[run[0]]]
        pieces = kept
    return pieces


def _split_at_side(line: Points, box: Points, axis: int, side: int) -> tuple[Points, Mask]:
    """Return the line with a vertex wherever it crosses a side, and which are not beyond it."""
    depth = (line[:, axis] - box[side, axis]) * (-1 if side else 1)
    edges = np.flatnonzero(depth[:-1] * depth[1:] < 0)
    share = depth[edges] / (depth[edges] - depth[edges + 1])
    crossings = line[edges] + (line[edges + 1] - line[edges]) * share[:, None]
    crossings[:, axis] = box[side, axis]
    return np.insert(line, edges + 1, crossings, axis=0), np.insert(depth >= 0, edges + 1, True)


def densified(shapes: Shapes, crs: Crs) -> Shapes:
    """Return the shapes with long edges in pieces, which keep their course in any other CRS."""

    def pieces_of(starts: Points, ends: Points) -> Ints:
        counts = np.ones(len(starts), dtype=np.intp)
        # No map CRS shrinks the ground to a half.
        on_map = norms(ends - starts) * (crs.metres_per_unit or DEGREE)
        rows = np.flatnonzero(on_map > LONG_EDGE / 2)
        if len(rows):
            course = np.linspace(starts[rows], ends[rows], 9)
            with np.errstate(invalid="ignore"):
                space = geocentric(crs.to(WGS84)[0](course.reshape(-1, 2))).reshape(9, -1, 3)
                lengths = np.linalg.norm(np.diff(space, axis=0), axis=2).sum(axis=0)
            counts[rows] = np.where(lengths > LONG_EDGE, np.ceil(lengths / PIECE), 1)
        return counts

    return subdivided(shapes, pieces_of)


def unwrapped(shapes: Shapes) -> Shapes:
    """Return shapes in degrees whose longitudes run on where a short edge crosses the seam."""
    if np.ptp(shapes.vertices[:, 0]) <= 180:
        return shapes
    lines = [_unwrapped(line) for line in shapes.lines]
    return replace(shapes, lines=lines, polygons=list(map(unwrapped_polygon, shapes.polygons)))


def unwrapped_polygon(rings: Sequence[Points]) -> Sequence[Points]:
    """Return one polygon unwrapped, and closed at the pole if it goes round one."""
    outer, *holes = (_closed_at_pole(_unwrapped(ring)) for ring in rings)
    if outer is rings[0]:
        return rings
    middle = (outer[:, 0].min() + outer[:, 0].max()) / 2
    return [outer, *(hole + _turns(middle - hole[0, 0]) * np.array([360, 0]) for hole in holes)]


def _unwrapped(line: Points) -> Points:
    steps = np.diff(line[:, 0])
    jumps = np.abs(steps) > 180
    if not jumps.any():
        return line
    lengths = np.linalg.norm(np.diff(geocentric(line), axis=0), axis=1)
    # An edge from −180 to 180 is the side of a world map, unless it only closes a fine ring.
    longest = LONG_EDGE if (np.abs(steps) == 360).any() else WORLD_EDGE
    lon = line[:, 0] - 360 * np.append(0, np.cumsum(_turns(steps)))
    if lengths[jumps].max() > LONG_EDGE or lengths.max() > longest or not np.ptp(lon):
        return line
    return np.column_stack([lon, line[:, 1]])


def _closed_at_pole(ring: Points) -> Points:
    """Close a ring at the pole if it ends a whole turn from its start, and so goes round one."""
    if abs(ring[-1, 0] - ring[0, 0]) < 180:
        return ring
    pole = np.copysign(90, ring[:, 1].mean())
    return np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole), ring[0]])


def _turns(degrees: Floats) -> Floats:
    return np.round(degrees / 360)
