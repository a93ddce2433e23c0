import math
from dataclasses import replace

import pytest

from relaygis.core.network.rules.given import differences, given_rules, rules_of

STORED = rules_of({"radio": "wisun-eu", "tier": "two", "relay_height": 9, "max_hops": 4}, print)


def test_a_default_that_is_chosen_differs_from_no_choice():
    assert given_rules({"tier": None, "seed": 3}) == {}
    assert given_rules({"tier": "single", "tx_power": 0}) == {"tier": "single", "tx_power": 0}
    assert rules_of({"sensor_range": 5, "tier": None}, print).tier == "single"


@pytest.mark.parametrize(("given", "tier"), [(None, "two"), ("single", "single")])
def test_only_what_is_given_replaces_what_is_stored(given, tier):
    rules = rules_of({"tier": given}, print, STORED)
    assert (rules.tier, rules.relay_height, rules.max_hops) == (tier, 9, 4)


def test_with_nothing_given_the_stored_rules_are_unchanged():
    assert rules_of({}, print, STORED) == STORED


def test_differences_leave_out_defaults_and_what_is_stored():
    form = {"radio": "wisun-eu", "tier": "single", "relay_height": 9, "max_hops": 3, "tx_power": 1}
    assert differences(form, STORED) == ["--max-hops", "--tx-power"]


def test_stored_rules_stay_when_another_numpy_rounds_a_range_differently():
    rules = rules_of({"radio": "wisun-us"}, print)
    stored = replace(rules, relay_range=math.nextafter(rules.relay_range, 0))
    assert rules_of({}, print, stored) == stored
    assert rules_of({}, print, replace(rules, relay_range=rules.relay_range - 1)) == rules
