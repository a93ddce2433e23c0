"""Changes to a plan that were found side by side, and how to commit as many as fit together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Ints

Relays = NDArray[Any]  # a row for each relay: its position, or its node on a roadmap

CHECKS = 10  # after so many, only moves that save a relay are tried
MOST_CHECKS = 60


@dataclass(frozen=True, eq=False)
class Move:
    removed: Ints  # rows of the plan
    added: Relays
    saving: float
    around: Ints  # rows that no other move should remove at the same time


def commit(
    plan: Relays, moves: Sequence[Move], valid: Callable[[Relays], bool]
) -> tuple[Relays, int]:
    """Take savings first, skip moves that overlap, check the rest together, halve on failure.

    Returns the new plan and the number of checks.
    """
    taken: set[int] = set()
    chosen: list[Move] = []
    for move in sorted(moves, key=lambda move: -move.saving):
        if taken.isdisjoint(move.removed.tolist()):
            taken.update(move.removed.tolist(), move.around.tolist())
            chosen.append(move)

    result = plan
    checks = 0
    accepted: list[Move] = []
    waiting = [chosen] if chosen else []
    while waiting and checks < (MOST_CHECKS if waiting[-1][0].saving else CHECKS):
        group = waiting.pop()
        checks += 1
        trial = _applied(plan, accepted + group)
        if valid(trial):
            result = trial
            accepted = accepted + group
        elif len(group) > 1:
            waiting += [group[len(group) // 2 :], group[: len(group) // 2]]
    return result, checks


def _applied(plan: Relays, moves: list[Move]) -> Relays:
    kept = np.delete(plan, np.concatenate([move.removed for move in moves]), axis=0)
    return np.concatenate([kept, *(move.added for move in moves)])
