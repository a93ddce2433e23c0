"""Buildings, chances, heights and costs, as users meet them."""

import json
import warnings
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import relaygis
from relaygis.cli import run
from relaygis.core.model.errors import OUT_OF_MEMORY

FROZEN = Path(__file__).parents[1] / "protocol_plan_1"
SF12 = "lorawan-sf12-eu"


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes, crs=32611).translate(5e5, 4e6))


def points(*places, **columns):
    return layer(shapely.points(places), **columns)


def boxes(*corners, **columns):
    return layer([shapely.box(*one) for one in corners], **columns)


GATEWAY = points((0, 0))
POLE = points((30, 30))
SHED = boxes((28, -2, 32, 2), height=[5])
HOUSE = boxes((55, -5, 65, 5), height=[5])


def signal(**options):
    plan = relaygis.place(
        points((60, 0)),
        gateways=GATEWAY,
        sites=POLE,
        **{"radio": SF12, "environment": "open"} | options,
    )
    assert plan.summary["relays"] == 0
    return plan.links["rssi_dbm"][0]


def test_with_a_radio_an_obstacle_is_a_wall_and_a_building_a_loss():
    with pytest.warns(UserWarning, match="give those with `buildings`"):
        walled = relaygis.place(
            points((60, 0)), gateways=GATEWAY, radio=SF12, obstacles=SHED, sites=POLE
        )
    assert walled.summary["relays"] == 1
    assert signal() - signal(buildings=SHED) == pytest.approx(10 * -np.expm1(-4 / 50), abs=0.02)
    assert signal(buildings=SHED, relay_height=9) == signal(relay_height=9)


def test_a_sensor_indoors_loses_more_and_is_named():
    with pytest.warns(UserWarning, match=r"Indoors, and so 14 dB weaker: 1 sensor \(S1\)"):
        assert signal() - signal(buildings=HOUSE) == pytest.approx(14, abs=0.02)
    on_roof = {"sensor_height": 6}
    assert signal(buildings=HOUSE, height_column="height", **on_roof) == signal(**on_roof)


def test_a_shed_does_not_cancel_a_forest():
    assert signal(buildings=SHED, environment="forest") == signal(environment="forest")
    assert signal(environment="forest") < signal() - 10


@pytest.mark.parametrize("environment", ["open", "suburban", "urban"])
def test_one_more_building_never_strengthens_a_link(environment):
    rng = np.random.default_rng(0)
    sensors = points(*rng.uniform(-200, 200, (40, 2)))
    corners = rng.uniform(-200, 150, (8, 2))
    town = boxes(*np.c_[corners, corners + rng.uniform(5, 90, (8, 2))], height=rng.uniform(1, 9, 8))
    rules = {"radio": SF12, "gateways": GATEWAY, "gateway_height": 6, "environment": environment}
    with warnings.catch_warnings(action="ignore"):
        plans = [relaygis.verify(sensors, POLE[:0], buildings=town[:n], **rules) for n in range(9)]
        changes = np.diff([one.plan.sensors["rssi_dbm"] for one in plans], axis=0)
    assert changes.max() <= 0 > changes.min()


def test_buildings_are_warned_of_in_a_calibration():
    site = relaygis.Radio.read(FROZEN.parent / "calibration_1" / "site.json")
    with pytest.warns(UserWarning, match="counts twice"):
        signal(
            radio=replace(site, calibration=replace(site.calibration, with_dem=False)),
            buildings=SHED,
        )
    with pytest.warns(UserWarning, match="every link seems too good"):
        signal(radio=FROZEN / "site.json")


def test_without_a_radio_buildings_are_obstacles():
    rules = {"gateways": GATEWAY, "sensor_range": 70, "sites": POLE}
    assert relaygis.place(points((60, 0)), buildings=SHED, **rules).summary["relays"] == 1


