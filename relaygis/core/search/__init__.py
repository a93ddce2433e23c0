"""The optimiser behind `--method best`. docs/search.md describes it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import paper
from ..arrays import Points
from ..bounds import lower_bound
from ..problem import Placement, Problem
from ..rules import Method
from ..spanning import distinct
from ..watch import Progress, Watch
from .chains import joined
from .constrained import solve_constrained
from .descent import Descent
from .effort import Effort
from .polish import polished
from .start import cover_of, field_of

# With a time limit, what is kept back from the search to choose, shorten and verify the links.
FINISHING_SHARE = 0.02
FINISHING_SECONDS_A_SENSOR = 3e-5


def solve(problem: Problem, method: Method, watch: Watch) -> Placement:
    rng = np.random.default_rng(method.seed)
    searching = watch
    if watch.timed:
        finishing = FINISHING_SECONDS_A_SENSOR * len(problem.sensors)
        searching = watch.within(watch.remaining * (1 - FINISHING_SHARE) - finishing)
    if problem.ground.open and not problem.rules.resilient and not len(problem.existing):
        placement = _solve_open(problem, method, searching, rng)
    else:
        placement = solve_constrained(problem, method, searching, rng)

    left_out = [sensor for part in placement.obstructions for sensor in part.sensors]
    if left_out and (not method.partial or len(left_out) == len(problem.sensors)):
        return placement
    problem = replace(problem, sensors=np.delete(problem.sensors, left_out, axis=0))
    relays, links = polished(problem, placement.relays, rng, watch)
    stop_reason = "interrupted" if watch.cancelled() else placement.stop_reason
    return replace(placement, relays=relays, links=links, stop_reason=stop_reason)


def _solve_open(
    problem: Problem, method: Method, watch: Watch, rng: np.random.Generator
) -> Placement:
    """On open ground, with or without gateways."""
    published = paper.solve(problem, method, watch.share(0.5)) if problem.classic else None
    field = field_of(problem)
    if published and published.cover:
        prices = np.bincount(distinct(problem.sensors)[1], published.cover.prices).astype(float)
        cover = replace(published.cover, prices=prices)
    else:
        watch.report(Progress("Covering"))
        cover = cover_of(field, watch.share(0.4), effort=1)
    relays: Points = joined(field, cover.centres)
    if published and len(published.placement.relays) < len(relays):
        relays = published.placement.relays

    watch.report(Progress("Bounding", relays=len(relays)))
    known = cover.lower_bound if problem.classic else None
    tree = published.tree if published else None
    bound = lower_bound(problem, watch.share(0.3), known, quick=len(relays) == known, tree=tree)
    effort = Effort(watch, len(relays), bound)
    relays = Descent(field, cover.prices, effort, rng, method.executor).run(relays)
    return Placement(
        relays,
        lower_bound=bound,
        guarantee=published.placement.guarantee if published else None,
        paper_relays=published.placement.paper_relays if published else None,
        stop_reason=effort.stop_reason(len(relays)) or "effort",
    )
