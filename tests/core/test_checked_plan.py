import numpy as np
import pytest

from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Rules
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.network.checked_plan import checked_plan
from relaygis.core.network.verify import verify


def line(*xs):
    return Nodes(np.array([[x, 0.0] for x in xs]).reshape(-1, 2))


def test_a_broken_plan_keeps_the_links_of_each_part():
    survey = Survey(None, line(90, 400, 480), gateways=line(-90))
    tables = checked_plan(survey, Rules(100), line(0, 900), Monitor())
    links = set(zip(tables.links["from_id"], tables.links["to_id"]))
    assert links == {("S1", "R1"), ("G1", "R1"), ("S2", "S3")}
    assert tables.sensors.columns["connected"].tolist() == [True, False, False]
    assert np.array_equal(tables.relays.columns["hops"], [1, np.nan], equal_nan=True)
    assert (tables.summary["valid"], tables.summary["cut_off"]) == (False, ["S2", "S3"])


@pytest.mark.parametrize("tier", ["single", "two"])
@pytest.mark.parametrize("redundancy", [1, 2])
def test_any_relays_are_tabulated_with_the_verdict_of_verify(tier, redundancy):
    rng, rules = np.random.default_rng(0), Rules(100, 150, tier, redundancy)
    verdicts = set()
    for _ in range(50):
        side = rng.choice([120, 300, 700])
        counts = rng.integers([1, 0, 0, 0], [8, 3, 3, 9])
        *fixed, relays = (Nodes(rng.uniform(0, side, (count, 2))) for count in counts)
        survey = Survey(None, *fixed)
        tables = checked_plan(survey, rules, relays, Monitor())
        verdict = verify(survey, rules, relays, Monitor())
        assert tables.summary["faults"] == verdict["faults"]
        assert len(tables.relays.points) == counts[2] + counts[3]
        assert (tables.links["margin_m"] >= 0).all()
        verdicts.add(verdict["valid"])
    assert verdicts == {True, False}
