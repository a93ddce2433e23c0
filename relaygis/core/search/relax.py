"""Drop a relay from each of many windows at once, and pull the rest together until all links hold.

In numpy the cost is per call, so windows are the columns of (slots, windows) arrays. Positions
are complex numbers. Each *tick* rewires every window and takes a few steps; then each window moves
on by itself: one that holds drops a relay, and one that does not puts a relay back where it is
most needed. That leaves another plan of equal size, and so slack drifts round the network.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, Mask, Points, reach
from ..ground import Ground
from ..rules import Rules

Spots = NDArray[np.complex128]

import json
import os

P = dict(
    STEPS=8,
    GAIN=0.6,
    MOM=0.8,
    PAT=4,
    PAT2=2,
    TICKS=24,
    B=96,
    LO=6,
    HI=16,
    STRETCH=1.6,
    AIM0=-3.3,
    AIM1=-2.3,
    BACK=0,
    DROP=1,
    GIVE=0.7,
    WASTE=0.8,
    WP=1,
    CHECKS=10,
    JIT=0.0,
    WORTH=0.8,
    PG=3,
    LP=0,
    TABU=1,
    NEAR=0,
)
P.update(json.loads(os.environ.get("P", "{}")))


def spots(points: Points) -> Spots:
    return points[..., 0] + 1j * points[..., 1]


def points_of(spots: Spots) -> Points:
    return np.stack([spots.real, spots.imag], axis=-1)


@dataclass(frozen=True, eq=False)
class Wires:
    """The links that a wiring asks for. Ends index the flattened slots, then the ports."""

    slots: Ints
    others: Ints
    ranges: Floats  # a negative one is a distance that the ends must keep


class Wiring(Protocol):
    """Chooses the links by which the relays of each window would meet the rules."""

    rules: Rules
    ports: Spots  # the fixed nodes that the windows may link to
    port_is_sensor: Mask
    tags: Floats  # (slots, windows, any): what the wiring knows of each relay

    def wire(self, at: Spots, active: Mask) -> tuple[Wires, Mask]:
        """The links, and the windows in which they would be enough."""

    def tag(self, slots: Ints, wires: Wires, split: Ints) -> None:
        """Take note of new relays, put on the wires in the rows `split`."""


class Relaxation:
    """A batch of windows. `held` and `kept` are the last state of each in which all links held."""

    def __init__(
        self, at: Spots, active: Mask, wiring: Wiring, ground: Ground, rng: np.random.Generator
    ):
        self.wiring, self.ground, self.rng = wiring, ground, rng
        self.count, self.unit = at.shape[1], wiring.rules.sensor_range
        self.nodes = np.concatenate([at.ravel(), wiring.ports])
        self.at, self.active = self.nodes[: at.size].reshape(at.shape), active.copy()
        self.held, self.kept, self.held_tags = at.copy(), active.copy(), wiring.tags.copy()
        self.speed = np.zeros(at.size, dtype=complex)
        self.age = np.zeros(self.count, dtype=int)
        self.aim = 1 - 10 ** rng.uniform(
            P["AIM0"], P["AIM1"], self.count
        )  # short of the range, to get there
        self.load = np.ones(at.shape)
        self.last = np.zeros(self.count, dtype=int)
        self._weigh(wiring.wire(self.at, self.active)[0], np.ones(self.count, dtype=bool))
        self._drop(np.arange(self.count))

    def tick(self) -> None:
        wires, enough = self.wiring.wire(self.at, self.active)
        windows = wires.slots % self.count
        signs = np.sign(wires.ranges)
        self._pull(wires, np.abs(wires.ranges) * self.aim[windows] ** signs)
        if self.ground.limits_places:
            moved = self.active & (self.at != self.held)
            self.at[moved] = spots(self.ground.snap(points_of(self.at[moved])))
        excess = signs * np.abs(
            self.nodes[wires.others] - self.nodes[wires.slots]
        ) - wires.ranges * reach(1)
        overlong = np.flatnonzero(excess > 0)
        total = np.bincount(windows[overlong], excess[overlong], self.count)
        holds = enough & (total == 0)
        if not self.ground.open:
            holds &= self._on_good_ground(holds, wires)

        self.age += 1
        short = self.active.sum(axis=0) < self.kept.sum(axis=0)
        spent = ~holds & (
            (self.age >= np.where(short, P["PAT"], P["PAT2"]))
            | (short & (self.age >= 2) & (total > P["GIVE"] * self.unit))
        )
        overlong = overlong[(spent & short)[windows[overlong]] & (signs[overlong] > 0)]
        self._put_back(wires, overlong, excess)
        undo = spent.copy()
        undo[windows[overlong]] = False
        for now, then in (
            (self.at, self.held),
            (self.active, self.kept),
            (self.wiring.tags, self.held_tags),
        ):
            then[:, holds] = now[:, holds]
            now[:, undo] = then[:, undo]
        self._weigh(wires, holds)
        self._drop(np.flatnonzero(holds | undo))
        self.age[holds | spent] = 0
        self.speed.reshape(self.at.shape)[:, holds | spent] = 0

    def _pull(self, wires: Wires, aims: Floats) -> None:
        """Nesterov steps that draw the ends of each overlong link together."""
        size, free, speed = self.at.size, self.nodes[: self.at.size], self.speed
        limits, signs = wires.ranges * reach(1), np.sign(wires.ranges)
        for _ in range(P["STEPS"]):
            span = self.nodes[wires.others] - self.nodes[wires.slots]
            length = np.abs(span)
            over = np.flatnonzero(signs * length > limits)
            pull = span[over] * (1 - aims[over] / (length[over] + 1e-12))
            ends = np.concatenate([wires.slots[over], np.minimum(wires.others[over], size)])
            pull = np.concatenate([pull, -pull])
            force = np.bincount(ends, pull.real, size + 1) + 1j * np.bincount(
                ends, pull.imag, size + 1
            )
            step = (force * (P["GAIN"] / np.maximum(np.bincount(ends, minlength=size + 1), 1)))[
                :size
            ]
            speed *= P["MOM"]
            speed += step
            free += step + P["MOM"] * speed

    def _on_good_ground(self, holds: Mask, wires: Wires) -> Mask:
        good = holds.copy()
        slot, window = np.nonzero(self.active & holds & (self.at != self.held))
        good[window[~self.ground.allows(points_of(self.at[slot, window]))]] = False
        pairs = np.column_stack([wires.slots, wires.others])[
            good[wires.slots % self.count] & (wires.ranges > 0)
        ]
        is_sensor = np.concatenate([np.zeros(self.at.size, dtype=bool), self.wiring.port_is_sensor])
        blocked = ~self.ground.clear(points_of(self.nodes), is_sensor, pairs)
        good[pairs[blocked, 0] % self.count] = False
        return good

    def _weigh(self, wires, windows):
        if not P["DROP"]:
            return
        strain = (np.abs(self.nodes[wires.others] - self.nodes[wires.slots]) / wires.ranges) ** P[
            "LP"
        ] * (wires.ranges > 0)
        size = self.at.size
        load = (
            np.bincount(wires.slots, strain, size) + np.bincount(wires.others, strain, size)[:size]
        )
        self.load[:, windows] = load.reshape(self.at.shape)[:, windows]

    def _drop(self, windows: Ints) -> None:
        active = self.active[:, windows]
        weight = (self.load[:, windows] + 0.1) ** -P["DROP"]
        if P["TABU"]:
            weight[self.last[windows], np.arange(len(windows))] *= 1e-3
        if P["NEAR"]:
            d = np.abs(self.at[:, windows] - self.at[self.last[windows], windows])
            weight *= (d / d.mean(axis=0).clip(1e-9) + 0.3) ** -P["NEAR"]
        slots = (weight / self.rng.exponential(size=active.shape) * active).argmax(axis=0)
        self.active[slots, windows] = active.sum(axis=0) == 1

    def _put_back(self, wires: Wires, overlong: Ints, excess: Floats) -> None:
        """In each of their windows, put a relay on one of these links, likely the worst."""
        score = excess[overlong] * (self.rng.random(len(overlong)) ** P["BACK"])
        overlong = overlong[np.argsort(-score)]
        windows, first = np.unique(wires.slots[overlong] % self.count, return_index=True)
        split = overlong[first]
        slots = (self.kept & ~self.active)[:, windows].argmax(axis=0)
        near, far = self.nodes[wires.slots[split]], self.nodes[wires.others[split]]
        length = np.abs(far - near)
        share = np.minimum(
            0.5, wires.ranges[split] * self.rng.uniform(P["JIT"], 1, len(split)) / length
        )
        self.at[slots, windows] = far + (near - far) * share
        self.active[slots, windows] = True
        self.last[windows] = slots
        self.wiring.tag(slots * self.count + windows, wires, split)
