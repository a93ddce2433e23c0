"""One vector input, as a front end hands it over."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Ints, Points, no_points
from ..model.survey import Crs, Shapes, Transform
from .crs import into_sensors_crs


@dataclass(frozen=True, eq=False)
class Layer:
    """It is still in its own CRS. `origin` names it in messages."""

    origin: str
    crs: Crs | None
    shapes: Shapes
    rows: Ints | None = None  # of each shape, as the user would count them
    fields: Sequence[str] = ()
    text: Callable[[str], list[str]] = lambda _field: []  # a field's value at each shape
    unit: float | None = None  # metres in one unit of a local grid, where the layer states it
    is_partial: bool = False  # whether features outside the region were never read

    def text_or_blank(self, name: str) -> list[str]:
        found = [field for field in self.fields if field.lower() == name]
        return self.text(max(found)) if found else [""] * self.shapes.count

    def into(self, crs: Crs | None, unit: float) -> Transform:
        """The transform to the sensors' CRS or local grid. With no unit, it is on that grid."""
        transform = into_sensors_crs(self.crs, crs, self.origin)
        ratio = (self.unit or unit) / unit
        return transform if ratio == 1 else lambda points: points * ratio


def points_of(layers: Sequence[Layer], crs: Crs | None, unit: float) -> Points:
    """The points of all the layers, in the sensors' CRS."""
    return np.vstack([no_points(), *(one.into(crs, unit)(one.shapes.points) for one in layers)])
