"""A target is a rule: plans meet it on draws that they never saw, and every check holds to it."""

import json
from itertools import combinations
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import relaygis
from relaygis import InputError, NotConnectedError, cli
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.network.rules.given import rules_of
from relaygis.core.network.verify import Verifier
from relaygis.core.solve.search import effort
from relaygis.core.solve.search.target import descent, ladder

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FROZEN = Path(__file__).resolve().parents[1] / "target_plan_1" / "plan.gpx"
ORIGIN = (500_000, 4_000_000)
RADIO = {"radio": "xbee3-pro", "tier": "two", "environment": "open"}


def points(places, **fields):
    return gpd.GeoDataFrame(fields, geometry=shapely.points(np.add(places, ORIGIN)), crs=32611)


def scattered(count, side, seed=0):
    return np.random.default_rng(seed).uniform(0, side, (count, 2))


GATEWAY = points([(0, 0)])
SENSORS = points(scattered(20, 700))


def planned(sensors=SENSORS, **options):
    return relaygis.place(sensors, **{"gateways": GATEWAY, "target": 0.95} | RADIO | options)


@pytest.fixture(scope="module")
def plan():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(effort, "MOST_WORK", 100_000)
        return planned()


def test_a_plan_meets_its_target_whatever_the_order_of_its_rows(plan):
    summary = plan.summary
    assert summary["rules"]["target"] == 0.95
    assert "reliability" not in summary["rules"]
    assert summary["draws"] >= 400 / 0.05
    assert summary["least_p_connect"] >= 0.945
    assert (summary["lower_bound"], summary["optimal"]) == (0, False)
    rules = {"gateways": GATEWAY, "target": 0.95} | RADIO
    assert relaygis.verify(SENSORS[::-1], plan.relays[::-1], **rules).valid
    stricter = relaygis.verify(plan, target=0.999).summary
    assert "short of the target of 99.9 %" in stricter["faults"][0]
    assert stricter["cut_off"]


def test_its_report_gives_the_chances_and_what_they_rest_on(plan, tmp_path):
    plan.write(report=tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "The worst sensor has a chance of 9" in page
    assert "not calibrated" in page


def test_the_frozen_plan_keeps_its_target():
    checked = relaygis.verify(FROZEN)
    assert not checked.valid
    assert "judged by today's radio model" in checked.summary["warnings"][0]
    assert checked.summary["rules"]["target"] == 0.95
    assert "reliability" not in checked.summary["rules"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"budget": 5}, "budget"),
        ({"redundancy": 2}, "redundancy"),
        ({"method": "paper"}, "published algorithms know nothing of .*target"),
        ({"radio": None, "sensor_range": 100}, "only be used with `radio`"),
        ({"target": 95}, "from 0.5 to 0.999"),
    ],
)
def test_what_a_target_cannot_go_with_is_named(options, words):
    with pytest.raises(InputError, match=words):
        planned(**options)


def test_other_rules_hold_beside_it():
    plan = planned(reliability=0.8, max_load=4, max_hops=6, position_tolerance=5)
    assert plan.links["reliability"].min() >= 0.8
    assert plan.relays["n_served"].max() <= 4
    assert plan.sensors["hops"].max() <= 6
    assert relaygis.verify(plan).valid


def test_the_links_are_the_likeliest_routes_within_the_hop_limit():
    def links(**options):
        rules = {"gateways": GATEWAY, "target": 0.5} | RADIO | options
        relays = points([(330, 0), (660, 0)])
        found = relaygis.verify(points([(720, 0)]), relays, **rules).plan.links
        return {"-".join(sorted(ends)) for ends in zip(found["from_id"], found["to_id"])}

    assert links() == {"G1-R1", "R1-R2", "R2-S1"}
    assert links(max_hops=2) == {"G1-R1", "G1-R2", "R2-S1"}


def test_gateways_that_hear_a_sensor_weakly_count_together():
    sites = points([(-390, 0), (390, 0), (0, 390), (0, -390)])
    options = {"gateways": None, "gateway_cost": 1, "gateway_sites": sites, "max_hops": 1}
    plan = planned(points([(0, 0)]), target=0.8, **options)
    assert plan.links["reliability"].max() < 0.8 <= plan.summary["least_p_connect"]
    assert (plan.summary["relays"], plan.summary["new_gateways"]) == (0, 2)


