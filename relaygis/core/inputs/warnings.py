"""Warnings about input that can be planned for, but is more likely a mistake."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ..arrays import Points
from ..model.options import OPTIONS
from ..model.rules import Rules

USUAL_FREQUENCIES = (30, 100_000)  # MHz: from the foot of VHF to millimetre waves


def option_warnings(rules: Rules, heights_matter: bool) -> Iterator[str]:
    lowest, highest = USUAL_FREQUENCIES
    if rules.frequency and not lowest <= rules.frequency <= highest:
        yield (
            f"--frequency is {rules.frequency:,.10g} MHz, which is unusual for a sensor radio. "
            "Check its unit: give 2400 for 2.4 GHz."
        )
    heights = (rules.sensor_height, rules.relay_height)
    are_given = rules.height_column or heights != (Rules.sensor_height, Rules.relay_height)
    if are_given and not (heights_matter or rules.radio):
        yield "The antenna heights have no effect without --dem. They do not change the ranges."


def layer_warnings(
    sensors: Points, layers: Mapping[str, Points], relay_range: float
) -> Iterator[str]:
    """On the layers, each given by its vertices, whose whole extent is far from the sensors'."""
    low = sensors.min(axis=0)
    high = sensors.max(axis=0)
    far = max(10 * float((high - low).max()), 50 * relay_range)
    for name, points in layers.items():
        if len(points) and max(*(points.min(axis=0) - high), *(low - points.max(axis=0))) > far:
            yield lies_far(name)


def lies_far(name: str) -> str:
    return (
        f"All of {OPTIONS[name].flag} lies far from the sensors. Check that it is the right layer, "
        "its CRS, and the signs and order of its coordinates."
    )
