import csv

import numpy as np
import pytest

from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Rules
from relaygis.core.network.problem import Problem
from relaygis.core.solve.bounds import lower_bound

TIERS = ["single", "two"]


def bound(sensors, R=1.0, tier="single", *, redundancy=1, max_hops=None, quick=False, **given):
    rules = Rules(1, R, tier, redundancy=redundancy, max_hops=max_hops)
    given = {name: np.array(value, dtype=float)[()] for name, value in given.items()}
    return lower_bound(
        Problem.on_open_ground(np.array(sensors, float), rules, **given), Monitor(), quick=quick
    )


def polygon(corners, radius):
    angle = 2 * np.pi * np.arange(corners) / corners
    return radius * np.column_stack([np.cos(angle), np.sin(angle)])


def on_a_line(*positions):
    return np.array(positions)[:, None] * [0.6, 0.8]


def planted(rng, R, tier):
    """Sensors, and a tree of relays with links of full length that serves them."""
    grain = rng.choice([np.pi / 3, np.pi / 2, 1e-3])

    def step(length):
        angle = np.round(rng.uniform(0, 2 * np.pi) / grain) * grain
        return length * np.array([np.cos(angle), np.sin(angle)])

    relays, sensors = [np.zeros(2)], []
    for _ in range(rng.integers(1, 7)):
        end, stride = relays[rng.integers(len(relays))], step(R)
        relays += [end + stride * (k + 1) for k in range(rng.integers(1, 5))]
        sensors += [relays[-1] + stride / R] + [
            relays[-1] + step(1) for _ in range(rng.integers(3))
        ]
        if tier == "single" and rng.random() < 0.5:  # on through sensors to another relay
            sensors += [sensors[-1] + stride / R * (k + 1) for k in range(rng.integers(1, 4))]
            relays.append(sensors[-1] + stride / R)
    return np.array([*sensors, step(1)]), np.array(relays)


@pytest.mark.parametrize(
    ("sensors", "R", "tier", "valid"),
    [
        (polygon(5, 1), 1, "single", 1),
        (on_a_line(*range(11), *range(12, 23)), 1, "single", 1),
        (on_a_line(0, 10), 1, "single", 9),
        (on_a_line(0, 10), 1, "two", 9),
        (on_a_line(0, 12), 10, "single", 2),
        (on_a_line(0, 12), 10, "two", 2),
        (on_a_line(0, 3002), 3, "two", 1001),
        (on_a_line(0, 1, 2), 1, "single", 0),
        (on_a_line(4, 4), 1, "single", 0),
        (on_a_line(4), 1, "two", 1),
    ],
)
def test_cases_that_trap_tempting_bounds_come_out_exactly(sensors, R, tier, valid):
    assert bound(sensors, R, tier) == valid


def test_a_junction_may_save_length():
    assert 25 <= bound(polygon(3, 10), tier="two") <= 28


@pytest.mark.parametrize("tier", TIERS)
def test_no_bound_exceeds_a_planted_plan(tier):
    tight = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        R = [1, 1.5, 3, 8][seed % 4]
        sensors, relays = planted(rng, R, tier)
        found = bound(sensors, R, tier)
        assert bound(sensors, R, tier, quick=True) <= found <= len(relays), seed
        tight += found == len(relays)
    assert tight >= 3  # so a bound that is one too high would be caught


@pytest.mark.parametrize("tier", TIERS)
@pytest.mark.parametrize("role", ["gateways", "existing"])
def test_no_bound_exceeds_a_planted_plan_with_some_relays_free(tier, role):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        R = [1, 1.5, 3, 8][seed % 4]
        sensors, relays = planted(rng, R, tier)
        free = relays[rng.random(len(relays)) < 0.3]
        found = bound(
            sensors,
            R,
            tier,
            **{role: np.vstack([free, [[500, 500]]] if role == "existing" else [free])},
        )
        assert found <= len(relays) - len(free), seed