def test_a_relay_stands_in_a_building_only_on_a_site(tmp_path):
    sensors = points((-5, 0), (305, 0))
    rules = {"radio": "xbee3-pro", "tier": "two", "buildings": boxes((0, -20, 300, 20))}
    rules |= {"environment": "open", "reliability": 0.8}
    with pytest.warns(UserWarning, match="Indoors"):
        assert not relaygis.verify(points((140, 0)), points((150, 0)), **rules).valid
    plan = relaygis.place(sensors, sites=points((150, 0), (150, 300)), **rules)
    assert plan.summary["relays"] == 1
    plan.write(tmp_path / "plan.gpkg", report=tmp_path / "plan.html")
    assert relaygis.verify(tmp_path / "plan.gpkg").summary["ground"] == ["--sites", "--buildings"]
    assert "Loss indoors" in (tmp_path / "plan.html").read_text("utf-8")


def test_coverage_has_the_buildings_shadow(tmp_path):
    plan = relaygis.place(
        points((0, 9)),
        gateways=GATEWAY,
        radio="xbee3-pro",
        tier="two",
        environment="open",
        buildings=boxes((20, -40, 70, 40)),
    )
    plan.coverage(tmp_path / "map.tif", cell_size=10)
    with rasterio.open(tmp_path / "map.tif") as raster:
        behind, open_side = (one[0] for one in raster.sample([(5e5 + 95, 4e6), (5e5 - 95, 4e6)]))
    assert open_side - behind == pytest.approx(6.3, abs=1.5)


def test_a_sensor_beyond_the_hop_limit_has_no_chance():
    relays = points(*[(x, 0) for x in range(60, 240, 60)])
    rules = {"radio": "xbee3", "gateways": GATEWAY, "sensor_range": 70, "relay_range": 70}
    within = relaygis.verify(points((240, 0)), relays, max_hops=4, **rules).summary
    assert within["least_p_connect"] == within["p_all"] == within["expected_connected"] > 0.8
    assert (
        relaygis.verify(points((240, 0)), relays, max_hops=3, **rules).summary["expected_connected"]
        == 0
    )


def test_no_more_are_expected_than_a_relay_has_room_for():
    sensors = points((0, 0), (40, 0), (0, 40), (40, 40), (10, 10), (70, 20))
    rules = {"radio": "xbee3", "sensor_range": 45, "tier": "two", "max_load": 2, "budget": 0}
    plan = relaygis.place(sensors, gateways=points((90, 20)), existing=points((20, 20)), **rules)
    assert 2.5 < plan.summary["expected_connected"] <= plan.summary["connected"] == 3


def test_poles_in_feet_do_not_see_over_a_barn():
    barn = boxes((70, -400, 80, 400), HEIGHT_FT=["15 m"])
    rules = {"sensor_range": 40, "relay_range": 120, "tier": "two", "height_column": "HEIGHT_FT"}
    poles = points((20, 0), (130, 0), HEIGHT_FT=[30, 30])
    with pytest.raises(relaygis.NotConnectedError), pytest.warns(UserWarning, match="read in ft"):
        relaygis.place(points((0, 0), (150, 0)), sites=poles, obstacles=barn, **rules)


@pytest.mark.parametrize("mark", [0, -1])
def test_a_building_of_unknown_height_blocks(mark):
    rules = {"sensor_range": 70, "obstacles": SHED.assign(height=mark), "height_column": "height"}
    with pytest.warns(UserWarning, match="can only mean unknown"):
        assert not relaygis.verify(points((0, 0), (60, 0)), points((0, 1)), **rules).valid


def test_a_released_plan_whose_heights_were_misread_is_told_so():
    with pytest.warns(UserWarning, match="heights in 'HEIGHT_FT' are read in ft"):
        checked = relaygis.verify(FROZEN / "misread.gpx")
    assert not checked.valid
    assert any(
        "Check height_m of its existing relays" in one for one in checked.summary["warnings"]
    )


@pytest.mark.parametrize("suffix", ["csv", "geojson"])
@pytest.mark.parametrize(
    "costs", [("EUR 1200", "EUR 300"), ("R$ 1.200,00", "R$ 300,00"), ("$1,200", "$300")]
)
def test_costs_as_they_are_typed(tmp_path, suffix, costs):
    poles = points((20, 0), (130, 0), cost=costs).to_crs(4326)
    path = tmp_path / f"poles.{suffix}"
    if suffix == "csv":
        poles.get_coordinates().set_axis(["lon", "lat"], axis=1).assign(cost=costs).to_csv(path)
    else:
        poles.to_file(path)
    rules = {"sensor_range": 40, "relay_range": 120, "tier": "two", "cost_column": "cost"}
    assert relaygis.place(points((0, 0), (150, 0)), sites=path, **rules).summary["cost"] == 1500


