"""A plan is found where there is one: through narrow ways, with few gateways, and nothing spare."""

from contextlib import suppress
from itertools import count

import numpy as np
import pytest

from relaygis.core.model.errors import NotConnectedError
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Method, Rules
from relaygis.core.model.survey import Nodes
from relaygis.core.network.connectivity import is_valid, network_of
from relaygis.core.network.problem import Problem
from relaygis.core.network.spare import spare_nodes
from relaygis.core.network.verify import verify
from relaygis.core.solve.place import place
from relaygis.core.solve.search import effort, turns

PEAKS = np.array([(285, 45), (575, -25), (865, 35)])


def spires(x, y):
    """Flat ground under walls that only links among three narrow peaks pass over."""
    walls = 12 * np.isin(x, (145, 435, 725))
    return walls + sum(40 * ((x == across) & (y == up)) for across, up in PEAKS)


def ring(points, radius):
    angles = 2 * np.pi * np.arange(points) / points
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("seed", range(3))
def test_a_route_is_found_over_peaks_of_one_cell(survey, dem, monkeypatch, seed):
    monkeypatch.setattr(turns.Turns, "run", lambda *_: None)  # the first plan is enough
    ground = survey([(1010, 35)], [(0, 0)], dem=dem(spires))
    rules = Rules(150, 300, "two", max_hops=4, relay_height=2, max_slope=90)
    assert verify(ground, rules, Nodes(PEAKS.astype(float)), Monitor())["valid"]
    assert place(ground, rules, Method(seed=seed), Monitor()).summary["relays"] == 3


def test_the_whole_effort_goes_to_a_sensor_that_is_cut_off(survey, dem, monkeypatch):
    ground = survey([(1010, 35)], [(0, 0)], dem=dem(lambda x, y: 900 * (x == 145) + 0 * y))
    tried = []
    for name in ("SIZE", "ROUTE"):
        monkeypatch.setattr(f"relaygis.core.solve.search.roadmap.reaching.{name}", 20_000)
    for work in (10_000, 200_000):
        monkeypatch.setattr(effort, "MOST_WORK", work)
        with pytest.raises(NotConnectedError, match="No way was found") as raised:
            place(ground, Rules(150, 300, "two", max_hops=4), Method(), Monitor())
        assert not raised.value.impossible
        assert "ground allows" not in str(raised.value)
        tried.append(int(str(raised.value).split("tried over ")[1].split()[0].replace(",", "")))
    assert tried[1] > tried[0]


@pytest.mark.parametrize("seed", range(2))
def test_clusters_on_a_ring_share_one_gateway(plan, seed):
    sensors = (ring(5, 290)[:, None] + ring(6, 90)).reshape(-1, 2)
    costs = {"relay_cost": 50, "gateway_cost": 3000}
    summary = plan(sensors, 100, 300, "two", max_hops=2, seed=seed, work=1e6, **costs).summary
    assert (summary["new_gateways"], summary["cost"]) == (1, 3250)


def test_long_chains_are_traded_for_gateways(plan):
    sensors = (ring(3, 2000)[:, None] + ring(4, 50)).reshape(-1, 2)
    summary = plan(sensors, 100, 300, "two", max_hops=9, gateway_cost=2).summary
    assert (summary["new_gateways"], summary["relays"]) == (3, 0)


def test_the_first_plan_keeps_an_installed_network_and_repairs_its_gap(plan, monkeypatch):
    sensors = np.random.default_rng(0).uniform(0, 1500, (80, 2))
    installed = plan(sensors, 100, 300, "two").relays.points
    monkeypatch.setattr(turns.Turns, "run", lambda *_: None)
    assert plan(sensors, 100, 300, "two", existing=installed[2:]).summary["relays"] <= 3


RULES = {
    "plain": {},
    "hops": {"max_hops": 6},
    "redundancy": {"redundancy": 2},
    "load": {"max_load": 3},
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(12))
def test_once_the_spare_relays_have_gone_no_other_can(rule, seed):
    rng = np.random.default_rng(seed)
    tier = "two" if rule == "load" or seed % 2 else "single"
    rules = Rules(
        100, 200, tier, relay_spacing=1e-6 if rule == "redundancy" else None, **RULES[rule]
    )
    gateways = np.full((int(rule == "hops" or seed % 4 < 2), 2), 300.0)
    existing = rng.uniform(0, 600, (seed // 4 * 5, 2))
    sensors = rng.uniform(0, 600, (15, 2))
    problem = Problem.on_open_ground(sensors, rules, gateways=gateways, existing=existing)
    relays = np.vstack([sensors + 9, sensors - 9, rng.uniform(0, 600, (60, 2))])
    assert is_valid(problem, relays, existing)

    is_spare = spare_nodes(network_of(problem, relays), np.zeros(0, int), Monitor())
    relays = relays[~is_spare[problem.first_new :]]
    assert is_valid(problem, relays, existing)
    for row in range(len(relays)):
        assert not is_valid(problem, np.delete(relays, row, axis=0), existing)


@pytest.mark.parametrize("rule", RULES)
def test_a_plan_that_was_never_searched_has_no_spare_relay(survey, monkeypatch, rule):
    monkeypatch.setattr(effort.Effort, "stop_reason", lambda *_, **__: "effort")
    ground = survey(np.random.default_rng(1).uniform(0, 900, (60, 2)), [(450, 450)])
    rules = Rules(100, 200, "two", **RULES[rule])
    relays = place(ground, rules, Method(), Monitor()).relays.points
    problem = Problem.on_open_ground(ground.sensors.points, rules, gateways=ground.gateways.points)
    for row in range(len(relays)):
        assert not is_valid(problem, np.delete(relays, row, axis=0), problem.existing)


@pytest.mark.parametrize("partial", [False, True])
def test_a_sensor_that_is_cut_off_leaves_time_for_the_others_only_if_they_are_wanted(
    survey, dem, monkeypatch, partial
):
    ticks = count()
    monkeypatch.setattr("time.monotonic", lambda: next(ticks) / 20)
    ground = survey(
        [(1010, 35), (-350, 0)], [(0, 0)], dem=dem(lambda x, y: 900 * (x == 145) + 0 * y)
    )
    looking = []
    monitor = Monitor(lambda: False, lambda one: looking.append((one.stage, monitor.elapsed)))
    with suppress(NotConnectedError):
        place(
            ground,
            Rules(150, 300, "two", max_hops=4, max_slope=90),
            Method(time_limit=40, partial=partial),
            monitor,
        )
    last = max(seconds for stage, seconds in looking if stage == "Looking for a way")
    assert (10 < last < 20) if partial else (24 < last < 36)
