"""The fit of a site's excess loss to a walk test, with its error on places held out.

The fit is by maximum likelihood with priors, and counts the packets that were lost.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import log_ndtr, ndtr, ndtri, stdtrit

from ..model.arrays import Floats, Ints, Mask
from ..model.errors import Warn, counted
from ..model.radio import LEAST_SLOPE, Calibration, Radio
from . import doubts
from .diffraction import flat_loss
from .doubts import BENCH, FEWEST_PLACES, PROMISE
from .signal import (
    USUAL_BUILDING,
    USUAL_HEIGHT_GAIN,
    USUAL_SLOPE,
    USUAL_WEIGHT,
    building_share,
    free_space_loss,
    height_decades,
    link_power,
    most_building_loss,
    rssi,
)
from .walk import Walk, squares

TOO_STRONG = 15.0  # dB over free space: more than reflections and an unstated gain explain
FAR_BEYOND = 2.0  # times the farthest place heard
BETWEEN_ENDS = 5.0  # dB by which one fixed end differs from the next
MOST_BIAS = 60.0  # dB
MOST_ROUNDS = 6  # of fitting the site and the biases in turn
SETTLED = 0.97  # of σ; they end once it falls no further
FOLDS = 5
BLOCKS = 8  # to a side of the walk; places are held out block by block


# Each coefficient's prior mean and spread, its bounds, and a step of like effect to the others'.
COEFFICIENTS = {
    "offset_db": (0.0, np.inf, -200, 300, 10),
    "slope_db": (USUAL_SLOPE, 10, LEAST_SLOPE + 0.01, 200, 10),
    "diffraction_weight": (1.0, 0.3, 0, 10, 0.3),
    "building_db": (USUAL_BUILDING, 5, 0, 200, 10),
    "height_db": (USUAL_HEIGHT_GAIN, 5, 0, 200, 10),
}
LOG_SIGMA = (np.log(10), np.inf, 0, np.log(60), 0.3)  # which is fitted with them
PRIOR, SPREADS, LEAST, MOST, UNITS = np.array([*COEFFICIENTS.values(), LOG_SIGMA]).T
SLOPE, WEIGHT, BUILDINGS, HEIGHT = 1, 2, 3, 4
# Some packets collide however strong they are. Without this, one lost beside the gateway would
# pass for a fade of 50 dB, and widen σ for the whole site.
COLLIDED = 0.01


@dataclass(frozen=True, eq=False)
class Losses:
    """Each packet's loss beyond free space, in dB.

    For a lost packet it is the least that it can be, and for a saturated one the most.
    """

    terms: Floats  # (packets, coefficients): what each of them is multiplied by
    excess: Floats
    lost: Mask
    saturated: Mask
    weights: Floats
    held: Mapping[int, float]  # the coefficients of which the walk can say nothing

    def __getitem__(self, rows: Mask) -> Losses:
        columns = {name: one[rows] for name, one in vars(self).items() if name != "held"}
        return replace(self, **columns)

    def predicted(self, coefficients: Floats) -> tuple[Floats, Mask]:
        """Return the median losses, and where the site's part is more than diffraction alone."""
        diffraction = self.terms[:, WEIGHT]
        buildings = self.terms[:, BUILDINGS] * coefficients[BUILDINGS]
        site = self.terms @ coefficients - buildings
        return np.maximum(site, diffraction) + buildings, site > diffraction


class Fitted(NamedTuple):
    """A calibrated radio, the packets that it was fitted to, and each gateway's bias."""

    radio: Radio
    walk: Walk
    biases: dict[int, float | None]  # dB by which it heard more than the fit says


def calibrate(radio: Radio, walk: Walk, warn: Warn) -> Fitted:
    """Fit the radio to the walk, or refuse a fit that cannot be right."""
    walk = _credible(radio, walk, warn)
    doubts.require_places(walk)
    heard = walk.heard
    places = walk.places
    limit = min(radio.sensitivity, doubts.weakest_heard(walk))
    in_free_space = _free_space_signal(radio, walk)
    most_heard = in_free_space - limit - walk.handicaps
    losses = _losses(radio, walk, np.where(heard, in_free_space - walk.signal, most_heard))
    coefficients, sigma = fit(losses)
    doubts.require_sound(walk, coefficients[SLOPE], sigma)

    # A signal is measured only between these, so the measured ones are not a fair sample.
    spans = np.tile([-np.inf, np.inf], (len(heard), 1))
    if walk.saturated.any():
        spans[:, 0] = in_free_space - walk.signal[walk.saturated].min()
    if not heard.all():
        spans[:, 1] = most_heard
    heard_places = np.unique(places[heard], return_index=True)[1]
    ends = max(1, (np.bincount(walk.gateways[heard][heard_places]) >= FEWEST_PLACES).sum())
    site_sigma = BETWEEN_ENDS / np.sqrt(ends)
    widened = np.hypot(sigma * _widening(len(heard_places)), site_sigma)
    found: dict[str, Any] = dict(zip(COEFFICIENTS, coefficients.round(3).tolist()))
    if walk.in_buildings is None:
        del found["building_db"]
    sensor_height, gateway_height = walk.usual_heights.tolist()
    calibration = Calibration(
        **found,
        sigma_db=round(float(widened), 2),
        site_sigma_db=round(float(site_sigma), 2),
        held_out_rmse_db=round(_held_out_error(walk, losses, spans), 2),
        places=int(places.max()) + 1,
        nearest_m=round(float(walk.lengths[heard].min()), 1),
        farthest_m=round(float(walk.lengths[heard].max()), 1),
        limit_dbm=round(limit, 1),
        with_dem=walk.diffraction is not None,
        sensor_height=sensor_height,
        gateway_height=gateway_height,
    )
    doubts.warn_of_walk(walk, calibration, sigma, warn)
    biases = _biases(walk.gateways, losses, coefficients, sigma)
    return Fitted(replace(radio, calibration=calibration), walk, biases)


