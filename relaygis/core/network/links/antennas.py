"""Nodes as a link sees them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ...model.arrays import Floats, Ints, Mask, Pairs, Points

ROUND = 8  # places that stand for a circle: the corners of an octagon that holds it
_ANGLES = 2 * np.pi * np.arange(ROUND) / ROUND
_CORNERS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) / np.cos(np.pi / ROUND)


@dataclass(frozen=True, eq=False)
class Antennas:
    """Each node's place on the plane, its kind, and its antenna's height above the ground.

    Its `slack` is how far from that place it may be mounted. Its `gains` are dB beyond those of a
    sensor's or a relay's antenna. Unless told, it has none.
    """

    points: Points
    is_sensor: Mask
    heights: Floats
    slack: Floats
    gains: Floats = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        if not len(self.gains):
            object.__setattr__(self, "gains", np.zeros(len(self.points)))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Ints | Mask | slice) -> Antennas:
        return Antennas(*(column[rows] for column in vars(self).values()))

    def __add__(self, more: Antennas) -> Antennas:
        return Antennas(*map(np.concatenate, zip(vars(self).values(), vars(more).values())))

    def ends_of(self, pairs: Pairs) -> tuple[Antennas, Pairs]:
        """Return the nodes that some pairs name, each once, and the pairs as they number them."""
        ends = pairs.ravel()
        places = np.arange(len(ends))
        numbers = np.empty(len(self), dtype=np.intp)
        numbers[ends] = places  # of a node's several places, one stays
        rows = ends.compress(numbers.take(ends) == places)
        numbers[rows] = places[: len(rows)]
        nodes = Antennas(*(column.take(rows, axis=0) for column in vars(self).values()))
        return nodes, numbers.take(pairs)

    def displaced(self, pairs: Pairs, wanted: Mask) -> Iterator[tuple[Ints, Antennas, Pairs]]:
        """Yield (rows, nodes, pairs) of the links with their ends all round their slack.

        Links that are no longer `wanted` are passed over.
        """
        used, ends = self.ends_of(pairs)
        nodes = used[np.arange(len(used)).repeat(ROUND)]
        ends = ends * ROUND
        steps = np.tile(_CORNERS, (len(used), 1)) * nodes.slack[:, None]
        nodes = replace(nodes, points=nodes.points + steps, slack=0 * nodes.slack)
        turns = np.where(self.slack[pairs] > 0, ROUND, 1)
        for turn in range(ROUND):
            tried = (np.arange(ROUND) < turns[:, :1]) & (wanted & (turn < turns[:, 1]))[:, None]
            rows, own = np.nonzero(tried & (turns > 1).any(axis=1, keepdims=True))
            if len(rows):
                yield rows, nodes, ends[rows] + np.column_stack([own, np.full(len(own), turn)])
