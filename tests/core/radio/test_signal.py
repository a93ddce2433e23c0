"""Signals, reliabilities and ranges."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from relaygis.core.model.presets import CLUTTER_HEIGHTS, PRESETS
from relaygis.core.model.radio import Calibration, Radio, choose_radio
from relaygis.core.network.rules.given import rules_of
from relaygis.core.radio.ranges import flat_ranges, ranges_of
from relaygis.core.radio.signal import link_reliability, needed_signal, rssi, site_of

RADIO = Radio("custom", 868, 14, -130)
AT_1_KM = 14 - 91.22  # dBm in free space


def signal(radio, length, diffraction=0.0, heights=(2, 6), kinds=(True, False)):
    loss = None if diffraction is None else np.array([diffraction])
    return rssi(radio, np.array([length]), np.array([heights], float), np.array([kinds]), loss)[0]


@pytest.mark.parametrize(("diffraction", "excess"), [(0, 30), (10, 35), (70, 70)])
def test_uncalibrated_a_site_is_suburban(diffraction, excess):
    found = signal(RADIO, 1000, diffraction, heights=(2, 7.5))
    assert found == pytest.approx(AT_1_KM - excess, abs=0.01)


def test_short_links_lose_less():
    half = (30 + 5 * np.log10(np.sqrt(200) / 1000)) / 2
    found = signal(RADIO, np.sqrt(200), heights=(2, 7.5))
    assert found == pytest.approx(AT_1_KM + 36.99 - half, abs=0.01)
    assert signal(RADIO, 0) == pytest.approx(AT_1_KM + 60, abs=0.01)


def test_a_tall_gateway_does_not_make_a_town_open():
    town, field = (replace(RADIO, environment=name) for name in ("urban", "open"))
    gap = signal(field, 5500, heights=(2, 25)) - signal(town, 5500, heights=(2, 25))
    assert gap == pytest.approx(18)


def test_the_model_is_that_of_the_reference(public_data, monkeypatch):
    monkeypatch.syspath_prepend(public_data / "tools")
    reference = import_module("reference_model")
    rng = np.random.default_rng(0)
    lengths, heights = 10 ** rng.uniform(-1, 4.7, 2000), 10 ** rng.uniform(-2, 2, (2000, 2))
    diffraction, buildings = rng.uniform(0, 1, (2, 2000)) ** 3 * [[80], [10]]
    rises = rng.normal(0, 50, (2000, 2))
    for name in CLUTTER_HEIGHTS:
        site = site_of(replace(RADIO, environment=name), lengths, heights, rises)
        expected = reference.excess_loss(lengths, heights, diffraction, name, rises, buildings)
        assert site.excess(diffraction, buildings) == pytest.approx(expected, abs=1e-6)
    fitted = Calibration(30, 8, 0.7, 6, 5, 20, 10, 900, -130, False, None, 1.5, 20, 4, 3)
    lengths, heights = lengths + 1, heights + 0.1
    found = site_of(replace(RADIO, calibration=fitted), lengths, heights).excess(diffraction)
    assert found == pytest.approx(
        reference.fitted_loss(lengths, heights, diffraction, vars(fitted))
    )


@pytest.mark.parametrize("seed", range(20))
def test_a_longer_link_or_a_denser_environment_is_never_stronger(seed):
    rng = np.random.default_rng(seed)
    lengths = np.geomspace(0.5, 1e5, 400)
    heights = np.tile(10 ** rng.uniform(-1, 2, 2), (400, 1))
    radio = replace(RADIO, frequency=10 ** rng.uniform(2, 3.7))
    signals = [
        rssi(replace(radio, environment=name), lengths, heights, heights > 0, None, 0, buildings)
        for buildings in [rng.choice([0, 3, 10])]
        for name in ("open", "suburban", "urban", "forest")
    ]
    assert (np.diff(signals, axis=0) <= 0).all()
    assert (np.diff(signals, axis=1) <= 0).all()


def test_a_calibration_replaces_the_environment():
    fitted = Calibration(30, 10, 0.8, 5, 5, 20, 10, 900, -130, False)
    radio = replace(RADIO, environment="urban", calibration=fitted)
    assert signal(radio, 100, 5) == pytest.approx(AT_1_KM + 20 - (30 - 10 + 4), abs=0.01)
    assert needed_signal(radio, 0.9) == pytest.approx(-130 + 5 * 1.2816, abs=0.01)
    chances = link_reliability(radio, np.array([-130, -125, np.nan]))
    assert chances == pytest.approx([0.5, 0.8413, 0], abs=1e-4)


def test_power_and_gains_go_by_the_kinds_of_the_ends():
    radio = replace(RADIO, relay_tx_power=20, sensor_gain=-1, relay_gain=3)
    for kinds, more in {(True, True): -2, (False, True): 2, (False, False): 12}.items():
        assert signal(radio, 500, kinds=kinds) == pytest.approx(signal(RADIO, 500) + more)


@pytest.mark.parametrize("name", list(PRESETS)[::4])
def test_a_link_at_its_range_has_just_the_reliability(name):
    radio = choose_radio(name, {}, print)
    ranges = flat_ranges(radio, 2, 6, 0.9)
    assert 0 < ranges.sensor_sensor < ranges.sensor_relay < ranges.relay_relay
    at_range = signal(radio, ranges.sensor_relay, None)
    assert 0.9 <= link_reliability(radio, at_range) < 0.90001
    farthest = ranges_of(rules_of({"radio": name, "reliability": 0.9}, print), relief=0)
    assert signal(radio, farthest.sensor_relay) < needed_signal(radio, 0.9)
    assert (np.diff([ranges, farthest], axis=0) >= 0).all()


def test_a_radio_that_is_never_heard_has_no_range():
    assert flat_ranges(Radio("custom", 2440, -20, -50), 0, 0, 0.9) == (0, 0, 0)