def test_a_sensor_that_cannot_reach_it_is_named_with_its_best_chance():
    sensors = points([(100, 0), (680, 0)])
    sites = points([(50, 0), (120, 0), (200, 0)])
    words = r"1 sensor \(S2\): the best chance that was found is \d\d.* more places"
    with pytest.raises(NotConnectedError, match=words):
        planned(sensors, sites=sites)
    plan = planned(sensors, sites=sites, partial=True)
    assert plan.summary["cut_off"] == ["S2"] and plan.sensors["connected"].all()
    assert (plan.sensors["p_connect"] >= 0.95).tolist() == [True, False]


def test_one_relay_that_is_needed_ends_the_search():
    plan = planned(points([(500, 0)]), sites=points([(250, 0)]), target=0.75)
    assert (plan.summary["relays"], plan.summary["stop_reason"]) == (1, "effort")


def test_what_drops_have_saved_outlasts_the_effort(monkeypatch):
    """The search starts from a lavish plan, and its effort ends once it has dropped too many."""
    dropped_to = []

    def run_out(search):
        dropped_to.append((len(search.trial.new), search.is_short.any()))
        raise descent.Spent

    monkeypatch.setattr(effort, "MOST_WORK", 2_000_000)
    monkeypatch.setattr(ladder, "RUNGS", (0.999,))
    monkeypatch.setattr(ladder, "REPAIR", 1000)
    monkeypatch.setattr("relaygis.core.network.target.MOST_IDLE_WORK", -1)
    monkeypatch.setattr(descent.TargetSearch, "_recover", run_out)
    plan = planned(target=0.9)
    [(fewest, is_short)] = dropped_to
    assert is_short and len(plan.relays) <= fewest + 3


def test_mending_holds_to_it_and_knows_what_it_needs(plan):
    assert relaygis.mend(plan).summary["relays"] == 0
    busiest = plan.links[plan.links["kind"] == "relay-relay"].iloc[:2]
    tests = pd.DataFrame(busiest[["from_id", "to_id"]]).assign(works=False)
    mended = relaygis.mend(plan, link_tests=tests, sensors=points([(1000, 900)]))
    assert mended.summary["relays"] > 0
    assert mended.summary["least_p_connect"] >= 0.945

    relays = relaygis.mend(planned(target=0.99), target=0.9).relays
    needed = relays[relays["needed"]]
    assert len(needed) < len(relays)
    assert relaygis.verify(SENSORS, needed, gateways=GATEWAY, target=0.9, **RADIO).valid


def test_a_sweep_prices_each_step_of_certainty(tmp_path, capsys):
    SENSORS[:6].to_file(tmp_path / "s.gpkg")
    GATEWAY.to_file(tmp_path / "g.gpkg")
    words = f"sweep {tmp_path}/s.gpkg --gateways {tmp_path}/g.gpkg --radio xbee3-pro --tier two"
    cli.run([*words.split(), "--target", "0.7,0.97", "--json", "--plot", f"{tmp_path}/p.png"])
    low, high = json.loads(capsys.readouterr().out)["rows"]
    assert (low["target"], high["target"]) == (0.7, 0.97)
    assert low["relays"] < high["relays"]
    assert high["least_p_connect"] >= 0.965


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_brute_force_on_a_few_sites(seed, monkeypatch):
    """The cheapest plan may lie within the search's margin, so the costs are bracketed."""
    monkeypatch.setattr(effort, "MOST_WORK", 1_000_000)
    sensors = scattered(6, 620, seed)
    sites = scattered(7, 620, seed + 10)
    costs = np.random.default_rng(seed).integers(2, 5, 7) if seed % 2 else np.ones(7)
    survey = Survey(None, Nodes(sensors), Nodes(np.zeros((1, 2))))
    rules = rules_of(RADIO | {"target": 0.9}, print)
    subsets = [list(some) for size in range(8) for some in combinations(range(7), size)]
    cheapest = {}
    for some in sorted(subsets, key=lambda some: costs[some].sum()):
        verifier = Verifier.of(survey, rules, Nodes(sites[some]), Monitor())
        is_linked = verifier.best_network(Monitor()).valid
        worst = is_linked and verifier.outlook.odds.chances(None, 20_000).each.min()
        for least in (0.897, 0.912):
            if worst >= least:
                cheapest.setdefault(least, costs[some].sum())
        if 0.912 in cheapest:
            break
    plan = planned(points(sensors), target=0.9, sites=points(sites, cost=costs), cost_column="cost")
    assert cheapest[0.897] <= plan.summary["cost"] <= cheapest[0.912]