@pytest.mark.parametrize("tier", TIERS)
def test_no_redundant_bound_exceeds_a_planted_ring(tier):
    for corners, R in [(3, 1), (6, 1), (6, 1.9), (14, 1.5), (25, 1)]:
        # Each sensor is at full range from the two ends of one side.
        radius = R / (2 * np.sin(np.pi / corners))
        outside = radius * np.cos(np.pi / corners) + np.sqrt(1 - R**2 / 4)
        for stride in (1, 2, 3):
            sensors = polygon(corners, outside)[::stride]
            assert bound(sensors, R, tier, redundancy=2) <= corners


@pytest.mark.parametrize("tier", TIERS)
def test_redundancy_doubles_a_chain(tier):
    assert bound(on_a_line(0, 14), 3, tier, redundancy=2) == 10
    assert bound(on_a_line(0), 3, tier, redundancy=2, gateways=on_a_line(13)) == 8


def test_with_redundancy_a_gateway_serves_a_blob_but_counts_once_in_two_tiers():
    assert bound(on_a_line(0), tier="single", redundancy=2, gateways=on_a_line(1)) == 0
    assert bound(on_a_line(0), tier="two", redundancy=2, gateways=on_a_line(1)) == 1
    assert bound(on_a_line(0), tier="two", redundancy=2, gateways=on_a_line(1, -1)) == 0


@pytest.mark.parametrize("tier", TIERS)
def test_gateways_need_not_reach_each_other(tier):
    assert bound(on_a_line(0, 100), 3, tier, gateways=on_a_line(1, 99)) == 0
    assert bound(on_a_line(0, 100), 3, tier, gateways=on_a_line(7, 90)) == 5


def test_an_existing_relay_helps_but_need_not_be_used():
    assert bound(on_a_line(0, 8), 3, existing=on_a_line(4)) == 2
    assert bound(on_a_line(0, 8), 3, existing=on_a_line(900)) == 3


def test_a_hop_limit_calls_for_relays_where_sensors_alone_connect():
    assert bound(on_a_line(*range(1, 10)), 3, gateways=on_a_line(0)) == 0
    assert bound(on_a_line(*range(1, 10)), 3, gateways=on_a_line(0), max_hops=5) == 2


def test_a_stretched_plane_stretches_the_ranges_and_voids_a_given_cover():
    problem = Problem.on_open_ground(on_a_line(0, 2.1), Rules(1, 1, "two"), scale=1.1)
    assert lower_bound(problem, Monitor(), cover_bound=2) == 1


def test_stopped_at_any_moment_the_bound_holds():
    sensors, relays = planted(np.random.default_rng(5), 3, "two")
    for polls in (0, 1, 5, 20, 80):
        asked = iter(range(polls))
        monitor = Monitor(lambda a=asked: next(a, None) is None)
        assert (
            1
            <= lower_bound(Problem.on_open_ground(sensors, Rules(1, 3, "two")), monitor)
            <= len(relays)
        )


def test_small_benchmark_cases_lie_between_the_reference_bound_and_the_best_plan(public_data):
    with (public_data / "benchmarks/cases.csv").open() as file:
        cases = [case for case in csv.DictReader(file) if int(case["sensors"]) <= 100]
    assert cases
    for case in cases:
        path = public_data / "benchmarks/points" / f"{case['points']}.csv"
        sensors = np.loadtxt(path, delimiter=",", skiprows=1)
        rules = Rules(float(case["r"]), float(case["R"]), case["tier"])
        found = lower_bound(
            Problem.on_open_ground(sensors - sensors.mean(axis=0), rules), Monitor()
        )
        assert int(case["lower_bound"]) - 1 <= found <= int(case["best_known"]), case


def test_a_relay_range_as_wide_as_the_field_leaves_the_cover_as_the_bound():
    sensors = 3.0 * np.column_stack(np.divmod(np.arange(400), 20))
    assert bound(sensors, 100, "two") == 400
