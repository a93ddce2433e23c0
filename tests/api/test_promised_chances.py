"""With a radio every sensor has its chance, by default, over the routes that it really has."""

import itertools
from importlib import import_module

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist
from scipy.special import ndtr

import relaygis
from relaygis import NotConnectedError
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Method
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.network.rules.given import rules_of
from relaygis.core.solve.place import place
from relaygis.core.solve.search import effort

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LORAWAN = "lorawan-sf9-eu"
MESHTASTIC = "meshtastic-shortfast-eu"


def points(places, **fields):
    shapes = shapely.points(np.reshape(places, (-1, 2)) + np.array([5e5, 4e6]))
    return gpd.GeoDataFrame(fields, geometry=shapes, crs=32611)


def row(*xs, **fields):
    return points([(x, 0) for x in xs], **fields)


def scattered(count, side, seed=0):
    return points(np.random.default_rng(seed).uniform(0, side, (count, 2)))


def tried(*rows, column="works"):
    return pd.DataFrame(rows, columns=["from_id", "to_id", column])


GATEWAY = row(0)
FIELD = scattered(15, 500)


@pytest.fixture(scope="module")
def plan():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(effort, "MOST_WORK", 300_000)
        return relaygis.place(FIELD, gateways=GATEWAY, radio="xbee3")


def test_by_default_every_sensor_has_its_chance_over_likely_links_and_relays_apart(plan):
    rules = plan.summary["rules"]
    assert (rules["target"], rules["tier"], rules.get("max_load")) == (0.9, "two", None)
    assert plan.sensors["p_connect"].min() >= 0.894
    assert plan.links["reliability"].min() >= 0.4995
    assert pdist(plan.relays.get_coordinates()).min() >= rules["sensor_range"] / 3 - 0.1


def test_only_the_tier_lifts_a_preset_s_own():
    assert rules_of({"radio": "wisun-eu", "protocol": "any"}, print).tier == "two"
    assert rules_of({"radio": "wisun-eu", "tier": "single"}, pytest.fail).tier == "single"


@pytest.mark.parametrize(
    "option", [{"reliability": 0.9}, {"budget": 99}, {"redundancy": 2}, {"method": "paper"}]
)
def test_asking_for_a_plan_by_links_drops_only_a_default_target(plan, option):
    rules = rules_of({"radio": "xbee3"} | option, print)
    assert (rules.target, rules.reliability) == (None, 0.9)
    if "method" not in option:
        assert "target" not in relaygis.verify(plan, **option).summary["rules"]


def test_a_plan_keeps_a_chosen_target_and_gains_none():
    chosen = relaygis.place(row(50), gateways=GATEWAY, radio="xbee3", target=0.9)
    assert relaygis.verify(chosen, reliability=0.6).summary["rules"]["target"] == 0.9
    without = relaygis.place(row(50), gateways=GATEWAY, radio="xbee3", reliability=0.8)
    assert "target" not in relaygis.verify(without, radio="xbee3-pro").summary["rules"]


def test_it_is_no_worse_than_a_well_chosen_reliability(plan):
    plans = (
        relaygis.place(FIELD, gateways=GATEWAY, radio="xbee3", reliability=one)
        for one in (0.8, 0.9, 0.95, 0.99)
    )
    first = next(one for one in plans if relaygis.verify(one, target=0.9).valid)
    assert plan.summary["relays"] <= first.summary["relays"]


@pytest.mark.parametrize(("tier", "max_hops"), [("two", None), ("single", 5)])
@pytest.mark.parametrize("radio", ["xbee3", "calibration_2/site.json"])
def test_the_chances_are_the_independent_scorer_s(
    public_data, monkeypatch, tmp_path, request, radio, tier, max_hops
):
    monkeypatch.syspath_prepend(public_data / "tools")
    scorer = import_module("score_plan")
    if radio.endswith("json"):
        radio = request.path.parents[1] / radio
    grid = np.array(list(itertools.product(range(0, 500, 90), repeat=2)))
    rules = {"tier": tier, "max_hops": max_hops, "gateway_gain": 0, "gateway_height": 6}
    checked = relaygis.verify(
        points(grid[1::2]), points(grid[2::4]), gateways=GATEWAY, radio=radio, **rules
    )
    checked.plan.write(tmp_path / "plan.gpkg")
    theirs = scorer.score(*scorer.read_plan(tmp_path / "plan.gpkg"), 100_000)
    errors = np.sqrt(theirs * (1 - theirs) * (1 / checked.summary["draws"] + 1e-5))
    assert (abs(checked.plan.sensors["p_connect"] - theirs) <= 3 * errors + 1e-4).all()


