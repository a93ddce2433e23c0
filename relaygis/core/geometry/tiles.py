"""Cut the ground round some points into tiles of like size, or into a lattice."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..model.arrays import Ints, Points
from .spanning import distinct


def tile_labels(points: Points, most: int, rng: np.random.Generator) -> Ints:
    """Return each point's tile, from cutting in two repeatedly at a random angle, off centre."""
    labels = np.zeros(len(points), dtype=np.intp)
    for label, rows in enumerate(tiles_of(points, most, rng)):
        labels[rows] = label
    return labels


def tiles_of(points: Points, most: int, rng: np.random.Generator) -> list[Ints]:
    """Return the rows of each tile, of which there are at most `most`."""
    angle = rng.uniform(0, np.pi)
    turned = points @ np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    parts = [np.arange(len(points))]
    for rows in parts:
        if len(rows) > most:
            along = turned[rows, np.ptp(turned[rows], axis=0).argmax()]
            size = max(int(len(rows) * rng.uniform(0.35, 0.65)), 1)
            parts += np.split(rows[np.argpartition(along, size)], [size])
    return [rows for rows in parts if 0 < len(rows) <= most]


def lattice_near(points: Points, radius: float, spacing: float, shift: Points) -> Points:
    """Return the points of a square lattice, at most `spacing` apart, within `radius` of these."""
    across = int(np.ceil(radius / spacing))
    squares = np.floor((points - shift) / radius)
    squares = (squares[distinct(squares)[0], None] + _grid(3) - 1).reshape(-1, 2)
    squares = squares[distinct(squares)[0]]
    index = cKDTree(points)
    # Places are asked about in blocks, and one by one only where a block lies on the rim.
    side = next(side for side in (4, 3, 2, 1) if across % side == 0)
    blocks = squares[:, None] + _grid(across // side) * side / across
    blocks = blocks.reshape(-1, 2) * radius + shift
    offsets = _grid(side) * radius / across
    extent = float(np.hypot(*offsets[-1])) / 2
    apart = index.query(blocks + offsets[-1] / 2, distance_upper_bound=radius + extent)[0]
    inner, rim = (
        (blocks[rows, None] + offsets).reshape(-1, 2)
        for rows in (apart < radius - extent, (apart >= radius - extent) & (apart < np.inf))
    )
    return np.vstack([inner, rim[index.query(rim, distance_upper_bound=radius)[0] < np.inf]])


def _grid(across: int) -> Points:
    return np.indices((across, across), dtype=float).reshape(2, -1).T
