"""Radios by name, each with the source of its figures. It imports no numpy, so that forms can."""

from __future__ import annotations

from dataclasses import dataclass

CUSTOM = "custom"
# Metres of buildings or trees round an antenna, as in ITU-R P.2108.
CLUTTER_HEIGHTS = {"open": 0.0, "suburban": 10.0, "urban": 15.0, "forest": 15.0}


@dataclass(frozen=True)
class Preset:
    """A radio's figures, in MHz and dBm.

    `max_hops` and `max_load`, the sensors a relay, are the protocol's limits.
    """

    frequency: float
    tx_power: float
    sensitivity: float
    source: str
    max_hops: int | None = None
    max_load: int | None = None


_MESHTASTIC = {"longfast": -131.5, "mediumfast": -126.5, "shortfast": -121.5, "longslow": -137.0}
_LORAWAN = {7: -124.0, 8: -127.0, 9: -130.0, 10: -133.0, 11: -135.0, 12: -137.0}
_LORAWAN_EU = "The ns-3 lorawan manual; The Things Network's docs for a relay's 16 devices"
_LORAWAN_US = f"{_LORAWAN_EU} and the band. 20 dBm is usual, and not confirmed"
_XBEE = "Libelium's guide for 8 dBm. The sensitivity is not confirmed"
_XBEE_PRO = "Copies of Digi's table of power levels. The sensitivity is not confirmed"

# Where a radio may use a whole band, its frequency is the middle of it.
PRESETS = {
    **{
        f"meshtastic-{mode}-{region}": Preset(
            frequency, 22, sensitivity, "Meshtastic's firmware; Meshtasticator", max_hops=7
        )
        for region, frequency in (("eu", 869.525), ("us", 915))
        for mode, sensitivity in _MESHTASTIC.items()
    },
    **{
        f"lorawan-sf{factor}-eu": Preset(868, 14, sensitivity, _LORAWAN_EU, max_load=16)
        for factor, sensitivity in _LORAWAN.items()
    },
    **{
        f"lorawan-sf{factor}-us": Preset(908.6, 20, _LORAWAN[factor], _LORAWAN_US, max_load=16)
        for factor in (7, 8, 9, 10)
    },
    "xbee3": Preset(2440, 8, -103, _XBEE),
    "xbee3-pro": Preset(2440, 19, -103, _XBEE_PRO),
    "wisun-eu": Preset(868, 14, -110, "TI's CC1312R7 data sheet, FSK at 50 kbit/s"),
    "wisun-us": Preset(915, 14, -110, "TI's CC1312R7 data sheet, FSK at 50 kbit/s"),
    "ble-coded": Preset(2440, 8, -103, "Nordic's nRF52840"),
    "halow-us": Preset(915, 21, -95, "Morse Micro's MM6108 at 4.5 Mbit/s, through Gateworks"),
    "wmbus-t-eu": Preset(
        868.95, 14, -106, "Silicon Labs' AN805; Landis+Gyr's T550 manual for frequency and power"
    ),
}
