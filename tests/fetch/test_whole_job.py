"""The README's two lines, against the stand-ins."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

import relaygis
from relaygis import cli

SENSORS = [(10.50, 45.5), (10.535, 45.5)]
PLACE = (
    "place sensors.csv --gateways gateway.csv --radio meshtastic-longfast-eu --environment urban "
    "--ground out -o plan.gpkg --report plan.html"
)


def in_bay(longitude, latitude):
    return (np.abs(longitude - 10.518) < 0.013) & (latitude < 45.503)


@pytest.fixture
def job(fetch, capsys, brief_search):
    def run():
        Path("gateway.csv").write_text("lon,lat\n10.499,45.5\n")
        assert fetch(SENSORS, "--gateways gateway.csv").status == 0
        assert cli.run(PLACE.split()) == 0
        return relaygis.Plan.read("plan.gpkg"), capsys.readouterr()

    return run


def test_on_a_coast_relays_keep_out_of_the_sea_the_lake_and_the_houses(job, services, tile):
    tile("N45_00_E010", (1200, 1200), heights=lambda x, y: 5.0 * ~in_bay(x, y))
    services.map.square(10.512, 45.503, 0.004, {"natural": "water"})
    services.map.square(10.518, 45.5035, 0.002, {"building": "yes", "height": "9"})
    plan, said = job()
    x, y = plan.relays[["lon", "lat"]].to_numpy().T
    assert len(x) and (plan.relays["elevation_m"] > 0).all()
    assert not ((x > 10.512) & (x < 10.516) & (y > 45.503) & (y < 45.507)).any()
    assert sorted(plan.summary["ground"]) == ["--avoid", "--buildings", "--dem", "--gateways"]
    assert "taken as sea" in said.out and "Warning" not in said.err
    assert relaygis.verify("plan.gpkg").valid
    report = Path("plan.html").read_text("utf-8")
    assert "OpenStreetMap contributors" in report and "do not incur any liability" in report


def test_where_no_building_is_mapped(job, tile):
    tile("N45_00_E010", heights=lambda x, y: 50 + 0 * x * y)
    plan, said = job()
    assert plan.summary["valid"] and "Warning" not in said.err
    assert sorted(plan.summary["ground"]) == ["--dem", "--gateways"]


def test_a_moved_folder_leaves_the_plan_its_own_no_go_areas(fetch, services, tile, brief_search):
    tile("N45_00_E010", heights=lambda x, y: 50 + 0 * x * y)
    services.map.square(10.512, 45.503, 0.004, {"natural": "water"})
    assert fetch(SENSORS).status == 0
    gpd.GeoSeries([shapely.box(10.51, 45.499, 10.52, 45.501)], crs=4326).to_file("own.geojson")
    relaygis.place("sensors.csv", sensor_range=900, ground="out", avoid="own.geojson").write(
        "p.gpkg"
    )
    Path("out").rename("moved")
    assert relaygis.verify("p.gpkg", ground="moved").valid
    gpd.GeoSeries([shapely.box(10.501, 45.4, 10.534, 45.6)], crs=4326).to_file("own.geojson")
    assert not relaygis.verify("p.gpkg", ground="moved").valid


def test_a_folder_that_fetch_did_not_save_is_refused(field, tmp_path):
    with pytest.raises(relaygis.InputError, match="not a folder with"):
        relaygis.place(field, sensor_range=100, ground=tmp_path)
