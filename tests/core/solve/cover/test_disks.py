from itertools import combinations

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from relaygis.core.geometry.spanning import blobs
from relaygis.core.model.monitor import Monitor
from relaygis.core.solve.cover import cover_disks, disk_sites
from relaygis.core.solve.cover.disks import cover_bound
from relaygis.core.solve.paper.covers import greedy, shifting

REACH = 1 + 1e-9


def small_layout(seed):
    """Up to twelve points; every third layout is on a grid, full of ties and twins."""
    rng = np.random.default_rng(seed)
    points = rng.random((rng.integers(1, 13), 2)) * rng.uniform(2, 8)
    return np.round(points) if seed % 3 == 0 else points


def brute_force(points, groups):
    """The fewest unit disks, by breadth-first search over the sets of groups reached."""
    centres = list(points)
    for a, b in combinations(points, 2):
        gap = np.linalg.norm(b - a)
        if 0 < gap <= 2 * REACH:
            across = (b - a)[::-1] * [1, -1] / gap * np.sqrt(max(1 - gap**2 / 4, 0))
            centres += [(a + b) / 2 + across, (a + b) / 2 - across]
    disks = {frozenset(groups[near]) for near in cdist(centres, points) <= REACH}
    reached, count = {frozenset()}, 0
    while frozenset(groups) not in reached:
        reached, count = {done | disk for done in reached for disk in disks}, count + 1
    return count


def reaches(centres, points, groups=None):
    near = cKDTree(centres).query(points)[0] <= REACH
    return near.all() if groups is None else np.bincount(groups, near).all()


def test_the_cover_of_points_is_optimal_and_proved():
    for seed in range(250):
        points = small_layout(seed)
        cover = cover_disks(points, 1, Monitor())
        assert reaches(cover.centres, points)
        assert (
            len(cover.centres) == cover.lower_bound == brute_force(points, np.arange(len(points)))
        )


def test_the_cover_of_blobs_is_optimal_and_proved():
    for seed in range(200):
        points = small_layout(seed)
        groups = blobs(points, 1)
        cover = cover_disks(points, 1, Monitor(), groups=groups)
        assert reaches(cover.centres, points, groups)
        assert len(cover.centres) == cover.lower_bound == brute_force(points, groups)


def test_shifting_keeps_its_ratio_and_greedy_tells_the_truth_about_its_own():
    for seed in range(200):
        points = np.unique(small_layout(seed), axis=0)
        fewest = brute_force(points, np.arange(len(points)))
        epsilon = [0.1, 0.5, 2.5, 6][seed % 4]
        shifted = shifting(points, 1, epsilon, Monitor())
        assert shifted.shortfall is None
        assert shifted.ratio <= 1 + epsilon / 2
        for outcome in (shifted, greedy(points, 1, Monitor())):
            assert reaches(outcome.points, points)
            assert len(outcome.points) <= outcome.ratio * fewest + 1e-9


@pytest.mark.parametrize("side", [3, 9])
def test_a_crowd_is_covered_with_a_bound_below_a_planted_cover(side):
    rng = np.random.default_rng(side)
    planted = rng.random((side**2 // 4, 2)) * side
    angle, distance = rng.random(6000) * 2 * np.pi, np.sqrt(rng.random((6000, 1)))
    points = rng.choice(planted, 6000) + distance * np.column_stack([np.cos(angle), np.sin(angle)])
    cover = cover_disks(points, 1, Monitor(), effort=0)
    assert reaches(cover.centres, points)
    assert 2 <= cover.lower_bound <= len(planted)
    assert len(cover.centres) <= 3 * len(planted)
    assert len(disk_sites(points, 1)) < 2 * len(points)


def test_a_full_disk_takes_one():
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (30_000, 2))
    points = points[np.hypot(*points.T) <= 0.99]
    cover = cover_disks(points, 1, Monitor())
    assert len(cover.centres) == cover.lower_bound == 1
    assert reaches(cover.centres, points)


def test_crowded_blobs_that_one_disk_only_just_reaches_have_a_bound_of_one():
    rng = np.random.default_rng(0)
    left = np.vstack([[-1, 0], [-1.01, 0] - rng.random((3000, 2))])
    points, groups = np.vstack([left, -left]), np.arange(2).repeat(len(left))
    cover = cover_disks(points, 1, Monitor(), groups=groups)
    assert cover.lower_bound == 1
    assert reaches(cover.centres, points, groups)


def test_an_evenly_spaced_row_is_covered_with_hardly_a_seam():
    points = np.column_stack([1.5 * np.arange(2000), np.zeros(2000)])
    assert len(cover_disks(points, 1, Monitor()).centres) <= 1001  # and 1,000 at best


def test_effort_helps_and_repeats_exactly():
    points = np.random.default_rng(1).random((900, 2)) * 24
    once, first, second = (cover_disks(points, 1, Monitor(), effort=e) for e in (0, 0.2, 0.2))
    assert first.lower_bound <= len(first.centres) < len(once.centres)
    assert np.array_equal(first.centres, second.centres)
    assert reaches(first.centres, points)


@pytest.mark.parametrize("grouped", [False, True])
def test_stopped_at_any_moment_it_still_covers_and_its_bound_holds(grouped):
    points = np.random.default_rng(2).random((500, 2)) * 26
    groups = blobs(points, 1) if grouped else None
    best = len(cover_disks(points, 1, Monitor(), groups=groups, effort=0).centres)
    for polls in (0, 1, 2, 3, 5, 9, 20, 60, 300, 400):
        asked = iter(range(polls))
        cover = cover_disks(
            points, 1, Monitor(lambda a=asked: next(a, None) is None), groups=groups
        )
        assert reaches(cover.centres, points, groups)
        assert 1 <= cover.lower_bound <= best


def test_a_double_cover_of_a_five_cycle_needs_five_not_six():
    angle = 2 * np.pi * np.arange(5) / 5
    points = 1.5 * np.column_stack([np.cos(angle), np.sin(angle)])
    assert cover_bound(points, 1, Monitor()) == 3
    assert cover_bound(points, 1, Monitor(), times=2) == 5


@pytest.mark.parametrize(("name", "radius", "fewest"), [("meuse", 100, 63), ("cook_east", 25, 111)])
def test_known_optima_on_field_data(public_data, name, radius, fewest):
    points = np.loadtxt(
        public_data / "benchmarks/points" / f"{name}.csv", delimiter=",", skiprows=1
    )
    cover = cover_disks(points - points.mean(axis=0), radius, Monitor(), effort=2)
    assert len(cover.centres) == cover.lower_bound == fewest
