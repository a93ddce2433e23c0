"""Every format opens in other programs, and comes back as the plan that was written."""

import csv
import json
import sqlite3
import zipfile
from contextlib import closing
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import relaygis
from relaygis import InputError, Plan

FORMATS = ["gpkg", "shp", "geojson", "kml", "kmz", "gpx", "csv"]
SCRIPT = "<script>alert('&')</script>"


def place(sensors, **options):
    return relaygis.place(sensors, **{"sensor_range": 100, "method": "paper"} | options)


def assert_same_layers(plan, other):
    for name in ("sensors", "relays", "links"):
        one, two = getattr(plan, name), getattr(other, name)
        assert one.crs == two.crs
        assert_allclose(one.get_coordinates(), two.get_coordinates(), rtol=0, atol=1e-6)
        for column in one.columns.drop(["geometry", "lon", "lat"], errors="ignore"):
            assert one[column].tolist() == two[column].tolist()


@pytest.mark.filterwarnings("ignore:Renamed fields", "ignore:Put ' before")
@pytest.mark.parametrize("suffix", FORMATS)
def test_each_format_is_verified_and_read_back(field, tmp_path, engine, suffix):
    field["code"] = ["=1+1", SCRIPT, "Forêt 森", "'@home", *field.code[4:]]
    field = field.assign(soil_moisture_a=1.5, soil_moisture_b=range(12), fid=7, geom="round")
    plan = place(field, id_column="code", tier="two", relay_range=200)
    path = tmp_path / f"a plan!.{suffix}"
    files = plan.write(path, engine=engine)
    assert all(file.is_file() for file in files)
    for name in (path, files[0]):
        result = relaygis.verify(name, engine=engine)
        assert (result.valid, result.summary["warnings"]) == (True, [])
        assert result.summary["rules"] == plan.summary["rules"]
    again = Plan.read(path, engine=engine)
    assert_same_layers(plan, again)
    assert again.summary == plan.summary
    assert not relaygis.verify(path, sensor_range=20, relay_range=20).valid


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_plan_with_no_relay_and_no_link(field, tmp_path, engine, suffix):
    place(field[:1]).write(tmp_path / f"a.{suffix}", engine=engine)
    again = Plan.read(tmp_path / f"a.{suffix}", engine=engine)
    assert (len(again.sensors), len(again.relays), len(again.links)) == (1, 0, 0)
    assert {"role", "kind"} <= {*again.relays, *again.links}
    assert relaygis.verify(tmp_path / f"a.{suffix}", engine=engine).valid


@pytest.mark.parametrize("suffix", FORMATS)
def test_plain_metres_go_only_where_no_crs_is_needed(field, tmp_path, engine, suffix):
    plan = place(field.set_crs(None, allow_override=True), crs="local")
    path = tmp_path / f"a.{suffix}"
    if suffix in ("gpkg", "shp", "csv"):
        plan.write(path, engine=engine)
        assert_same_layers(plan, Plan.read(path, engine=engine))
        assert relaygis.verify(path, engine=engine).valid
    else:
        with pytest.raises(InputError, match="longitude and latitude"):
            plan.write(path, engine=engine)


@pytest.mark.parametrize("suffix", FORMATS)
def test_links_across_180_take_the_short_way(tmp_path, suffix):
    plan = place(gpd.GeoSeries.from_xy([179.999, -179.9985], [-16, -16], crs=4326))
    plan.write(tmp_path / f"a.{suffix}")
    for links in (plan.links, Plan.read(tmp_path / f"a.{suffix}").links):
        assert 0 < (links.bounds.maxx - links.bounds.minx).max() < 0.01
    assert relaygis.verify(tmp_path / f"a.{suffix}").summary["warnings"] == []
    if suffix == "geojson":
        assert gpd.read_file(tmp_path / "a_links.geojson").get_coordinates().x.abs().max() == 180


