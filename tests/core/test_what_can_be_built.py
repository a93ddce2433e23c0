"""Heights, tolerances, gateways and budgets, on layouts whose answers are plain."""

from dataclasses import replace

import numpy as np
import pytest

from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Rules
from relaygis.core.model.survey import Nodes, Shapes
from relaygis.core.network.rules.given import rules_of
from relaygis.core.network.verify import verify

NONE = np.nan
TURNS = np.exp(2j * np.pi * np.arange(12) / 12)


def at(*points, heights=None):
    mounts = heights and np.array([(height, NONE) for height in heights])
    return Nodes(np.array(points, dtype=float).reshape(-1, 2), None, mounts)


def with_terms(shapes, *terms):
    return replace(shapes, terms=np.array([(*one, NONE, NONE) for one in terms]))


def is_valid(survey, rules, *relays):
    return verify(survey, rules, at(*relays), Monitor())["valid"]


@pytest.mark.parametrize(("top", "clear"), [(9.9, True), (10.2, False), (NONE, False), (0, True)])
def test_a_building_blocks_only_below_its_top(survey, boxes, top, clear):
    """The link climbs from 2 m to 22 m, and meets the wall at 10 m."""
    ground = survey([], obstacles=with_terms(boxes((40, -9, 60, 9)), (NONE, top)))
    ground = replace(ground, sensors=at((0, 0), (100, 0), heights=[NONE, 22]))
    assert is_valid(ground, Rules(100, height_column="h")) == clear


@pytest.mark.parametrize(("hill", "clear"), [(0, True), (3, True), (6, False)])
def test_its_top_follows_the_ground(survey, boxes, dem, hill, clear):
    terrain = dem(lambda x, y: hill * (abs(x - 100) < 10))
    ground = survey([], obstacles=with_terms(boxes((50, -9, 150, 9)), (NONE, 15)), dem=terrain)
    ground = replace(ground, sensors=at((0, 0), (200, 0), heights=[20, 20]))
    assert is_valid(ground, Rules(200, height_column="h")) == clear


@pytest.mark.parametrize(("height", "valid"), [(30, True), (NONE, False)])
def test_only_a_site_with_a_height_is_on_a_roof(survey, boxes, height, valid):
    sites = with_terms(Shapes(np.array([(90.0, 0)])), (NONE, height))
    obstacles = with_terms(boxes((85, -5, 95, 5)), (NONE, 5))
    ground = survey([(0, 0), (180, 0)], sites=sites, obstacles=obstacles)
    assert is_valid(ground, Rules(100, height_column="h"), (90, 0)) == valid


def test_a_higher_antenna_carries_a_radio_farther(survey):
    rules = rules_of({"radio": "lorawan-sf9-eu", "tier": "two", "height_column": "h"}, print)
    ground = survey([(1.3 * rules.sensor_range, 0)])
    for height, valid in ((NONE, False), (60, True)):
        assert is_valid(replace(ground, gateways=at((0, 0), heights=[height])), rules) == valid


def test_the_tolerance_comes_off_the_ranges_at_each_new_end(plan, survey, tier):
    """Ten relays would span 100 + 9 × 100 + 100 m."""
    sensors = [(0, 0), (1100, 0)]
    summary = plan(sensors, 100, 100, tier, position_tolerance=5).summary
    assert summary["relays"] == 1 + np.ceil((1100 - 2 * 95) / 90)
    rules = Rules(100, tier=tier, position_tolerance=5)
    assert is_valid(survey([(0, 0), (190, 0)]), rules, (95, 0))
    assert not is_valid(survey([(0, 0), (190, 0)]), rules, (96, 0))


def test_windows_cope_where_relays_reach_less_far_than_sensors(plan):
    sensors = np.random.default_rng(0).random((25, 2)) * 600
    assert plan(sensors, 100, 100, position_tolerance=4).summary["least_margin_m"] >= 0


@pytest.mark.parametrize("kind", ["obstacles", "dem"])
def test_a_plan_holds_wherever_its_relays_are_mounted(plan, survey, boxes, dem, kind):
    rng = np.random.default_rng(1)
    blocks = boxes(*[(x, y, x + 60, y + 60) for x in (20, 120, 220) for y in (20, 120)])
    ground = {kind: blocks if kind == "obstacles" else dem(lambda x, y: 6 * np.sin(x / 40))}
    sensors = [(0, 10), (100, 150), (200, 40), (300, 190)]
    relays = plan(sensors, 100, 150, "two", position_tolerance=3, work=50_000, **ground).relays
    for _ in range(10):
        shifts = 3 * rng.choice(TURNS, len(relays.points))
        moved = relays.points + np.c_[shifts.real, shifts.imag]
        assert is_valid(survey(sensors, **ground), Rules(100, 150, "two"), *moved)


@pytest.mark.parametrize("times", [1, 2])
def test_the_fewest_gateways_that_hear_every_sensor(plan, times):
    sensors = [(0, 0), (150, 0), (1000, 0), (1000, 150), (3000, 0)]
    tables = plan(sensors, 100, 100, "two", gateway_cost=1, max_hops=1, redundancy=times)
    summary = tables.summary
    assert (summary["relays"], summary["new_gateways"], summary["optimal"]) == (0, 3 * times, True)
    assert set(tables.gateways.columns["role"]) == {"new"}


@pytest.mark.parametrize(("price", "relays", "gateways"), [(3, 0, 1), (30, 9, 0)])
def test_a_gateway_is_weighed_against_relays(plan, price, relays, gateways):
    summary = plan([(990, 0)], 100, 100, gateways=[(0, 0)], gateway_cost=price).summary
    assert (summary["relays"], summary["new_gateways"]) == (relays, gateways)


def test_one_gateway_is_enough_for_a_redundant_blob(plan):
    sites = Shapes(np.array([(40.0, 30), (40, -30)]))
    rules = {"gateway_cost": 2, "redundancy": 2, "sites": sites}
    summary = plan([(0, 0), (80, 0)], 100, 100, **rules).summary
    assert summary["cost"] == summary["cost_bound"] == 2


def test_a_relay_goes_to_the_cheaper_area(plan, boxes):
    within = with_terms(boxes((0, -90, 160, 20), (0, 20, 160, 90)), (5, NONE), (2, NONE))
    tables = plan([(0, 0), (160, 0)], 100, 100, within=within, cost_column="cost")
    assert tables.relays.columns["cost"].tolist() == [2]


def test_under_a_budget_only_the_marked_sensors_are_owed(survey):
    ground, rules = survey([(0, 0), (500, 0), (900, 0)]), Rules(100, budget=0)
    assert is_valid(replace(ground, promised=np.array([False, True, False])), rules)
    assert not is_valid(replace(ground, promised=np.array([False, True, True])), rules)


def test_a_budget_too_small_for_the_first_gateway_connects_none(plan):
    summary = plan([(0, 0), (50, 0)], 100, 100, gateway_cost=3, budget=2).summary
    assert (summary["connected"], summary["connected_bound"], summary["optimal"]) == (0, 0, True)


@pytest.mark.parametrize("price", [0.35, 1.2e6])
def test_a_cost_of_any_size_is_proved_optimal(plan, price):
    sites = with_terms(Shapes(np.array([(90.0, 0), (90, 30)])), (1.25 * price, NONE), (price, NONE))
    summary = plan([(0, 0), (180, 0)], 100, 100, sites=sites, cost_column="cost").summary
    assert (summary["cost"], summary["cost_bound"], summary["optimal"]) == (price, price, True)