def predicted_signal(radio: Radio, walk: Walk) -> Floats:
    """Return the median signal of each packet, in dBm."""
    buildings = most_building_loss(radio) * _building_shares(walk)
    links = walk.lengths, walk.heights, walk.is_sensor
    return rssi(radio, *links, walk.diffraction, buildings=buildings) + walk.gains


def warn_of_use(radio: Radio, longest_link: float, with_dem: bool, warn: Warn) -> None:
    """Warn where a plan asks more of a calibration than its walk showed."""
    fitted = radio.calibration
    if fitted and longest_link > FAR_BEYOND * fitted.farthest_m:
        warn(
            f"The plan has links of up to {longest_link:,.0f} m, and the walk test was heard only "
            f"to {fitted.farthest_m:,.0f} m. Walk farther, or limit the links with --sensor-range "
            "and --relay-range."
        )
    if fitted and fitted.with_dem != with_dem:
        warn(
            f"The site was calibrated {'with' if fitted.with_dem else 'without'} --dem and is "
            f"planned {'with' if with_dem else 'without'} it, so the ground's loss is counted "
            f"{'twice' if with_dem else 'only in part'}. Give the same DEM to both."
        )


def _free_space_signal(radio: Radio, walk: Walk) -> Floats:
    power = link_power(radio, walk.is_sensor) + walk.gains
    return power - free_space_loss(walk.lengths, radio.frequency)


def _building_shares(walk: Walk) -> Floats:
    metres = np.zeros(len(walk.lengths)) if walk.in_buildings is None else walk.in_buildings
    return building_share(metres)


def _losses(radio: Radio, walk: Walk, excess: Floats) -> Losses:
    held = {}
    diffraction = walk.diffraction
    if diffraction is None:
        diffraction = flat_loss(walk.lengths, walk.heights, radio.frequency)
        held[WEIGHT] = USUAL_WEIGHT
    if not np.ptp(walk.heights, axis=0).any():
        held[HEIGHT] = USUAL_HEIGHT_GAIN
    terms = (
        np.ones(len(excess)),
        np.log10(walk.lengths / 1000),
        diffraction,
        _building_shares(walk),
        -height_decades(walk.heights, walk.usual_heights.prod()),
    )
    return Losses(np.column_stack(terms), excess, ~walk.heard, walk.saturated, walk.weights, held)


def _credible(radio: Radio, walk: Walk, warn: Warn) -> Walk:
    """Return the walk without the packets that cannot be right or cannot be modelled."""
    kept = np.ones(len(walk.lengths), dtype=bool)
    off_the_dem = np.isnan(walk.lengths if walk.diffraction is None else walk.diffraction)
    too_strong = walk.signal > _free_space_signal(radio, walk) + TOO_STRONG
    faults = {
        f"within {BENCH:g} m of the fixed end, as in a bench test": walk.lengths < BENCH,
        "over ground that the DEM does not cover": off_the_dem,
        "far stronger than free space allows, as when relayed or misplaced. If they are right, "
        "check --tx-power and the gains": too_strong,
    }
    for cause, faulty in faults.items():
        if count := int((faulty & kept).sum()):
            warn(f"Left out {counted(count, 'packet')} {cause}.")
        kept &= ~faulty
    return walk[kept]


def _widening(places: int) -> float:
    """Return the factor on a fitted σ that makes its normal interval Student's, for a new place.

    Two degrees of freedom go to the offset and the slope; the prior all but fixes the weight.
    """
    free = places - 2
    return float(np.sqrt((places + 2) / free) * stdtrit(free, PROMISE) / ndtri(PROMISE))


def _errors(losses: Losses, spans: Floats, coefficients: Floats, sigma: float) -> Floats:
    """Return how far each loss is over the mean of those that are measured, within its span."""
    median = losses.predicted(coefficients)[0]
    low, high = ((spans - median[:, None]) / sigma).T
    low = np.minimum(low, 6)  # so that some of the distribution is left between the two
    high = np.maximum(high, np.maximum(low, -7) + 1)
    expected = median + sigma * (_density(low) - _density(high)) / (ndtr(high) - ndtr(low))
    return np.where(losses.lost | losses.saturated, np.nan, losses.excess - expected)


