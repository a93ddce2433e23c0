"""Presets, overrides, and the radio's file."""

import json
from dataclasses import asdict
from pathlib import Path

import pytest

from relaygis.core.model.errors import InputError
from relaygis.core.model.presets import PRESETS
from relaygis.core.model.radio import Radio, choose_radio, radio_from_fields

# Written by format 1. It must never be regenerated.
FROZEN = Path(__file__).resolve().parents[2] / "calibration_1" / "site.json"


def choose(given, **options):
    return choose_radio(given, options, pytest.fail)


def test_every_preset_is_a_radio_with_a_source():
    assert all(choose(name).name == name and PRESETS[name].source for name in PRESETS)
    assert choose(" Meshtastic-LongFast-EU") == Radio(
        "meshtastic-longfast-eu", 869.525, 22, -131.5, max_hops=8
    )


def test_options_override_a_preset_and_a_file():
    assert choose("xbee3", tx_power=0, sensitivity=None, tier="two") == Radio(
        "xbee3", 2440, 0, -103
    )
    radio = choose(str(FROZEN), relay_gain=5)
    assert (radio.relay_gain, radio.calibration) == (5, Radio.read(FROZEN).calibration)


def test_a_calibration_has_no_environment_and_serves_no_other_band():
    said = []
    choose_radio(FROZEN, {"environment": "urban"}, said.append)
    assert "no effect" in said[0]
    with pytest.raises(InputError, match="calibrated at 915 MHz"):
        choose_radio(FROZEN, {"frequency": 2440}, said.append)


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        ("meshtastic-longfast", {}, "are meshtastic-longfast-eu, meshtastic-longfast-us"),
        ("lorwan-sf9-eu", {}, "are lorawan-sf9-eu"),
        ("", {}, "neither a preset nor a file"),
        ("missing.json", {}, "Cannot read missing.json"),
        ("custom", {"frequency": 868}, "Add --tx-power and --sensitivity"),
        ("xbee3", {"sensitivity": 103}, "--sensitivity is 103"),
        ("xbee3", {"tx_power": 100}, "--tx-power is 100"),
        ("xbee3", {"frequency": 2.4}, "--frequency is 2.4"),
        ("xbee3", {"frequency": 868e6}, "in MHz"),
        ("xbee3", {"relay_gain": float("nan")}, "--relay-gain is nan"),
        ("xbee3", {"sensor_gain": "3"}, "--sensor-gain is '3'"),
        ("xbee3", {"environment": "moon"}, "open, suburban"),
    ],
)
def test_bad_input(given, options, words):
    with pytest.raises(InputError, match=words):
        choose(given, **options)


def test_format_1_opens():
    radio = Radio.read(FROZEN)
    assert (radio.name, radio.frequency, radio.sensitivity) == ("wisun-us", 915, -110)
    stored = json.loads(FROZEN.read_text())["calibration"]
    assert radio.stored()["calibration"] == stored | {"height_db": 0, "site_sigma_db": 0}
    assert radio_from_fields(json.loads(json.dumps(asdict(radio)))) == radio


def test_a_file_is_replaced_only_on_request(tmp_path):
    path, custom = (
        tmp_path / "site.json",
        choose("custom", frequency=433, tx_power=10, sensitivity=-120),
    )
    custom.write(path)
    with pytest.raises(InputError, match="--overwrite"):
        Radio.read(FROZEN).write(path)
    assert Radio.read(path) == custom
    Radio.read(FROZEN).write(path, overwrite=True)
    assert Radio.read(path) == Radio.read(FROZEN)
    with pytest.raises(InputError, match="Cannot write"):
        custom.write(tmp_path / "no" / "site.json")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format_version": 1', '"format_version": 3', "Upgrade relaygis"),
        ('"format_version": 1,', "", "no format_version"),
        ("relaygis radio", "other", "not a radio's file"),
        ('"wisun-us"', "null", "name cannot be None"),
        ("}", "", "damaged"),
        ("sigma_db", "sigma", "'sigma' is not a field"),
        ('"tx_power": 14.0,', "", "tx_power is missing"),
        ('"sigma_db": ', '"sigma_db": -', "sigma_db cannot be"),
        ('"sensitivity": -', '"sensitivity": ', "sensitivity is 110"),
    ],
)
def test_a_damaged_or_newer_file(tmp_path, old, new, words):
    (tmp_path / "site.json").write_text(FROZEN.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"site.json.*{words}"):
        Radio.read(tmp_path / "site.json")
