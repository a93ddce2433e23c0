"""`verify` judges what the user now has, under the rules that the plan was made with."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import relaygis
from relaygis import InputError, Plan

pytestmark = pytest.mark.filterwarnings("ignore:The relays have been edited")
FORMAT_1 = Path(__file__).parents[1] / "format_1"


def points(*eastings):
    return gpd.GeoDataFrame(
        geometry=shapely.points([(500_000 + x, 5e6) for x in eastings]), crs=32611
    )


@pytest.fixture
def chain():
    """Sensors S1 and S2 together, then the relay R1, then S3."""
    return relaygis.place(points(0, 50, 230), sensor_range=100, method="paper")


def test_relays_deleted_moved_and_added_in_a_gis(chain, tmp_path):
    path = tmp_path / "plan.gpkg"
    chain.write(path)
    moved = chain.relays.set_geometry(chain.relays.translate(-30, 0))
    for relays in (chain.relays[:0], moved):
        relays.to_file(path, layer="relays")
        with pytest.warns(UserWarning, match="links may be out of date"):
            result = relaygis.verify(path)
        assert (result.valid, bool(result), result.cut_off) == (False, False, ["S3"])
    pd.concat([moved, moved, points(180)]).to_crs(4326).to_file(path, layer="relays")
    result = relaygis.verify(path)
    assert (result.valid, result.summary["relays"]) == (True, 3)
    with pytest.warns(UserWarning, match="not known to be valid"):
        edited = Plan.read(path)
    assert (edited.summary["valid"], edited.summary["relays"]) == (None, 3)
    edited.write(plot=tmp_path / "map.png", report=tmp_path / "report.html")


def test_an_edit_in_python_is_checked_and_never_saved_as_valid(chain, tmp_path):
    assert relaygis.verify(chain).valid
    chain.sensors["crew"] = "north"
    chain.write(tmp_path / "noted.gpkg")
    assert Plan.read(tmp_path / "noted.gpkg").summary["valid"]
    assert set(Plan.read(tmp_path / "noted.gpkg").sensors.crew) == {"north"}
    chain.relays = chain.relays[:0]
    assert relaygis.verify(chain).cut_off == ["S3"]
    with pytest.warns(UserWarning, match="not known to be valid"):
        chain.write(tmp_path / "cut.gpkg")
    assert Plan.read(tmp_path / "cut.gpkg").summary["valid"] is None


def test_a_csv_edited_in_a_spreadsheet(chain, tmp_path):
    chain.write(tmp_path / "a.csv")
    relays = pd.read_csv(tmp_path / "a_relays.csv")

    def saved_as(table):
        table.to_csv(tmp_path / "a_relays.csv", sep=";", decimal=",", index=False)
        return relaygis.verify(tmp_path / "a.csv")

    assert saved_as(relays.assign(x=None, y=None)).valid
    assert not saved_as(relays.assign(x=relays.x - 30, lon=None, lat=None)).valid
    with pytest.raises(InputError, match=r"not the same place.*row 2"):
        saved_as(relays.assign(lat=relays.lat + 0.001))


@pytest.mark.filterwarnings("ignore:Took the waypoint")
@pytest.mark.parametrize(
    ("name", "relay", "added"),
    [
        ("a.gpx", "<wpt.*<type>relay.*", '<wpt lat="{lat}" lon="{lon}"><name>new</name></wpt>'),
        (
            "a.kml",
            "<Placemark><name>R1<.*",
            "<Placemark><Point><coordinates>{lon},{lat},0</coordinates></Point></Placemark>",
        ),
    ],
)
def test_a_relay_replaced_in_the_field(chain, tmp_path, name, relay, added):
    path = tmp_path / name
    chain.write(path)
    text = path.read_text(encoding="utf-8")
    path.write_text(re.sub(relay, "", text), encoding="utf-8")
    assert relaygis.verify(path).cut_off == ["S3"]
    path.write_text(re.sub(relay, added.format(**chain.relays.iloc[0]), text), encoding="utf-8")
    assert relaygis.verify(path).valid


def test_any_two_layers(chain, tmp_path):
    sensors = points(0, 50, 230).assign(tag=["a", "b", "c"])
    assert relaygis.verify(sensors, points(140).to_crs(4326), sensor_range=100).valid
    assert relaygis.verify(sensors, points(100), sensor_range=100, id_column="tag").cut_off == ["c"]
    chain.write(tmp_path / "a.csv")
    layers = tmp_path / "a_sensors.csv", tmp_path / "a_relays.csv"
    assert relaygis.verify(*layers, sensor_range=100).valid
    with pytest.raises(InputError, match="Add `sensor_range`"):
        relaygis.verify(*layers)


def test_what_is_not_a_whole_plan(chain, tmp_path):
    points(0).to_file(tmp_path / "sensors.gpkg")
    with pytest.raises(InputError, match=r"not a plan.*give both"):
        relaygis.verify(tmp_path / "sensors.gpkg")
    with pytest.raises(InputError, match="no file"):
        relaygis.verify(tmp_path / "a.shp")
    chain.write(tmp_path / "a.shp")
    (tmp_path / "a.shp.json").rename(tmp_path / "aside")
    with pytest.warns(UserWarning, match="no stored rules"):
        assert relaygis.verify(tmp_path / "a.shp", sensor_range=100).valid
    (tmp_path / "aside").rename(tmp_path / "a.shp.json")
    (tmp_path / "a_relays.shp").unlink()
    with pytest.raises(InputError, match="lost its file a_relays"):
        relaygis.verify(tmp_path / "a.shp")


def move_relay_into(path, area):
    relays = gpd.read_file(path, layer="relays")
    relays.set_geometry([area.centroid] * len(relays), crs=32611).to_file(path, layer="relays")


def test_stored_ground_moves_with_the_plan_and_is_never_skipped(tmp_path):
    pond, old, new = points(140).buffer(5), tmp_path / "old", tmp_path / "new"
    (old / "plans").mkdir(parents=True)
    (old / "pond.csv").write_text(f'wkt\n"{pond[0].wkt}"\n')
    plan = relaygis.place(points(50, 230), sensor_range=100, avoid=old / "pond.csv", crs=32611)
    plan.write(old / "plans/a.gpkg")
    with pytest.raises(InputError, match="give its new place with `avoid`"):
        relaygis.verify(shutil.copy(old / "plans/a.gpkg", tmp_path))
    path = old.rename(new) / "plans/a.gpkg"
    move_relay_into(path, pond[0])
    assert "where none may stand" in relaygis.verify(path).summary["faults"][0]
    (new / "pond.csv").unlink()
    with pytest.raises(InputError, match=r"`avoid` .*pond.csv, which is no longer there"):
        relaygis.verify(path)
    assert relaygis.verify(path, avoid=points(900).buffer(5)).valid


def test_ground_from_memory_is_stored_in_the_plan(tmp_path):
    pond = points(140).buffer(5)
    relaygis.place(points(50, 230), sensor_range=100, avoid=pond.to_crs(4326)).write(
        tmp_path / "a.gpkg"
    )
    Plan.read(tmp_path / "a.gpkg").write(tmp_path / "b.gpkg")
    assert relaygis.verify(tmp_path / "b.gpkg").valid
    move_relay_into(tmp_path / "b.gpkg", pond[0])
    assert not relaygis.verify(tmp_path / "b.gpkg").valid


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "kmz", "gpx", "csv"])
def test_gateways_and_existing_relays_are_kept(tmp_path, suffix):
    ground = {"gateways": points(-50, 5000), "existing": points(90)}
    relaygis.place(points(0, 180, 5050), sensor_range=100, **ground).write(tmp_path / f"a.{suffix}")
    summary = relaygis.verify(tmp_path / f"a.{suffix}", existing=points(90, 900)).summary
    assert [summary[key] for key in ("valid", "relays", "gateways", "existing_relays")] == [
        True,
        0,
        2,
        2,
    ]
    assert not relaygis.verify(tmp_path / f"a.{suffix}", gateways=points(-50)).valid


@pytest.mark.parametrize("name", ["plan.gpkg", "plan.csv", "plan.kml", "plan.gpx"])
def test_plans_of_format_1_still_open(name):
    """These files are frozen. If this fails, mend the reader, and never write them again."""
    plan, result = Plan.read(FORMAT_1 / name), relaygis.verify(FORMAT_1 / name)
    assert plan.sensors.node_id.tolist() == ["007", "Forêt", "c"]
    assert (plan.summary["valid"], plan.relays.crs, len(plan.gateways)) == (True, 32611, 1)
    assert len(plan.links) == plan.summary["links"]
    assert (result.valid, result.summary["warnings"]) == (True, [])
    assert result.summary["ground"] == ["--gateways", "--within", "--avoid"]
    rules = result.summary["rules"]
    assert (rules["sensor_range"], rules["relay_range"], rules["tier"]) == (100, 250, "two")


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("format_version", 3, "format 3.*Upgrade"),
        ("rules", {"sensor_range": 9, "relay_range": 9, "solar": True}, "solar is not a rule"),
        ("ground", None, "damaged"),
    ],
)
def test_stored_rules_that_cannot_be_honoured(chain, tmp_path, key, value, message):
    chain.write(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database, database:
        database.execute(
            "UPDATE relaygis_plan SET value = ? WHERE key = ?", (json.dumps(value), key)
        )
    with pytest.raises(InputError, match=message):
        relaygis.verify(tmp_path / "a.gpkg")


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "csv", "kml", "kmz", "gpx", None])
def test_a_plan_given_for_relays_gives_only_its_relays(field, tmp_path, suffix, engine):
    given = plan = relaygis.place(field, sensor_range=100, method="paper")
    if suffix:
        plan.write(given := tmp_path / f"plan.{suffix}")
    weak = relaygis.verify(field, given, sensor_range=10, engine=engine)
    assert (weak.valid, weak.summary["relays"]) == (False, len(plan.relays))
    built = relaygis.verify(field, field[:0], existing=given, sensor_range=100, engine=engine)
    assert (built.valid, built.summary["existing_relays"]) == (True, len(plan.relays))
