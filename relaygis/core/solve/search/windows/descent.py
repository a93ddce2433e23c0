"""Run the window search on a plan, whole or in tiles, until its share of the effort is spent."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ....geometry.graphs import unique_pairs
from ....model.arrays import Floats, Points
from .. import work
from ..effort import Effort
from ..jobs import searched
from .fixed_nodes import LEAF, FixedNodes
from .improve import WINDOWS, improve_tree
from .start import restarted
from .tiles import TILE, cut

FOCUS = 0.6  # of the windows go by waste; the rest go anywhere, so that spare range drifts
LEAST_WASTE = 1e-3  # of a relay, so that there are shares even where none is wasteful
SHARPNESS = 2  # the power of the waste, so that the worst relays get most of those windows
MOST_WINDOWS_A_RELAY = 4  # in a batch: on a small plan more would only overlap
RESTART_WINDOWS = WINDOWS // 2  # in a batch, since a region has few relays
LEAST_TILES = 2  # a plan that would fill no more tiles is searched whole
STALE = 4  # batches without a saving before regions are restarted, and one more for each
RELAYS_A_STALE_BATCH = 8  # relays, since a larger plan takes longer to look over
CYCLE = 3  # batches from one restart to the next
PATIENCE = 3  # batches without a saving that end a restart
LEEWAY = 1  # relays that a restart may cost


@dataclass(frozen=True, eq=False)
class Descent:
    """`prices` are the shares of a relay that each fixed node's group, or a leaf, accounts for."""

    fixed: FixedNodes
    prices: Floats
    effort: Effort
    rng: np.random.Generator
    executor: Executor | None

    def run(self, relays: Points, units: float = math.inf) -> Points:
        """Return the smallest plan found. The one being searched may be a little larger."""
        until = self.effort.done + units
        best = relays
        stale = 0
        while self.effort.done < until and not self.effort.stop_reason(len(best)):
            stale += 1
            is_stuck = stale > STALE + len(relays) / RELAYS_A_STALE_BATCH
            if len(relays) > LEAST_TILES * TILE:
                relays = self._round(relays)
            elif is_stuck and stale % CYCLE == 0 and self.fixed.open_ground:
                relays = self._restart(relays, len(best))
            else:
                windows = min(WINDOWS, MOST_WINDOWS_A_RELAY * len(relays))
                centres = self.rng.choice(relays, windows, p=self._focus(relays))
                relays = self._batch(relays, centres, len(best))
            if len(relays) < len(best):
                stale = 0
                self.effort.note_gain()
            if len(relays) <= len(best):
                best = relays
        return best

    def _batch(self, relays: Points, centres: Points, best: int) -> Points:
        relays, units = improve_tree(self.fixed, relays, centres, self.rng)
        self.effort.spend(units, min(len(relays), best))
        return relays

    def _restart(self, relays: Points, best: int) -> Points:
        centre = self.rng.choice(relays, p=self._focus(relays))
        trial, region = restarted(self.fixed, relays, centre, self.rng, self.effort.monitor)
        self.effort.spend(work.RESTART_NODES(len(self.fixed.points)), best)
        failures = 0
        while (
            failures < PATIENCE and len(trial) >= len(relays) and not self.effort.stop_reason(best)
        ):
            count = len(trial)
            trial = self._batch(trial, self.rng.choice(region, RESTART_WINDOWS), best)
            failures = 0 if len(trial) < count else failures + 1
        return trial if len(trial) <= best + LEEWAY else relays

    def _round(self, relays: Points) -> Points:
        pieces = cut(self.fixed, relays, self._focus(relays), self.rng)
        kept = np.ones(len(relays), dtype=bool)
        added = []
        count = len(relays)
        self.effort.spend(work.TILING_NODES(len(self.fixed.points) + count), count)
        for piece, (result, units) in searched(pieces, self.executor, self.effort.monitor):
            kept[piece.rows] = False
            added.append(result)
            count += len(result) - len(piece.rows)
            self.effort.spend(units, count)
            if self.effort.stop_reason(count) in ("optimal", "effort"):
                break
        return np.vstack([relays[kept], *added])

    def _focus(self, relays: Points) -> Floats:
        """Return each relay's share of the windows: most where it earns less than it costs."""
        fixed = self.fixed
        first = len(self.fixed.points)
        near = fixed.near(relays)
        serving = near.linked & (near.others < first)
        alike = np.where(fixed.groups == LEAF, -1 - np.arange(first), fixed.groups)
        firsts, kind = np.unique(alike, return_index=True, return_inverse=True)[1:]
        delegates = firsts[kind]  # one node stands for each group
        node, relay = unique_pairs(np.c_[delegates[near.others[serving]], near.relays[serving]]).T
        earned = np.bincount(
            relay - first, self.prices[node] / np.bincount(node)[node], len(relays)
        )
        waste = np.clip(1 - earned, LEAST_WASTE, 1) ** SHARPNESS
        focus: Floats = FOCUS * waste / waste.sum() + (1 - FOCUS) / len(relays)
        return focus
