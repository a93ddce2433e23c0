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
    for name, cells in zip(grid.names, grid.columns):
        squares = [cells[row].upper() for row in placed]
        stated = set(squares) - {""}
        is_british = all(map(_BRITISH_SQUARE.fullmatch, stated)) and crs.to_epsg() == _BRITISH_GRID
        is_named = says(_SQUARE_NAME, name)
        if not stated or not (is_british or (is_named and all(map(_SQUARE.fullmatch, stated)))):
            continue
        # With fewer than five digits, they may be tens or hundreds of metres.
        if not (is_british and is_named and all(squares) and np.nanmax(points) >= SQUARE / 10):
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
