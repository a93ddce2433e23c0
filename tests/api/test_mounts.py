"""Gateways as their own kind of device, nodes with a gain, and the heights of a walk."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import relaygis

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TESTS = Path(__file__).parents[1]
RULES = {"radio": "lorawan-sf9-eu", "reliability": 0.9}


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes, crs=32611).translate(5e5, 4e6))


def row(*xs, **columns):
    return layer(shapely.points([(x, 0) for x in xs]), **columns)


def signals(plan):
    return plan.links.sort_values("from_id")["rssi_dbm"].to_numpy()


def direct(sensors=None, gateways=None, **options):
    sensors = row(200, 300) if sensors is None else sensors
    gateways = row(0) if gateways is None else gateways
    return relaygis.place(sensors, gateways=gateways, **RULES | options)


def walk(farthest, count=120):
    rng = np.random.default_rng(0)
    lengths, angles = np.geomspace(30, farthest, count), rng.uniform(0, 7, count)
    places = lengths[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    return layer(shapely.points(places), rssi=rng.normal(-30 - 27 * np.log10(lengths), 4))


def test_gains_add_to_all_a_node_s_links():
    usual = signals(direct())
    assert signals(direct(gateway_gain=5)) == pytest.approx(usual + 5)
    assert signals(direct(relay_gain=3)) == pytest.approx(usual + 3)
    assert signals(direct(relay_gain=3, gateway_gain=1)) == pytest.approx(usual + 1)
    own = direct(row(200, 300, dB=["-20 dB", ""]), row(0, db=[2]), gain_column="db", gateway_gain=1)
    assert signals(own) == pytest.approx(usual + np.array([-17, 3]))


@pytest.mark.parametrize("gain", ["lots", 412])
def test_a_gain_that_cannot_be_is_refused(gain):
    with pytest.raises(relaygis.InputError, match=r"has a gain in 'db'.*row 2"):
        direct(row(200, 300, db=[0, gain]), gain_column="db")


@pytest.mark.parametrize("suffix", ["gpkg", "gpx"])
def test_a_meter_in_a_pit_and_a_site_s_gain_last_through_saving_and_mending(tmp_path, suffix):
    sites = row(1300, 1400, db=[None, 9])
    plan = direct(row(1000, 1800, db=[0, -25]), gain_column="db", sites=sites, gateway_height=12)
    assert plan.relays.geometry.x.tolist() == pytest.approx([501_400])
    plan.write(tmp_path / f"plan.{suffix}", report=tmp_path / "plan.html")
    assert f"{plan.links['rssi_dbm'].min():.1f} dBm" in (tmp_path / "plan.html").read_text("utf-8")
    relaygis.mend(tmp_path / f"plan.{suffix}").write(tmp_path / "mended.gpkg")
    again = relaygis.verify(tmp_path / "mended.gpkg")
    assert again.valid
    assert signals(again.plan) == pytest.approx(signals(plan), abs=0.02)


def test_a_gateway_s_height_is_not_the_relays(tmp_path):
    plan = direct(row(2000, 4500), gateway_height=30, relay_cost=1)
    assert (plan.gateways["height_m"].tolist(), plan.relays["height_m"].tolist()) == ([30], [6])
    assert "antennas at 2 m and 6 m, gateways at 30 m" in str(plan)
    plan.write(tmp_path / "plan.gpkg")
    assert relaygis.verify(tmp_path / "plan.gpkg", relay_height=7).summary["gateway_heights"] == [
        30
    ]
    assert not relaygis.verify(tmp_path / "plan.gpkg", gateway_height=3).valid


def test_new_gateways_have_a_gateway_s_height_and_gain():
    sensors = row(0, 5000)
    assert relaygis.place(sensors, max_hops=1, **RULES).summary["new_gateways"] == 2
    plan = relaygis.place(sensors, max_hops=1, gateway_height=20, gateway_gain=6, **RULES)
    assert (plan.summary["new_gateways"], plan.summary["cost_bound"]) == (1, 5)


def test_a_gateway_in_a_footprint_is_on_its_roof(tmp_path):
    block = layer([shapely.box(-20, -20, 20, 20)], height=[27])
    plan = direct(gateways=row(0, height=[30]), buildings=block)
    assert "gateways at 29 m" in str(plan)
    assert "the usual heights, not 'height' in" in str(plan)
    assert signals(plan) == pytest.approx(signals(direct(gateway_height=29)))
    named = direct(gateways=row(0, height=[30]), buildings=block, height_column="height")
    assert (named.summary["gateway_heights"], named.summary["unused_heights"]) == ([30], [])
    assert direct(buildings=block, gateway_height=9).summary["gateway_heights"] == [9]

    plan.write(tmp_path / "plan.gpkg")
    assert relaygis.verify(tmp_path / "plan.gpkg").summary["gateway_heights"] == [29]
    moved = gpd.read_file(tmp_path / "plan.gpkg", layer="gateways")
    moved.set_geometry(moved.translate(50)).to_file(tmp_path / "plan.gpkg", layer="gateways")
    assert relaygis.verify(tmp_path / "plan.gpkg").summary["gateway_heights"] == [6]


def test_the_summary_says_what_the_other_environments_would_reach():
    plan = direct()
    urban = direct(environment="urban").summary["rules"]["sensor_range"]
    assert "suburban surroundings" in str(plan)
    assert f"urban {urban:,.0f} m" in str(plan)


def test_a_city_is_not_open_under_a_tall_gateway():
    rules = RULES | {"radio": "lorawan-sf12-eu", "gateways": row(0), "gateway_height": 25}
    assert relaygis.verify(row(4500), row(0)[:0], environment="open", **rules).valid
    assert not relaygis.verify(row(4500), row(0)[:0], environment="urban", **rules).valid


@pytest.mark.parametrize(("fixed", "relays"), [(3, 3), (25, 6)])
def test_a_walk_s_heights_are_the_defaults(fixed, relays):
    site = relaygis.calibrate(
        walk(2000), radio="lorawan-sf7-eu", gateways=row(0), sensor_height=0.3, relay_height=fixed
    )
    summary = direct(radio=site).summary
    names = ("sensor_height", "relay_height", "gateway_height")
    assert [summary["rules"][name] for name in names] == [0.3, relays, fixed]
    to_a_post = direct(radio=site, relay_height=1).summary["rules"]["sensor_range"]
    assert to_a_post < 0.75 * summary["gateway_range"]


def test_a_walk_s_gateway_gain_is_not_the_site_s():
    def offset(**options):
        options = {"radio": "lorawan-sf7-eu", "gateways": row(0)} | options
        return relaygis.calibrate(walk(2000), **options).calibration.offset_db

    assert offset(gateway_gain=6) == pytest.approx(offset() + 6, abs=0.05)
    assert offset(gateways=row(0, db=[6]), gain_column="db") == offset(gateway_gain=6)


def test_a_short_walk_promises_no_long_range_and_a_blank_signal_is_a_loss():
    spots = walk(640, 25)
    spots.loc[[19, 20, 22, 23], "rssi"] = np.nan
    with pytest.warns(UserWarning, match="no signal in rows 20, 21, 23, 24, so those count as"):
        site = relaygis.calibrate(spots, radio="lorawan-sf7-us", gateways=row(0), relay_height=15)
    assert direct(radio=site).summary["gateway_range"] < 3 * 640


def test_an_older_calibration_opens_and_is_said_once_to_be_worth_fitting_again():
    said = pd.Series(direct(radio=TESTS / "calibration_1/site.json").summary["warnings"])
    assert said.str.contains("worth fitting again").sum() == 1


def test_the_frozen_calibration_with_heights_opens_whole():
    site = relaygis.Radio.read(TESTS / "calibration_2/site.json")
    fitted = site.calibration
    assert (fitted.sensor_height, fitted.gateway_height, site.gateway_gain) == (1.5, 12, 3)
    assert (fitted.height_db, fitted.site_sigma_db) == (5, 5)