def test_a_geopackage_has_its_layers_styles_and_version(field, tmp_path, engine):
    days = pd.date_range("2024-01-01", periods=12)
    field = field.assign(day=days.date, time=days, raw=b"\x01", on=True, mixed=[1, "a", [2]] * 4)
    place(field).write(tmp_path / "a.gpkg", engine=engine)
    sensors = gpd.read_file(tmp_path / "a.gpkg", layer="sensors")
    assert sensors.crs == field.crs
    assert sensors.iloc[2, :-1].tolist() == ["S3", "002", days[2], days[2], b"\x01", True, "[2]"]
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)
        styles = database.execute(
            "SELECT f_table_name, f_geometry_column, f_table_schema, useAsDefault FROM layer_styles"
        )
        assert sorted(styles) == [(name, "geom", "", 1) for name in ("links", "relays", "sensors")]


def test_fields_named_like_ours_are_renamed_aloud(field):
    with pytest.warns(UserWarning, match="'Node_ID' to 'Node_ID_1'"):
        plan = place(field.assign(Node_ID=5))
    assert plan.sensors.iloc[0, :3].tolist() == ["S1", "000", 5]


def test_a_shapefile_says_what_it_cannot_hold(field, tmp_path):
    plan = place(field.assign(temperature_low=1, temperature_high=2, note="é" * 200))
    with pytest.warns(UserWarning, match="Renamed|Cut text") as caught:
        plan.write(tmp_path / "a.shp")
    assert "'temperature_high' to 'temperat_1'" in str(caught[0].message)
    assert "'note'" in str(caught[1].message)
    sensors = gpd.read_file(tmp_path / "a_sensors.shp")
    assert sensors.iloc[0, 2:5].tolist() == [1, 2, "é" * 127]
    assert (tmp_path / "a_relays.qml").is_file()


def test_geojson_is_wgs84_in_full_precision(field, tmp_path, engine):
    place(field).write(tmp_path / "a.geojson", engine=engine)
    written = json.loads((tmp_path / "a_sensors.geojson").read_text())
    points = [feature["geometry"]["coordinates"] for feature in written["features"]]
    assert "crs" not in written
    assert_allclose(points, field.to_crs(4326).get_coordinates(), rtol=0, atol=1e-11)


def test_a_spreadsheet_would_run_no_cell(field, tmp_path):
    texts = ["=1+1", "+A1", "-2+3", "@SUM(1)", "\t=1", " =1", "-5.5", *"abcde"]
    with pytest.warns(UserWarning, match="formula"):
        place(field.assign(**{"=name": texts})).write(tmp_path / "a.csv")
    with (tmp_path / "a_sensors.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [row[-1] for row in csv.reader(file)]
    assert cells == [f"'{text}" for text in ["=name", *texts[:6]]] + texts[6:]


def test_google_earth_would_run_no_text(field, tmp_path):
    place(field.assign(**{SCRIPT: SCRIPT})).write(tmp_path / "a.kmz")
    with zipfile.ZipFile(tmp_path / "a.kmz") as archive:
        root = ElementTree.fromstring(archive.read("doc.kml"))
    balloons = "".join(element.text for element in root.iterfind(".//{*}description"))
    assert "<script" not in balloons
    assert "&lt;script" in balloons
    styles = {
        f"#{style.get('id')}": style.findtext(".//{*}text")
        for style in root.iterfind(".//{*}Style")
    }
    assert {styles[url.text] for url in root.iterfind(".//{*}styleUrl")} == {"$[description]"}


@pytest.mark.parametrize(("name", "layer"), [("a.gpx", "waypoints"), ("a.kml", "relays")])
def test_gdal_finds_the_relays(field, tmp_path, name, layer):
    plan = place(field)
    plan.write(tmp_path / name)
    relays = gpd.read_file(tmp_path / name, layer=layer)[: len(plan.relays)]
    assert_allclose(relays.get_coordinates(), plan.relays[["lon", "lat"]], rtol=0, atol=1e-11)
    assert np.array_equal(relays.rename(columns=str.lower)["name"], plan.relays.node_id)


def test_gpx_longitudes_stop_short_of_180(tmp_path):
    sensors = gpd.GeoDataFrame(geometry=gpd.points_from_xy([180, 179.998], [-17, -17]), crs=4326)
    place(sensors).write(tmp_path / "a.gpx")
    waypoints = ElementTree.parse(tmp_path / "a.gpx").findall("{*}wpt")
    longitudes = [float(waypoint.get("lon")) for waypoint in waypoints]
    assert min(longitudes) == -180
    assert max(longitudes) < 180
    assert Plan.read(tmp_path / "a.gpx").summary["valid"]  # not taken for an edit
