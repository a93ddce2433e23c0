"""A plan in a GeoPackage that holds the user's own work."""

import os
import signal
import sqlite3
from contextlib import closing

import geopandas as gpd
import pytest

import relaygis
from relaygis import InputError
from relaygis.core.io.saved import geopackage, write

GRID = "+proj=tmerc +lon_0={} +k=0.9996 +x_0=500000 +datum=WGS84"
MY_STYLE = """INSERT INTO layer_styles (f_table_name, styleName, styleQML, useAsDefault)
VALUES (?, ?, 'mine', 1)"""


def place(sensors, **options):
    return relaygis.place(sensors, **{"sensor_range": 100, "method": "paper"} | options)


def sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, values).fetchall()


@pytest.fixture
def project(field, tmp_path):
    field.to_file(tmp_path / "project.gpkg", layer="wells")
    return tmp_path / "project.gpkg"


def test_only_the_plans_own_layers_and_styles_are_replaced(field, project, engine):
    place(field[:2], gateways=field[:1], method="best", engine=engine).write(
        project, overwrite=True
    )
    sql(project, "CREATE TABLE notes AS SELECT 'keep' AS note")
    sql(project, MY_STYLE, "wells", "wells")
    sql(project, MY_STYLE, "relays", "bold")
    plan = place(field, sensor_range=50, engine=engine)
    assert plan.write(project, overwrite=True) == [project]

    assert relaygis.verify(project).summary["relays"] == len(plan.relays)
    assert gpd.read_file(project, layer="wells").equals(field)
    assert sql(project, "SELECT * FROM notes") == [("keep",)]
    assert sql(project, "SELECT name FROM sqlite_master WHERE name LIKE '%gateways%'") == []
    styles = sql(project, "SELECT styleName, styleQML = 'mine', useAsDefault FROM layer_styles")
    ours = [("links", 0, 1), ("relays", 0, 0), ("sensors", 0, 1)]
    assert sorted(styles) == sorted([("bold", 1, 1), ("wells", 1, 1), *ours])
    assert sql(project, "PRAGMA integrity_check") == [("ok",)]
    assert sql(project, "PRAGMA foreign_key_check") == []
    plan.relays[:1].to_file(project, layer="relays", mode="a")  # the spatial index must follow
    found = gpd.read_file(project, layer="relays", bbox=tuple(field.buffer(500).total_bounds))
    assert len(found) == len(plan.relays) + 1


@pytest.mark.parametrize("name", ["sensors", "Links"])
def test_a_layer_of_the_users_with_one_of_their_names_is_refused(field, project, name):
    field.to_file(project, layer=name)
    before = project.read_bytes()
    with pytest.raises(InputError, match=f"layer '{name.lower()}' that is not part of a plan"):
        place(field).write(project, overwrite=True)
    assert project.read_bytes() == before


def test_a_layer_put_in_place_of_the_plans_is_the_users(field, project):
    place(field).write(project, overwrite=True)
    field.to_file(project, layer="relays")
    with pytest.raises(InputError, match="layer 'relays'"):
        place(field).write(project, overwrite=True)


def test_the_users_gateways_are_neither_removed_nor_read_as_the_plans(field, project):
    field.to_file(project, layer="gateways")
    for _ in range(2):
        place(field).write(project, overwrite=True)
    assert relaygis.verify(project).summary["gateways"] == 0
    assert len(gpd.read_file(project, layer="gateways")) == len(field)


def test_two_crss_with_no_code_are_kept_apart(field, tmp_path):
    path = tmp_path / "a.gpkg"
    theirs, ours = (field.set_crs(GRID.format(lon), allow_override=True) for lon in (10.5, 20.5))
    theirs.to_file(path, layer="wells")
    for _ in range(2):
        place(ours).write(path, overwrite=True)
    assert gpd.read_file(path, layer="wells").crs == theirs.crs
    assert gpd.read_file(path, layer="relays").crs == ours.crs
    [(srs,)] = sql(path, "SELECT srs_id FROM gpkg_contents WHERE table_name = 'relays'")
    assert sql(path, "SELECT DISTINCT substr(geom, 5, 4) FROM relays") == [
        (srs.to_bytes(4, "little"),)
    ]
    assert sql(path, "SELECT count(*) FROM gpkg_spatial_ref_sys WHERE srs_id > 99999") == [(2,)]


def test_a_program_that_has_the_file_open_loses_no_edit(field, tmp_path):
    path = tmp_path / "a.gpkg"
    place(field).write(path)
    with closing(sqlite3.connect(path, isolation_level=None)) as gis:
        gis.execute("PRAGMA journal_mode = WAL")
        gis.execute("SELECT * FROM relays").fetchall()
        place(field, sensor_range=50).write(path, overwrite=True)
        gis.execute("CREATE TABLE notes AS SELECT 'keep' AS note")
    assert sql(path, "SELECT * FROM notes") == [("keep",)]
    assert relaygis.Plan.read(path).summary["rules"]["sensor_range"] == 50


