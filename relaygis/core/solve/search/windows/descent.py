"""Run the window search on a plan, whole or in tiles, until its share of the effort is spent."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ....model.arrays import Points
from .. import work
from ..effort import Effort
from ..jobs import searched
from .fixed_nodes import FixedNodes
from .improve import WINDOWS, improve_tree
from .tiles import TILE, cut

MOST_WINDOWS_A_RELAY = 4  # in a batch: on a small plan more would only overlap
LEAST_TILES = 2  # a plan that would fill no more tiles is searched whole


@dataclass(frozen=True, eq=False)
class Descent:
    fixed: FixedNodes
    effort: Effort
    rng: np.random.Generator
    executor: Executor | None

    def run(self, relays: Points, units: float = math.inf) -> Points:
        """Return a plan that is no larger."""
        until = self.effort.done + units
        while self.effort.done < until and not self.effort.stop_reason(len(relays)):
            before = len(relays)
            relays = self._round(relays) if before > LEAST_TILES * TILE else self._batch(relays)
            if len(relays) < before:
                self.effort.note_gain()
        return relays

    def _batch(self, relays: Points) -> Points:
        centres = self.rng.choice(relays, min(WINDOWS, MOST_WINDOWS_A_RELAY * len(relays)))
        relays, units = improve_tree(self.fixed, relays, centres, self.rng)
        self.effort.spend(units, len(relays))
        return relays

    def _round(self, relays: Points) -> Points:
        pieces = cut(self.fixed, relays, self.rng)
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
