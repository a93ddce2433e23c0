"""The sample farm is what its README says, and what its script makes."""

import runpy
import shutil
from pathlib import Path

import geopandas as gpd
import pytest

import relaygis
from benchmarks.calibration import measured_walk
from relaygis.core.model.radio import choose_radio
from relaygis.core.radio.calibrate import calibrate

SAMPLE = Path(__file__).resolve().parents[1] / "sample_data"


@pytest.fixture(scope="module")
def farm():
    return gpd.read_file(SAMPLE / "farm.gpkg")


def test_the_script_makes_the_files_that_are_shipped(farm, tmp_path):
    runpy.run_path(shutil.copy(SAMPLE / "make_farm.py", tmp_path), run_name="__main__")
    for made in (tmp_path / "farm.gpkg", SAMPLE / "farm.shp"):
        again = gpd.read_file(made)
        assert list(again.sensor_id) == list(farm.sensor_id)
        assert again.distance(farm.geometry).max() < 0.02
    assert len(farm) == farm.sensor_id.nunique() == 101
    assert (tmp_path / "walk.csv").read_text() == (SAMPLE / "walk.csv").read_text()
    for name, count in {"poles": 66, "mains": 3, "buildings": 5, "gateway": 1}.items():
        made, shipped = (gpd.read_file(one / f"{name}.geojson") for one in (tmp_path, SAMPLE))
        assert made.drop(columns="geometry").equals(shipped.drop(columns="geometry"))
        assert made.geom_equals_exact(shipped, 1e-7).all()
        assert (shipped["height"] > 0).sum() == count


def test_a_track_passes_every_sensor(farm):
    tracks = gpd.read_file(SAMPLE / "tracks.geojson").to_crs(farm.crs).union_all()
    assert farm.distance(tracks).max() < 60


def test_the_ridge_blocks_a_plan_that_ignores_it(farm):
    radios = {"sensor_range": 60, "relay_range": 180}
    flat = relaygis.place(farm, method="paper", **radios)
    assert relaygis.verify(farm, flat.relays, **radios).valid
    assert not relaygis.verify(farm, flat.relays, dem=SAMPLE / "dem.tif", **radios).valid


def test_the_walk_gives_back_the_loss_that_made_it():
    radio = choose_radio("wisun-us", {}, pytest.fail)
    ground = {"gateways": SAMPLE / "gateway.geojson", "dem": SAMPLE / "dem.tif"}
    walk = measured_walk(SAMPLE / "walk.csv", radio, **ground)
    fitted = calibrate(radio, walk, pytest.fail)[0].calibration
    assert 0.2 < 1 - walk.heard.mean() < 0.6
    assert (fitted.offset_db, fitted.slope_db) == pytest.approx((42, 12), abs=3)
    assert fitted.sigma_db == pytest.approx((6**2 + 5**2) ** 0.5, abs=1)
