"""How few new relays any plan can have. docs/internals/bounds.md proves each bound."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...geometry.spanning import gathered, spanning_tree
from ...model.arrays import Ints, Mask, Pairs, Points, no_points, reach
from ...model.monitor import Monitor
from ...network.problem import Problem
from ..cover import cover_disks, disks
from ..cover.sites import cells, near_other_groups
from .ideal import IdealProblem, rounded_up
from .lengths import far_bound, hop_bound, length_bound, shadow_bound, subset_bound
from .rings import ring_bound

__all__ = ["disk_bound", "lower_bound"]


def lower_bound(
    problem: Problem,
    monitor: Monitor,
    cover_bound: int | None = None,
    *,
    quick: bool = False,
    tree: Pairs | None = None,
) -> int:
    """Return a count of new relays that no plan beats.

    The ground only rules plans out, and is ignored. `cover_bound` is a proved bound on the disks of
    the sensor range that reach every sensor (two tiers) or blob (a single tier), and `tree` the
    sensors' spanning tree, if they are at hand. `quick` leaves out all that searches.
    """
    if not len(problem.sensors) or problem.gateway_ground or problem.link_model.has_long_links:
        return 0

    without_gateways = _ideal(problem, tree)

    def with_gateways(gateways: Points) -> int:
        known = cover_bound if problem.scale <= 1 and not len(gateways) else None
        ideal = replace(without_gateways, gateways=gateways)
        return _bound(ideal, problem.rules.max_hops, known, quick, monitor)

    as_new = with_gateways(problem.gateways)
    if not len(problem.existing):
        return as_new
    # A plan that uses an existing relay joins every sensor to one, or to a gateway.
    as_gateways = with_gateways(np.vstack([problem.gateways, problem.existing]))
    return max(as_new - len(problem.existing), min(as_new, as_gateways))


def disk_bound(problem: Problem, times: int, monitor: Monitor) -> int:
    """Return the fewest new nodes that are within r of every leaf or blob, so many times."""
    hubs = np.vstack([problem.gateways, problem.existing])
    return _cover(replace(_ideal(problem, None), gateways=hubs, paths=times), None, False, monitor)


def _ideal(problem: Problem, tree: Pairs | None) -> IdealProblem:
    rules = problem.rules
    stretch = max(problem.scale, 1)
    r, R = (float(stretch * distance) for distance in (problem.r, problem.R))
    first, inverse = gathered(problem.sensors)
    sensors = problem.sensors[first]
    edges = spanning_tree(sensors) if tree is None else inverse[tree]
    edges = edges[edges[:, 0] != edges[:, 1]]
    return IdealProblem(
        sensors, edges, no_points(), reach(r), reach(R), rules.two_tier, rules.redundancy
    )


def _bound(
    ideal: IdealProblem, max_hops: int | None, known: int | None, quick: bool, monitor: Monitor
) -> int:
    hops = hop_bound(ideal, max_hops) if max_hops else 0
    if not ideal.two_tier and not ideal.rooted and not ideal.blobs.any():
        return 0
    cover = _cover(ideal, known, quick, monitor)
    spanning = rounded_up(length_bound(ideal, ideal.gaps))
    best = max(hops, far_bound(ideal, ideal.gaps, cover), shadow_bound(ideal, cover))
    if ideal.two_tier and not quick and not monitor.stopped():
        spanning = max(spanning, subset_bound(ideal, best, monitor))
    if not quick and not monitor.stopped():
        best = max(best, ring_bound(ideal, monitor))
    # A redundant plan is still a plan without one of its relays.
    return max(best, spanning + (ideal.paths - 1) * (spanning > 0))


def _cover(ideal: IdealProblem, known: int | None, quick: bool, monitor: Monitor) -> int:
    """Return the fewest relays within r of some sensor."""
    wanted = ideal.wanted
    best = 0
    for times in range(1, ideal.paths + 1):
        rows = wanted >= times
        if times == 1 and known and known > 1:  # a cover that was stopped early proves just 1
            best = known
        elif rows.any():
            hurried = quick or bool(monitor.stopped())
            count = (
                times * _scattered(ideal, rows)
                if hurried
                else _covered(ideal, rows, times, monitor)
            )
            best = max(best + (best > 0 and bool(rows[wanted > 0].all())), count)
    return best


def _covered(ideal: IdealProblem, rows: Mask, times: int, monitor: Monitor) -> int:
    points = ideal.sensors[rows]
    groups = None if ideal.two_tier else _renumbered(ideal.blobs[rows])
    if times == 1:
        return cover_disks(points, ideal.r, monitor, groups=groups, effort=0.1).lower_bound
    if groups is not None:
        useful = near_other_groups(points, groups, 2 * ideal.r)
        useful[np.unique(groups, return_index=True)[1]] = True
        points = points[useful]
        groups = groups[useful]
    return disks.cover_bound(points, ideal.r, monitor, groups, times)


def _scattered(ideal: IdealProblem, rows: Mask) -> int:
    """Return a cover bound with no search: how many sensors or blobs share no disk."""
    if not ideal.two_tier:
        # Sensors of different blobs are over r apart, and a disk holds at most five such.
        cloud = np.empty(ideal.blobs.max() + 1, dtype=np.intp)
        cloud[ideal.blobs] = ideal.clouds
        needy = np.flatnonzero(np.bincount(ideal.blobs[rows]))
        return int(np.ceil(np.bincount(cloud[needy]) / 5).sum())
    clouds = np.count_nonzero(np.bincount(ideal.clouds[rows]))
    side = 2.001 * ideal.r
    points = ideal.sensors[rows]
    alternate = (np.floor(points / side) % 2 == 0).all(axis=1)
    return max(int(clouds), int(cells(points[alternate], side).max(initial=-1)) + 1)


def _renumbered(labels: Ints) -> Ints:
    return np.unique(labels, return_inverse=True)[1]
