"""Search a tile just below the cost of its best plan, led by weights on what is left unmet.

Each step takes out the relay that loses least and puts in the candidates that gain most. An item
that stays bare grows heavier, as does a network that stays in parts, until it is attended to.
The relaxed cover gives the first weights, and rules out candidates that waste too much.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints, no_nodes
from ....model.monitor import Monitor
from ..work import RELAXED_ENTRIES, SWAP_STEPS, TILE_CANDIDATES
from .parts import Parts, split
from .region import Prices, Tile

SLOTS = 64  # relays at most, since sets of them are the bits of one word
FIRST_WEIGHT = 10.0
PRICE_WEIGHT = 100.0  # more, for an item whose price is a whole relay's
PART_GAIN = 0.3  # of weight a step, for each extra part, where a bare item gains 1
HALF_LIFE = 10_000  # steps after which the weights are halved, so that old troubles fade
TWO_OUT = 0.25  # the chance of taking out a second relay
RANDOM_OUT = 0.03  # and that of taking out any relay
BARRED = 3  # steps for which a relay that was taken out stays out
DRIFT = 0.1  # of the steps look for another plan of the same cost, for the next search to start on
SHARE_USES = 1000  # that a whole share of the relaxed cover counts as
CHEAPER = 1e-6
STEPS_A_LOOK = 200  # at the monitor


class Improved(NamedTuple):
    chosen: Ints
    uses: Ints  # how often each candidate was put in


@dataclass(frozen=True, eq=False)
class TileSearch:
    """It stops after so much `work`, or at a cost of `least`."""

    tile: Tile
    work: float
    least: float
    seed: int

    def search(self, monitor: Monitor) -> tuple[Improved, float]:
        """Return candidates that cost no more than the tile's plan, and the work done."""
        tile = self.tile
        if not len(tile.reaches):
            return Improved(no_nodes(), np.zeros(len(tile.nodes), dtype=np.intp)), 0
        steps = self.work / SWAP_STEPS(1)
        drift_from = (1 - DRIFT) * steps
        prices = tile.prices(monitor)
        swaps = Swaps(tile, prices, np.random.default_rng(self.seed))
        best = swaps.chosen
        cost = swaps.cost
        saving = CHEAPER if np.ptp(tile.costs) else tile.costs[0] - CHEAPER  # the least there is
        while swaps.steps < drift_from + DRIFT * steps and cost > max(self.least, 0):
            if swaps.steps % STEPS_A_LOOK == 0 and monitor.stopped():
                break
            if cost - saving < prices.least:  # these candidates hold no cheaper plan
                drift_from = min(drift_from, swaps.steps)
            drifting = swaps.steps >= drift_from
            if not swaps.step(cost + CHEAPER if drifting else cost - saving):
                continue
            if not (tile.confirm(swaps.chosen) or swaps.holds_without_lost_links()):
                continue
            best = swaps.chosen
            cost = swaps.cost
            if drifting:
                break
        setup = TILE_CANDIDATES(len(tile.nodes)) + RELAXED_ENTRIES(tile.reaches.sum())
        return Improved(best, swaps.uses), SWAP_STEPS(swaps.steps) + setup


