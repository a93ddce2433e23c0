"""The roadmap search: tear out a few neighbouring relays, mend the plan, keep it if no larger."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Ints
from ...monitor import Monitor
from ...network.spacing import well_spaced
from .. import work
from ..moves import Move, commit
from .draft import Draft
from .graph import Roadmap
from .mending import mend, pruned

RELAYS_A_WINDOW = 50  # a larger plan is torn in several places at once
LARGEST_TEAR = 14


def completed(
    roadmap: Roadmap, plan: Ints, rng: np.random.Generator, monitor: Monitor
) -> tuple[Ints, float]:
    """A plan built on some candidates, with the work done. It may still fail some sensors."""
    draft = Draft(roadmap, plan[:0], rng)
    for part in (
        np.split(plan, len(plan)) if roadmap.problem.rules.spacing and len(plan) else [plan]
    ):
        draft.add(part[np.isfinite(draft.costs[part])])
    mend(draft, monitor)
    return pruned(draft), draft.work


def meets_rules(roadmap: Roadmap, plan: Ints) -> bool:
    problem = roadmap.problem
    spaced = well_spaced(roadmap.relays(plan), problem.existing, problem.rules.spacing)
    return bool(spaced.all()) and roadmap.network(plan)[0].valid


def rebuilt(
    roadmap: Roadmap, plan: Ints, rng: np.random.Generator, monitor: Monitor
) -> tuple[Ints, float]:
    """A valid plan with no more new relays than this one, and the work done."""
    places, first = roadmap.nodes[plan], roadmap.problem.first_new
    centres = places[rng.permutation(len(plan))[: len(plan) // RELAYS_A_WINDOW + 1]]
    size = min(int(2 * (LARGEST_TEAR / 2) ** rng.random()), len(plan))
    torn = cKDTree(places).query(centres, k=size)[1]
    draft = Draft(roadmap, np.delete(plan, torn.ravel()), rng)
    mend(draft, monitor, most=1.1 * size + 4)
    mended = pruned(draft)

    removed, added = np.flatnonzero(~np.isin(plan, mended)), np.setdiff1d(mended, plan)
    whose = cKDTree(centres).query(roadmap.nodes[np.r_[plan[removed], added]])[1]
    moves = []
    for window in np.unique(whose):
        out, new = removed[whose[: len(removed)] == window], added[whose[len(removed) :] == window]
        saving = int((plan[out] >= first).sum() - (new >= first).sum())
        if saving >= 0:
            moves.append(Move(out, new, saving, out[:0]))
    plan, checks = commit(plan, moves, lambda trial: meets_rules(roadmap, trial))
    return plan, draft.work + work.TEAR() + checks * work.CHECK_NODES(first + len(plan))
