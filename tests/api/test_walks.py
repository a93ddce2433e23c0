"""Calibrating from whole logs. Those in tests/walks are invented, in the shapes of real ones."""

import json
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import relaygis
from benchmarks import logs
from relaygis.core.io.show.other_runs import describe_calibration
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.options import COMMANDS
from relaygis.core.radio.diffraction import flat_loss
from relaygis.core.runs import walk_test
from relaygis.plan import settings_of
from relaygis.report.files import save_calibration

TESTS = Path(__file__).resolve().parents[1]
WALKS = TESTS / "walks"
CASES = json.loads((WALKS / "cases.json").read_text("utf-8"))


def fit(walk, radio=logs.RADIO, **options):
    """Return the summary, with all the warnings as one text."""
    defaults = {option.name: option.default for option in COMMANDS["calibrate"]}
    settings = settings_of(defaults | {"radio": radio, "walk": walk} | options)
    summary = save_calibration(settings.options["walk"], settings, Monitor())[1]
    return summary | {"said": " ".join(summary["warnings"])}


@pytest.mark.parametrize("case", CASES, ids=[case["walk"] for case in CASES])
def test_each_real_shape_of_log(case):
    walk = WALKS / case["walk"]
    gateways = case.get("gateways", "gateway.csv")
    options = case["options"] | {"gateways": gateways and walk.with_name(gateways)}
    if "refusal" in case:
        with pytest.raises(relaygis.InputError, match=case["refusal"]):
            fit(walk, **options)
        return
    summary = fit(walk, **options)
    right = fit(
        walk.with_name(case["like"]), **options | {"gateways": walk.with_name("gateway.csv")}
    )
    assert summary["sensor_range"] == pytest.approx(right["sensor_range"], rel=case["within"])
    assert case.get("says", "") in summary["said"]


def test_meshtastics_rssi_gives_back_the_true_loss():
    summary = fit(WALKS / "meshtastic/right.csv", "meshtastic-longfast-eu")
    ground = flat_loss(np.array([1000.0]), np.array([[2.0, 6.0]]), 869.525)[0]
    assert summary["offset_db"] + summary["diffraction_weight"] * ground == pytest.approx(38, abs=2)


def test_the_protocol_says_whether_the_snr_is_added():
    walk, gateways = WALKS / "lorawan/right.csv", WALKS / "lorawan/gateway.csv"
    assert "is added" in fit(walk, gateways=gateways)["signal"]
    assert "already" in fit(walk, gateways=gateways, protocol="meshcore")["signal"]


