"""A first plan under rules of ground and resilience, for the sensors that can have one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ....geometry.graphs import lightest_each
from ....model.arrays import Ints, Mask, no_nodes, no_points
from ....model.monitor import Monitor, Progress, Stopped
from ....network.connectivity import is_valid, network_of
from ....network.problem import Obstruction, Problem, Solution
from ....network.rules.redundancy import well_spaced
from ...cover import set_cover
from .graph import Roadmap
from .obstructions import hopeless, unserved
from .reaching import first_roadmap
from .repair import completed
from .starts import flat_plans

REPAIRS = 8  # tries in a row that may fail to serve the sensors that the first repair left out
MENDS = 3  # first plans that keep every existing relay, and repair only what is broken
CHEAP = 1.5  # times the usual cost: the first cover counts candidates, so it takes no dearer ones
FLAT_TIME = 0.1  # of the time that is left
COVER_TIME = 0.15


@dataclass(frozen=True, eq=False)
class FirstPlan:
    """The roadmap's problem holds only the nodes that the plan serves.

    There is no roadmap if those need no new node, or if there are none.
    """

    roadmap: Roadmap | None
    plan: Ints
    obstructions: tuple[Obstruction, ...]
    left_out: Ints  # the obstructions' sensors, and held relays that nothing connects


def first_plan(
    problem: Problem, rng: np.random.Generator, monitor: Monitor, persisting: Monitor | None
) -> FirstPlan:
    """Leave sensors out, with the reason, until the rest have a plan.

    Leaving one out may cut off others that it forwarded for, so this can take several passes.
    The search for cut-off sensors goes on for as long as `persisting` allows.
    """
    everyone = np.arange(problem.first_new)
    rows = everyone  # the given nodes that are still in
    rest = problem
    roadmap = None
    cut_short = False
    tried = 0
    starts: list[Solution] = []
    obstructions: list[Obstruction] = []
    while sensors := len(rest.sensors):
        if roadmap is None and is_valid(rest, no_points(), rest.existing):
            break
        found = [] if roadmap else list(hopeless(rest))
        failing = np.zeros(len(rows), dtype=bool)
        try:
            if not found:
                if roadmap is None:
                    monitor.report(Progress("Covering"))
                    share = FLAT_TIME + COVER_TIME * rest.only_gateways
                    starts = flat_plans(rest, monitor.share(share))
                    roadmap, tried, cut_short = first_roadmap(
                        rest, starts, rng, monitor, persisting
                    )
                failing = roadmap.whole.failing[: len(rows)]
                if not failing.any():
                    plan, failing = _built_on(roadmap, starts, rng, monitor)
                    if not failing.any():
                        left_out = np.setdiff1d(everyone, rows)
                        return FirstPlan(roadmap, plan, tuple(obstructions), left_out)
                    monitor.raise_if_stopped()
                found = list(unserved(roadmap, ~failing[:sensors]))
        except Stopped:
            found = [Obstruction(_waiting(rest), why_stopped(monitor), False)]
            cut_short = True
            roadmap = None
        # Once a sensor is left out without proof, nothing that follows from that is proved.
        sure = all(part.impossible for part in obstructions)
        for part in found:
            named = tuple(rows[list(part.sensors)].tolist())
            if cut_short and not part.impossible:
                obstructions.append(Obstruction(named, why_stopped(monitor), False, True))
            else:
                obstructions.append(
                    Obstruction(named, part.reason, part.impossible and sure, tried=tried)
                )
        left_out = np.flatnonzero(failing)  # only held relays, unless sensors were found
        if found:
            left_out = np.array([sensor for part in found for sensor in part.sensors])
        rows = np.delete(rows, left_out)
        rest = rest.without(left_out)
        roadmap = roadmap and roadmap.without(left_out)
    return FirstPlan(None, no_nodes(), tuple(obstructions), np.setdiff1d(everyone, rows))


def _waiting(problem: Problem) -> tuple[int, ...]:
    """Return the sensors that a plan with no new node leaves out. There is at least one."""
    failing = network_of(problem, no_points()).failing[: len(problem.sensors)]
    if not (len(problem.gateways) and failing.any()):
        failing[:] = True
    return tuple(np.flatnonzero(failing).tolist())


def why_stopped(monitor: Monitor) -> str:
    if monitor.cancelled():
        return "the run was stopped first."
    return "the time ran out first. Give a longer --time-limit."


def _built_on(
    roadmap: Roadmap, starts: list[Solution], rng: np.random.Generator, monitor: Monitor
) -> tuple[Ints, Mask]:
    """Return the best plan on the roadmap's own cover or on the starts, and the nodes it fails.

    Where the spacing of relays stands in the way, those round a sensor are chosen again.
    """
    problem = roadmap.problem
    existing = np.arange(problem.first_existing, problem.first_new)
    tried = [_tried(roadmap, existing, rng, monitor) for _ in range(MENDS * bool(len(existing)))]
    cheap = np.flatnonzero((roadmap.costs <= CHEAP * roadmap.usual_cost) & roadmap.whole.served)
    effort = 0.2 if roadmap.exhaustive else 0  # on a sample, better places will soon replace these
    cover = set_cover(
        roadmap.items[:, cheap], roadmap.nodes[cheap], monitor.share(COVER_TIME), effort=effort
    )
    tried.append(_tried(roadmap, cheap[cover.chosen], rng, monitor))
    for start in starts:
        if not monitor.stopped():
            tried.append(_tried(roadmap, roadmap.plan_of(start), rng, monitor))
    plan, failing = min(tried, key=lambda one: (one[1].sum(), roadmap.costs[one[0]].sum()))
    failures = 0
    while failing.any() and failures < REPAIRS and not monitor.stopped():
        missed = np.flatnonzero(failing)
        sensor, options = roadmap.links(missed, np.arange(len(roadmap.nodes)) >= problem.first_new)
        fresh = np.unique(options[lightest_each(sensor, rng.random(len(sensor)))])
        apart = cKDTree(roadmap.nodes[missed]).query(roadmap.nodes[plan])[0]
        kept = plan[apart > problem.r + 2 * problem.R * rng.random() ** 2]
        trial = _tried(roadmap, np.r_[fresh, np.setdiff1d(kept, fresh)], rng, monitor)
        failures += 1
        if trial[1].sum() < failing.sum():
            plan, failing = trial
            failures = 0
    return plan, failing


def _tried(
    roadmap: Roadmap, start: Ints, rng: np.random.Generator, monitor: Monitor
) -> tuple[Ints, Mask]:
    plan = completed(roadmap, start, rng, monitor)[0]
    relays = roadmap.relays(plan)
    problem = roadmap.problem.with_gateways(roadmap.new_gateways(plan))
    failing, new_failing = np.split(network_of(problem, relays).failing, [problem.first_new])
    is_spaced = well_spaced(relays, problem.existing, problem.rules.spacing).all()
    if not is_spaced or (new_failing.any() and not failing.any()):
        failing[: len(problem.sensors)] = True
    return plan, np.delete(failing, np.s_[roadmap.problem.first_existing : problem.first_existing])