def _biases(
    gateways: Ints, losses: Losses, coefficients: Floats, sigma: float
) -> dict[int, float | None]:
    """Return the dB by which each gateway hears more than the average one.

    Unlike gateways widen σ, which inflates their biases, so the site is fitted again without them.
    """
    ends, of_packets = np.unique(gateways, return_inverse=True)
    parts = [losses[gateways == end] for end in ends]
    for _ in range(MOST_ROUNDS):
        biases = np.array([_bias(part, coefficients, sigma) for part in parts])
        alike = replace(losses, excess=losses.excess + np.nan_to_num(biases)[of_packets])
        before = sigma
        coefficients, sigma = fit(alike)
        if sigma > SETTLED * before:
            break
    biases = (biases - np.nanmean(biases)).round(1) + 0.0
    return {end: None if np.isnan(one) else one for end, one in zip(ends.tolist(), biases.tolist())}


def _bias(losses: Losses, coefficients: Floats, sigma: float) -> float:
    """Return the dB by which one gateway most likely hears more than the fit says.

    Its lost packets count, or a deaf one would be judged only by its luckiest.
    """
    if (losses.lost | losses.saturated).all():
        return np.nan
    z = (losses.excess - losses.predicted(coefficients)[0]) / sigma
    found = minimize_scalar(
        lambda bias: losses.weights @ _surprise(losses, z + bias / sigma)[0],
        bounds=(-MOST_BIAS, MOST_BIAS),
        method="bounded",
    )
    return float(found.x)


def _held_out_error(walk: Walk, losses: Losses, spans: Floats) -> float:
    """Return the RMS error of each place's mean signal, by a fit that saw nothing of its block."""
    places = walk.places
    measured = walk.heard & ~walk.saturated
    centres = walk.points[np.unique(places, return_index=True)[1]]
    blocks = squares(centres, max(np.ptp(centres, axis=0).max(), 1) / BLOCKS)[places]
    if len(np.unique(blocks[measured])) < FOLDS:
        blocks = places
    folds = np.searchsorted(np.unique(blocks[measured]), blocks) % FOLDS
    errors = np.empty(len(places))
    for fold in range(FOLDS):
        out = folds == fold
        errors[out] = _errors(losses[out], spans[out], *fit(losses[~out]))
    labels = np.unique(places[measured], return_inverse=True)[1]
    means = np.bincount(labels, errors[measured]) / np.bincount(labels)
    return float(np.sqrt(np.mean(means**2)))


def fit(losses: Losses) -> tuple[Floats, float]:
    """Return the `COEFFICIENTS` that are most likely, and σ."""
    start = PRIOR.copy()
    bounds = np.column_stack([LEAST, MOST])
    for index, value in losses.held.items():
        start[index] = bounds[index] = value
    offset = np.average(losses.excess - losses.terms @ start[:-1], weights=losses.weights)
    # Start above the diffraction loss: below it, the model does not depend on the coefficients.
    start[0] = np.clip(offset, 1, 200)
    bounds /= UNITS[:, None]
    found = minimize(_cost, start / UNITS, (losses,), "L-BFGS-B", True, bounds=bounds)
    values = found.x * UNITS
    return values[:-1], float(np.exp(values[-1]))


def _cost(scaled: Floats, losses: Losses) -> tuple[float, Floats]:
    """Return minus the log of the posterior, and its gradient."""
    values = scaled * UNITS
    log_sigma = values[-1]
    sigma = np.exp(log_sigma)
    median, is_fitted = losses.predicted(values[:-1])
    z = (losses.excess - median) / sigma
    costs, by_z = _surprise(losses, z)
    by_z *= losses.weights
    measured = losses.weights[~(losses.lost | losses.saturated)].sum()

    by_terms = np.where(is_fitted, by_z, 0) @ losses.terms  # the site's do not move the others
    by_terms[BUILDINGS] = by_z @ losses.terms[:, BUILDINGS]
    pull = (values - PRIOR) / SPREADS**2
    gradient = pull + np.append(-by_terms / sigma, measured - by_z @ z)
    cost = losses.weights @ costs + measured * log_sigma + pull @ (values - PRIOR) / 2
    return float(cost), gradient * UNITS


def _surprise(losses: Losses, z: Floats) -> tuple[Floats, Floats]:
    """Return minus the log of each packet's likelihood at an error of `z` σ, and its slope."""
    costs = z**2 / 2
    by_z = z.copy()
    lost = losses.lost
    chances = COLLIDED + (1 - COLLIDED) * ndtr(-z[lost])
    costs[lost] = -np.log(chances)
    by_z[lost] = (1 - COLLIDED) * _density(z[lost]) / chances
    saturated = losses.saturated
    costs[saturated] = -log_ndtr(z[saturated])
    by_z[saturated] = -np.exp(costs[saturated] - z[saturated] ** 2 / 2) / np.sqrt(2 * np.pi)
    return costs, by_z


def _density(z: Floats) -> Floats:
    """Return the density of the standard normal distribution."""
    values: Floats = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return values
