"""What is asked of the services, and what happens when they fail."""

import re
import time
from email.utils import formatdate
from pathlib import Path

import geopandas as gpd
import pytest

import relaygis
from relaygis.core.model.monitor import Monitor, Stopped
from relaygis.core.runs.fetch import fetch as run
from relaygis.core.runs.fetch import osm, web
from relaygis.core.runs.fetch.box import Box
from relaygis.core.runs.fetch.web import pause
from relaygis.plan import as_input, settings_of
from tests.services import Services

HERE = [(10.5, 45.5), (10.504, 45.5)]
ALL = ["CREDITS.txt", "dem.tif", "ground.gpkg"]


@pytest.fixture(autouse=True)
def served(services, tile):
    tile("N45_00_E010")
    services.map.square(10.501, 45.501, 0.0002, {"building": "yes"})


@pytest.fixture
def sensors():
    return gpd.GeoSeries.from_xy(*zip(*HERE), crs=4326).to_crs(32632)


def test_it_says_who_gets_the_box_and_how_wide_the_margin_is(fetch, services):
    done = fetch(HERE)
    assert (done.status, done.files) == (0, ALL)
    assert done.err == f"The area's bounding box goes to 127.0.0.1:{services.server_port}\n"
    assert "4.3 by 4.0 km of ground, with a margin of 2,000 m" in done.out and "lidar" in done.out
    quiet = fetch(HERE, "--quiet --overwrite")
    assert quiet.out == quiet.err == ""


def test_the_box_takes_in_the_gateways(fetch):
    Path("gateway.csv").write_text("lon,lat\n10.55,45.52\n")
    result = fetch(HERE, "--gateways gateway.csv --margin 0km --json").json()
    assert result["bbox"] == pytest.approx([10.5, 45.5, 10.55, 45.52])
    assert result["options"] == {"ground": "out"}


@pytest.mark.parametrize(
    ("faults", "waits"),
    [
        ([504, "hang up", "cut"], [2, 6, 20]),
        ([429], [30]),
        ([(429, {"Retry-After": 45}), (429, {"Retry-After": 1})], [45, 30]),
        ([(503, {"Retry-After": 11}), (503, {"Retry-After": "soon"})], [11, 6]),
        ([(503, {"Retry-After": formatdate(time.time() - 60, usegmt=True)})], [0]),
    ],
)
def test_a_busy_server_is_tried_again_after_the_wait_that_it_asks(fetch, services, faults, waits):
    services.faults["POST"] = list(faults)
    assert fetch(HERE).files == ALL
    assert services.waits == waits


@pytest.mark.parametrize(
    ("faults", "said"),
    [
        (["remark"], 'partial, as Overpass had a runtime error: Query timed out in "recurse"'),
        (["no end"], "it is cut short"),
        ([200], "is not OpenStreetMap's XML"),
        (["cut"] * 4, "broke off its reply, after 4 tries"),
        ([504] * 4, "is busy (HTTP 504), after 4 tries"),
        ([(429, {"Retry-After": 3600})], "asks for a wait of 3,600 s"),
        (["escapes"], "runtime error:  2J"),
        ([(301, {"Location": "http://127.0.0.1/new"})], "has moved to http://127.0.0.1/new"),
        ([(308, {"Location": "http://["})], "127.0.0.1"),
        ([400], "refused the request (HTTP 400)"),
    ],
)
def test_if_overpass_fails_the_terrain_is_kept(fetch, services, faults, said):
    services.faults["POST"] = list(faults)
    done = fetch(HERE)
    assert (done.status, done.files) == (1, ["CREDITS.txt", "dem.tif"])
    assert said in done.out and "--ground out" in done.out.replace('"', "")
    assert "OpenStreetMap" not in Path("out/CREDITS.txt").read_text("utf-8")
    assert [one.method for one in services.requests].count("POST") == len(faults)


def test_python_returns_the_files_or_raises_with_those_that_it_kept(services, sensors, tmp_path):
    services.faults["GET"] = [403]
    with pytest.raises(relaygis.ServiceError, match=r"dem\.tif was not written") as raised:
        relaygis.fetch(sensors, tmp_path)
    assert raised.value.files == [tmp_path / "ground.gpkg", tmp_path / "CREDITS.txt"]
    files = relaygis.fetch(sensors, tmp_path, only="terrain")
    assert files == [tmp_path / "dem.tif", tmp_path / "CREDITS.txt"]
    credits = files[1].read_text("utf-8").splitlines()
    assert [line.split(":")[0] for line in credits] == ["ground.gpkg", "dem.tif"]


def test_files_are_replaced_only_on_request_and_only_by_whole_ones(fetch, services):
    fetch(HERE)
    before = {name: Path("out", name).read_bytes() for name in ALL}
    services.requests.clear()
    refused = fetch(HERE)
    assert (refused.status, services.requests) == (2, [])
    assert "Add --overwrite" in refused.err
    services.faults["POST"] = ["remark"]
    assert "ground.gpkg is left as it was" in fetch(HERE, "--overwrite").out
    assert Path("out/ground.gpkg").read_bytes() == before["ground.gpkg"]
    assert len(Path("out/CREDITS.txt").read_bytes()) == len(before["CREDITS.txt"])


