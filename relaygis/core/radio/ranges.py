"""How far a radio reaches at a reliability: on flat ground, and at best."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.radio import Radio
from ..model.rules import Rules
from .diffraction import SHORTEST, flat_loss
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
    radio: Radio, sensor_height: float, relay_height: float, reliability: float
) -> Ranges:
    """Return the lengths up to which every link has the reliability on flat ground."""

    def loss(lengths: Floats, heights: Floats) -> Floats:
        return flat_loss(lengths, heights, radio.frequency)

    return _ranges(radio, sensor_height, relay_height, reliability, loss)


def farthest_ranges(
    radio: Radio, sensor_height: float, relay_height: float, reliability: float
) -> Ranges:
    """Return the ranges that no link passes on any ground, at these heights or less."""
    ranges = _ranges(radio, sensor_height, relay_height, reliability, lambda d, _: 0 * d)
    return Ranges(*(one * (1 + 1e-8) for one in ranges))  # past the search's own rounding


def farthest_of(rules: Rules) -> Ranges:
    """Return the `farthest_ranges` of rules that have a radio, after their limits."""
    radio, reliability = rules.require_radio()
    ranges = farthest_ranges(radio, rules.sensor_height, rules.relay_height, reliability)
    return ranges.within(rules.sensor_limit, rules.relay_limit)


def flat_of(rules: Rules) -> Ranges:
    """Return the `flat_ranges` of such rules, after their limits."""
    radio, reliability = rules.require_radio()
    ranges = flat_ranges(radio, rules.sensor_height, rules.relay_height, reliability)
    return ranges.within(rules.sensor_limit, rules.relay_limit)


def needed_of(rules: Rules) -> float:
    """Return the least signal, in dBm, of a link that works under rules that have a radio."""
    return needed_signal(*rules.require_radio())


def _ranges(
    radio: Radio,
    sensor_height: float,
    relay_height: float,
    reliability: float,
    diffraction: Callable[[Floats, Floats], Floats],
) -> Ranges:
    """Return the length just short of the first that fails, for each kind of link."""

    def reach(*kinds: bool) -> float:
        is_sensor = np.tile(kinds, (TRIED, 1))
        heights = np.where(is_sensor, float(sensor_height), float(relay_height))
        low = SHORTEST
        high = LONGEST
        for _ in range(ROUNDS):
            lengths = np.geomspace(low, high, TRIED)
            signal = rssi(radio, lengths, heights, is_sensor, diffraction(lengths, heights))
            failed = np.flatnonzero(signal < needed_signal(radio, reliability))
            if not len(failed):
                return high
            if failed[0] == 0:
                return low if low > SHORTEST else 0.0
            low, high = lengths[failed[0] - 1 : failed[0] + 1].tolist()
        return low

    return Ranges(reach(True, True), reach(True, False), reach(False, False))