def test_a_failure_part_way_changes_nothing(field, project, monkeypatch):
    place(field).write(project, overwrite=True)
    before = project.read_bytes()

    def fail(*_):
        raise OSError("database or disk is full")

    monkeypatch.setattr("relaygis.core.io.saved.write.store", fail)
    with pytest.raises(InputError, match="disk is full"):
        place(field, sensor_range=50).write(project, overwrite=True)
    assert project.read_bytes() == before


def test_a_geopackage_1_4_keeps_its_triggers_and_loses_a_replaced_layer_s_metadata(field, tmp_path):
    path = tmp_path / "project.gpkg"
    field.to_file(path, layer="wells", VERSION="1.4", metadata={"by": "us"})
    place(field).write(path, overwrite=True)
    sql(path, "INSERT INTO gpkg_metadata (id, md_standard_uri) VALUES (9, 'old relays')")
    reference = "gpkg_metadata_reference (reference_scope, table_name, md_file_id)"
    sql(path, f"INSERT INTO {reference} VALUES ('table', 'relays', 9)")
    place(field).write(path, overwrite=True)

    def triggers(layer):
        names = sql(
            path, "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?", layer
        )
        return sorted(name.replace(layer, "") for (name,) in names)

    assert triggers("relays") == triggers("wells")
    assert sql(path, "SELECT table_name FROM gpkg_metadata_reference") == [("wells",)]
    assert sql(path, "SELECT count(*) FROM gpkg_metadata") == [(1,)]
    with closing(sqlite3.connect(path)) as database, database:  # with GDAL's functions, roughly
        database.create_function("ST_IsEmpty", 1, lambda _: 0)
        for name, value in {"MinX": 1, "MaxX": 2, "MinY": 3, "MaxY": 4}.items():
            database.create_function(f"ST_{name}", 1, lambda _, value=value: value)
        database.execute("UPDATE relays SET geom = geom WHERE fid = 1")
        database.execute("UPDATE relays SET fid = 9999 WHERE fid = 2")
    moved = sql(path, "SELECT * FROM rtree_relays_geom WHERE id IN (1, 2, 9999) ORDER BY id")
    assert moved == [(1, 1, 2, 3, 4), (9999, 1, 2, 3, 4)]


def test_a_plan_for_a_locked_file_is_kept_under_another_name(field, project, monkeypatch):
    connect = sqlite3.connect  # Python 3.15 takes only the path by position
    monkeypatch.setattr(sqlite3, "connect", lambda path, **more: connect(path, **more))
    monkeypatch.setattr("relaygis.core.io.sqlite.BUSY_SECONDS", 0)
    with closing(connect(project)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.warns(UserWarning, match="Saved as"):
            assert place(field).write(project, overwrite=True) == [project.with_stem("project-2")]


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_an_edit_that_comes_while_the_plan_is_drafted_is_kept(field, project, monkeypatch, journal):
    def edit_and_store(*arguments):
        gis.execute("CREATE TABLE IF NOT EXISTS notes AS SELECT 'keep' AS note")
        geopackage.store(*arguments)

    monkeypatch.setattr(write, "store", edit_and_store)
    with closing(sqlite3.connect(project, isolation_level=None)) as gis:
        gis.execute(f"PRAGMA journal_mode = {journal}")
        with pytest.warns(UserWarning, match="changed during the run"):
            [other] = place(field).write(project, overwrite=True)
    assert sql(project, "SELECT * FROM notes") == [("keep",)]
    assert "wells" not in gpd.list_layers(other).name.tolist()
    assert relaygis.verify(other).valid


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_kill_while_the_draft_is_copied_back_spoils_nothing(field, project, monkeypatch):
    place(field).write(project, overwrite=True)
    # So large that SQLite has to write some of it before the end.
    plan = place(field.assign(note="x" * 500_000), sensor_range=50)
    size = project.stat().st_size

    def kill_once_it_has_grown(_status):
        if project.stat().st_size > size:
            os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(geopackage, "_require_unlocked", kill_once_it_has_grown)
    if not (child := os.fork()):
        try:
            plan.write(project, overwrite=True)
        finally:
            os._exit(0)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
    assert relaygis.verify(project).summary["rules"]["sensor_range"] == 100
    assert gpd.read_file(project, layer="wells").equals(field)
    assert sql(project, "PRAGMA integrity_check") == [("ok",)]


def test_nothing_of_a_replaced_plan_can_be_read_from_the_file(field, project):
    place(field.assign(client="Acme Holdings " * 500)).write(project, overwrite=True)
    place(field).write(project, overwrite=True)
    assert b"Acme" not in project.read_bytes()
