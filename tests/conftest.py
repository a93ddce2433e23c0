"""Fixtures for every test. No GIS library is imported here: tests/core runs without any."""

import importlib.util
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and benchmarks, which is kept beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data is not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def check_plan(shared):
    """The independent checker, as check_plan(plan.gpkg, tier, r, R, **rules).

    Fails the test on any fault. Returns the counts of sensors and of new relays.
    """
    spec = importlib.util.spec_from_file_location("check_plan", shared / "tools" / "check_plan.py")
    checker = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(checker)

    def check(plan, tier, sensor_range, relay_range, **rules):
        faults, sensors, relays = checker.faults(plan, tier, sensor_range, relay_range, **rules)
        assert faults == []
        return sensors, relays

    return check
