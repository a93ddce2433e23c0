"""Plans of every format open whole, and none that is saved today names its maker's folders."""

import html
import json
import os
import re
import shutil
import sqlite3
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import relaygis
from relaygis import cli

TESTS = Path(__file__).parents[1]
FROZEN = [*sorted(TESTS.glob("*_[0-9]/*.gpx")), TESTS / "format_1/plan.kml"]
FORMATS = ("gpkg", "shp", "geojson", "csv", "kml", "kmz", "gpx")
CLIENT = "Acme Vineyards"

with_links = pytest.mark.skipif(os.name == "nt", reason="few users of Windows may make links")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def stored_record(path):
    text = html.unescape(path.read_text("utf-8"))
    return json.JSONDecoder().raw_decode(text, re.search(r'\{\s*"format_version"', text).start())[0]


def contents(path):
    if path.suffix == ".kmz":
        with zipfile.ZipFile(path) as archive:
            return b"".join(map(archive.read, archive.namelist()))
    return path.read_bytes()


@pytest.fixture
def job(sample, tmp_path):
    """A client's folder, with the farm in survey/ and an empty plans/."""
    folder = tmp_path / CLIENT
    shutil.copytree(sample, folder / "survey")
    (folder / "plans").mkdir()
    return folder


def place(job, output, *more):
    survey = job / "survey"
    (survey / "tags.csv").write_text("id,lat,lon\na,46.78,-117.08\nlost,,\nb,46.7801,-117.08\n")
    words = [
        *("place", survey / "tags.csv", "-r", 60, "-o", output, "--json", *more),
        *("--avoid", survey / "pond.geojson"),
    ]
    assert cli.run(list(map(str, words))) == 0


