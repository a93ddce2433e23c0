"""Drop a relay from each of many windows at once, and pull the rest together until all links hold.

Each *tick* rewires every window and pulls; then each window moves on by itself. One that holds
drops a relay. One that is stuck puts a relay back where it is most needed, which leaves another
plan of equal size. The next drop is near that relay, so spare range drifts round the network
until enough of it meets in one place.
"""

from __future__ import annotations

import numpy as np

from ....ground import Ground
from ....model.arrays import Floats, Ints, Mask, reach
from .wires import Spots, Wires, Wiring, points_of, pull, spots

AIMS = 0.0005, 0.004  # how far short of the range to aim, so as to get there
MOST_TICKS = 6, 8  # ticks: after a drop, and after putting back
PROGRESS = 0.6, 0.8  # likewise: a window is stuck if it keeps this share of its overshoot
HOPELESS = 0.8  # sensor ranges of overshoot after a drop
NEARNESS = 3  # how strongly a drop prefers the neighbours of the latest relay
NEAR_ENOUGH = 0.3  # of the mean distance, added to each, so that the very nearest is not certain
LEAST_DEGREE = 0.1  # added to a relay's links, so that chance also decides among those with none
SPARING = 1000  # times less likely to drop the latest relay, which would undo the last step
SPLIT_CHANCE = 2  # the power of a random factor on each overshoot, so that lesser wires get split
AT_EASE = 1 + 1e-6  # of its range: the aim of a link that holds, so that rounding does not pull it


