"""Which of two coordinates with no names is x, where only one order makes sense."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...core.inputs.placing import could_be_degrees
from ..crs import lies_in_area
from ..layer import Reading
from . import numbers, positions
from .grid import Grid


def x_comes_first(
    first: Sequence[str], second: Sequence[str], grid: Grid, reading: Reading
) -> bool | None:
    """None where either order is possible."""
    letters = {numbers.hemisphere(cell) or numbers.unmarked(cell)[1] for cell in first[:100]} - {""}
    if letters:
        return letters <= {"E", "W"}
    crs = reading.given_crs
    if are_degrees(first, second, reading):
        x_first, y_first = (np.nanmedian(np.abs(_sizes(cells))) <= 90 for cells in (second, first))
    elif crs is None:
        return True
    else:
        points = positions.parse(first, second, grid, reading, in_degrees=False)
        points = points[np.isfinite(points).all(axis=1)]
        x_first = lies_in_area(points, crs)
        y_first = lies_in_area(points[:, ::-1], crs)
    return None if x_first == y_first else bool(x_first)


def are_degrees(x: Sequence[str], y: Sequence[str], reading: Reading) -> bool:
    if reading.crs is not None and reading.given_crs is None:
        return False
    sizes = np.column_stack([_sizes(x), _sizes(y)])
    return could_be_degrees(sizes[np.isfinite(sizes).all(axis=1)])


def _sizes(cells: Sequence[str]) -> list[float]:
    """The whole part of each coordinate."""
    digits = (re.search(r"\d+(?:[ ,.']\d{3}(?=[ ,.']))*", cell) for cell in cells)
    return [float(re.sub(r"\D", "", found[0])) if found else np.nan for found in digits]