@pytest.mark.parametrize("path", FROZEN, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_frozen_plan_opens_whole_and_is_saved_again_so(path, tmp_path):
    stored = stored_record(path)
    plan = relaygis.Plan.read(path)
    plan.write(tmp_path / "again.gpkg")
    again = relaygis.Plan.read(tmp_path / "again.gpkg")
    for opened in (plan, again):
        assert opened.summary | {"inputs": None} == stored["summary"] | {"inputs": None}
        assert len(opened.sensors) == stored["summary"]["sensors"]
        assert len(opened.links) == stored["summary"]["links"]
    assert again.relays.drop(columns="geometry").equals(plan.relays.drop(columns="geometry"))

    verdicts = relaygis.verify(path).summary, relaygis.verify(tmp_path / "again.gpkg").summary
    for key in ("valid", "rules", "ground", "relays", "cut_off"):
        assert verdicts[0][key] == verdicts[1][key], key


def test_format_2_keeps_its_rules_and_finds_its_ground():
    path = TESTS / "format_2/plan.gpx"
    assert stored_record(path)["ground"]["avoid"] == [
        {"path": "../format_1/pond.csv", "layer": None}
    ]
    verdict = relaygis.verify(path)
    rules = verdict.summary["rules"]
    assert verdict.valid
    assert {"--avoid", "--within"} <= set(verdict.summary["ground"])
    assert (rules["radio"]["name"], rules["relay_cost"]) == ("wisun-us", 40)
    assert [test["to_id"] for test in rules["link_tests"]] == ["G1"]


def test_a_plan_on_a_coast_keeps_its_antennas_its_roofs_and_its_sea():
    verdict = relaygis.verify(TESTS / "coast_plan_2/plan.gpx")
    rules = verdict.summary["rules"]
    assert verdict.valid
    assert (rules["gateway_height"], rules["radio"]["gateway_gain"]) == (12, 3)
    assert (rules["gain_column"], rules["max_slope"], rules["has_sea"]) == ("pit", 20, True)
    assert (rules["target"], "target" in rules["from_protocol"]) == (0.9, True)
    relays = verdict.plan.relays
    assert dict(zip(relays["site"], relays["height_m"])) == {"barn": 11, "shed": 8}
    assert relays["elevation_m"].max() < 8  # its DEM is in feet


def test_ground_on_another_drive_is_stored_by_its_name(sample, field):
    with tempfile.TemporaryDirectory() as folder:
        if Path(folder).drive == sample.drive:
            pytest.skip("needs two drives")
        plan = relaygis.place(field, sensor_range=900, avoid=sample / "pond.geojson")
        with pytest.warns(UserWarning, match=r"only the name of pond\.geojson"):
            [path] = plan.write(Path(folder, "plan.gpx"))
        assert stored_record(path)["ground"]["avoid"][0]["path"] == "pond.geojson"
        shutil.copy(sample / "pond.geojson", folder)
        assert relaygis.verify(path).valid


@pytest.mark.parametrize("suffix", FORMATS)
def test_no_output_names_a_folder(job, suffix, capsys):
    plans = job / "plans"
    pictures = ("--report", plans / "plan.html", "--plot", plans / "a.svg")
    place(job, plans / f"plan.{suffix}", *(pictures if suffix == "gpkg" else ()))
    summary = json.loads(capsys.readouterr().out)
    assert [one["source"] for one in summary["inputs"]] == ["tags.csv", "pond.geojson"]
    assert summary["warnings"]
    assert CLIENT not in json.dumps(summary | {"files": None})
    for file in plans.iterdir():
        assert b"Acme" not in contents(file), file
        assert job.parent.name.encode() not in contents(file), file


def test_a_plan_moves_with_its_ground_and_alone_asks_for_it(job, tmp_path):
    place(job, job / "plans/plan.gpkg")
    moved = job.rename(tmp_path / "handed over")
    assert relaygis.verify(moved / "plans/plan.gpkg").valid

    alone = (moved / "plans/plan.gpkg").rename(tmp_path / "plan.gpkg")
    with pytest.raises(relaygis.InputError, match=r"pond\.geojson, which is no longer there"):
        relaygis.verify(alone)
    assert relaygis.verify(alone, avoid=moved / "survey/pond.geojson").valid


def test_an_older_plan_finds_its_ground_by_its_full_path_and_is_saved_without_it(job, tmp_path):
    pond = Path(shutil.copy(TESTS / "format_1/pond.csv", job / "survey"))
    for file in TESTS.glob("format_1/plan*.csv"):
        shutil.copy(file, job / "plans")
    record = json.loads((TESTS / "format_1/plan.csv.json").read_text("utf-8"))
    record["ground"]["avoid"][0] |= {"path": "pond.csv", "full_path": str(pond)}
    record["summary"]["inputs"][0]["source"] = str(job / "survey/tags.csv")
    record["summary"]["warnings"] = [f"Left out row 2 of {job / 'survey/tags.csv'}."]
    (job / "plans/plan.csv.json").write_text(json.dumps(record))

    assert relaygis.verify(job / "plans/plan.csv").valid
    relaygis.Plan.read(job / "plans/plan.csv").write(job / "plans/again.gpx")
    again = stored_record(job / "plans/again.gpx")
    assert again["ground"]["avoid"] == [{"path": "../survey/pond.csv", "layer": None}]
    assert again["summary"]["warnings"] == ["Left out row 2 of tags.csv."]
    assert "Acme" not in json.dumps(again)


@with_links
def test_a_plan_that_is_reached_through_a_link_finds_its_own_ground(job, tmp_path):
    place(job, job / "plans/plan.gpkg")
    link = tmp_path / "latest.gpkg"
    link.symlink_to(job / "plans/plan.gpkg")
    assert relaygis.verify(link).valid
    place(job, link, "--overwrite")
    assert relaygis.verify(job / "plans/plan.gpkg").valid


def test_a_record_that_cannot_be_read_is_not_taken_for_none(job):
    path = job / "plans/plan.gpkg"
    place(job, path)
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'relaygis_plan'"
        [(page,)] = database.execute(query)
        [(size,)] = database.execute("PRAGMA page_size")
    with path.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(bytes(size))
    with pytest.raises(relaygis.InputError, match="malformed"):
        relaygis.verify(path, sensor_range=60)


def test_a_plan_of_several_files_that_gives_the_existing_relays_is_never_overwritten(job, capsys):
    path = job / "plans/plan.csv"
    place(job, path)
    words = ["place", job / "survey/tags.csv", "-r", 60, "--existing", path, "-o", path]
    assert cli.run([*map(str, words), "--overwrite"]) == 2
    assert "is an input" in capsys.readouterr().err


def test_what_sqlite_left_of_a_deleted_plan_is_overwritten(job):
    (job / "plans/plan.gpkg-wal").write_bytes(bytes(32))
    place(job, job / "plans/plan.gpkg", "--overwrite")
    assert [file.name for file in (job / "plans").iterdir()] == ["plan.gpkg"]


@with_links
def test_ground_that_is_named_through_a_link_is_stored_so(job, tmp_path):
    (tmp_path / "survey").symlink_to(job / "survey")
    place(tmp_path, tmp_path / "plan.gpx")
    [pond] = stored_record(tmp_path / "plan.gpx")["ground"]["avoid"]
    assert pond["path"] == "survey/pond.geojson"


@pytest.mark.parametrize("suffix", FORMATS)
def test_months_bins_and_a_field_with_no_name_are_saved_as_they_read(field, tmp_path, suffix):
    odd = {"month": pd.period_range("2020-01", periods=2, freq="M")}
    odd["bin"] = pd.cut([1, 3], [0, 2, 4])
    sensors = field[:2][["geometry"]].assign(**odd, **{"": ["a", "b"]})
    relaygis.place(sensors, sensor_range=900).write(tmp_path / f"plan.{suffix}")
    saved = relaygis.Plan.read(tmp_path / f"plan.{suffix}").sensors.drop(columns="geometry")
    assert saved.iloc[0].tolist()[-3:] == ["2020-01", "(0, 2]", "a"]
