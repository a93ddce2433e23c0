"""The `plan` fixture fails each node in turn, and counts hops."""

import numpy as np
import pytest

from relaygis.core.model.errors import NotConnectedError

RING = 300 * np.exp(2j * np.pi * np.arange(8) / 8)


@pytest.mark.parametrize("seed", range(4))
def test_redundant_plans_survive_any_one_failure(plan, tier, seed):
    sensors = np.random.default_rng(seed).random((25, 2)) * 400
    options = {"gateways": [(0, 0), (400, 400)][: seed % 3], "relay_spacing": [None, 20][seed % 2]}
    tables = plan(sensors, 40, 60 + 20 * seed, tier, redundancy=2, **options)
    assert not tables.relays.columns["n_cutoff"].any()
    assert len(tables.link_ends) <= 2 * (len(sensors) + len(tables.relays.points))


@pytest.mark.parametrize(
    ("sensors", "tier", "relays"),
    [
        ([(0, 0)], "single", 0),
        ([(0, 0)], "two", 2),
        ([(0, 0), (9, 0)], "single", 0),
        ([(0, 0), (15, 0)], "single", 2),
        ([(0, 0), (8, 0), (16, 0)], "single", 1),
        ([(0, 0)] * 600, "single", 0),
        ([(0, 0)] * 600, "two", 2),
    ],
)
def test_small_redundant_plans(plan, sensors, tier, relays):
    assert plan(sensors, 10, 10, tier, redundancy=2).summary["relays"] == relays


def test_a_ring_is_closed_and_not_doubled(plan):
    sensors = np.c_[RING.real, RING.imag]
    assert plan(sensors, 50, 50, redundancy=2, work=1e6).summary["relays"] <= 8 * 4


def test_a_gateway_does_not_fail(plan):
    assert plan([(9, 0), (-9, 0)], 10, 10, gateways=[(0, 0)], redundancy=2).summary["relays"] == 0


@pytest.mark.parametrize("redundancy", [1, 2])
def test_a_hop_limit_shortens_routes(plan, tier, redundancy):
    sensors, rules = np.c_[RING.real, RING.imag], {"gateways": [(0, 0)], "redundancy": redundancy}
    assert plan(sensors, 60, 90, tier, max_hops=4, **rules).summary["most_hops"] == 4


def test_a_sensor_at_the_very_limit_is_reached(plan, tier):
    tables = plan([(210, 280)], 50, 100, tier, gateways=[(0, 0)], max_hops=4)
    assert tables.relays.columns["hops"].tolist() == [3, 2, 1]


def test_sensors_beyond_the_limit_are_named(plan, tier):
    with pytest.raises(NotConnectedError, match="Allow 5 hops") as raised:
        plan([(100, 0), (351, 0)], 50, 100, tier, gateways=[(0, 0)], max_hops=4)
    assert (raised.value.cut_off, raised.value.impossible) == (["S2"], True)


def test_a_crowd_is_counted_in_its_fewest_hops(plan):
    sensors = np.random.default_rng(0).random((3000, 2)) * [28, 5]
    assert plan(sensors, 10, 10, gateways=[(0, 2)], max_hops=3).summary["relays"] == 0
