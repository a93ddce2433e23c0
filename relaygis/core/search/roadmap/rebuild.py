"""The roadmap search: tear out a few neighbouring relays, repair the plan, keep it if no dearer."""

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
from .mending import pruned, repair

RELAYS_A_WINDOW = 50  # a larger plan is torn in several places at once
LARGEST_TEAR = 14
WIDE_TEAR, WIDE_SHARE = 45, 0.15  # some are larger, to reroute a long chain or ring
LEEWAY = 1.1, 4  # a path may cost this many times what was torn out, and this many relays more


def completed(
    roadmap: Roadmap, plan: Ints, rng: np.random.Generator, monitor: Monitor
) -> tuple[Ints, float]:
    """A plan built on some candidates, with the work done. It may still fail some sensors."""
    draft = Draft(roadmap, plan[:0], rng)
    for part in (
        np.split(plan, len(plan)) if roadmap.problem.rules.spacing and len(plan) else [plan]
    ):
        draft.add(part[np.isfinite(draft.costs[part])])
    repair(draft, monitor)
    return pruned(draft), draft.work


def meets_rules(roadmap: Roadmap, plan: Ints) -> bool:
    problem = roadmap.problem
    spaced = well_spaced(roadmap.relays(plan), problem.existing, problem.rules.spacing)
    return bool(spaced.all()) and roadmap.network(plan)[0].valid


def rebuilt(
    roadmap: Roadmap, plan: Ints, rng: np.random.Generator, monitor: Monitor
) -> tuple[Ints, float]:
    """A valid plan that costs no more than this one, and the work done."""
    places = roadmap.nodes[plan]
    first = roadmap.problem.first_new
    costs = roadmap.costs
    centres = places[rng.permutation(len(plan))[: len(plan) // RELAYS_A_WINDOW + 1]]
    largest = WIDE_TEAR if rng.random() < WIDE_SHARE else LARGEST_TEAR
    size = min(int(2 * (largest / 2) ** rng.random()), len(plan))
    torn = cKDTree(places).query(centres, k=size)[1]
    draft = Draft(roadmap, np.delete(plan, torn.ravel()), rng)
    repair(
        draft,
        monitor,
        most=LEEWAY[0] * np.max(draft.prices[plan[torn]].reshape(len(centres), -1).sum(axis=1))
        + LEEWAY[1],
    )
    repaired = pruned(draft)

    removed = np.flatnonzero(~np.isin(plan, repaired))
    added = np.setdiff1d(repaired, plan)
    whose = cKDTree(centres).query(roadmap.nodes[np.r_[plan[removed], added]])[1]
    moves = []
    for window in np.unique(whose):
        out = removed[whose[: len(removed)] == window]
        new = added[whose[len(removed) :] == window]
        saving = round(float(costs[plan[out]].sum() - costs[new].sum()), 9)
        if saving >= 0:
            moves.append(Move(out, new, saving, out[:0]))
    plan, checks = commit(plan, moves, lambda trial: meets_rules(roadmap, trial))
    return plan, draft.work + work.TEAR() + checks * work.CHECK_NODES(first + len(plan))
