"""The formulas for a link's signal, and for its chance of working.

Lengths and losses are (links,). `heights` and `is_sensor` are (links, 2), one for each end.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from ..model.arrays import Floats, Mask
from ..model.presets import CLUTTER_HEIGHTS
from ..model.radio import Radio
from .diffraction import LIGHT_SPEED, SHORTEST, flat_loss, knife_edge

# Until a site is calibrated. These suited three rural sites at 868 to 915 MHz.
USUAL_OFFSET = 24.0
USUAL_WEIGHT = 0.5
USUAL_SIGMA = 10.0
SHORT_LINK = 200.0  # metres; shorter links lost less, so the offset fades in up to here
USUAL_BUILDING = 10.0  # dB, the most that buildings take from a link, until a site is calibrated
BUILDING_DEPTH = 50.0  # metres inside footprints, after which a link has lost 63 % of that
INDOOR = 14.0  # dB that a sensor loses indoors
STREET_WIDTH = 27.0  # metres from an antenna to the clutter round it, in ITU-R P.2108


def rssi(
    radio: Radio,
    lengths: Floats,
    heights: Floats,
    is_sensor: Mask,
    diffraction: Floats | None = None,
) -> Floats:
    """Return the median signal in dBm.

    The ground is flat unless its `diffraction` loss is given.
    """
    if diffraction is None:
        diffraction = flat_loss(lengths, heights, radio.frequency)
    excess = excess_loss(radio, lengths, heights, diffraction)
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
    return radio.calibration.sigma_db if radio.calibration else USUAL_SIGMA


def link_power(radio: Radio, is_sensor: Mask) -> Floats:
    """Return the transmitter's power and both antennas' gains, in dBm."""
    between_relays = radio.tx_power if radio.relay_tx_power is None else radio.relay_tx_power
    gains = np.where(is_sensor, radio.sensor_gain, radio.relay_gain).sum(axis=1)
    power: Floats = np.where(is_sensor.any(axis=1), radio.tx_power, between_relays) + gains
    return power


def free_space_loss(lengths: Floats, frequency: float) -> Floats:
    loss: Floats = 20 * np.log10(
        4 * np.pi * np.maximum(lengths, SHORTEST) * frequency / LIGHT_SPEED
    )
    return loss


def excess_loss(radio: Radio, lengths: Floats, heights: Floats, diffraction: Floats) -> Floats:
    """Return the loss in dB beyond free space. It is never less than the diffraction loss."""
    lengths = np.maximum(lengths, SHORTEST)
    fitted = radio.calibration
    if fitted:
        offset = fitted.offset_db + fitted.slope_db * np.log10(lengths / 1000)
    else:
        offset = np.maximum(_clutter_loss(radio, heights), USUAL_OFFSET)
        offset = offset * np.minimum(np.log(lengths) / np.log(SHORT_LINK), 1)
    weight = fitted.diffraction_weight if fitted else USUAL_WEIGHT
    excess: Floats = np.maximum(offset + weight * diffraction, diffraction)
    return excess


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


def _clutter_loss(radio: Radio, heights: Floats) -> Floats:
    """Return the loss of ITU-R P.2108 at ends that are below the buildings or trees round them."""
    depth = np.maximum(CLUTTER_HEIGHTS[radio.environment] - heights, 0)
    angle = np.degrees(np.arctan(depth / STREET_WIDTH))
    v = 0.342 * np.sqrt(radio.frequency / 1000 * depth * angle)
    loss: Floats = np.where(depth > 0, knife_edge(v) - 6.03, 0).sum(axis=1)
    return loss