@pytest.mark.parametrize("seed", range(2))
def test_one_walk_in_any_layout_gives_one_fit(seed, tmp_path):
    walk = list(logs.uplinks(seed, 150))
    rng = np.random.default_rng(seed)
    fits = []
    for layout in logs.LAYOUTS:
        order = [walk, walk[::-1], [walk[one] for one in rng.permutation(len(walk))]]
        path, gateways = logs.write(tmp_path, layout, order[rng.integers(3)])
        path.write_text(path.read_text("utf-8"), rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
        fits.append(fit(path, gateways=gateways if layout.endswith("csv") else None))
    table = pd.read_csv(logs.write(tmp_path, "mapper.csv", walk)[0])
    points = gpd.points_from_xy(table.pop("longitude"), table.pop("latitude"), crs=4326)
    fits.append(fit(gpd.GeoDataFrame(table, geometry=points), gateways=gateways))
    first = fits[0]
    assert first["packets"] - first["lost"] == sum(len(up.heard) for up in walk)
    assert first["sigma_db"] == pytest.approx(np.hypot(logs.SPREAD, 5 / 3**0.5), abs=0.7)
    for other in fits:
        assert (other["gateways"], other["lost"], other["said"]) == (3, first["lost"], "")
        assert other["sensor_range"] == pytest.approx(first["sensor_range"], rel=0.002)


def fit_of(folder, walk, **options):
    return fit(logs.write(folder, "things_stack.json", walk)[0], **options)


def by_gateway(summary, key):
    return {end["id"]: end[key] for end in summary["by_gateway"]}


def without(up, gateway):
    return up._replace(heard=[one for one in up.heard if one[0] != gateway])


def test_a_gateway_s_time_off_the_air_is_no_loss(tmp_path):
    walk = list(logs.uplinks(0, 400))
    whole = fit_of(tmp_path, walk)
    off = [without(up, "mill") if 100 < up.counter < 280 else up for up in walk]
    summary = fit_of(tmp_path, [up for up in off if up.heard])
    assert "off the air" in summary["said"]
    assert by_gateway(summary, "lost")["mill"] < by_gateway(whole, "lost")["mill"]
    assert summary["sensor_range"] == pytest.approx(whole["sensor_range"], rel=0.05)


def test_a_restart_or_a_log_of_every_other_packet_shows_no_losses(tmp_path):
    walk = list(logs.uplinks(1, 300))
    lost = fit_of(tmp_path, walk, gateway_id="base")["lost"]
    restarted = [up._replace(counter=up.counter % 100) for up in walk]
    assert fit_of(tmp_path, restarted[::-1], gateway_id="base")["lost"] == pytest.approx(
        lost, abs=2
    )
    doubled = fit_of(
        tmp_path, [up._replace(counter=2 * up.counter) for up in walk], gateway_id="base"
    )
    assert doubled["lost"] <= lost
    assert "seldom goes up by 1" in doubled["said"]


def test_a_log_of_the_best_gateway_alone_shows_no_losses_at_the_others(tmp_path):
    walk = [
        up._replace(heard=[max(up.heard, key=lambda one: one[1:])]) for up in logs.uplinks(0, 200)
    ]
    assert fit_of(tmp_path, walk)["lost"] == walk[-1].counter + 1 - len(walk)


def test_each_gateway_s_bias_is_shown(tmp_path):
    def louder(up):
        return [(name, rssi + 8 * (name == "hill"), snr) for name, rssi, snr in up.heard]

    summary = fit_of(tmp_path, [up._replace(heard=louder(up)) for up in logs.uplinks(0, 300)])
    biases = by_gateway(summary, "bias_db")
    assert biases["hill"] - biases["base"] > 4
    text = str(describe_calibration(summary))
    assert all(words in text for words in ("hill: ", "counter=result.", "walker", "SNR is added"))


def test_gateways_are_matched_by_any_field_and_asked_for_when_in_doubt(tmp_path):
    log = logs.write(tmp_path, "things_stack.json", logs.uplinks(0, 150))[0]
    table = logs.write(tmp_path, "mapper.csv", logs.uplinks(0, 150))[0]
    lon, lat = np.array(list(logs.GATEWAYS.values())).T
    points = pd.DataFrame({"lon": lon, "lat": lat, "mast": [6, 6, 30]})
    by_eui = points.assign(serial=[f"eui{name.upper()}" for name in logs.GATEWAYS])[::-1]
    logged = fit(log)
    assert fit(log, gateways=by_eui)["offset_db"] == logged["offset_db"]
    assert fit(log, gateways=by_eui, height_column="mast")["offset_db"] != logged["offset_db"]
    assert fit(log, gateway_id=["base", "MILL"], device_id="walker")["gateways"] == 2
    assert fit(table, gateways=points[1:2], gateway_id="mill")["gateways"] == 1
    for walk, options, words in (
        (log, {"gateways": points}, r"several gateways: base \(\d+ packets\)"),
        (log, {"gateway_id": "barn"}, "no such gateway. It has base, "),
        (log, {"device_id": "dog"}, "no such device. It has walker"),
        (table, {}, "holds 0 points"),
        (table, {"gateways": points[:1].assign(id="base"), "gateway_id": "mill"}, "where mill"),
        (table, {"gateways": points[:1].assign(lat=9.3), "gateway_id": "base"}, "not swapped"),
    ):
        with pytest.raises(relaygis.InputError, match=words):
            fit(walk, **options)


def test_a_walk_without_ids_takes_the_point_that_is_named(tmp_path):
    gateways = logs.write(tmp_path, "mapper.csv", [])[1]
    walk = WALKS / "lorawan/right.csv"
    with pytest.raises(relaygis.InputError, match="holds 3 points"):
        fit(walk, gateways=gateways)
    assert fit(walk, gateways=gateways, gateway_id="base")["sensor_range"] == pytest.approx(
        950, abs=9
    )


def test_a_stray_position_and_a_join_are_left_out(tmp_path):
    walk = list(logs.uplinks(0, 150))
    lost = fit_of(tmp_path, walk)["lost"]
    walk[5] = walk[5]._replace(lat=-47.2, lon=-170)
    path = logs.write(tmp_path, "things_stack.json", walk)[0]
    path.write_text('{"result": {"join_accept": {}}}\n' + path.read_text("utf-8"))
    summary = fit(path)
    assert (summary["left_out"], summary["lost"]) == (1 + len(walk[5].heard), lost)


def test_a_huge_log_is_fitted_on_a_fair_sample(tmp_path, monkeypatch):
    whole = fit_of(tmp_path, logs.uplinks(0, 600))
    monkeypatch.setattr(walk_test, "MOST_PACKETS", 900)
    summary = fit_of(tmp_path, logs.uplinks(0, 600))
    assert "900 are drawn" in summary["said"]
    assert summary["sensor_range"] == pytest.approx(whole["sensor_range"], rel=0.05)


def test_buildings_are_fitted_and_saved(tmp_path):
    table = pd.read_csv(WALKS / "lorawan/right.csv").dropna()
    wall = gpd.GeoDataFrame(geometry=[box(9.3005, 47.1, 9.303, 47.3)], crs=4326)
    table.loc[table["lon"] > 9.303, "rssi_dbm"] -= 18
    options = {"radio": "lorawan-sf12-eu", "gateways": WALKS / "lorawan/gateway.csv"}
    with warnings.catch_warnings(action="ignore"):
        site = relaygis.calibrate(
            table.rename(columns={"rssi_dbm": "level"}),
            columns={"rssi": "level"},
            buildings=wall,
            output=tmp_path / "site.json",
            **options,
        )
    assert site.calibration.building_db == pytest.approx(18, abs=2.5)
    assert site.calibration.held_out_rmse_db < fit(table, **options)["held_out_rmse_db"] - 2
    assert relaygis.Radio.read(tmp_path / "site.json") == site


def test_the_frozen_calibration_with_buildings_opens_whole():
    path = TESTS / "calibration_1/town.json"
    stored = json.loads(path.read_text("utf-8"))["calibration"]
    assert vars(relaygis.Radio.read(path).calibration).items() >= stored.items()
    assert stored["building_db"] > 0


def test_a_walk_in_the_usual_formats_and_notations(tmp_path):
    table = pd.read_csv(WALKS / "lorawan/right.csv")
    gateway = gpd.GeoSeries.from_xy([9.3], [47.2], crs=4326)
    points = gpd.GeoSeries.from_xy(table["lon"], table["lat"], crs=4326)
    signals = table.drop(columns=["lon", "lat"])
    table.to_excel(tmp_path / "walk.xlsx", index=False, startrow=2)
    gpd.GeoDataFrame(signals, geometry=points).to_file(tmp_path / "walk.json", driver="GeoJSON")
    grid = signals.join(points.to_crs(32632).get_coordinates())
    minutes = table.assign(lat=[f"47°{(lat - 47) * 60:.5f}'N" for lat in table["lat"]])
    right = fit(table, gateways=gateway)["sensor_range"]
    for walk, options in (
        (tmp_path / "walk.xlsx", {}),
        (tmp_path / "walk.json", {}),
        (minutes, {}),
        (grid, {"crs": 32632}),
        (grid, {"crs": "local", "gateways": gateway.to_crs(32632).get_coordinates()}),
    ):
        summary = fit(walk, **{"gateways": gateway} | options)
        assert summary["sensor_range"] == pytest.approx(right, rel=0.01)
