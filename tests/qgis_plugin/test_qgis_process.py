"""The plugin run from a terminal, as `qgis_process` runs it."""

from pathlib import Path

import geopandas as gpd
import pytest

import relaygis

SAMPLE = Path(__file__).resolve().parents[2] / "sample_data"
FARM = {"INPUT": SAMPLE / "farm.gpkg", "SENSOR_RANGE": 60, "RELAY_RANGE": 180}
WASHINGTON_SOUTH_FEET = 2286


def layers_of(plan, **more):
    tables = {"RELAYS": "relays", "LINKS": "links", "SENSORS": "sensors", **more}
    return {sink: f"ogr:dbname='{plan}' table=\"{table}\" (geom)" for sink, table in tables.items()}


@pytest.mark.parametrize(("tier", "crs"), [("single", WASHINGTON_SOUTH_FEET), ("two", 4326)])
def test_plans_for_a_real_field_pass_the_checker(
    qgis, brief_plugin, public_data, check_plan, tmp_path, tier, crs
):
    sensors, plan = tmp_path / "cook.shp", tmp_path / "plan.gpkg"
    gpd.read_file(public_data / "data/field/cook_east.geojson")[["geometry"]].to_crs(crs).to_file(
        sensors
    )
    rules = {"SENSOR_RANGE": 25, "RELAY_RANGE": 50, "TIER": int(tier == "two")}
    results = qgis.run("place", environment=brief_plugin, INPUT=sensors, **rules, **layers_of(plan))
    assert check_plan(plan, tier, 25, 50) == (369, results["RELAY_COUNT"])
    assert 0 < results["LOWER_BOUND"] <= results["RELAY_COUNT"]
    assert gpd.read_file(plan, layer="relays").crs.to_epsg() == crs


def test_algorithm_1_counts_as_the_command_does(qgis, public_data, check_plan, tmp_path):
    sensors, plan = public_data / "data/field/cook_east.geojson", tmp_path / "plan.gpkg"
    rules = {"SENSOR_RANGE": 25, "RELAY_RANGE": 50, "METHOD": 1}
    results = qgis.run("place", INPUT=sensors, **rules, **layers_of(plan))
    expected = relaygis.place(sensors, sensor_range=25, relay_range=50, method="paper")
    assert results["RELAY_COUNT"] == results["PAPER_RELAYS"] == len(expected.relays)
    check_plan(plan, "single", 25, 50)


def test_a_plan_on_real_ground_passes_the_checker(qgis, brief_plugin, check_plan, tmp_path):
    plan = tmp_path / "plan.gpkg"
    ground = {"avoid": "pond.geojson", "obstacles": "buildings.geojson", "dem": "dem.tif"}
    paths = {option: SAMPLE / name for option, name in ground.items()}
    qgis.run(
        "place",
        environment=brief_plugin,
        TIER=1,
        GATEWAYS=SAMPLE / "gateway.geojson",
        **FARM,
        **{option.upper(): path for option, path in paths.items()},
        **layers_of(plan, PLANNED_GATEWAYS="gateways"),
    )
    check_plan(plan, "two", 60, 180, **paths)


def test_verify_names_the_sensors_that_an_edit_cut_off(qgis, tmp_path):
    plan = relaygis.place(
        FARM["INPUT"], sensor_range=60, relay_range=180, method="paper", id_column="sensor_id"
    )
    edited, cut_off = tmp_path / "relays.gpkg", tmp_path / "cut_off.gpkg"
    plan.relays.iloc[5:].to_file(edited)
    results = qgis.run("verify", RELAYS=edited, ID_COLUMN="sensor_id", CUT_OFF=cut_off, **FARM)
    expected = relaygis.verify(
        FARM["INPUT"], edited, sensor_range=60, relay_range=180, id_column="sensor_id"
    )
    assert results["VALID"] is False
    assert list(gpd.read_file(cut_off).node_id) == list(expected.cut_off) != []


def test_bad_input_gets_a_message_in_the_form_s_words(qgis, tmp_path):
    done = qgis.attempt("place", **FARM | {"RELAY_RANGE": 10}, **layers_of(tmp_path / "plan.gpkg"))
    assert done.returncode != 0
    assert "Give a “Relay range” of at least the “Sensor range”." in done.stdout + done.stderr
    assert "Traceback" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("scipy", "complaint"),
    [("raise ImportError", "has none"), ("__version__ = '1.5.4'", "has 1.5.4")],
)
def test_without_a_recent_scipy_it_loads_and_says_how_to_get_one(qgis, tmp_path, scipy, complaint):
    (tmp_path / "scipy.py").write_text(scipy)
    environment = {"PYTHONPATH": str(tmp_path)}
    done = qgis.attempt("place", environment, **FARM, **layers_of(tmp_path / "plan.gpkg"))
    assert done.returncode != 0
    assert f"needs scipy 1.10 or later, and this QGIS {complaint}" in done.stdout + done.stderr
    assert "python3-scipy" in done.stdout + done.stderr


def test_a_numpy_that_scipy_was_not_built_for_gets_a_message(qgis, tmp_path):
    (tmp_path / "scipy").mkdir()
    (tmp_path / "scipy/__init__.py").write_text("__version__ = '1.10.1'")
    (tmp_path / "scipy/spatial.py").write_text("raise ValueError('numpy.dtype size changed')")
    done = qgis.attempt("place", {"PYTHONPATH": str(tmp_path)}, **FARM, PLAN=tmp_path / "plan.gpkg")
    assert done.returncode == 1
    assert "does not load (numpy.dtype size changed)" in done.stdout + done.stderr
    assert "Traceback" not in done.stdout + done.stderr


def test_a_log_that_is_no_layer_calibrates(qgis, tmp_path):
    log = Path(__file__).resolve().parents[1] / "walks/lorawan/uplinks.json"
    fit = qgis.run("calibrate", INPUT=log, RADIO="lorawan-sf7-eu", OUTPUT=tmp_path / "site.json")
    assert fit["PLACES"] == 150