def test_a_link_that_barely_passed_is_not_certain():
    plan = relaygis.place(row(60), gateways=GATEWAY, radio="xbee3")
    weak = tried(("S1", "G1", -103), column="rssi_dbm")
    checked = relaygis.verify(plan, link_tests=weak)
    assert (plan.summary["relays"], checked.valid) == (0, False)
    assert checked.plan.sensors["p_connect"][0] == pytest.approx(0.5, abs=0.015)
    assert relaygis.mend(plan, link_tests=weak).summary["relays"] == 1

    far = {"gateways": GATEWAY, "radio": "xbee3", "link_tests": tried(("S1", "G1", "yes"))}
    links = relaygis.verify(row(900), row(), **far).plan.links
    assert links["reliability"][0] == pytest.approx(ndtr(8 / 4), abs=1e-4)
    assert relaygis.verify(row(5), row(), **far).plan.links["reliability"][0] == 1


def test_a_failed_test_rules_out_the_path_beside_it_for_verify_and_mend_alike():
    rules = {"gateways": GATEWAY, "sensor_range": 60, "relay_range": 400, "tier": "two"}
    relays = points([(300, 0), (300, 10)])
    both = relaygis.verify(row(340), relays, **rules).plan
    failed = tried(("G1", "R1", "no"))
    assert not relaygis.verify(both, link_tests=failed).valid
    mended = relaygis.mend(both, link_tests=failed)
    assert mended.summary["relays"] == 1
    assert relaygis.verify(mended).valid
    assert relaygis.verify(both, link_tests=tried(("G1", "R1", "no"), ("G1", "R2", "yes"))).valid


def test_a_lorawan_meter_has_only_its_own_relay_and_the_gateways():
    meters = points([(2200, 4 * n) for n in range(20)])
    rules = {"gateways": GATEWAY, "radio": LORAWAN}
    alone = relaygis.verify(meters, row(), **rules).plan.sensors["p_connect"]
    one = relaygis.verify(meters, row(1400), **rules).plan
    is_enrolled = one.sensors["node_id"].isin(one.links.query("to_id == 'R1'")["from_id"])
    assert is_enrolled.sum() == 15
    assert np.allclose(one.sensors["p_connect"][~is_enrolled], alone[~is_enrolled], atol=0.02)
    assert one.sensors["p_connect"][is_enrolled].min() > 0.93

    many = relaygis.verify(meters[:1], points([(1400, y) for y in (0, 300, -300)]), **rules)
    assert many.summary["least_p_connect"] == pytest.approx(
        one.sensors["p_connect"].max(), abs=0.01
    )
    plan = relaygis.place(meters, **rules)
    assert (plan.summary["relays"], plan.relays["n_served"].max() <= 15) == (2, True)
    assert set(plan.relays["hops"]) == {1}


@pytest.mark.parametrize(
    ("metres", "options", "words"),
    [
        (6000, {"radio": LORAWAN, "target": 0.95}, "add a gateway"),
        (12_000, {"radio": LORAWAN, "target": 0.95}, "new gateways"),
        (1650, {"radio": "wisun-eu", "max_hops": 3, "target": 0.99}, "add a gateway"),
    ],
)
def test_no_heap_of_relays_passes_for_a_chance(metres, options, words):
    with pytest.raises(NotConnectedError, match=f"S1.*{words}"):
        relaygis.place(row(metres), gateways=GATEWAY, **options)


def test_nodes_with_their_own_heights_may_be_left_out():
    rules = {"radio": "wisun-eu", "max_hops": 3, "height_column": "h", "target": 0.98}
    plan = relaygis.place(
        row(300, -5000, -9000, h=[2, 3, 2]), gateways=GATEWAY, partial=True, **rules
    )
    assert plan.summary["cut_off"] == ["S2", "S3"]
    assert plan.summary["least_p_connect"] >= 0.975


def test_a_second_lorawan_route_is_straight_to_a_gateway():
    rules = {"gateways": GATEWAY, "radio": LORAWAN, "redundancy": 2}
    relays = points([(1500, 200), (1500, -200)])
    assert "only one relay" in relaygis.verify(row(2300), relays, **rules).summary["faults"][0]
    with pytest.raises(NotConnectedError, match=r"S2.*only one relay"):
        relaygis.place(row(900, 2300), **rules)
    plan = relaygis.place(row(900, 2300), gateway_cost=50, **rules)
    assert (plan.summary["new_gateways"], set(plan.sensors["hops"])) == (1, {1})


def test_a_gateway_mesh_links_its_relays_at_sf7():
    rules = {"gateways": GATEWAY, "protocol": "lorawan-mesh", "reliability": 0.9}
    plan = relaygis.place(row(9000), radio="lorawan-sf12-eu", **rules)
    trunk = plan.links.query("kind == 'relay-relay'")
    assert np.allclose(trunk["margin_db"], trunk["rssi_dbm"] + 124, atol=0.011)
    assert trunk["reliability"].min() >= 0.899


def test_the_least_hop_limit_that_meets_the_target_is_advised():
    plan = relaygis.place(scattered(25, 3500), gateways=GATEWAY, radio=MESHTASTIC)
    least = plan.summary["least_max_hops"]
    assert plan.summary["most_hops"] <= least < 8
    assert f"at {least - 1} or more" in str(plan) or f"at least {least - 1}" in str(plan)
    assert relaygis.verify(plan, max_hops=least).valid
    assert not relaygis.verify(plan, max_hops=least - 1).valid


