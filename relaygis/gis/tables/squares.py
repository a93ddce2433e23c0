"""Coordinates that count from the corner of a 100 km grid square, which another column names."""

from __future__ import annotations

import re

import numpy as np

from ...core.arrays import Points
from ...core.errors import InputError
from ..layer import Reading
from .cells import BANDS, SQUARE
from .grid import Grid
from .names import says
from .numbers import label

_SQUARE_NAME = re.compile(r"sq|square|grid\w*|bng|ngr|os|osgb|mgrs|usng|100|zone|prefix|letters?")
_SQUARE = re.compile(rf"(\d\d? ?[{BANDS}] ?)?[A-Z]{{1,2}}")
_BRITISH_SQUARE = re.compile("[HJNOST][A-HJ-Z]")
_BRITISH_GRID = 27700


def by_square(points: Points, grid: Grid, reading: Reading) -> Points:
    """Whole coordinates, from those below 100 km. Only British squares are known."""
    crs = reading.given_crs
    if crs is None or not crs.is_projected:
        return points
    placed = np.flatnonzero(np.isfinite(points).all(axis=1)).tolist()
    on_british_grid = crs.to_epsg() == _BRITISH_GRID
    for name, cells in zip(grid.names, grid.columns):
        is_named = says(_SQUARE_NAME, name)
        if not (is_named or _BRITISH_SQUARE.fullmatch(label(cells[placed[0]]))):
            continue
        squares = [label(cells[row]) for row in placed]
        is_british = on_british_grid and all(map(_BRITISH_SQUARE.fullmatch, squares))
        has_squares = any(map(str.isalpha if on_british_grid else _SQUARE.fullmatch, squares))
        if not (is_british or (is_named and has_squares)):
            continue
        # With fewer than five digits, they may be tens or hundreds of metres.
        if not (is_british and is_named and np.nanmax(points) >= SQUARE / 10):
            raise InputError(
                f"The column {name!r} of {reading.origin} seems to hold grid squares, from which "
                "the coordinates count. Export whole eastings and northings. If they are whole "
                "already, take that column out."
            )
        moved = points.copy()
        moved[placed] += [_british_corner(square) for square in squares]
        return moved
    return points


def _british_corner(square: str) -> tuple[int, int]:
    """Each letter picks one of 5 by 5 squares, from the north-west. SV is at the origin."""
    (big_row, big_column), (row, column) = (
        divmod("ABCDEFGHJKLMNOPQRSTUVWXYZ".index(letter), 5) for letter in square
    )
    return (5 * (big_column - 2) + column) * SQUARE, (5 * (3 - big_row) + 4 - row) * SQUARE
