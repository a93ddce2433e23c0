"""Chances of being connected, against the normal distribution and against plain draws."""

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import multivariate_normal

from relaygis.core.model.rules import Rules
from relaygis.core.network.chance import draw_chances, within_load
from relaygis.core.network.connectivity import Network
from relaygis.core.network.problem import Problem


def problem_of(sensors, gateways, **rules):
    return Problem.on_open_ground(
        np.zeros((sensors, 2)), Rules(100, **rules), gateways=np.zeros((gateways, 2))
    )


def chances(links, sensors, gateways=0, relays=0, draws=None, places=None, **rules):
    if places is None:
        places = np.arange(2.0 * (sensors + gateways + relays)).reshape(-1, 2)
    pairs = np.array(list(links), int).reshape(-1, 2)
    odds = np.array(list(links.values()), float)
    problem = problem_of(sensors, gateways, **rules)
    return draw_chances(problem, places, pairs, odds, np.ones(sensors, bool), draws)


def both(first, second):
    """Return the chance that two links which share a node both work."""
    return multivariate_normal.cdf(ndtri([first, second]), cov=[[1, 0.25], [0.25, 1]])


def test_links_that_share_a_node_fail_together():
    links = {(0, 1): 0.5, (1, 4): 0.8, (2, 4): 0.5, (2, 5): 0.5, (3, 5): 0.999}
    found = chances(links, 4, gateways=2, draws=400_000)
    assert 400_000 <= found.draws < 402_000
    for share, true in zip(found.each, [both(0.5, 0.8), 0.8, 1 - both(0.5, 0.5), 0.999]):
        assert share == pytest.approx(true, abs=3 * found.standard_error(true))


def test_the_chance_that_all_connect():
    found = chances({(0, 2): 0.9, (1, 2): 0.7}, 2, gateways=1)
    assert found.together == pytest.approx(both(0.9, 0.7), abs=3 * found.standard_error())


def test_the_stated_standard_error_is_the_true_one():
    found = chances({(one, 500 + one): 0.9 for one in range(500)}, 500, gateways=500)
    assert np.std(found.each) == pytest.approx(found.standard_error(0.9), rel=0.1)


@pytest.mark.parametrize("tier", ["single", "two"])
@pytest.mark.parametrize("max_hops", [None, 1, 2, 3])
def test_sure_links_connect_whom_the_network_serves(tier, max_hops):
    rng = np.random.default_rng(0)
    for _ in range(10):
        pairs = np.argwhere(np.triu(rng.random((24, 24)) < 0.12, 1))
        pairs = pairs[pairs[:, 1] >= (12 if tier == "two" else 0)]
        works = rng.random(len(pairs)) < 0.8
        rules = {"tier": tier, "max_hops": max_hops}
        found = chances(dict(zip(map(tuple, pairs), works)), 12, 2, 10, draws=64, **rules)
        served = Network(problem_of(12, 2, **rules), 24, pairs[works]).served[:12]
        assert found.each.tolist() == served.tolist()


@pytest.mark.parametrize("tier", ["single", "two"])
def test_without_gateways_the_largest_group_is_the_network(tier):
    links = {(0, 3): 0.6, (1, 3): 1, (2, 3): 1}
    assert chances(links, 3, relays=1, tier=tier).each == pytest.approx([0.6, 1, 1], abs=0.05)


def test_no_links():
    assert list(chances({}, 2, gateways=1).each) == [0, 0]
    assert list(chances({}, 1).each) == [1]


def test_the_order_of_the_rows_does_not_matter():
    places = np.random.default_rng(0).random((10, 2))
    links = {(sensor, 9): 0.1 * (sensor + 1) for sensor in range(9)}
    turned = {(8 - sensor, 9): odds for (sensor, _), odds in reversed(links.items())}
    again = chances(turned, 9, 1, places=places[[*range(8, -1, -1), 9]])
    assert list(chances(links, 9, 1, places=places).each) == list(again.each[::-1])


def test_sensors_that_are_left_out_share_only_the_places_that_are_free():
    problem = problem_of(4, 1, tier="two", max_load=2)
    plan = Network(problem, 6, np.array([(0, 5), (4, 5)]))
    pairs = np.array([(0, 5), (1, 5), (2, 5), (3, 5), (3, 4), (4, 5)])
    odds = np.array([0.9, 0.3, 0.6, 0.5, 0.1, 1])
    allowed = within_load(plan, np.arange(4) == 0, pairs, odds)
    assert allowed.tolist() == [True, False, True, False, True, True]
