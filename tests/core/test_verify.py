import numpy as np
import pytest

from relaygis.core.io.show.summary import describe_plan
from relaygis.core.model.errors import InputError
from relaygis.core.model.ids import node_ids
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Rules
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.network.problem import Solution
from relaygis.core.network.verify import verify
from relaygis.core.solve import place as planning

SENSORS = [(0, 0), (5, 0), (40, 0)]
CHAIN = [(10, 0), (30, 0)]


def faults(survey, relays, *rules, **more):
    nodes = Nodes(np.array(relays, dtype=float).reshape(-1, 2))
    return verify(survey, Rules(10, 20, *rules, **more), nodes, Monitor())["faults"]


def test_a_distance_equal_to_the_range_is_in_range(survey, tier):
    assert faults(survey(SENSORS), CHAIN, tier) == []
    moved = faults(survey(SENSORS), [(10, 0), (30.001, 0)], tier)
    assert moved == [
        "1 sensor is cut off from the network: S3.",
        "1 relay is cut off from the network: R2.",
    ]


def test_sensors_forward_only_in_a_single_tier(survey):
    assert faults(survey(SENSORS), [(15, 0), (30, 0)], "single") == []
    assert faults(survey(SENSORS), [(15, 0), (30, 0)], "two") == [
        "1 sensor is cut off from the network: S1."
    ]


def test_each_broken_rule_is_named(survey, boxes, lines):
    gated = survey(SENSORS, gateways=[(-1, 0)])
    assert faults(gated, CHAIN, max_hops=2) == ["1 sensor is over 2 hops from a gateway: S3."]
    assert "1 sensor is one failure away from being cut off: S3." in faults(
        gated, CHAIN, redundancy=2
    )
    twins = faults(gated, CHAIN * 2, redundancy=2)
    assert twins == ["4 relays are closer than 1 m to another relay: R1, R2, R3, R4."]
    wet = survey(SENSORS, avoid=boxes((25, -5, 35, 5)))
    assert faults(wet, CHAIN) == ["1 relay is on ground where none may stand: R2."]
    assert "S3" in faults(survey(SENSORS, obstacles=lines([(20, -1), (20, 1)])), CHAIN)[0]


def test_a_gateway_is_seen_past_many_nearer_relays(survey):
    installed = np.random.default_rng(0).random((40, 2))
    assert faults(survey([(0, 0)], [(9, 0)], installed), [], "two", max_hops=1) == []


def test_a_wrong_plan_is_never_returned(plan, monkeypatch):
    wrong = Solution(np.array([(20.0, 0)]), np.array([(0, 1), (1, 3), (2, 3)]))
    monkeypatch.setattr(planning, "solve", lambda *_: wrong)
    with pytest.raises(RuntimeError, match="failed its own check"):
        plan(SENSORS, 10, 20)


def test_ids_stay_unique_across_layers():
    two = np.zeros((2, 2))
    ids = node_ids(Survey(None, Nodes(two, ["R1", "7"]), Nodes(two, ["7", "8"])), Nodes(two))
    assert ids.tolist() == ["R1", "7", "G-7", "G-8", "R-R1", "R-R2"]


def test_an_absurd_plan_is_refused_with_its_likely_cause(plan):
    field = np.random.default_rng(0).random((50, 2)) * 1000
    with pytest.raises(InputError, match=r"limit is 5,000,000.*carry a unit"):
        plan(field, 0.0001, 0.0003)
    with pytest.raises(InputError, match=r"limit is 5,000,000.*S51 at \(0, 0\)"):
        plan(np.vstack([field + 5e6, [(0, 0)]]), 1, 1)


def test_the_summary_leads_with_the_counts(plan):
    told = describe_plan(plan([(0, 0), (15, 0), (7.5, 13)], 10, 20).summary)
    assert told.headline == "1 relay; the published algorithm needs 2; no plan can use fewer than 1"
