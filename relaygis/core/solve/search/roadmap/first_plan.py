"""A first plan under rules of ground and resilience, for the sensors that can have one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ....geometry.graphs import lightest_each
from ....geometry.spanning import distinct
from ....geometry.tour import tour
from ....model.arrays import Ints, Mask, Points, no_nodes, no_points
from ....model.monitor import Monitor, Progress, Stopped
from ....network.connectivity import is_valid, network_of
from ....network.problem import Obstruction, Problem, Solution
from ....network.spacing import clear_of_existing, well_spaced
from ...cover import set_cover
from ..windows.start import chains, cover_of, fixed_nodes_of, joined
from .build import Kept, build_roadmap
from .graph import Roadmap
from .obstructions import hopeless, unserved
from .repair import completed
from .sampling import strides, ways_out

SIZE = 60_000  # of the first roadmap, in units of work
SIZE_A_NODE = 600
BROADER = 3  # roadmaps at most, while sensors are cut off and that is not proved
WAYS_OUT = 600  # places round those sensors, times the breadth
REPAIRS = 8  # tries in a row that may fail to serve the sensors that the first repair left out
CHEAP = 1.5  # times the usual cost: the first cover counts candidates, so it takes no dearer ones
MOST_STOPS = 1500  # of a tour
FLAT_TIME = 0.1  # of the time that is left
COVER_TIME = 0.15
BROADER_TIME = 0.8  # since a sensor that is cut off matters more than the count


@dataclass(frozen=True, eq=False)
class FirstPlan:
    """The roadmap's problem holds only the nodes that the plan serves.

    There is no roadmap if those need no new node, or if there are none.
    """

    roadmap: Roadmap | None
    plan: Ints
    obstructions: tuple[Obstruction, ...]
    left_out: Ints  # the obstructions' sensors, and held relays that nothing connects


def first_plan(problem: Problem, rng: np.random.Generator, monitor: Monitor) -> FirstPlan:
    """Leave sensors out, with the reason, until the rest have a plan.

    Leaving one out may cut off others that it forwarded for, so this can take several passes.
    """
    everyone = np.arange(problem.first_new)
    rows = everyone  # the given nodes that are still in
    rest = problem
    roadmap = None
    cut_short = False
    starts: list[Points] = []
    obstructions: list[Obstruction] = []
    while sensors := len(rest.sensors):
        if roadmap is None and is_valid(rest, no_points(), rest.existing):
            break
        found = [] if roadmap else list(hopeless(rest))
        failing = np.zeros(len(rows), dtype=bool)
        try:
            if not found:
                if roadmap is None:
                    starts = _starts(rest, monitor)
                    roadmap, cut_short = _first_roadmap(rest, np.vstack(starts), rng, monitor)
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
                obstructions.append(Obstruction(named, part.reason, part.impossible and sure))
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


def _starts(problem: Problem, monitor: Monitor) -> list[Points]:
    monitor.report(Progress("Covering"))
    share = FLAT_TIME + COVER_TIME if problem.only_gateways else FLAT_TIME
    return [_allowed(problem, relays) for relays in _on_the_flat(problem, monitor.share(share))]


def why_stopped(monitor: Monitor) -> str:
    if monitor.cancelled():
        return "the run was stopped first."
    return "the time ran out first. Give a longer --time-limit."


def _first_roadmap(
    problem: Problem, relays: Points, rng: np.random.Generator, monitor: Monitor
) -> tuple[Roadmap, bool]:
    """Build ever broader roadmaps, until one can serve every sensor or it is proved that none can.

    Returns the best, and whether the monitor cut that short.
    """
    relays = relays[np.sort(distinct(relays)[0])]
    seeds = Solution(no_points(), gateways=relays) if problem.only_gateways else Solution(relays)
    monitor.report(Progress("Mapping the ground"))
    nodes = len(relays)
    if not problem.only_gateways:  # a cover needs few places
        nodes += problem.first_new
    size = SIZE + SIZE_A_NODE * nodes
    best = build_roadmap(problem, seeds, min(size, 1e6 * monitor.remaining / 4), rng, monitor)[0]
    more = no_points()
    searching = monitor.share(BROADER_TIME)
    for breadth in range(1, BROADER + 1):
        served = best.whole.served[: len(problem.sensors)]
        missed = [i for part in unserved(best, served) if not part.impossible for i in part.sensors]
        held = problem.first_held + np.flatnonzero(
            ~best.whole.served[problem.first_held :][: problem.held]
        )
        if not (missed or len(held)) or best.exhaustive:
            break
        monitor.report(Progress("Mapping the ground", breadth / (BROADER + 1)))
        radius = strides(problem)[0] if breadth == 1 else (breadth - 1) ** 2 * problem.R
        more = np.vstack(
            [more, ways_out(problem, best.nodes[[*missed, *held]], radius, breadth * WAYS_OUT, rng)]
        )
        if missed and problem.rules.max_hops and len(problem.gateways):
            more = np.vstack([more, _allowed(problem, _beelines(problem, np.array(missed)))])
        candidates = np.arange(problem.first_new, best.first_gateway)
        kept = Kept(best, candidates) if breadth < BROADER else None
        try:
            broader, _ = build_roadmap(
                problem,
                seeds,
                breadth * size,
                rng,
                searching,
                breadth=breadth,
                kept=kept,
                more=more,
            )
        except Stopped:
            return best, True
        if _failures(broader) <= _failures(best):
            best = broader
    return best, False


def _failures(roadmap: Roadmap) -> tuple[int, int]:
    """Return how many sensors no plan on a roadmap serves, and how many given nodes in all."""
    problem = roadmap.problem
    failing = roadmap.whole.failing
    return int(failing[: len(problem.sensors)].sum()), int(failing[: problem.first_new].sum())


def _built_on(
    roadmap: Roadmap, starts: list[Points], rng: np.random.Generator, monitor: Monitor
) -> tuple[Ints, Mask]:
    """Return the best plan on the roadmap's own cover or on the starts, and the nodes it fails.

    Where the spacing of relays stands in the way, those round a sensor are chosen again.
    """
    problem = roadmap.problem
    cheap = np.flatnonzero((roadmap.costs <= CHEAP * roadmap.usual_cost) & roadmap.whole.served)
    effort = 0.2 if roadmap.exhaustive else 0  # on a sample, better places will soon replace these
    cover = set_cover(
        roadmap.items[:, cheap], roadmap.nodes[cheap], monitor.share(COVER_TIME), effort=effort
    )
    tried = [_tried(roadmap, cheap[cover.chosen], rng, monitor)]
    for relays in filter(len, starts):
        if not monitor.stopped() and len(roadmap.seeds):
            seeds = roadmap.seeds[cKDTree(roadmap.nodes[roadmap.seeds]).query(relays)[1]]
            tried.append(_tried(roadmap, seeds, rng, monitor))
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


def _on_the_flat(problem: Problem, monitor: Monitor) -> list[Points]:
    """Return plans that ignore the ground, whose relays are good places to sample around.

    One joins a cover by a tree. With redundancy another goes round it, since one ring costs far
    less than a tree whose long branches are all doubled.
    """
    if problem.ground.only_points:
        return [no_points()]
    rules = replace(problem.rules, redundancy=1, relay_spacing=None, max_hops=None, max_load=None)
    held = problem.existing[len(problem.existing) - problem.held :]
    flat = Problem.on_open_ground(problem.sensors, rules, gateways=problem.gateways, existing=held)
    fixed = fixed_nodes_of(flat)
    effort = 0 if problem.link_model.blocks else 0.3  # where links are blocked, little of it stays
    cover = cover_of(fixed, monitor, effort).centres
    if problem.only_gateways:
        return [cover]
    plans = [joined(fixed, cover)]
    stops = np.vstack([cover, problem.gateways, held])
    if problem.rules.redundancy > 1 and not problem.rules.max_hops and 2 < len(stops) <= MOST_STOPS:
        order = tour(stops)
        R = problem.link_model.ranges.aims[1]
        pairs = np.column_stack([order, np.roll(order, -1)])
        plans.append(np.vstack([cover, chains(stops, pairs, np.full(pairs.shape, R), R)]))
    return plans


def _beelines(problem: Problem, sensors: Ints) -> Points:
    """Return straight chains to the nearest gateway, for sensors that have no hop to spare."""
    gateways = len(problem.sensors) + cKDTree(problem.gateways).query(problem.sensors[sensors])[1]
    ranges = np.tile(problem.link_model.ranges.aims, (len(sensors), 1))
    pairs = np.column_stack([sensors, gateways])
    return chains(problem.nodes(no_points()), pairs, ranges, problem.link_model.ranges.aims[1])


def _allowed(problem: Problem, points: Points) -> Points:
    ground = (problem.only_gateways and problem.gateway_ground) or problem.ground
    points = ground.snap(points)
    points = clear_of_existing(problem, points[distinct(points)[0]])
    return points[ground.allows(points)]
