"""One vector input as a front end hands it over, and the checks that every front end makes on it.

`origin` names the layer for people. `rows` gives each point's row number in it; the parts of a
multipoint share one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..geometry.plane import impossible
from ..model.arrays import Ints, Mask, Points, no_points
from ..model.errors import InputError, counted, name_rows
from ..model.plan_fields import recognised_fields
from ..model.survey import Crs, Shapes, Transform
from .record import Record
from .survey.crs import into_sensors_crs


@dataclass(frozen=True, eq=False)
class Layer:
    """A vector input that is still in its own CRS. `origin` names it in messages."""

    origin: str
    crs: Crs | None
    shapes: Shapes
    rows: Ints | None = None  # of each shape, as the user would count them
    fields: Sequence[str] = ()
    text: Callable[[str], list[str]] = lambda _field: []  # a field's value at each shape
    unit: float | None = None  # metres in one unit of a local grid, where the layer states it
    is_partial: bool = False  # whether features outside the region were never read
    recorded_fields: Sequence[str] | None = None  # that its plan's record lists, if it has one
    record: Record | None = None

    @property
    def plan_fields(self) -> list[str]:
        """Return the fields that a plan gave the layer. Any other is the user's."""
        made = self.recorded_fields
        if made is None:
            made = recognised_fields(self.fields)
        return [name for name in self.fields if name in made]

    def text_or_blank(self, name: str) -> list[str]:
        found = [field for field in self.fields if field.lower() == name]
        return self.text(max(found)) if found else [""] * self.shapes.count

    def has_role(self, role: str) -> Mask:
        """Return which of a plan's nodes have this `role`, such as "existing" or "new"."""
        return np.array([text.lower() == role for text in self.text_or_blank("role")], dtype=bool)

    def into(self, crs: Crs | None, unit: float) -> Transform:
        """Return the transform to the sensors' CRS or local grid.

        With no unit, it is on that grid.
        """
        transform = into_sensors_crs(self.crs, crs, self.origin)
        ratio = (self.unit or unit) / unit
        return transform if ratio == 1 else lambda points: points * ratio


def points_of(layers: Sequence[Layer], crs: Crs | None, unit: float) -> Points:
    """Return the points of all the layers, in the sensors' CRS."""
    return np.vstack([no_points(), *(one.into(crs, unit)(one.shapes.points) for one in layers)])


NEAR_ZERO = 1.0  # degrees: with another point this near, 0°, 0° is a real place


def left_out(origin: str, rows: Ints | Sequence[int], lack: str = "position") -> str:
    """Return the warning about rows that are not used."""
    return f"Left out {counted(len(rows), 'row')} of {origin} with no {lack}: {name_rows(rows)}."


def at_null_island(crs: Crs | None, points: Points) -> Mask:
    """Return which points are alone at 0°, 0°, which a receiver saves when it has no fix."""
    zero: Mask = (points[:, 0] == 0) & (points[:, 1] == 0)
    zero &= crs is not None and crs.metres_per_unit is None
    if zero.all() or (zero.any() and np.abs(points[~zero]).max(axis=1).min() < NEAR_ZERO):
        zero[:] = False
    return zero


def holds_none(origin: str, wanted: str = "points") -> InputError:
    return InputError(f"{origin} holds no {wanted}. Choose a file or layer that does.")


def require_possible(crs: Crs | None, points: Points, rows: Ints, origin: str) -> None:
    """Refuse coordinates that cannot be in their CRS, naming their rows."""
    wrong = impossible(crs, points)
    if wrong.any():
        x, y = points[wrong][0]
        raise InputError(
            f"{origin} has coordinates that are impossible in {crs.name if crs else 'metres'}, "
            f"such as x = {x:.10g}, y = {y:.10g}: {name_rows(rows[wrong])}. Check that the CRS "
            "is right and that x and y are not swapped."
        )


def find_name(wanted: str, names: list[str], complaint: str) -> str:
    """Return the name of a layer or column, in any letter case."""
    if wanted in names:
        return wanted
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if len(alike) != 1:
        raise InputError(f"{complaint} {wanted!r}. It has: {', '.join(names) or 'none'}.")
    return alike[0]
