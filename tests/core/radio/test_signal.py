"""Signals, reliabilities and ranges."""

from dataclasses import replace

import numpy as np
import pytest

from relaygis.core.model.presets import PRESETS
from relaygis.core.model.radio import Calibration, Radio, choose_radio
from relaygis.core.radio.ranges import farthest_ranges, flat_ranges
from relaygis.core.radio.signal import link_reliability, needed_signal, rssi

RADIO = Radio("custom", 868, 14, -130)
AT_1_KM = 14 - 91.22  # dBm in free space


def signal(radio, length, diffraction=0.0, heights=(2, 6), kinds=(True, False)):
    loss = None if diffraction is None else np.array([diffraction])
    return rssi(radio, np.array([length]), np.array([heights], float), np.array([kinds]), loss)[0]


@pytest.mark.parametrize(("diffraction", "excess"), [(0, 24), (10, 29), (60, 60)])
def test_uncalibrated(diffraction, excess):
    assert signal(RADIO, 1000, diffraction) == pytest.approx(AT_1_KM - excess, abs=0.01)


def test_short_links_lose_less():
    length = np.sqrt(200)
    assert signal(RADIO, length) == pytest.approx(AT_1_KM + 36.99 - 12, abs=0.01)
    assert signal(RADIO, 0) == pytest.approx(AT_1_KM + 60, abs=0.01)


def test_clutter_counts_at_each_end_that_is_below_it():
    urban = replace(RADIO, environment="urban")
    assert signal(urban, 1000, heights=(2, 2)) == pytest.approx(AT_1_KM - 2 * 22.1, abs=0.1)
    assert signal(urban, 1000, heights=(2, 20)) == signal(RADIO, 1000)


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
    radio = choose_radio(name, {"environment": "suburban"}, print)
    ranges = flat_ranges(radio, 2, 6, 0.9)
    assert 0 < ranges.sensor_sensor < ranges.sensor_relay < ranges.relay_relay
    at_range = signal(radio, ranges.sensor_relay, None)
    assert 0.9 <= link_reliability(radio, at_range) < 0.90001
    farthest = farthest_ranges(radio, 2, 6, 0.9)
    assert signal(radio, farthest.sensor_relay) < needed_signal(radio, 0.9)
    assert (np.diff([ranges, farthest], axis=0) >= 0).all()


def test_a_radio_that_is_never_heard_has_no_range():
    assert flat_ranges(Radio("custom", 2440, -20, -50), 0, 0, 0.9) == (0, 0, 0)
