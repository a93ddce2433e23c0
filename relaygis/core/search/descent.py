"""Run the window search on a plan, whole or in tiles, until its share of the effort is spent."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Points
from ..network.graphs import unique_pairs
from .effort import Effort
from .field import LEAF, Field
from .tiles import TILE, cut, searched
from .windows import WINDOWS, improve_tree

FOCUS = 0.8  # the share of windows that go by waste


@dataclass(frozen=True, eq=False)
class Descent:
    """`prices` are the shares of a relay that each fixed node's group, or a leaf, accounts for."""

    field: Field
    prices: Floats
    effort: Effort
    rng: np.random.Generator
    executor: Executor | None

    def run(self, relays: Points, work: float = math.inf) -> Points:
        until = self.effort.done + work
        while self.effort.done < until and not self.effort.stop_reason(len(relays)):
            relays = self._round(relays) if len(relays) > 2 * TILE else self._batch(relays)
        return relays

    def _batch(self, relays: Points) -> Points:
        centres = self.rng.choice(relays, min(WINDOWS, 4 * len(relays)), p=self._focus(relays))
        relays, work = improve_tree(self.field, relays, centres, self.rng)
        self.effort.spend(work, len(relays))
        return relays

    def _round(self, relays: Points) -> Points:
        pieces = cut(self.field, relays, self._focus(relays), self.rng)
        kept, added, count = np.ones(len(relays), dtype=bool), [], len(relays)
        self.effort.spend(10 * (len(self.field.points) + count), count)
        for piece, result, work in searched(pieces, self.executor, self.effort.watch):
            kept[piece.rows] = False
            added.append(result)
            count += len(result) - len(piece.rows)
            self.effort.spend(work, count)
            if self.effort.stop_reason(count) in ("optimal", "effort"):
                break
        return np.vstack([relays[kept], *added])

    def _focus(self, relays: Points) -> Floats:
        """Where to centre windows: mostly on relays that earn less than their cost in prices."""
        field, first = self.field, len(self.field.points)
        near = field.near(relays)
        serving = near.linked & (near.others < first)
        alike = np.where(field.groups == LEAF, -1 - np.arange(first), field.groups)
        firsts, kind = np.unique(alike, return_index=True, return_inverse=True)[1:]
        delegates = firsts[kind]  # one node stands for each group
        node, relay = unique_pairs(np.c_[delegates[near.others[serving]], near.relays[serving]]).T
        earned = np.bincount(
            relay - first, self.prices[node] / np.bincount(node)[node], len(relays)
        )
        waste = np.clip(1 - earned, 1e-3, 1) ** 2
        focus: Floats = FOCUS * waste / waste.sum() + (1 - FOCUS) / len(relays)
        return focus
