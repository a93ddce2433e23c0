"""The links that a batch of windows asks for, and the steps that pull them into range.

In numpy the cost is per call, so windows are the columns of (slots, windows) arrays, and each slot
may hold a relay. Positions are complex numbers.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ....model.arrays import Floats, Ints, Mask, Points
from ....network.links import Antennas, LinkModel

Spots = NDArray[np.complexfloating]

STEPS = 12
GAIN = 0.6
MOMENTUM = 0.8
LOOSE = 0.5  # of its range, past which a wire is not watched
RECOUNT = 3  # steps between counts of the wires that pull at each relay


def spots(points: Points) -> Spots:
    return points[..., 0] + 1j * points[..., 1]


def points_of(spots: Spots) -> Points:
    return np.stack([spots.real, spots.imag], axis=-1)


@dataclass(frozen=True, eq=False)
class Wires:
    """Ends index the flattened slots, then the ports."""

    slots: Ints
    others: Ints
    ranges: Floats  # a negative one is a distance that the ends must keep


class Wiring(Protocol):
    """Chooses the links by which the relays of each window would meet the rules."""

    link_model: LinkModel
    ports: Spots  # the fixed nodes that the windows may link to
    port_antennas: Antennas
    tags: Floats  # (slots, windows, any): what the wiring knows of each relay

    def wire(self, at: Spots, active: Mask) -> tuple[Wires, Mask]:
        """Return the links, and the windows in which they would be enough."""

    def tag(self, slots: Ints, wires: Wires, split: Ints) -> None:
        """Take note of new relays, put on the wires in the rows `split`."""


def pull(nodes: Spots, wires: Wires, aims: Floats, speed: Spots) -> Spots:
    """Return how far each slot moves in Nesterov steps that bring wires to the lengths aimed at.

    Only wires on the wrong side of their aim pull. Updates `speed`. Spans and shifts are short, so
    single precision serves.
    """
    size = len(speed)
    first = (nodes[wires.others] - nodes[wires.slots]).astype(np.complex64)
    # Each wire is listed once for every end that can move, and a loose one not at all.
    taut = np.abs(first) * np.sign(wires.ranges) > wires.ranges - LOOSE * aims
    rows = np.flatnonzero(taut)
    back = np.flatnonzero(taut & (wires.others < size))
    own = np.concatenate([wires.slots[rows], wires.others[back]])
    other = np.concatenate([np.minimum(wires.others[rows], size), wires.slots[back]])
    first = np.concatenate([first[rows], -first[back]])
    rows = np.concatenate([rows, back])
    aims = aims[rows].astype(np.float32)
    sides = np.sign(wires.ranges[rows]).astype(np.float32)
    cells = (2 * own[:, None] + [0, 1]).ravel()  # of the real and imaginary parts

    shift = np.zeros(size + 1, dtype=np.complex64)  # the last is that of every port
    for turn in range(STEPS):
        span = first + shift.take(other) - shift.take(own)
        share = 1 - aims / (np.abs(span) + np.float32(1e-12))
        pulling = share * sides > 0
        if turn % RECOUNT == 0:
            gain = GAIN / np.maximum(np.bincount(own, pulling, size), 1)
        span *= share * pulling
        force = np.bincount(cells, span.view(np.float32), 2 * size).astype(float).view(complex)
        step = (force * gain).astype(np.complex64)
        speed *= MOMENTUM
        speed += step
        shift[:size] += step + MOMENTUM * speed
    return shift[:size]