def test_with_no_gateway_the_advised_limit_keeps_the_chance_between_the_ends():
    """The shortest route works far less often than the longer ones together."""
    radio = {"radio": "meshtastic-longfast-eu", "target": 0.9}
    checked = relaygis.verify(row(0, 20_000), row(*range(1500, 20_000, 3400)), **radio)
    assert checked.valid
    assert checked.summary["hops_across"] < checked.summary["least_max_hops"] <= 7


def test_a_partial_plan_is_what_verify_finds():
    rules = {"gateways": GATEWAY, "radio": LORAWAN, "partial": True}
    plan = relaygis.place(row(300, 2400, 5000, 20_000), **rules)
    checked = relaygis.verify(plan).summary
    assert plan.summary["cut_off"] == checked["cut_off"] == ["S3", "S4"]
    assert plan.summary["connected_sensors"] == checked["connected_sensors"] == 3
    assert plan.relays["n_served"].all()


def test_where_relays_are_full_those_at_fault_are_those_with_no_relay():
    sensors = points([(2900 - 30 * index, 40 * (index % 3)) for index in range(12)])
    rules = {"radio": "lorawan-sf7-eu", "gateways": GATEWAY, "max_load": 3, "target": 0.7}
    checked = relaygis.verify(sensors, row(1300, 1500), **rules)
    short = checked.plan.sensors.query("p_connect < 0.7")["node_id"].tolist()
    assert checked.summary["cut_off"] == short and len(short) == 6


def test_mend_finds_no_relay_to_spare_in_a_new_plan(plan):
    assert relaygis.mend(plan).summary["idle_relays"] == []


def test_a_new_gateway_stands_near_its_only_sensor():
    assert relaygis.place(row(0), radio=LORAWAN).summary["least_p_connect"] > 0.99


@pytest.mark.parametrize("tier", ["single", "two"])
def test_with_no_gateway_the_target_holds(tier):
    plan = relaygis.place(scattered(12, 5000), radio=MESHTASTIC, tier=tier)
    assert plan.summary["relays"] > 0
    assert plan.sensors["p_connect"].min() >= 0.894
    assert relaygis.verify(plan).summary["rules"]["max_hops"] == 8


@pytest.mark.parametrize("most", [5, 6])
def test_with_no_gateway_the_hop_limit_holds_between_any_two_sensors(most):
    sensors, rules = row(*range(0, 1001, 100)), {"sensor_range": 110, "relay_range": 400}
    assert (
        "hops from another"
        in relaygis.verify(sensors, row(), max_hops=most, **rules).summary["faults"][0]
    )
    plan = relaygis.place(sensors, max_hops=most, **rules)
    nodes = pd.concat([plan.sensors, plan.relays]).get_coordinates().to_numpy()
    is_relay = np.arange(len(nodes)) >= len(sensors)
    reach = np.where(is_relay & is_relay[:, None], 400, 110) * 1.001
    links = np.linalg.norm(nodes - nodes[:, None], axis=2) <= reach
    assert shortest_path(links, unweighted=True)[:11, :11].max() <= most
    with pytest.raises(NotConnectedError, match="every two sensors must be within 3 hops"):
        relaygis.place(sensors, max_hops=3, **rules)


def test_a_crowd_with_no_gateway_is_not_taken_to_be_far_apart():
    crowd = scattered(1500, 900)
    assert relaygis.verify(crowd, row(), sensor_range=400, max_hops=5).valid
    assert not relaygis.verify(crowd, row(), sensor_range=400, max_hops=2).valid


def test_a_stop_keeps_the_first_plan_that_meets_the_target():
    seen = []
    monitor = Monitor(lambda: any(seen), lambda progress: seen.append(progress.relays))
    sensors = Nodes(np.random.default_rng(0).uniform(0, 500, (15, 2)))
    survey = Survey(None, sensors, Nodes(np.zeros((1, 2))))
    summary = place(survey, rules_of({"radio": "xbee3"}, print), Method(), monitor).summary
    assert (summary["valid"], summary["stop_reason"]) == (True, "interrupted")
    assert summary["least_p_connect"] >= 0.894


def test_with_no_gateway_a_stray_sensor_is_the_one_left_out():
    sensors = row(0, 100, 200, 300, 90_000)
    with pytest.raises(NotConnectedError, match=r"1 sensor \(S5\)"):
        relaygis.place(sensors, radio=MESHTASTIC)
    plan = relaygis.place(sensors, radio=MESHTASTIC, partial=True)
    assert (plan.summary["cut_off"], plan.summary["relays"]) == (["S5"], 0)
    assert plan.summary["least_p_connect"] >= 0.9


def test_a_mend_under_a_budget_holds_only_its_own_sensors_to_the_hop_limit():
    plan = relaygis.place(row(*range(0, 15_401, 1400)), radio="meshtastic-longfast-eu")
    assert relaygis.mend(plan, budget=2).summary["valid"]
