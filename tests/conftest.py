"""Fixtures for every test. No GIS library is imported here: tests/core runs without any."""

import importlib.util
import os
import socket
from pathlib import Path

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
