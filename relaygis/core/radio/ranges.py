"""How far a radio reaches at a reliability: on flat ground, at best, and for certain."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Floats
from ..model.radio import Radio
from .budget import needed_signal, rssi
from .diffraction import SHORTEST, flat_loss, greatest_loss

LONGEST = 2e7  # metres: half way round the earth
TRIED, ROUNDS = 128, 5  # lengths a round; five rounds find a range to a part in a billion


class Ranges(NamedTuple):
    """Metres, for each kind of link. 0 means that not even the shortest link is good enough."""

    sensor_sensor: float
    sensor_relay: float
    relay_relay: float


def flat_ranges(
    radio: Radio, sensor_height: float, relay_height: float, reliability: float
) -> Ranges:
    """On flat ground, every link up to these lengths has the reliability."""

    def loss(lengths: Floats, heights: Floats) -> Floats:
        return flat_loss(lengths, heights, radio.frequency)

    return _ranges(radio, sensor_height, relay_height, reliability, loss)


def farthest_ranges(
    radio: Radio, sensor_height: float, relay_height: float, reliability: float
) -> Ranges:
    """No longer link has the reliability, on any ground, with antennas no higher than these."""
    ranges = _ranges(radio, sensor_height, relay_height, reliability, lambda d, _: 0 * d)
    return Ranges(*(one * (1 + 1e-8) for one in ranges))  # past the search's own rounding


def sure_ranges(
    radio: Radio, sensor_height: float, relay_height: float, reliability: float, steepest: float
) -> Ranges:
    """Links up to these lengths need no profile, on known ground no steeper than `steepest`.

    That is a rise over a run. Without such a limit, no link is short enough to be sure of.
    """

    def loss(lengths: Floats, heights: Floats) -> Floats:
        return greatest_loss(lengths, heights, radio.frequency, steepest)

    return _ranges(radio, sensor_height, relay_height, reliability, loss)


def _ranges(
    radio: Radio,
    sensor_height: float,
    relay_height: float,
    reliability: float,
    diffraction: Callable[[Floats, Floats], Floats],
) -> Ranges:
    """For each kind of link, the length just short of the first that fails."""

    def reach(*kinds: bool) -> float:
        is_sensor = np.tile(kinds, (TRIED, 1))
        heights = np.where(is_sensor, float(sensor_height), float(relay_height))
        low, high = SHORTEST, LONGEST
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