@pytest.mark.parametrize(
    ("places", "options", "said"),
    [
        (HERE, "--margin 11km", "limit is 400 km² for OpenStreetMap's server"),
        ([*HERE, (12, 45.5)], "--only terrain", "limit is 100 km a side"),
        ([(10, 89.99)], "", "reaches a pole"),
        (HERE, "--margin -1", "--margin is -1"),
        (HERE, "--only roads", "Choose one of: terrain, osm"),
        (HERE, "--osm none.pbf", "There is no file none.pbf"),
        (HERE, "--only terrain --osm sensors.csv", "of no use"),
        (HERE, "-o sensors.csv", "cannot be made"),
    ],
)
def test_bad_input_is_refused_before_any_request(fetch, services, places, options, said):
    done = fetch(places, options)
    assert (done.status, services.requests) == (2, [])
    assert said in done.err and not Path("out").exists()


def test_a_local_grid_and_a_bad_address_are_refused(sensors, tmp_path, monkeypatch):
    with pytest.raises(relaygis.InputError, match="no place on the earth"):
        relaygis.fetch(sensors.set_crs(None, allow_override=True), tmp_path, crs="local")
    monkeypatch.setenv("RELAYGIS_TERRAIN_URL", "127.0.0.1/tiles")
    with pytest.raises(relaygis.InputError, match="RELAYGIS_TERRAIN_URL is not a plain web"):
        relaygis.fetch(sensors, tmp_path)


def test_a_wrong_address_gives_no_terrain_of_zeros(fetch, services):
    for tile in services.folder.iterdir():
        tile.unlink()
    done = fetch(HERE, "--only terrain")
    assert (done.status, done.files) == (1, [])
    assert "has no tile of this area" in done.out and "RELAYGIS_TERRAIN_URL" in done.out


def test_a_small_area_declares_a_small_query():
    small, large = (
        re.search(r"timeout:(\d+)..maxsize:(\d+)", osm.query(Box(10, 45, 10 + side, 45 + side)))
        for side in (0.01, 0.2)
    )
    assert int(small[1]) < int(large[1]) <= 180 and int(small[2]) < int(large[2]) / 4


def test_over_https_an_unknown_certificate_is_named(fetch, services, tmp_path, monkeypatch):
    authority = pytest.importorskip("trustme", exc_type=ImportError).CA()  # Wine lacks its DLLs
    authority.cert_pem.write_to_path(tmp_path / "roots.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path("server.pem")
    with Services(services.folder, "server.pem") as secure:
        for name, value in secure.variables.items():
            monkeypatch.setenv(name, value)
        refused = fetch(HERE)
        assert (refused.status, secure.requests) == (1, [])
        assert "certificate" in refused.out and "REQUESTS_CA_BUNDLE" in refused.out
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "roots.pem"))
        assert fetch(HERE).files == ALL


def test_no_connection_is_said_at_once(fetch, services, no_services, monkeypatch):
    for name, value in no_services.items():
        monkeypatch.setenv(name, value)
    done = fetch(HERE, "--json")
    assert (done.status, done.files, services.waits) == (1, [], [])
    assert ["gave no answer" in fault for fault in done.json()["faults"]] == [True, True]


def test_the_system_s_proxy_is_used(fetch, services, no_services, monkeypatch):
    for name, value in no_services.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{services.server_port}")
    assert fetch(HERE).files == ALL
    assert services.requests[-1].path == no_services["RELAYGIS_OVERPASS_URL"]


@pytest.mark.parametrize(
    ("limit", "fault", "said"),
    [
        ("osm.PATIENCE", "silence", "timed out"),
        ("web.LONGEST_REQUEST", "silence", "did not finish"),
        ("web.MOST_BYTES", None, "sent more than"),
    ],
)
def test_a_request_is_bounded(fetch, services, monkeypatch, limit, fault, said):
    monkeypatch.setattr(f"relaygis.core.runs.fetch.{limit}", 0.05)
    services.faults["POST"] = [fault]
    done = fetch(HERE, "--only osm")
    assert (done.status, done.files) == (1, [])
    assert said in done.out


@pytest.mark.parametrize(("fault", "stage"), [("silence", "Fetching Open"), (429, "Waiting 30 s")])
def test_cancelling_ends_a_request_or_a_wait(
    services, sensors, tmp_path, monkeypatch, fault, stage
):
    monkeypatch.setattr(web, "pause", pause)
    services.faults["POST"] = [fault]
    stages = [""]

    def is_cancelled():
        return stages[-1].startswith(stage) and not services.faults["POST"]

    monitor = Monitor(is_cancelled, lambda progress: stages.append(progress.stage))
    with pytest.raises(Stopped):
        run(as_input(sensors), settings_of({"output": tmp_path / "out"}), monitor, stages.append)
    assert sorted(file.name for file in (tmp_path / "out").iterdir()) == ALL[:2]
    assert "Fetching the terrain" in stages
