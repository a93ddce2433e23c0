"""Chances of being connected, against the normal distribution and against plain draws."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import multivariate_normal

from relaygis.core.model.radio import Calibration, Radio
from relaygis.core.model.rules import Rules
from relaygis.core.network.chance import Odds
from relaygis.core.network.connectivity import Network
from relaygis.core.network.problem import Problem
from relaygis.core.network.rules.load import enrolled

GUESSED = Radio("custom", 868, 14, -130)
WALKED = replace(GUESSED, calibration=Calibration(30, 0, 1, 6, 6, 9, 1, 999, -130, False))


def problem_of(sensors, gateways, radio=WALKED, **rules):
    rules = Rules(100, radio=radio, reliability=0.9, **rules)
    return Problem.on_open_ground(np.zeros((sensors, 2)), rules, gateways=np.zeros((gateways, 2)))


def odds_of(links, sensors, gateways=0, relays=0, places=None, **rules):
    if places is None:
        places = 100 * np.arange(2.0 * (sensors + gateways + relays)).reshape(-1, 2)
    pairs = np.array(list(links), int).reshape(-1, 2)
    reliabilities = np.array(list(links.values()), float)
    return Odds.of(problem_of(sensors, gateways, **rules), places, pairs, reliabilities)


def chances(*given, draws=None, **more):
    return odds_of(*given, **more).chances(None, draws)


def both(first, second, shared=0.25):
    """Return the chance that two links which share a node both work."""
    return multivariate_normal.cdf(ndtri([first, second]), cov=[[1, shared], [shared, 1]])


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
    places = np.random.default_rng(0).random((10, 2)) * 1e4
    links = {(sensor, 9): 0.1 * (sensor + 1) for sensor in range(9)}
    turned = {(8 - sensor, 9): odds for (sensor, _), odds in reversed(links.items())}
    again = chances(turned, 9, 1, places=places[[*range(8, -1, -1), 9]])
    assert list(chances(links, 9, 1, places=places).each) == list(again.each[::-1])


def test_the_whole_site_shares_an_error():
    found = chances({(0, 2): 0.7, (1, 3): 0.7}, 2, 2, radio=GUESSED, draws=200_000)
    assert found.each == pytest.approx([0.7, 0.7], abs=3 * found.standard_error())
    assert found.together == pytest.approx(both(0.7, 0.7, 49 / 149), abs=3 * found.standard_error())


def test_a_measured_link_has_its_own_chance_whatever_the_site_does():
    odds = odds_of({(0, 2): 0.7, (1, 2): 0.7}, 2, 1, radio=GUESSED)
    found = replace(odds, is_measured=np.array([True, False])).chances(None, 200_000)
    assert [*found.each, found.together] == pytest.approx([0.7, 0.7, 0.49], abs=0.004)


@pytest.mark.parametrize(("apart", "expected"), [(30, 0.6), (40, 1 - both(0.4, 0.4))])
def test_relays_that_stand_close_fail_together(apart, expected):
    links = {(0, 2): 0.6, (0, 3): 0.6, (1, 2): 1, (1, 3): 1}
    places = np.array([(0, 0), (900, 0), (400, 0), (400, apart)], dtype=float)
    found = chances(links, 1, 1, 2, places=places, tier="two", draws=100_000)
    assert found.each[0] == pytest.approx(expected, abs=3 * found.standard_error())


@pytest.mark.parametrize("tier", ["single", "two"])
def test_the_largest_group_is_found_in_every_draw(tier):
    rng = np.random.default_rng(1)
    for _ in range(30):
        pairs = np.argwhere(np.triu(rng.random((20, 20)) < rng.uniform(0.05, 0.2), 1))
        pairs = pairs[pairs[:, 1] >= (12 if tier == "two" else 0)]
        found = chances(dict.fromkeys(map(tuple, pairs), 1), 12, 0, 8, draws=64, tier=tier)
        largest = Network(problem_of(12, 0, tier=tier), 20, pairs).connected[:12].sum()
        assert found.each.sum() == largest


def test_enrolment_brings_as_many_up_to_the_target_as_there_is_room_for():
    """Node 4 is a gateway, and relays 5 and 6 take one sensor each."""
    failures = {(0, 4): 0.05, (0, 5): 0.01, (1, 5): 0.02, (1, 6): 0.08, (2, 4): 0.3, (2, 5): 0.09}
    failures |= {(3, 4): 0.4, (3, 6): 0.2}
    uplinks, rooms = np.array(list(failures)), np.array([0, 0, 0, 0, 4, 1, 1])
    rows = enrolled(uplinks, np.array(list(failures.values())), 0.1, rooms, np.arange(7) == 4)
    assert sorted(uplinks[rows].tolist()) == [[0, 4], [1, 6], [2, 5], [3, 4]]
