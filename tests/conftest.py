"""Fixtures for every test. No GIS library is imported here: tests/core runs without any."""

import importlib.util
import os
import socket
from pathlib import Path

import numpy as np
import pytest

from benchmarks.public_data import FOLDER, MISSING
from tests.services import Services


@pytest.fixture(scope="session", autouse=True)
def no_services():
    """Point both services at a port of the suite's own, which refuses, and return the variables."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        variables = Services.variables_for(closed.getsockname()[1])
        for name, value in variables.items():
            patch.setenv(name, value)
        yield variables


@pytest.fixture
def services(tmp_path, monkeypatch):
    """Stand-ins for both services. `waits` has the pauses between tries, which take no time."""
    with Services(tmp_path / "served") as running:
        for name, value in running.variables.items():
            monkeypatch.setenv(name, value)
        running.waits = []
        monkeypatch.setattr(
            "relaygis.core.runs.fetch.web.pause",
            lambda seconds, _monitor: running.waits.append(seconds),
        )
        yield running


def slope(longitude, latitude):
    """Return the height of the made ground, which differs in every cell of a survey."""
    return 100 + 700 * (longitude % 360 + 0.5) % 2100 + 300 * (latitude + 90.5) % 900


@pytest.fixture
def tile(services):
    """Serve a tile by the middle of its name. It is laid out as a real one, but may be smaller."""
    from rasterio.io import MemoryFile
    from rasterio.shutil import copy
    from rasterio.transform import Affine

    def serve(name, shape=(120, 120), code=10, heights=slope, block=128, driver="COG", **layout):
        south = int(name[1:3]) * (-1 if name[0] == "S" else 1)
        west = int(name[-3:]) * (-1 if name[-4] == "W" else 1)
        rows, columns = shape
        if callable(heights):
            heights = heights(
                west + np.arange(columns) / columns, south + 1 - np.arange(rows)[:, None] / rows
            )
        place = Affine(1 / columns, 0, west - 0.5 / columns, 0, -1 / rows, south + 1 + 0.5 / rows)
        if driver == "COG":
            layout = {"compress": "deflate", "predictor": "yes", "blocksize": block} | layout
        path = services.folder / f"Copernicus_DSM_COG_{code}_{name}_00_DEM.tif"
        with MemoryFile() as file:
            with file.open("GTiff", columns, rows, 1, "EPSG:4326", place, "float32") as made:
                made.update_tags(AREA_OR_POINT="Point")
                made.write(heights.astype("f4"), 1)
            copy(file.name, path, driver=driver, **layout)
        return path

    return serve


@pytest.fixture(scope="session")
def public_data():
    """The folder of the public data."""
    if not (FOLDER / "data").is_dir():
        pytest.skip(MISSING)
    return FOLDER


@pytest.fixture(scope="session")
def check_plan(public_data):
    """The independent checker, as check_plan(plan.gpkg, tier, r, R, **rules).

    Fails the test on any fault. Returns the counts of sensors and of new relays.
    """
    spec = importlib.util.spec_from_file_location(
        "check_plan", public_data / "tools" / "check_plan.py"
    )
    checker = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(checker)

    def check(plan, tier, sensor_range, relay_range, **rules):
        faults, sensors, relays = checker.faults(plan, tier, sensor_range, relay_range, **rules)
        assert faults == []
        return sensors, relays

    return check


@pytest.fixture(scope="session")
def sample():
    """The folder of the synthetic farm."""
    return Path(__file__).resolve().parents[1] / "sample_data"


@pytest.fixture(params=["pyogrio", "fiona"])
def engine(request):
    """Each engine in turn. fiona lacks wheels on some platforms, but CI must have it."""
    if not os.environ.get("CI"):
        pytest.importorskip(request.param)
    return request.param


@pytest.fixture
def field():
    """Twelve sensors in UTM zone 11N, which need a few relays at a range of 100 m."""
    import geopandas as gpd

    x = [493000.25 + 170 * (n % 4) + 11 * n for n in range(12)]
    y = [5180000.75 + 140 * (n // 4) + 7 * (n % 3) for n in range(12)]
    codes = {"code": [f"{n:03}" for n in range(12)]}
    return gpd.GeoDataFrame(codes, geometry=gpd.points_from_xy(x, y), crs=32611)


@pytest.fixture
def brief_search(monkeypatch):
    """Cut the search short by its effort. A time limit would give each machine another plan."""
    monkeypatch.setattr("relaygis.core.solve.search.effort.MOST_WORK", 100_000)
    monkeypatch.setattr("relaygis.core.solve.search.polish.STEPS", 10)
    monkeypatch.setattr("relaygis.core.solve.search.roadmap.reaching.SIZE", 20_000)
    monkeypatch.setattr("relaygis.core.solve.search.roadmap.reaching.ROUTE", 20_000)