class Batch:
    """A batch of windows. `held` and `kept` are the last state of each in which all links held.

    `misses` is the overshoot that made a window put its latest relay back: the less, the nearer
    that relay is to being spare.
    """

    def __init__(
        self, at: Spots, active: Mask, wiring: Wiring, ground: Ground, rng: np.random.Generator
    ):
        self.wiring = wiring
        self.ground = ground
        self.rng = rng
        self.count = at.shape[1]
        self.held = at.copy()
        self.kept = active.copy()
        self._held_tags = wiring.tags.copy()
        self.misses = np.full(self.count, np.inf)

        self._nodes = np.concatenate([at.ravel(), wiring.ports])
        self._at = self._nodes[: at.size].reshape(at.shape)
        self._active = active.copy()
        self._speed = np.zeros(at.shape, dtype=np.complex64)
        self._aims = 1 - AIMS[0] * (AIMS[1] / AIMS[0]) ** rng.random(self.count)
        self._ages, self._latest = np.zeros((2, self.count), dtype=np.intp)
        self._overshoot: Floats = np.zeros(self.count)
        self._pending = np.zeros(self.count)  # the miss of a relay that does not hold yet
        self._degrees = self._count_wires(wiring.wire(self._at, self._active)[0])
        self._drop(np.arange(self.count))

    def tick(self) -> None:
        wires, enough = self.wiring.wire(self._at, self._active)
        windows = wires.slots % self.count
        self._move(wires, windows)
        excess = self._excess(wires)
        overlong = np.flatnonzero(excess > 0)
        overshoot = np.bincount(windows[overlong], excess[overlong], self.count).astype(float)
        holds = self._on_good_ground(enough & (overshoot == 0), wires)
        short = self._active.sum(axis=0) < self.kept.sum(axis=0)
        stuck = ~holds & self._out_of_patience(short, overshoot)

        self.misses[holds] = np.where(short, np.inf, self._pending)[holds]
        self._degrees[:, holds] = self._count_wires(wires)[:, holds]
        overlong = overlong[(stuck & short)[windows[overlong]] & (wires.ranges[overlong] > 0)]
        refilled = self._put_back(wires, overlong, excess[overlong])
        self._pending[refilled] = overshoot[refilled]
        undone = np.flatnonzero(stuck & (np.bincount(refilled, minlength=self.count) == 0))
        states = (
            (self._at, self.held),
            (self._active, self.kept),
            (self.wiring.tags, self._held_tags),
        )
        for now, then in states:
            then[:, holds] = now[:, holds]
            now[:, undone] = then[:, undone]
        self._drop(np.concatenate([np.flatnonzero(holds), undone]))
        self._ages[holds | stuck] = self._speed[:, holds | stuck] = 0

    def _excess(self, wires: Wires) -> Floats:
        lengths = np.abs(self._nodes[wires.others] - self._nodes[wires.slots])
        excess: Floats = np.copysign(lengths, wires.ranges) - wires.ranges * reach(1)
        return excess

    def _move(self, wires: Wires, windows: Ints) -> None:
        """Pull the wires. One that holds is left alone until an end moves, as it may be taut."""
        moved = np.append(self._at != self.held, False)
        astir = (
            moved[wires.slots] | moved.take(wires.others, mode="clip") | (self._excess(wires) > 0)
        )
        aims = np.where(astir, self._aims[windows], AT_EASE)
        # A distance to keep is aimed at from as far above as a range is from below.
        aims = np.where(wires.ranges > 0, aims, aims - 2) * wires.ranges
        self._at += pull(self._nodes, wires, aims, self._speed.reshape(-1)).reshape(self._at.shape)
        if self.ground.limits_places:
            moved = self._active & (self._at != self.held)
            self._at[moved] = spots(self.ground.snap(points_of(self._at[moved])))

    def _out_of_patience(self, short: Mask, overshoot: Floats) -> Mask:
        self._ages += 1
        stalled = (self._ages > 1) & (overshoot >= np.where(short, *PROGRESS) * self._overshoot)
        hopeless = short & (overshoot > HOPELESS * self.wiring.link_model.ranges.aims[0])
        self._overshoot = overshoot
        out: Mask = stalled | hopeless | (self._ages >= np.where(short, *MOST_TICKS))
        return out

    def _on_good_ground(self, holds: Mask, wires: Wires) -> Mask:
        if self.ground.limits_places:
            slot, window = np.nonzero(self._active & holds & (self._at != self.held))
            holds[window[~self.ground.allows(points_of(self._at[slot, window]))]] = False
        if (link_model := self.wiring.link_model).blocks:
            links = holds[wires.slots % self.count] & (wires.ranges > 0)
            pairs = np.column_stack([wires.slots[links], wires.others[links]])
            at = points_of(self._at.ravel())
            nodes = (
                link_model.antennas(at, 0, self.ground.mounts(at), True) + self.wiring.port_antennas
            )
            blocked = ~link_model.clear(nodes, pairs, roughly=True)  # a move is checked later
            holds[pairs[blocked, 0] % self.count] = False
        return holds

    def _count_wires(self, wires: Wires) -> Ints:
        ends = np.concatenate([wires.slots, wires.others])
        return np.bincount(ends, minlength=self._at.size)[: self._at.size].reshape(self._at.shape)

    def _drop(self, windows: Ints) -> None:
        """Drop a relay at random: likely one with few links near the latest, but not that one."""
        active = self._active[:, windows]
        latest = self._latest[windows]
        away = np.abs(self._at[:, windows] - self._at[latest, windows])
        away = away / (away.mean(axis=0) + 1e-12) + NEAR_ENOUGH
        delay = self.rng.exponential(size=away.shape) * away**NEARNESS
        delay *= self._degrees[:, windows] + LEAST_DEGREE
        delay[latest, np.arange(len(windows))] *= SPARING
        slots = np.where(active, delay, np.inf).argmin(axis=0)
        self._active[slots, windows] = active.sum(axis=0) == 1

    def _put_back(self, wires: Wires, overlong: Ints, excess: Floats) -> Ints:
        """Put a relay on an overlong wire of each window, likely the worst, and return those."""
        overlong = overlong[np.argsort(excess * self.rng.random(len(overlong)) ** SPLIT_CHANCE)]
        chosen = np.full(self.count, -1)
        np.maximum.at(chosen, wires.slots[overlong] % self.count, np.arange(len(overlong)))
        windows = np.flatnonzero(chosen >= 0)
        split = overlong[chosen[windows]]
        near = self._nodes[wires.slots[split]]
        far = self._nodes[wires.others[split]]
        share = wires.ranges[split] * self.rng.random(len(split)) / np.abs(far - near)
        slots = self._latest[windows] = (self.kept & ~self._active)[:, windows].argmax(axis=0)
        self._at[slots, windows] = far + (near - far) * np.minimum(share, 0.5)  # up to halfway
        self._active[slots, windows] = True
        self.wiring.tag(slots * self.count + windows, wires, split)
        return windows