@pytest.mark.parametrize(
    "title", ["Link checks in March,,", "Link checks", "Site:,North\n\nBy:,us"]
)
def test_link_tests_under_a_title(tmp_path, title):
    (tmp_path / "tests.csv").write_text(f"{title}\nfrom_id,to_id,works\nG1,S1,yes\n")
    rules = {"gateways": GATEWAY, "sensor_range": 100, "link_tests": tmp_path / "tests.csv"}
    assert relaygis.place(points((220, 0)), **rules).summary["relays"] == 0


TOLERANT = {"sensor_range": 60, "relay_range": 180, "tier": "two", "position_tolerance": 10}
SHORES = points((0, 0), (90, 0))
POND = boxes((10, -100, 80, 15))


def test_the_tolerance_is_kept_from_a_pond_and_verify_only_warns():
    plan = relaygis.place(SHORES, avoid=POND, **TOLERANT)
    assert plan.relays.distance(POND.geometry[0]).min() >= 10
    assert (plan.summary["warnings"], plan.summary["lower_bound"]) == ([], 1)
    with pytest.warns(UserWarning, match="could take 1 relay into `avoid`"):
        assert relaygis.verify(SHORES, points((45, 17)), avoid=POND, **TOLERANT).valid


def test_the_bound_allows_for_a_site_beside_the_pond():
    plan = relaygis.place(SHORES, avoid=POND, sites=points((45, 17), (-9, 0), (99, 0)), **TOLERANT)
    assert (plan.summary["relays"], plan.summary["lower_bound"]) == (2, 1)


def test_the_tolerance_gives_way_only_where_the_ground_is_too_narrow():
    land = boxes((-20, -4, 20, 4), (120, -50, 220, 50))
    with pytest.warns(UserWarning, match="could take 1 relay"):
        relaygis.place(points((0, 0), (110, 0)), within=land, **TOLERANT)


def test_only_a_plan_s_gateways_bring_their_heights(tmp_path):
    def height(gateways):
        plan = relaygis.place(points((9, 0)), gateways=gateways, sensor_range=50, relay_cost=1)
        return plan.gateways["height_m"][0]

    masts = points((0, 0), node_id=["north"], cost=[900], height_m=[30])
    assert height(masts) == 6
    plan = relaygis.place(
        points((9, 0)),
        gateways=masts[["height_m", "geometry"]],
        radio="xbee3",
        height_column="height_m",
    )
    plan.write(tmp_path / "plan.gpkg")
    plan.write(tmp_path / "plan.geojson")
    assert height(plan.gateways) == 30
    assert height(f"{tmp_path / 'plan.gpkg'}|layername=gateways") == 30
    assert height(tmp_path / "plan_gateways.geojson") == 30


def test_a_library_that_fails_to_load_is_not_blamed_on_the_file(tmp_path, monkeypatch, capsys):
    def fail(*_, **__):
        raise ImportError("libgdal.so: failed to map segment from shared object")

    GATEWAY.to_file(tmp_path / "s.gpkg")
    for reader in ("read_dataframe", "read_info", "list_layers"):
        monkeypatch.setattr(f"pyogrio.{reader}", fail)
    assert run(["place", str(tmp_path / "s.gpkg"), "-r", "60", "--json"]) == 2
    assert json.loads(capsys.readouterr().out)["error"] == OUT_OF_MEMORY


def test_a_frozen_plan_with_a_protocol_and_buildings_opens():
    with pytest.warns(UserWarning, match="Indoors"):
        summary = relaygis.verify(FROZEN / "town.gpx").summary
    assert (summary["valid"], summary["ground"]) == (True, ["--gateways", "--buildings"])
    rules = summary["rules"]
    assert (rules["protocol"], rules["radio"]["calibration"]["building_db"]) == ("lorawan", 7.5)
    assert rules["from_protocol"] == ["gateway_cost", "max_hops", "max_load", "tier"]
    assert rules["radio"] == relaygis.Radio.read(FROZEN / "site.json").stored()
