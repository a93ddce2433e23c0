"""The formulas for a link's signal, and for its chance of working. docs/radio-model.md has them.

Lengths and losses are (links,). Heights and `is_sensor` are (links, 2), one for each end.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..model.arrays import Floats, Mask
from ..model.presets import CLUTTER_HEIGHTS
from ..model.radio import Calibration, Radio
from .diffraction import LIGHT_SPEED, SHORTEST, flat_loss

# Until a site is calibrated.
USUAL_OFFSET = 22.0  # dB over 1 km of open ground, between antennas whose heights multiply to
USUAL_HEIGHTS = 15.0  # this, in square metres
USUAL_SLOPE = 5.0  # dB more for each tenfold distance
USUAL_HEIGHT_GAIN = 5.0  # dB less for each tenfold height
USUAL_WEIGHT = 0.5  # of the diffraction loss
USUAL_BUILDING = 10.0  # dB, the most that buildings take from a link
SITE_SIGMA = 7.0  # dB of error that every link of a site shares
LOCAL_SIGMA = 10.0  # dB of error of one link and its ends
SHORT_LINK = 200.0  # metres; shorter links lost less, so the site's loss fades in up to here

CAUTION = 10.0  # dB more for each tenfold distance beyond the farthest that a walk was heard
LOWEST = 0.1  # metres; a lower antenna loses no more to the site
BUILDING_DEPTH = 50.0  # metres inside footprints, after which a link has lost 63 % of the most
INDOOR = 14.0  # dB that a sensor loses indoors


class Site(NamedTuple):
    """What a site takes from some links, in dB beyond free space, with nothing in their way."""

    loss: Floats
    cover: Floats  # the part of it that stands for buildings, so that mapped ones count only once
    weight: float  # of the diffraction loss

    def excess(self, diffraction: Floats | float, buildings: Floats | float = 0.0) -> Floats:
        """Return the whole loss, given what the ground and the buildings would take alone."""
        usual = self.loss + self.weight * diffraction + np.maximum(buildings - self.cover, 0)
        excess: Floats = np.maximum(usual, diffraction + buildings)
        return excess

    def room_for_buildings(self, diffraction: Floats, most: Floats) -> Floats:
        """Return the greatest loss to buildings with which an `excess` stays within `most`."""
        usual = self.loss + self.weight * diffraction
        room: Floats = most - np.maximum(usual - self.cover, diffraction)
        return room


def site_of(radio: Radio, lengths: Floats, heights: Floats, rises: Floats | float = 0.0) -> Site:
    """Return the site's loss. `rises` are of each end's ground, above its link's mean ground.

    A calibration does without them: they made its predictions worse.
    """
    lengths = np.maximum(lengths, SHORTEST)
    heights = np.maximum(heights, LOWEST)
    decades = np.log10(lengths / 1000)
    if fitted := radio.calibration:
        loss = fitted.offset_db + fitted.slope_db * decades + caution(fitted, lengths)
        loss -= fitted.height_db * height_decades(heights, fitted.walked_heights)
        return Site(loss, np.zeros(len(loss)), fitted.diffraction_weight)
    fade = np.minimum(np.log(lengths) / np.log(SHORT_LINK), 1)
    ground = USUAL_OFFSET + USUAL_SLOPE * decades
    ground -= USUAL_HEIGHT_GAIN * height_decades(heights + np.maximum(rises, 0), USUAL_HEIGHTS)
    clutter = np.maximum(CLUTTER_HEIGHTS[radio.environment] - np.minimum(*heights.T), 0)
    return Site(fade * (ground + clutter), fade * clutter / 2, USUAL_WEIGHT)


def height_decades(heights: Floats, usual: float) -> Floats:
    """Return log10 of the product of both ends' heights, over a `usual` product."""
    first, second = np.maximum(heights, LOWEST).T
    decades: Floats = np.log10(first * second / usual)
    return decades


def caution(fitted: Calibration, lengths: Floats) -> Floats:
    """Return the dB that are added to links which are longer than any that a walk heard."""
    loss: Floats = CAUTION * np.log10(np.maximum(lengths / max(fitted.farthest_m, SHORTEST), 1))
    return loss


def rssi(
    radio: Radio,
    lengths: Floats,
    heights: Floats,
    is_sensor: Mask,
    diffraction: Floats | None = None,
    rises: Floats | float = 0.0,
    buildings: Floats | float = 0.0,
) -> Floats:
    """Return the median signal in dBm. The ground is flat unless its `diffraction` is given."""
    if diffraction is None:
        diffraction = flat_loss(lengths, heights, radio.frequency)
    excess = site_of(radio, lengths, heights, rises).excess(diffraction, buildings)
    return link_power(radio, is_sensor) - free_space_loss(lengths, radio.frequency) - excess


def link_reliability(radio: Radio, signal: Floats) -> Floats:
    """Return the chance that a link with this median signal works; 0 where the signal is NaN."""
    chance: Floats = np.nan_to_num(ndtr((signal - radio.sensitivity) / sigma(radio)))
    return chance


def needed_signal(radio: Radio, reliability: float) -> float:
    """Return the least median signal, in dBm, of a link that has this reliability."""
    return radio.sensitivity + sigma(radio) * float(ndtri(reliability))


def sigma(radio: Radio) -> float:
    """Return the standard deviation, in dB, of real signals about the model's."""
    fitted = radio.calibration
    return fitted.sigma_db if fitted else float(np.hypot(SITE_SIGMA, LOCAL_SIGMA))


def site_sigma(radio: Radio) -> float:
    """Return the part of `sigma` that every link of a site shares."""
    return radio.calibration.site_sigma_db if radio.calibration else SITE_SIGMA


def link_power(radio: Radio, is_sensor: Mask) -> Floats:
    """Return the transmitter's power and the gains of a sensor's or relay's antennas, in dBm."""
    between_relays = radio.tx_power if radio.relay_tx_power is None else radio.relay_tx_power
    by_sensors = (
        between_relays + 2 * radio.relay_gain,
        radio.tx_power + radio.sensor_gain + radio.relay_gain,
        radio.tx_power + 2 * radio.sensor_gain,
    )
    power: Floats = np.take(by_sensors, is_sensor[:, 0].astype(np.intp) + is_sensor[:, 1])
    return power


def free_space_loss(lengths: Floats, frequency: Floats | float) -> Floats:
    loss: Floats = 20 * np.log10(
        4 * np.pi * np.maximum(lengths, SHORTEST) * frequency / LIGHT_SPEED
    )
    return loss


def most_building_loss(radio: Radio) -> float:
    """Return the loss in dB that a link nears as it passes through ever more buildings."""
    fitted = radio.calibration.building_db if radio.calibration else None
    return USUAL_BUILDING if fitted is None else fitted


def building_share(metres: Floats) -> Floats:
    """Return the share of that loss for links that run so many metres inside buildings."""
    share: Floats = -np.expm1(-metres / BUILDING_DEPTH)
    return share


def building_metres(shares: Floats) -> Floats:
    """Undo `building_share`."""
    metres: Floats = -BUILDING_DEPTH * np.log1p(-shares)
    return metres
