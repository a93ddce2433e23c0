"""With the count fixed, spend the spare range: move relays so that their worst links get better."""

from __future__ import annotations

import numpy as np

from ...geometry.graphs import unique_pairs
from ...model.arrays import Allowance, Floats, Ints, Mask, Pairs, Points, norms
from ...model.monitor import Monitor, Progress
from ...network.choose_links import choose_links
from ...network.find_links import find_links, nearest_pairs
from ...network.problem import Problem

POWERS = (6, 16, 48)  # a sum of high powers of the strains stands in for their maximum
STEPS = 70  # at each power, on a plan of up to
LINKS = 30_000  # links, and fewer on a larger one
BLOCKED_STEPS = 15  # where each has to judge links, and many a move fails
ELBOW_ROOM = 2.0  # metres from ground where no relay may stand
CLEARANCE = 1.0  # metres over terrain: a shorter link is not worth a lower one


def polished(
    problem: Problem, relays: Points, rng: np.random.Generator, monitor: Monitor
) -> tuple[Points, Pairs]:
    """Return the relays of a valid plan, from north to south, and the links to build."""
    nodes = problem.nodes(relays)
    links = choose_links(problem, nodes, find_links(problem, nodes))
    steps = max(int(STEPS * min(LINKS / max(len(links), 1), 1)), 10)
    if problem.link_model.landscape:
        steps = min(steps, BLOCKED_STEPS)
    for power in POWERS if len(relays) and not problem.ground.only_points else ():
        monitor.report(Progress("Shortening links", POWERS.index(power) / len(POWERS), len(relays)))
        for _ in range(steps):
            if not monitor.stopped():
                _step(problem, nodes, links, power, rng)
        if not (problem.rules.resilient or problem.rules.max_load or monitor.stopped()):
            links = _chosen_again(problem, nodes, links)
    if len(problem.gateways):  # a relay that has moved may have opened a shorter route
        links = _chosen_again(problem, nodes, links)
    return north_to_south(problem, nodes, links)


def north_to_south(problem: Problem, nodes: Points, links: Pairs) -> tuple[Points, Pairs]:
    """Return the new relays in that order, and the links as the nodes are then numbered."""
    first = problem.first_new
    order = np.r_[:first, first + np.lexsort((nodes[first:, 0], -nodes[first:, 1]))]
    return nodes[order[first:]], np.argsort(order)[links]


def _chosen_again(problem: Problem, nodes: Points, links: Pairs) -> Pairs:
    return choose_links(
        problem, nodes, unique_pairs(np.vstack([links, find_links(problem, nodes, routes=True)]))
    )


def _step(
    problem: Problem, nodes: Points, links: Pairs, power: int, rng: np.random.Generator
) -> None:
    """Try a Newton step on relays that share no link. None may lengthen its worst link."""
    relay, other = np.vstack([links, links[:, ::-1]]).T
    turn = np.where(np.arange(len(nodes)) >= problem.first_new, rng.random(len(nodes)), -1)
    moving = turn >= 0
    moving[relay[turn[other] > turn[relay]]] = False
    rows = np.flatnonzero(moving[relay])
    rows = rows[np.argsort(relay[rows], kind="stable")]
    if not len(rows):
        return
    movers, firsts, mover = np.unique(relay[rows], return_index=True, return_inverse=True)
    pairs = np.column_stack([relay[rows], other[rows]])

    def strains(places: Points) -> Floats:
        moved = nodes.copy()
        moved[movers] = places
        return problem.link_model.strains(problem.antennas(moved), pairs)

    before = strains(nodes[movers])
    worst = np.maximum(np.maximum.reduceat(before, firsts), 1e-9)
    step = _newton(nodes[pairs[:, 1]] - nodes[pairs[:, 0]], (before / worst[mover]), firsts, power)
    stride = 0.5 * (2 * power) ** (rng.random(len(movers)) ** 2)  # Newton is timid on high powers
    trial = nodes[movers] + step * stride[:, None]
    if problem.ground.limits_places:
        trial = problem.ground.snap(trial, ELBOW_ROOM)
        if not problem.ground.only_sites:  # a step back from a border is worth a longer link
            cramped = norms(problem.ground.snap(nodes[movers], ELBOW_ROOM / 2) - nodes[movers]) > 0
            worst[cramped] = np.maximum(worst[cramped], 0.99)
    better = np.maximum.reduceat(strains(trial), firsts) < worst
    if not problem.open_ground or problem.rules.spacing:
        better &= _permitted(problem, nodes, movers, trial, pairs, mover)
    nodes[movers[better]] = trial[better]


def _newton(spans: Points, strain: Floats, firsts: Ints, power: int) -> Points:
    """Return each relay's step towards the least sum of powers of its links' strains."""
    x, y = spans.T
    square = np.maximum(x * x + y * y, 1e-18)
    weight = (strain**power + 1e-30) / square
    bend = weight * (power - 2) / square
    terms = [weight * x, weight * y, weight + bend * x * x, bend * x * y, weight + bend * y * y]
    gx, gy, xx, xy, yy = np.add.reduceat(terms, firsts, axis=1)
    step: Points = (
        np.column_stack([yy * gx - xy * gy, xx * gy - xy * gx]) / (xx * yy - xy * xy)[:, None]
    )
    return step


def _permitted(
    problem: Problem, nodes: Points, movers: Ints, trial: Points, pairs: Pairs, mover: Ints
) -> Mask:
    link_model = problem.link_model.allowing(Allowance(terrain=-CLEARANCE))
    permitted = problem.ground.allows(trial)
    if problem.priced:
        permitted &= problem.ground.costs(trial) <= problem.ground.costs(nodes[movers])
    moved = nodes.copy()
    moved[movers] = trial
    permitted[mover[~link_model.clear(problem.antennas(moved), pairs)]] = False
    if problem.rules.spacing:  # from the others, whether they move or not
        for places in (nodes, moved):
            first = problem.first_existing
            close = nearest_pairs(trial, places[first:], problem.rules.spacing, 2)
            permitted[close[first + close[:, 1] != movers[close[:, 0]], 0]] = False
    return permitted
