"""How far a radio reaches at a reliability: on flat ground, and at best."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.radio import Radio
from ..model.rules import Rules
from .diffraction import SHORTEST
from .signal import needed_signal, rssi

LONGEST = 2e7  # metres: half way round the earth
TRIED = 128  # lengths a round
ROUNDS = 5  # which find a range to a part in a billion


class Ranges(NamedTuple):
    """Metres, for each kind of link. 0 means that not even the shortest link is good enough."""

    sensor_sensor: float
    sensor_relay: float
    relay_relay: float

    def named(self) -> dict[str, float]:
        """Return the ranges by their keys in a summary."""
        return dict(zip(("sensor_sensor_range", "sensor_range", "relay_range"), self))

    def within(self, sensor_limit: float | None, relay_limit: float | None) -> Ranges:
        """Return the ranges after the limits on links with a sensor, and on the others."""
        limits = (sensor_limit, sensor_limit, relay_limit)
        return Ranges(*(min(one, limit or one) for one, limit in zip(self, limits)))


def flat_ranges(
    radio: Radio,
    sensor_height: float,
    relay_height: float,
    reliability: float,
    handicap: float = 0.0,
) -> Ranges:
    """Return the lengths up to which every link has the reliability on flat ground.

    A link with no sensor needs `handicap` dB more.
    """
    return _ranges(radio, (sensor_height, 0), (relay_height, 0), reliability, handicap)


def ranges_of(rules: Rules, mounts: Floats | None = None, relief: float | None = None) -> Ranges:
    """Return the ranges of rules that have a radio, after their limits.

    `mounts` are the height and the further gain of a sensor and of any other node, if they are not
    the usual ones. Given the metres of its `relief`, no link over a DEM passes these ranges.
    """
    radio, reliability = rules.require_radio()
    usual = [(rules.sensor_height, 0), (rules.relay_height, 0)]
    sensor, other = map(tuple, usual if mounts is None else mounts.tolist())
    ranges = _ranges(radio, sensor, other, reliability, rules.handicap, relief)
    if relief is not None:
        ranges = Ranges(*(one * (1 + 1e-8) for one in ranges))  # past the search's own rounding
    return ranges.within(rules.sensor_limit, rules.relay_limit)


def to_gateways(rules: Rules) -> Ranges:
    """Return the ranges on flat ground, with gateways in the place of relays."""
    return ranges_of(rules, np.array([(rules.sensor_height, 0), rules.gateway_mount]))


def needed_of(rules: Rules) -> float:
    """Return the least signal, in dBm, of a link that works under rules that have a radio."""
    return needed_signal(*rules.require_radio())


@lru_cache(256)
def _ranges(
    radio: Radio,
    sensor: tuple[float, float],
    other: tuple[float, float],
    reliability: float,
    handicap: float,
    relief: float | None = None,
) -> Ranges:
    """Return the length just short of the first that fails, for each kind of link."""

    def reach(*kinds: bool) -> float:
        is_sensor = np.tile(kinds, (TRIED, 1))
        heights = np.where(is_sensor, float(sensor[0]), float(other[0]))
        gains = np.where(is_sensor, sensor[1], other[1]).sum(axis=1)
        needed = needed_signal(radio, reliability) - gains + handicap * (not any(kinds))
        diffraction = None if relief is None else np.zeros(TRIED)
        low = SHORTEST
        high = LONGEST
        for _ in range(ROUNDS):
            lengths = np.geomspace(low, high, TRIED)
            signal = rssi(radio, lengths, heights, is_sensor, diffraction, relief or 0.0)
            failed = np.flatnonzero(signal < needed)
            if not len(failed):
                return high
            if failed[0] == 0:
                return low if low > SHORTEST else 0.0
            low, high = lengths[failed[0] - 1 : failed[0] + 1].tolist()
        return low

    return Ranges(reach(True, True), reach(True, False), reach(False, False))
