"""Radios by name, each with the source of its figures. It imports no numpy, so that forms can."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .protocols import ANY, PROTOCOLS

CUSTOM = "custom"
# Metres of buildings or trees. A link loses 1 dB for each that its lower antenna is below them.
CLUTTER_HEIGHTS = {"open": 0.0, "suburban": 10.0, "urban": 20.0, "forest": 20.0}
SNR_STEP = 2.5  # dB less signal that LoRa needs at each higher spreading factor


@dataclass(frozen=True)
class Preset:
    """A radio's figures, in MHz and dBm. `legal_power` includes the antenna's gain."""

    frequency: float
    tx_power: float
    sensitivity: float
    source: str
    protocol: str = ANY
    legal_power: float | None = None
    spreading_factor: int | None = None  # of LoRa
    tier: str | None = None  # "two" where sensors usually sleep, and then do not forward


def least_snr(factor: float) -> float:
    """Return the least SNR, in dB, at which LoRa is heard at a spreading factor."""
    return -7.5 - SNR_STEP * (factor - 7)


def _lora_sensitivity(factor: int, kilohertz: float) -> float:
    """Return the thermal noise, a noise figure of 6 dB and the least SNR, to the nearest 0.5 dB."""
    return round(2 * (-174 + 10 * math.log10(1000 * kilohertz) + 6 + least_snr(factor))) / 2


_MESHTASTIC = {  # each mode's spreading factor, and its bandwidth in kHz
    "LongFast": (11, 250),
    "MediumFast": (9, 250),
    "ShortFast": (7, 250),
    "LongSlow": (12, 125),
    "LongModerate": (11, 125),
    "MediumSlow": (10, 250),
    "ShortSlow": (8, 250),
    "LongTurbo": (11, 500),
    "ShortTurbo": (7, 500),
}
_MESHTASTIC_SOURCE = "Meshtastic's firmware; Meshtasticator"
_MESHCORE = "MeshCore's source. The power and its limit are Meshtastic's, in the same bands"
_LORAWAN = {7: -124.0, 8: -127.0, 9: -130.0, 10: -133.0, 11: -135.0, 12: -137.0}
_LORAWAN_EU = "The ns-3 lorawan manual; Semtech's source for a relay's 15 devices"
_LORAWAN_US = f"{_LORAWAN_EU}; The Things Network for the band. 20 dBm is usual, and not confirmed"
_LORAWAN_BANDS = "The Things Stack's bands. The power is usual, and not confirmed"
_WISUN = "TI's CC1312R7 hears -110 dBm at 50 kbit/s; Wi-SUN FAN 1.1 joins 13 dB above that"
_XBEE = "Libelium's guide for 8 dBm. The sensitivity is not confirmed"
_XBEE_PRO = "Copies of Digi's table of power levels. The sensitivity is not confirmed"
_WMBUS = "Silicon Labs' AN805; Landis+Gyr's T550 manual for frequency and power"

# Where a radio may use a whole band, its frequency is the middle of it.
PRESETS = {
    **{
        f"meshtastic-{mode.lower()}-{region}": Preset(
            frequency,
            22,
            _lora_sensitivity(factor, width),
            _MESHTASTIC_SOURCE,
            "meshtastic",
            legal,
            factor,
        )
        for region, frequency, widest, legal in (("eu", 869.525, 250, 27), ("us", 915, 500, 30))
        for mode, (factor, width) in _MESHTASTIC.items()
        if width <= widest
    },
    "meshcore-eu": Preset(869.618, 22, _lora_sensitivity(8, 62.5), _MESHCORE, "meshcore", 27, 8),
    "meshcore-us": Preset(910.525, 22, _lora_sensitivity(7, 62.5), _MESHCORE, "meshcore", 30, 7),
    **{
        f"lorawan-sf{factor}-eu": Preset(868, 14, sensitivity, _LORAWAN_EU, "lorawan", 16, factor)
        for factor, sensitivity in _LORAWAN.items()
    },
    **{
        f"lorawan-sf{factor}-us": Preset(
            908.6, 20, _LORAWAN[factor], _LORAWAN_US, "lorawan", 30, factor
        )
        for factor in (7, 8, 9, 10)
    },
    **{
        f"lorawan-sf{factor}-{band}": Preset(
            frequency, power, sensitivity, _LORAWAN_BANDS, "lorawan", legal, factor
        )
        for band, frequency, power, legal in (
            ("as923", 923.2, 14, 16),
            ("au915", 917.5, 20, 30),
            ("in865", 865.4, 20, 30),
            ("kr920", 922.1, 14, 14),
        )
        for factor, sensitivity in _LORAWAN.items()
    },
    "xbee3": Preset(2440, 8, -103, _XBEE, tier="two"),
    "xbee3-pro": Preset(2440, 19, -103, _XBEE_PRO, tier="two"),
    "wisun-eu": Preset(868, 14, -97, _WISUN, tier="two"),
    "wisun-us": Preset(915, 14, -97, _WISUN, tier="two"),
    "ble-coded": Preset(2440, 8, -103, "Nordic's nRF52840", tier="two"),
    "halow-us": Preset(915, 21, -95, "Morse Micro's MM6108 at 4.5 Mbit/s, through Gateworks"),
    "wmbus-t-eu": Preset(868.95, 14, -106, _WMBUS, "wmbus"),
}

# The words for each part of a preset's name, where they are not that part in capitals.
_WORDS = {
    **{mode.lower(): mode for mode in _MESHTASTIC},
    **{name: protocol.label for name, protocol in PROTOCOLS.items()},
    "xbee3": "XBee 3",
    "wisun": "Wi-SUN",
    "ble": "Bluetooth LE",
    "coded": "Coded",
    "halow": "Wi-Fi HaLow",
    "eu": "Europe",
}


def in_words(name: str) -> str:
    """Return a preset's name as its makers write it, such as "LoRaWAN SF7 Europe"."""
    return " ".join(_WORDS.get(part, part.upper()) for part in name.split("-"))
