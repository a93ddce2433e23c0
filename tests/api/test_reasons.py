"""What a plan says of its failures, and of what a crew must build."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import relaygis

ORIGIN = np.array([500_000, 5_000_000])


def points(*places, **columns):
    at = ORIGIN + np.reshape(places, (-1, 2))
    return gpd.GeoDataFrame(columns, geometry=shapely.points(at), crs="+proj=tmerc +x_0=500000")


def box(*corners):
    return gpd.GeoSeries([shapely.box(*(np.tile(ORIGIN, 2) + corners))], crs=GATEWAY.crs)


GATEWAY = points((0, 0))
CHAIN = points((40, 0), (80, 0))
END = points((120, 0))


def checked(sensors=END, relays=CHAIN, **rules):
    rules = {"sensor_range": 45, "gateways": GATEWAY, "tier": "two"} | rules
    return relaygis.verify(sensors, relays, **rules).plan


@pytest.mark.parametrize("seed", range(10))
def test_n_cutoff_is_what_verify_finds_without_the_relay(seed):
    rng = np.random.default_rng(seed)
    sensors = points(*rng.uniform(0, 300, (25, 2)))
    rules = {
        "sensor_range": 40,
        "relay_range": (40, 75)[seed % 2],
        "tier": ("single", "two")[seed // 2 % 2],
    }
    if seed // 4 % 2:
        rules["gateways"] = points(*rng.uniform(0, 300, (1 + seed // 8, 2)))
    plan = relaygis.place(sensors, **rules)
    if seed >= 8:  # with relays to spare, and some that are cut off
        more = points(*rng.uniform(0, 300, (12, 2)))
        plan = relaygis.verify(sensors, pd.concat([plan.relays[["geometry"]], more]), **rules).plan
    relays = plan.relays.reset_index()[["geometry"]]
    lost = [
        len(relaygis.verify(sensors, relays.drop(row), **rules).cut_off) for row in relays.index
    ]
    assert plan.relays["n_cutoff"].tolist() == lost and max(lost) > 0


def test_n_cutoff_counts_routes_that_other_rules_forbid():
    detour = points((40, 0), (20, 35), (60, 35))
    plan = checked(points((80, 0)), detour, max_hops=2)
    assert plan.summary["valid"] and plan.relays["n_cutoff"].tolist() == [0, 0, 0]


def test_in_a_crowd_a_link_that_is_not_listed_still_bypasses_a_relay():
    rng = np.random.default_rng(0)
    crowds = np.vstack([rng.normal((x, 0), 1, (400, 2)) for x in (0, 80)])
    plan = checked(points((120, 0)), points((40, 0), *crowds), relay_range=100)
    assert not plan.relays["n_cutoff"].any()


def failed(start, end):
    return pd.DataFrame({"from_id": [start], "to_id": [end], "works": ["no"]})


@pytest.mark.parametrize(
    ("broken", "name", "reason"),
    [
        (
            {"sensors": points((126.7, 0))},
            "S1",
            "The nearest relay, R2, is 46.7 m away, and the range is 45 m.",
        ),
        (
            {"relays": points((40, 0), (90, 0))},
            "S1",
            "break: R2 and R1 are 50.0 m apart, and the range is 45 m.",
        ),
        (
            {"link_tests": failed("R1", "R2")},
            "S1",
            "R2 and R1 are 40.0 m apart, and their link failed its test.",
        ),
        (
            {"obstacles": box(95, -9, 99, 9)},
            "S1",
            "R2, is 40.0 m away, and an obstacle is in the way.",
        ),
        (
            {"position_tolerance": 3},
            "S1",
            "the range is 45 m, less 6.0 m for the position tolerance.",
        ),
        ({"max_hops": 2}, "S1", "Its shortest route takes 3 hops, and the limit is 2."),
        (
            {"sensors": points((0, 0), (120, 0)), "gateways": None, "max_hops": 2},
            "S2",
            "is 3 hops away, and the limit is 2.",
        ),
        ({"redundancy": 2}, "S1", "It has only 1 link, to R2, and needs 2."),
        ({"redundancy": 2}, "R2", "It is cut off if R1 fails."),
        (
            {"sensors": points((120, 0), (120, 1)), "max_load": 1},
            None,
            "no room for it on R2, since a relay takes at most 1 sensor.",
        ),
        ({"avoid": box(77, -9, 99, 9)}, "R2", "It stands 3.0 m inside a no-go area."),
        ({"within": box(0, -9, 70, 9)}, "R2", "It stands 10.0 m outside the permitted areas."),
        (
            {"sites": points((40, 0), (80, 7))},
            "R2",
            "It stands 7.0 m from the nearest permitted site.",
        ),
        (
            {"relays": points((40, 0), (40, 2)), "sensors": points((30, 0)), "redundancy": 2},
            "R2",
            "2.0 m from R1, and relays must be 4.5 m apart.",
        ),
        ({"relays": points(), "gateways": None}, "S1", "The plan has no relay."),
    ],
)
def test_each_kind_of_broken_plan_gets_its_own_reason(broken, name, reason):
    plan = checked(**broken)
    reasons = plan.summary["reasons"]
    assert reasons[name or min(reasons)].endswith(reason)
    nodes = pd.concat([plan.sensors, plan.relays]).dropna(subset="fault")
    assert dict(zip(nodes["node_id"], nodes["fault"])) == reasons


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        ({"sensor_range": 900}, r"the ground rises \d+\.\d m into the line of sight"),
        ({"radio": "xbee3"}, r"the signal is -1\d\d\.\d dBm where a link needs .*the ground rises"),
    ],
)
def test_a_hill_in_the_way_is_named(sample, rules, reason):
    farm = gpd.read_file(sample / "farm.gpkg")
    ends = farm.iloc[[farm.geometry.x.argmin(), farm.geometry.x.argmax()]]
    ground = {"dem": sample / "dem.tif", "gateways": ends[:1], "relay_height": 1}
    rules = rules | ({"sensor_range": 5000} if "sensor_range" in rules else {})
    check = relaygis.verify(ends[1:], farm[:0], **ground, **rules)
    assert re.search(reason, check.summary["reasons"]["S1"])


def test_sensors_behind_one_break_are_grouped_under_it():
    sensors = points((30, 0), (120, 0), (120, 5), (200, 0), (0, 90))
    plan = checked(sensors, points((40, 0), (90, 0)))
    found = [(one["from_id"], one["to_id"], one["sensors"]) for one in plan.summary["breaks"]]
    assert found == [("R2", "R1", ["S2", "S3"]), ("S4", "R2", ["S4"]), ("S5", "G1", ["S5"])]
    assert "That cuts off 2 sensors and 1 relay." in str(plan)


def test_a_sensor_that_misses_its_chance_is_connected_and_shows_its_weakest_link():
    rules = {"radio": "xbee3-pro", "environment": "open", "sensor_range": None}
    plan = checked(points((330, 0)), points((300, 0)), **rules, target=0.999)
    [sensor] = plan.sensors.itertuples()
    assert (sensor.connected, sensor.next_id, sensor.weak_link) == (True, "R1", "R1 to G1")
    assert re.fullmatch(r"Its chance is .* target of 99.9 %.* R1 to G1, at \d+ %\.", sensor.fault)
    assert "1, all connected" in str(plan) and "1 of them misses a rule" in str(plan)


def test_a_sensor_that_a_partial_plan_leaves_out_has_its_reason():
    plan = relaygis.place(
        points((0, 0), (50, 0), (900, 0)), sensor_range=45, sites=CHAIN, partial=True
    )
    assert plan.sensors["fault"].notna().tolist() == [False, False, True]
    assert plan.summary["reasons"]["S3"].startswith("It is impossible to connect it: ")


def test_a_sensor_s_signal_is_that_of_its_link(field):
    plan = relaygis.place(field, radio="xbee3", gateways=field[:1], tier="single")
    signals = {
        frozenset(link[:2]): link[2]
        for link in plan.links[["from_id", "to_id", "rssi_dbm"]].to_numpy()
    }
    for sensor in plan.sensors.itertuples():
        assert sensor.rssi_dbm == signals[frozenset((sensor.node_id, sensor.next_id))]


def test_relays_and_gateways_always_have_a_height_and_a_place(tmp_path, recwarn):
    (tmp_path / "gateway.csv").write_text("Lon,Lat,height\n0,45.1398,12\n")
    sensors = gpd.GeoSeries.from_xy([0.001], [45.1398], crs=4326).to_crs(32631)
    plan = relaygis.place(sensors, sensor_range=45, gateways=tmp_path / "gateway.csv")
    assert plan.gateways[["lon", "lat", "height_m"]].to_numpy() == pytest.approx(
        np.array([[0, 45.1398, 6]]), abs=1e-9
    )
    for name in ("plan.gpkg", "plan.csv", "plan.gpx"):
        plan.write(tmp_path / name)
        again = relaygis.verify(tmp_path / name, relay_height=9, dem=None).plan
        assert {*again.relays["height_m"], *again.gateways["height_m"]} == {9}
        assert list(again.gateways) == list(plan.gateways) and "cost" not in again.summary
    assert not [one for one in recwarn if "Renamed" in str(one.message)]


def test_waypoints_carry_the_height_and_the_site(tmp_path):
    sites = CHAIN.assign(name=["<b>&1", "2"])
    plan = relaygis.place(END, sensor_range=45, gateways=GATEWAY, sites=sites)
    plan.write(tmp_path / "plan.gpx")
    notes = gpd.read_file(tmp_path / "plan.gpx", layer="waypoints")["cmt"].tolist()
    assert {"backbone relay, antenna at 6 m, site <b>&1", "gateway, antenna at 6 m"} < set(notes)


def test_links_that_were_tried_are_marked():
    plan = checked(link_tests=failed("R1", "R2").assign(works="yes"))
    tried = plan.links[plan.links["tested"]]
    assert tried[["from_id", "to_id"]].to_numpy().tolist() == [["R1", "R2"]]


def test_the_search_s_own_weights_are_no_prices(field):
    plan = relaygis.place(field, radio="lorawan-sf7-eu")
    assert str(plan).splitlines()[0] == "1 new gateway" and "Bill" not in str(plan)
    assert "cost" not in plan.gateways


@pytest.mark.parametrize(
    "rules",
    [{"sensor_range": 100}, {"radio": "meshtastic-shortfast-us"}, {"radio": "lorawan-sf7-eu"}],
)
def test_an_ordinary_summary_has_at_most_eight_lines(sample, rules):
    ground = {"gateways": sample / "gateway.geojson", "dem": sample / "dem.tif"}
    plan = relaygis.place(gpd.read_file(sample / "farm.gpkg")[::8], **ground, **rules)
    first, second, *_ = lines = str(plan).splitlines()
    assert len(lines) < 8 and re.match(r"\d+ relay", first)  # which leaves one for the files
    assert "Rests on" in second and "forward" in second and "flat" not in second
    assert ("not calibrated; suburban" in second) == ("radio" in rules)


def test_a_plan_brings_its_link_tests_wherever_it_is_given(tmp_path):
    checked(link_tests=failed("R1", "R2")).write(tmp_path / "plan.gpkg")
    rules = {"sensor_range": 45, "gateways": GATEWAY, "tier": "two"}
    around = relaygis.place(END, existing=tmp_path / "plan.gpkg", **rules)
    assert around.summary["relays"] == 1 and len(around.summary["rules"]["link_tests"]) == 1
    with pytest.warns(UserWarning, match="lapsed"):
        anew = relaygis.place(END, link_tests=tmp_path / "plan.gpkg", **rules)
    assert len(anew.summary["rules"]["lapsed_tests"]) == 1


def test_predictions_never_pass_for_tests_nor_a_calibration_for_another_band(request):
    plan = checked(radio="xbee3", sensor_range=None)
    with pytest.raises(relaygis.InputError, match="may be only predicted"):
        relaygis.verify(plan, link_tests=plan.links)
    site = request.config.rootpath / "tests/calibration_2/site.json"
    with pytest.raises(relaygis.InputError, match="says little about 2440 MHz"):
        checked(radio=site, frequency=2440)


def test_a_lorawan_sensor_is_drawn_to_the_gateway_that_hears_it_best():
    gateways = points((0, 0), (900, 0))
    plan = relaygis.place(points((100, 0), (800, 0)), gateways=gateways, radio="lorawan-sf12-eu")
    assert plan.sensors["next_id"].tolist() == ["G1", "G2"]


def test_every_lorawan_relay_has_a_sensor_enrolled():
    sensors = points(*np.random.default_rng(0).uniform(-900, 900, (80, 2)))
    plan = relaygis.place(sensors, gateways=GATEWAY, radio="lorawan-sf7-eu")
    assert len(plan.relays) and plan.relays["n_served"].all()