class Swaps:
    """Chosen candidates stand in numbered slots."""

    def __init__(self, tile: Tile, prices: Prices, rng: np.random.Generator):
        self.tile = tile
        self.rng = rng
        self.steps = 0
        self.cost = 0.0
        items, count = tile.reaches.shape
        self.uses: Ints = (SHARE_USES * prices.shares).astype(np.intp)
        usual = tile.costs[: tile.size].mean()
        self._least_with = prices.least + prices.waste  # the least cost of a plan with each
        self._options = [np.flatnonzero(row) for row in tile.reaches]
        self._reached = np.ascontiguousarray(tile.reaches.T)
        self._weights: Floats = (FIRST_WEIGHT + PRICE_WEIGHT * prices.of_items / usual).astype(
            np.float32
        )
        self._part_weight = FIRST_WEIGHT
        self._worth = 1 / np.maximum(tile.costs, tile.costs.max() / 100)
        self._free_at = np.asarray(rng.random(count) - 1)  # the step from which each may be put in
        self._slots = np.zeros(SLOTS, dtype=np.intp)  # the candidate in each
        self._filled = 0  # as bits
        self._vacant = np.full(SLOTS, np.inf)  # 0 for a slot that is filled
        self._held = np.zeros((SLOTS, items), dtype=np.float32)  # the items that each reaches
        self._depths = (1 - tile.wanted).astype(np.float32)  # from 1 up, an item has enough
        self._beside = np.zeros(count, dtype=np.uint64)  # the slots that each candidate joins
        self._latest = 0
        self._cheapest = float(tile.costs.min())
        for candidate in range(tile.size):
            self._put_in(candidate)

    @property
    def chosen(self) -> Ints:
        return np.extract(self._vacant == 0, self._slots)

    def step(self, most: float) -> bool:
        """Swap relays, for a cost of at most `most`. Returns whether they then make a plan."""
        self.steps += 1
        second, blind, pick = self.rng.random(3).tolist()
        parts = self._take_out(blind < RANDOM_OUT)
        if second < TWO_OUT:
            parts = self._take_out(False)
        while self.cost > most and self._filled:
            parts = self._take_out(False)
        bare = (self._depths <= 0).nonzero()[0]
        while (len(bare) or len(parts) > 1) and most - self.cost >= self._cheapest:
            candidate = self._best(bare, parts, most, pick)
            if candidate is None:
                break
            beside = int(self._beside[candidate])
            bit = self._put_in(candidate)
            parts = [part for part in parts if not part & beside] + [
                bit | sum(part for part in parts if part & beside)
            ]
            bare = (self._depths <= 0).nonzero()[0]
            pick = pick * 997 % 1
        self._weights[bare] += 1
        self._part_weight += PART_GAIN * max(len(parts) - 1, 0)
        if self.steps % HALF_LIFE == 0:
            self._weights = self._weights / 2 + 1
            self._part_weight = self._part_weight / 2 + 1
        return not len(bare) and len(parts) == 1

    def holds_without_lost_links(self) -> bool:
        """Take note that the tile has lost some links, and return whether the plan is one part."""
        slots = np.flatnonzero(self._vacant == 0)
        bits = (
            self.tile.joined[self._slots[slots]]
            * (np.uint64(1) << slots.astype(np.uint64))[:, None]
        )
        self._beside = np.bitwise_or.reduce(bits, axis=0)
        return len(self._parts().whole) == 1

    def _parts(self) -> Parts:
        return split(self._beside.take(self._slots).tolist(), self._filled)

    def _take_out(self, blindly: bool) -> list[int]:
        """Take out the relay that loses least for its cost. Returns the parts that are left."""
        if not self._filled:
            return []
        parts = self._parts()
        losses = self._held @ (self._weights * (self._depths <= 1)) + self._part_weight * np.array(
            parts.gained
        )
        losses = (
            losses * self._worth.take(self._slots)
            + self._vacant
            + self.rng.random(SLOTS) * (1e9 if blindly else 0.5)
        )
        losses[self._latest] += 1e6
        slot = int(losses.argmin())
        candidate = self._slots[slot]
        bit = 1 << slot
        self._filled ^= bit
        self._vacant[slot] = np.inf
        self._free_at[candidate] = self.steps + BARRED
        self._depths -= self._held[slot]
        self._beside &= np.uint64(self._filled)
        self.cost -= self.tile.costs[candidate]
        return parts.without(slot)

    def _best(self, bare: Ints, parts: list[int], most: float, pick: float) -> int | None:
        """Return the candidate that gains most for its cost, for a bare item or else for a part."""
        if self._filled == (1 << SLOTS) - 1:
            return None
        if len(bare):
            options = self._options[bare[int(pick * len(bare))]]
        else:
            options = (self._beside & np.uint64(parts[int(pick * len(parts))])).nonzero()[0]
        free_at = self._free_at.take(options)
        touched = (self._beside.take(options) & np.array(parts, dtype=np.uint64)[:, None]) != 0
        gains = self._weights.take(bare) @ self.tile.reaches[bare].take(options, axis=1)
        gains = gains + self._part_weight * touched.sum(axis=0)
        # Of equals, the one that has been out longest goes in.
        gains = (gains + 1 - free_at / (self.steps + 1)) * self._worth.take(options)
        least = np.maximum(
            self.cost + self.tile.costs.take(options), self._least_with.take(options)
        )
        gains[(free_at > self.steps) | (least > most)] = -1
        best = gains.argmax() if len(options) else None
        return None if best is None or gains[best] < 0 else int(options[best])

    def _put_in(self, candidate: int) -> int:
        """Put a candidate in the plan, and return the bit of its slot."""
        bit = ~self._filled & (self._filled + 1)
        slot = self._latest = bit.bit_length() - 1
        self._filled |= bit
        self._slots[slot] = candidate
        self._vacant[slot] = 0
        self._free_at[candidate] = 1e18
        self.uses[candidate] += 1
        self._held[slot] = self._reached[candidate]
        self._depths += self._held[slot]
        self._beside[self.tile.joined[candidate].nonzero()[0]] |= np.uint64(bit)
        self.cost += self.tile.costs[candidate]
        return bit
