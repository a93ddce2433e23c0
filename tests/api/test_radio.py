"""From a radio to a plan, and from link tests to a mended one."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from scipy.special import ndtr

import relaygis
from relaygis import cli

FROZEN = Path(__file__).resolve().parents[1] / "radio_plan_1" / "plan.gpx"
WEAK = {"radio": "wisun-eu", "tx_power": -8, "sensitivity": -110, "environment": "open"}


def row(*xs, y=0.0):
    return gpd.GeoDataFrame(
        geometry=gpd.points_from_xy(np.add(xs, 493e3), [5.18e6 + y] * len(xs)), crs=32611
    )


def results(*rows, column="works"):
    return pd.DataFrame(rows, columns=["from_id", "to_id", column])


def ends(plan):
    return set(map(frozenset, zip(plan.links["from_id"], plan.links["to_id"])))


def run(capsys, *arguments):
    status = cli.run([*map(str, arguments), "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_without_the_new_options_no_new_rule_or_field_is_stored(field):
    plan = relaygis.place(field, sensor_range=300)
    assert list(plan.summary["rules"]) == [
        *("sensor_range", "relay_range", "tier", "redundancy", "relay_spacing", "max_hops"),
        *("sensor_height", "relay_height", "frequency"),
    ]
    assert "expected_connected" not in plan.summary
    assert list(plan.sensors) == ["node_id", "code", "geometry"]


def test_a_radio_plan_keeps_its_reliability_and_verifies_alike(field, tmp_path):
    plan = relaygis.place(field, tier="two", reliability=0.95, method="paper", **WEAK)
    links = plan.links
    assert plan.summary["relays"] > 0
    assert links["reliability"].min() >= 0.949
    assert np.allclose(links["margin_db"], links["rssi_dbm"] + 110, atol=0.011)
    assert np.allclose(links["reliability"], ndtr(links["margin_db"] / np.hypot(7, 10)), atol=1e-3)
    assert plan.summary["expected_connected"] == pytest.approx(plan.sensors["p_connect"].sum())
    assert "not calibrated" in str(plan)
    plan.write(tmp_path / "plan.gpkg")
    again = relaygis.verify(tmp_path / "plan.gpkg")
    assert again.summary["rules"] == plan.summary["rules"]
    assert again.summary["expected_connected"] == plan.summary["expected_connected"]
    assert list(again.plan.sensors) == list(plan.sensors)
    assert not relaygis.verify(plan, reliability=0.999)


@pytest.mark.parametrize("method", ["best", "paper"])
def test_a_link_between_sensors_is_the_shortest(method):
    rules = relaygis.place(row(0), radio="lorawan-sf7-eu").summary["rules"]
    gap = (rules["sensor_sensor_range"] + rules["sensor_range"]) / 2
    summary = relaygis.place(
        row(0, gap), radio="lorawan-sf7-eu", protocol="any", method=method
    ).summary
    assert (summary["relays"], summary["guarantee"]) == (1, None)


def test_one_link_s_chance_is_its_reliability():
    plan = relaygis.place(row(0), gateways=row(1200), radio="lorawan-sf7-eu", reliability=0.6)
    assert plan.sensors["p_connect"][0] == pytest.approx(plan.links["reliability"][0], abs=0.04)
    assert plan.sensors["rssi_dbm"][0] == plan.links["rssi_dbm"][0]


def test_a_sensor_limit_leaves_links_between_relays_alone():
    rules = relaygis.place(row(0), radio="lorawan-sf7-eu", sensor_range=100).summary["rules"]
    assert rules["sensor_range"] == 100 < 1000 < rules["relay_range"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radio": "wisun"}, "wisun-eu, wisun-us"),
        ({"radio": "xbee3", "sensitivity": 103}, "cannot be right"),
        ({"radio": "xbee3", "relay_range": 10, "method": "paper"}, "under the sensor range"),
        ({"radio": "xbee3", "reliability": 90}, "from 0.01"),
        ({"radio": "xbee3", "tx_power": -40, "sensitivity": -40}, "not even a link of 1 m"),
        ({"sensor_range": 100, "tx_power": 14}, "only be used with `radio`"),
        ({"sensor_range": 100, "link_tests": results(("S1", "R9", "no"))}, "'R9'"),
        ({"sensor_range": 100, "link_tests": results(("S1", "S2", "maybe"))}, "row 1"),
        ({"sensor_range": 9, "link_tests": results(("S1", "S2", -90), column="rssi")}, "`radio`"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(relaygis.InputError, match=message):
        relaygis.place(row(0, 50), **options)


def test_a_passed_test_holds_at_any_range_and_a_failed_one_at_none():
    passed = relaygis.place(
        row(0, 900, 1050), sensor_range=100, link_tests=results(("S2", "S1", 1))
    )
    assert passed.summary["relays"] == 1 >= passed.summary["lower_bound"]
    failed = relaygis.place(row(0, 50), sensor_range=100, link_tests=results(("S1", "S2", "no")))
    assert failed.summary["relays"] == 1
    assert frozenset(["S1", "S2"]) not in ends(failed)


def test_mending_keeps_ids_and_a_test_lapses_when_its_end_moves(tmp_path):
    sensors, options = row(0, 250), {"sensor_range": 100, "gateways": row(-60), "tier": "two"}
    first = relaygis.place(sensors, **options)
    first.write(tmp_path / "plan.gpkg")
    [relay] = first.links.query("from_id == 'S2'")["to_id"]
    tests = results(("S2", relay, "no"))
    assert relaygis.verify(first, link_tests=tests).cut_off == ["S2"]
    mended = relaygis.place(sensors, existing=tmp_path / "plan.gpkg", link_tests=tests, **options)
    relays = mended.relays.set_index("node_id")
    assert relays["role"][relay] == "existing"
    assert list(relays.index[relays["role"] != "existing"]) == [f"R{len(first.relays) + 1}"]
    assert relaygis.verify(mended).summary["rules"]["link_tests"][0]["works"] is False
    mended.relays["geometry"] = mended.relays.translate(0, 2)
    with pytest.warns(UserWarning, match=f"lapsed.*S2 to {relay}"):
        assert "link_tests" not in relaygis.verify(mended).summary["rules"]


def test_verify_writes_an_edited_plan_with_the_user_s_fields(field, tmp_path, capsys):
    plan = relaygis.place(field, sensor_range=100, method="paper")
    plan.relays["pole"] = plan.relays["node_id"] + " oak"
    plan.relays = plan.relays.drop(index=1)
    with pytest.warns(UserWarning, match="edited"):
        plan.write(tmp_path / "plan.gpkg")
    status, summary = run(capsys, "verify", tmp_path / "plan.gpkg", "-o", tmp_path / "now.gpkg")
    now = relaygis.Plan.read(tmp_path / "now.gpkg")
    assert (status, now.summary["valid"]) == (1, False)
    assert list(now.sensors["node_id"][~now.sensors["connected"]]) == summary["cut_off"]
    assert list(now.relays["pole"]) == list(now.relays["node_id"] + " oak")
    assert not any("R2" in link for link in ends(now))
    assert (
        run(capsys, "verify", tmp_path / "now.gpkg", "-o", tmp_path / "now.gpkg", "--overwrite")[0]
        == 2
    )


def test_the_farm_from_its_walk_to_its_coverage(sample, tmp_path, capsys):
    ground = {"gateways": sample / "gateway.geojson", "dem": sample / "dem.tif"}
    site = relaygis.calibrate(
        sample / "walk.csv", radio="wisun-us", output=tmp_path / "site.json", **ground
    )
    assert site == relaygis.Radio.read(tmp_path / "site.json")
    assert site.calibration.diffraction_weight == pytest.approx(1, abs=0.1)
    sensors = gpd.read_file(sample / "farm.gpkg")[::8]
    plan = relaygis.place(sensors, radio=site, tier="two", **ground)
    assert plan.links["reliability"].min() >= 0.5 and plan.summary["least_p_connect"] >= 0.894
    assert plan.links["range_m"].isna().all()
    assert relaygis.verify(plan)
    plan.write(report=tmp_path / "plan.html")
    assert all(
        text in (tmp_path / "plan.html").read_text("utf-8")
        for text in ("Weakest sensors", "Loss in free space")
    )
    plan.coverage(tmp_path / "c.tif", cell_size=20, plot=tmp_path / "c.png")
    with rasterio.open(tmp_path / "c.tif") as raster:
        signal, chance = raster.read()
        at_sensors = np.array(list(raster.sample(plan.sensors.get_coordinates().to_numpy())))
        assert raster.res == (20, 20)
    assert np.allclose(
        chance, ndtr((signal + 97) / site.calibration.sigma_db), atol=1e-4, equal_nan=True
    )
    assert np.median(np.abs(at_sensors[:, 0] - plan.sensors["rssi_dbm"])) < 2


def test_meshtastic_s_range_test_needs_no_gateway(tmp_path, capsys):
    lines = [
        "time,from,sender name,sender lat,sender long,rx lat,rx long,rx elevation,rx snr,"
        "distance,hop limit,payload,rx rssi"
    ]
    for n in range(1, 25):
        place = f"{50 + n * 1e-3 * np.cos(n)},{4 + n * 1e-3 * np.sin(n)}"
        lines.append(f'10:00:{n:02},7,Base,50,4,{place},30,5,0,3,"seq {n}",{-70 - n - n % 3}')
    (tmp_path / "rangetest.csv").write_text("\n".join(lines))
    status, summary = run(
        capsys, "calibrate", tmp_path / "rangetest.csv", "--radio", "meshtastic-longfast-eu"
    )
    assert (status, summary["places"]) == (0, 24)


def test_radios_and_a_sweep_over_them(field, tmp_path, capsys):
    listed = {one["name"]: one for one in run(capsys, "radios")[1]["radios"]}
    field[:4].to_file(tmp_path / "field.geojson")
    options = "--radio", "xbee3,wisun-eu", "--reliability", "0.9,0.5", "--method", "paper"
    rows = run(capsys, "sweep", tmp_path / "field.geojson", *options, "--plot", tmp_path / "s.png")[
        1
    ]["rows"]
    assert [(one["radio"], one["reliability"]) for one in rows] == [
        (name, chance) for name in ("xbee3", "wisun-eu") for chance in (0.5, 0.9)
    ]
    assert rows[1]["sensor_range"] == pytest.approx(listed["xbee3"]["sensor_range"], abs=0.1)
    assert rows[1]["relays"] > rows[3]["relays"]


def test_the_frozen_plan_keeps_its_radio_and_link_tests():
    with pytest.warns(UserWarning, match="calibrated with `dem`"):
        result = relaygis.verify(FROZEN)
    assert result.valid
    assert result.summary["rules"]["radio"]["calibration"]["places"] > 0
    links = result.plan.links.set_index(["from_id", "to_id"])
    assert tuple(links.loc["S3", "G1"][["rssi_dbm", "reliability"]]) == (
        -100,
        round(ndtr(10 / 4), 4),
    )
    assert ("S1", "G1") not in links.index


@pytest.mark.parametrize("rule", [{}, {"reliability": 0.9}, {"reliability": 0.9, "tier": "single"}])
def test_sensors_may_stand_higher_than_relays(field, rule):
    plan = relaygis.place(field, radio="wisun-eu", sensor_height=10, relay_height=3, **rule)
    assert plan.summary["rules"]["relay_range"] < plan.summary["rules"]["sensor_range"]
    assert relaygis.verify(plan).valid
