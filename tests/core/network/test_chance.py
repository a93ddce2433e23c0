"""Chances of being connected, in networks small enough to work out by hand."""

import numpy as np
import pytest

from relaygis.core.model.rules import Rules
from relaygis.core.network import chance
from relaygis.core.problem import Problem


def chances(links, sensors, gateways=0, relays=0, tier="single", seed=0):
    problem = Problem.on_open_ground(
        np.zeros((sensors, 2)), Rules(100, tier=tier), gateways=np.zeros((gateways, 2))
    )
    pairs, odds = np.array(list(links), int).reshape(-1, 2), np.array(list(links.values()))
    return chance.p_connect(problem, sensors + gateways + relays, pairs, odds, seed)


def test_a_chain_multiplies_and_two_gateways_help():
    links = {(0, 1): 0.5, (1, 3): 0.8, (2, 3): 0.5, (2, 4): 0.5}
    assert chances(links, 3, gateways=2) == pytest.approx([0.4, 0.8, 0.75], abs=0.05)


def test_in_two_tiers_a_sensor_does_not_forward():
    links = {(0, 3): 1, (0, 2): 1, (1, 3): 1, (2, 3): 0.3}
    assert chances(links, 2, 1, 1, "two") == pytest.approx([1, 0.3], abs=0.05)
    assert list(chances(links, 2, 1, 1)) == [1, 1]


@pytest.mark.parametrize("tier", ["single", "two"])
def test_without_gateways_the_largest_group_is_the_network(tier):
    links = {(0, 3): 0.6, (1, 3): 1, (2, 3): 1}
    assert chances(links, 3, relays=1, tier=tier) == pytest.approx([0.6, 1, 1], abs=0.05)


def test_no_links():
    assert list(chances({}, 2, gateways=1)) == [0, 0]
    assert list(chances({}, 1)) == [1]


def test_few_draws_depend_on_the_seed_and_not_on_the_order(monkeypatch):
    monkeypatch.setattr(chance, "WORK", 1)
    links = {(sensor, 9): 0.5 for sensor in range(9)}
    first = chances(links, 9, 1)
    assert first * chance.FEWEST_DRAWS == pytest.approx((first * chance.FEWEST_DRAWS).round())
    assert list(first) == list(chances(dict(reversed(links.items())), 9, 1))
    assert list(first) != list(chances(links, 9, 1, seed=1))
