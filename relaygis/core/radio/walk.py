"""The packets of a walk test, as the fit takes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..model.arrays import Floats, Ints, Mask, Points, labels_of
from .signal import LOWEST

PLACE = 20.0  # metres a side; packets within one square fade alike, and count as one


@dataclass(frozen=True, eq=False)
class Walk:
    """Packets between a sensor that moves and relays or gateways that stand still."""

    points: Points  # of the moving end, in metres on a plane
    lengths: Floats
    heights: Floats  # (packets, 2): of the moving antenna, and of the fixed one
    signal: Floats  # dBm; NaN for a lost packet
    gateways: Ints  # the fixed end, as an index of `names`
    saturated: Mask  # where the signal is only the least that it can be
    handicaps: Floats  # dB by which a packet needs more signal than the radio does
    names: Sequence[str]
    diffraction: Floats | None = None  # dB over a DEM, NaN where it is unknown; None if flat
    in_buildings: Floats | None = None  # metres of the link; None if buildings are not known
    gains: Floats | float = 0.0  # dB of the fixed antenna, beyond a relay's

    def __getitem__(self, rows: Mask | Ints) -> Walk:
        values: list[Any] = [getattr(self, field.name) for field in fields(self)]
        values = [one[rows] if isinstance(one, np.ndarray) else one for one in values]
        return Walk(*values)

    @property
    def heard(self) -> Mask:
        heard: Mask = ~np.isnan(self.signal)
        return heard

    @property
    def is_sensor(self) -> Mask:
        return np.tile([True, False], (len(self.lengths), 1))

    @cached_property
    def weights(self) -> Floats:
        """Each packet's share of its place."""
        weights: Floats = 1 / np.bincount(self.places)[self.places]
        return weights

    @property
    def usual_heights(self) -> Floats:
        """The geometric mean of the moving antenna's heights, and of the fixed ends'."""
        logs = np.log(np.maximum(self.heights, LOWEST))
        by_end = 1 / np.bincount(self.gateways)[self.gateways]
        means = np.average(logs, 0, np.column_stack([self.weights, by_end]))
        heights: Floats = np.exp(means).round(2)
        return heights

    @cached_property
    def places(self) -> Ints:
        """The place of each packet, numbered from 0. Each gateway has places of its own."""
        return labels_of(squares(self.points, PLACE), self.gateways)


def squares(points: Points, side: float) -> Ints:
    """Return the square of each point, numbered from 0."""
    return labels_of(*np.floor(points / side).T)
