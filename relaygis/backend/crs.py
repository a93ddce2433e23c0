"""Coordinate systems, through pyproj."""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..core.model.arrays import Points
from ..core.model.crs import Crs, Operation
from ..core.model.errors import InputError


class ProjCrs(Crs):
    """It and its transforms can be sent to a worker process."""

    def __init__(self, crs: CRS):
        super().__init__(crs.to_wkt(), crs.to_json_dict())
        self.crs = crs

    def parse(self, text: str) -> Crs:
        return parse_crs(text)

    def equals(self, other: ProjCrs) -> bool:
        return self.crs.equals(other.crs, ignore_axis_order=True)

    def nearest_code(self) -> str:
        return ":".join(self.crs.to_2d().to_authority() or ())

    def operation(self, target: ProjCrs) -> Operation:
        try:
            every = _transformer(self.crs, target.crs)
        except ProjError as error:
            raise InputError(
                f"There is no transform from {self.name} to {target.name}. "
                "Save the layer in another CRS with your GIS."
            ) from error
        chosen = one = every
        has_choice = not every.to_json()  # PROJ has not yet settled on an operation
        if self.anchor and has_choice and np.isfinite(every.transform(*self.anchor)).all():
            chosen = every.get_last_used_operation()
            one = Transformer.from_pipeline(chosen.to_proj4())
        forward, backward = (partial(_moved, one, every, way) for way in ("FORWARD", "INVERSE"))
        return Operation(forward, backward, chosen.description)


@lru_cache(maxsize=32)
def parse_crs(text: str) -> ProjCrs:
    try:
        return ProjCrs(CRS.from_user_input(text))
    except ProjError as error:
        raise ValueError(str(error)) from error


@lru_cache(maxsize=16)
def _transformer(source: CRS, target: CRS) -> Transformer:
    """PROJ searches its database for each, and a run asks for the same one a dozen times."""
    return Transformer.from_crs(source, target, always_xy=True)


def _moved(one: Transformer, every: Transformer, direction: str, points: Points) -> Points:
    def by(transformer: Transformer, some: Points) -> Points:
        # pyproj takes an array of one value for a scalar, which numpy deprecates.
        x, y = some.T.tolist() if len(some) == 1 else some.T
        return np.column_stack(transformer.transform(x, y, direction=direction))

    moved = by(one, points)
    if one is not every and (lost := ~np.isfinite(moved[:, 0])).any():
        moved[lost] = by(every, points[lost])  # off the edge of the operation's grid file
    return moved
