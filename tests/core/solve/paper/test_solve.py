import csv

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from relaygis.core.geometry.graphs import components
from relaygis.core.model.arrays import pair_lengths
from relaygis.core.model.errors import InputError
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.options import OPTIONS
from relaygis.core.model.rules import Method, Rules
from relaygis.core.network.problem import Problem
from relaygis.core.solve.cover import cover_disks
from relaygis.core.solve.paper import covers, hypertree, solve, steinerised_tree
from relaygis.core.solve.paper.two_tier import centres_and_anchors

REACH = 1 + 1e-9


def tables(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((rng.integers(1, 60), 2)) * rng.uniform(1, 25)
    return [points, np.round(points), points[:, :1] * [0.6, 0.8], points + 1e5][seed % 4]


def two_tier(sensors, R=2.0, monitor=None, name="paper", **steps):
    problem = Problem.on_open_ground(sensors, Rules(1, R, "two"))
    solution = solve(problem, Method(name, **steps), monitor or Monitor()).solution
    assert cdist(sensors, solution.relays).min(axis=1).max() <= REACH
    assert connected_components(cdist(solution.relays, solution.relays) <= R * REACH)[0] == 1
    return solution


@pytest.mark.parametrize(
    ("length", "expected"),
    [(0, []), (1, []), (1.5, [0.75]), (2, [1]), (2.5, [1, 1.5]), (5, [1, 4]), (6, [1, 3, 5])],
)
def test_algorithm_1_on_one_edge(length, expected):
    relays, _ = steinerised_tree(np.array([[0.0, 0], [length, 0]]), 1, 3)
    assert sorted(relays[:, 0]) == pytest.approx(expected)


def test_algorithm_1_links_are_a_tree_within_range():
    for seed in range(60):
        sensors, R = tables(seed), 1 + seed % 3
        relays, links = steinerised_tree(sensors, 1, R)
        nodes = np.vstack([sensors, relays])
        assert len(links) == len(nodes) - 1
        assert not components(len(nodes), links).any()
        ranges = np.where(links.min(axis=1) < len(sensors), 1, R)
        assert (pair_lengths(nodes, links) <= ranges * REACH).all()


@pytest.mark.parametrize("count", [1, 2, 20])
def test_algorithm_1_places_6k_minus_2_on_pentagons(count):
    angle = np.pi / 2 + 2 * np.pi * np.arange(5) / 5
    pentagon = np.column_stack([np.cos(angle), np.sin(angle)])
    sensors = np.vstack([pentagon + np.array([5 * k, 0]) for k in range(1, count + 1)])
    solution = solve(
        Problem.on_open_ground(sensors, Rules(1, 5)), Method("paper"), Monitor()
    ).solution
    assert len(solution.relays) == solution.paper_relays == 6 * count - 2
    assert solution.guarantee == 7


def test_algorithm_1_gives_the_benchmark_counts(public_data):
    with (public_data / "benchmarks/cases.csv").open() as file:
        cases = [case for case in csv.DictReader(file) if case["tier"] == "single"]
    assert cases
    for case in cases:
        path = public_data / "benchmarks/points" / f"{case['points']}.csv"
        sensors = np.loadtxt(path, delimiter=",", skiprows=1)
        relays, _ = steinerised_tree(sensors, float(case["r"]), float(case["R"]))
        assert len(relays) == int(case["paper"]), case


@pytest.mark.parametrize("cover", OPTIONS["cover"].choices)
@pytest.mark.parametrize("steiner", OPTIONS["steiner"].choices)
def test_algorithm_2_is_valid_and_proves_its_ratio(cover, steiner):
    beta = {"mst": 4, "stars": 3, "hypertree": 2.5}[steiner]
    most = {"exact": 2, "shifting": 2.5, "greedy": np.inf}[cover]
    for seed in range(16):
        monitor = Monitor()
        solution = two_tier(tables(seed), 1 + seed % 3, monitor, cover=cover, steiner=steiner)
        assert 2 + beta <= solution.guarantee <= most + beta
        assert solution.paper_relays == len(solution.relays) >= solution.bounds.relays
        assert not monitor.warnings


def test_c_is_minimal_and_d_pairs_with_it():
    for seed in range(60):
        sensors = np.unique(tables(seed), axis=0)
        wasteful = np.vstack(
            [cover_disks(sensors, 1, Monitor()).centres, sensors + 0.3, [[-9, -9]]]
        )
        centres, anchors = centres_and_anchors(sensors, wasteful, 1)
        assert (cdist(sensors, centres) <= REACH).any(axis=1).all()
        assert np.array_equal(cdist(anchors, centres) <= REACH, np.eye(len(centres), dtype=bool))
        assert not cdist(anchors, sensors).min(axis=1).any()


def test_the_output_is_c_d_and_y_with_a_centre_on_its_sensor_where_that_covers_the_same():
    sensors = np.array([[0.0, 0], [1.8, 0], [5, 0], [5.5, 0], [6, 0]])
    solution = two_tier(
        sensors,
        R=3,
        cover=(lambda *_: [[0.9, 0], [5.5, 0.2], [5.5, 9]], 1),
        steiner=(lambda *_: [[2.75, 0]], 1),
    )
    assert sorted(solution.relays[:, 0]) in ([0, 0.9, 2.75, 5.5], [0.9, 1.8, 2.75, 5.5])
    assert not solution.relays[:, 1].any()


def test_a_declared_ratio_is_not_reported_as_proved():
    solution = two_tier(tables(0), cover=(lambda sensors, r: sensors, 5))
    assert (solution.guarantee, solution.declared_guarantee) == (None, 13)


@pytest.mark.parametrize("step", ["cover", "steiner"])
@pytest.mark.parametrize("answer", [None, "text", [1, 2, 3], [[np.nan, 0]], [[0, 0]], [], {}])
def test_a_wrong_function_is_refused_by_name(step, answer):
    def my_method(points, distance):
        return answer

    with pytest.raises(InputError, match=f"{step} function my_method"):
        two_tier(np.array([[0.0, 0], [9, 0]]), **{step: (my_method, 2)})


@pytest.mark.parametrize("cover", OPTIONS["cover"].choices)
def test_stopped_at_any_moment_the_plan_is_valid_and_claims_less(cover):
    sensors = np.random.default_rng(0).random((60, 2)) * 18
    for polls in (0, 1, 3, 8, 20):
        asked = iter(range(polls))
        monitor = Monitor(lambda a=asked: next(a, None) is None)
        solution = two_tier(sensors, monitor=monitor, cover=cover, steiner="hypertree")
        if solution.paper_relays is None:
            assert solution.stop_reason == "interrupted"
            assert solution.guarantee >= 5
            assert "weaker guarantee" in monitor.warnings[0]
        else:
            assert polls > 3


def test_a_hypertree_that_is_too_large_keeps_the_ratio_of_stars(monkeypatch):
    monkeypatch.setattr(hypertree, "MOST_NODES", 2)
    sensors, monitor = np.random.default_rng(0).random((40, 2)) * 25, Monitor()
    assert two_tier(sensors, monitor=monitor, steiner="hypertree").guarantee == 5
    assert "hypertree reached its limit on work" in monitor.warnings[0]


def test_best_runs_the_same_defaults_whatever_the_seed():
    sensors = tables(4)
    assert np.array_equal(two_tier(sensors).relays, two_tier(sensors, name="best", seed=7).relays)


@pytest.mark.parametrize(("epsilon", "width"), [(0.5, 9), (2.5, 2), (6, 1), (1e9, 1), (0.1, 41)])
def test_squares_are_as_narrow_as_epsilon_allows(epsilon, width):
    assert covers.squares_width(epsilon) == width


def test_shifting_solves_no_cluster_twice(monkeypatch):
    solved = []

    def counting(points, *args, **options):
        solved.append(len(points))
        return cover_disks(points, *args, **options)

    monkeypatch.setattr(covers, "cover_disks", counting)
    monkeypatch.setattr(covers, "cover_bound", lambda *_: 1)  # so that every offset is tried
    sensors = np.array([[0.0, 0], [5.5, 0], [6.5, 0], [20, 20], [30, 7]])
    outcome = covers.shifting(sensors, 1, 2.5, Monitor())
    assert solved == [5, 2]
    assert len(outcome.points) == 4
    assert outcome.ratio <= 2.25
