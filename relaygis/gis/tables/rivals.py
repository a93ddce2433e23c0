"""Choosing among several positions in a row. Where two of them disagree, ask."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.arrays import Points
from ...core.errors import InputError
from ...core.inputs.placing import could_be_degrees
from ...core.inputs.points import name_rows
from ..layer import Reading
from . import positions
from .grid import Grid
from .names import Pair
from .positions import Positions

# Two positions are the same within rounding (about a metre), and of one survey within the second.
_IN_DEGREES = (1e-5, 1.0)
_ON_A_PLANE = (1.0, 1e4)


def best_position(pairs: list[Pair], shapes: list[int], grid: Grid, reading: Reading) -> Positions:
    """Degrees, which need no --crs, unless that is a plane; then the plainest names.

    `shapes` are columns of WKT points. They, and plain x and y, are what a GIS writes for the
    geometry itself, so no attribute wins over them unless it agrees.
    """
    # --crs was given for the sensors, so another layer's own degrees are the safer reading.
    wants_plane = reading.given_plane and (reading.is_sensors or reading.given_crs is None)
    ranks = [(pair.in_degrees == wants_plane, pair.qualified) for pair in pairs]
    first, *equals = (pair for pair, rank in zip(pairs, ranks) if rank == min(ranks))
    best = positions.from_pair(grid, first, reading)
    quiet = replace(reading, warn=lambda _message: None)
    for pair in equals:
        other = positions.from_pair(grid, pair, quiet)
        if not np.allclose(best.points, other.points, 0, 1e-7, equal_nan=True):
            columns = [(grid.names[one.x], grid.names[one.y]) for one in (first, *equals)]
            raise several([" and ".join(both) for both in columns], grid, reading)
    plain = [p for p in pairs if first.in_degrees and not (p.in_degrees or p.qualified)]
    rivals = []
    for pair in plain:
        with suppress(InputError):  # then they are not positions
            rivals.append(positions.from_pair(grid, pair, quiet))
    for column in shapes:
        with suppress(InputError):
            rivals.append(positions.from_wkt(grid, column, quiet))
    for rival in rivals:
        best = _better(best, rival, grid, reading)
    return best


def _better(best: Positions, other: Positions, grid: Grid, reading: Reading) -> Positions:
    """`other` if it has the same places and more, or else `best`. Raises if they disagree."""
    ours = best.points
    theirs = other.points
    has_ours, has_theirs = (
        np.isfinite(points).all(axis=1) & points.any(axis=1)  # with no fix, receivers write 0, 0
        for points in (ours, theirs)
    )
    same, near = _IN_DEGREES if could_be_degrees(ours[has_ours]) else _ON_A_PLANE
    gaps: Points = np.abs(ours - theirs)[has_ours & has_theirs].max(axis=1)
    only_theirs = has_theirs & ~has_ours
    if len(gaps) and np.median(gaps) <= near:
        if gaps.max() > same or (only_theirs.any() and (has_ours & ~has_theirs).any()):
            raise several([" and ".join(one.columns) for one in (best, other)], grid, reading)
        return replace(other, crs=other.crs or best.crs) if only_theirs.any() else best
    if only_theirs.any():
        reading.warn(
            f"{reading.origin} has a position only in {' and '.join(other.columns)} for "
            f"{name_rows(grid.rows[only_theirs])}. " + how_to_choose(grid, reading)
        )
    return best


def several(choices: list[str], grid: Grid, reading: Reading) -> InputError:
    return InputError(
        f"{reading.origin} has more than one position in a row: {'; '.join(choices)}. "
        + how_to_choose(grid, reading)
    )


def how_to_choose(grid: Grid, reading: Reading) -> str:
    if not reading.is_sensors:
        return "Name the columns to use longitude and latitude, or x and y, and no others so."
    example = "" if grid.has_header else " by number, such as --x-column 2 --y-column 1"
    return f"Choose them with --x-column and --y-column{example}."
