"""Mending holds a plan's relays where they are, under the rules of new ones."""

import numpy as np
import pytest

from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Rules
from relaygis.core.model.survey import Nodes
from relaygis.core.network.verify import verify
from relaygis.core.runs.mend import mend_draft
from relaygis.core.solve.search import effort

ENDS = [(0, 0), (380, 0)]


@pytest.fixture
def mended(monkeypatch):
    """mended(survey, rules, *relays) gives the count added, the faults left and the notice."""
    monkeypatch.setattr(effort, "MOST_WORK", 100_000)

    def mended(survey, rules, *relays):
        held = np.array(relays, dtype=float).reshape(-1, 2)
        after = mend_draft(survey, rules, Nodes(held), Monitor())
        assert np.array_equal(after.relays.points[: len(held)], held)
        faults = verify(after.survey, rules, after.relays, Monitor())["faults"]
        return len(after.relays) - len(held), faults, after.notice

    return mended


def test_only_the_gap_is_filled(mended, survey, tier):
    assert mended(survey(ENDS), Rules(100, 100, tier), (95, 0), (285, 0)) == (
        1,
        [],
        "Added 1 relay.",
    )


def test_a_relay_that_no_sensor_needs_is_connected_and_named(mended, survey, tier):
    added, faults, notice = mended(survey(ENDS), Rules(200, 200, tier), (190, 0), (190, 550))
    assert (added, faults) == (2, [])
    assert "No sensor needs R2: undo, delete and mend to save 3 relays." in notice


def test_a_relay_that_cannot_be_connected_is_named(mended, survey, lines):
    pen = lines([(150, 250), (250, 250), (250, 350), (150, 350), (150, 250)])
    added, faults, notice = mended(survey(ENDS, obstacles=pen), Rules(200), (200, 300))
    assert (added, faults) == (1, ["1 relay is cut off from the network: R1."])
    assert "No way was found to connect R1" in notice


def test_a_held_relay_keeps_its_slack(mended, survey):
    rules = Rules(100, 100, position_tolerance=8)
    assert mended(survey([(0, 0), (180, 0)]), rules, (85, 0))[:2] == (1, [])


@pytest.mark.parametrize(
    "rule", [{"redundancy": 2}, {"max_hops": 5}, {"max_load": 2}, {"gateway_cost": 2}]
)
def test_random_relays_are_mended_under_each_rule(mended, survey, rule):
    sensors, relays = np.random.default_rng(0).random((2, 6, 2)) * 500
    ground = survey(sensors, gateways=[] if "gateway_cost" in rule else [(250, 250)])
    assert mended(ground, Rules(80, 120, "two", **rule), *relays)[1] == []
