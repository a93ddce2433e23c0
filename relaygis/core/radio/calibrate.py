"""The fit of a site's excess loss to a walk test, with its error on places held out.

The fit is by maximum likelihood with priors, and counts the packets that were lost.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtr, ndtri, stdtrit

from ..model.arrays import Floats, Ints, Mask
from ..model.errors import Warn, counted
from ..model.radio import LEAST_SLOPE, Calibration, Radio
from . import doubts
from .diffraction import flat_loss
from .doubts import BENCH, FEWEST_PLACES, PROMISE
from .signal import (
    USUAL_BUILDING,
    building_share,
    free_space_loss,
    link_power,
    most_building_loss,
    rssi,
)
from .walk import Walk, squares

TOO_STRONG = 15.0  # dB over free space: more than reflections and an unstated gain explain
FAR_BEYOND = 2.0  # times the farthest place heard
BETWEEN_ENDS = 5.0  # dB by which one fixed end differs from the next
FOLDS = 5
BLOCKS = 8  # to a side of the walk; places are held out block by block

# Of the offset, the slope, the diffraction weight and the buildings' loss. The offset has no prior.
PRIOR = np.array([0.0, 0.0, 1.0, USUAL_BUILDING])
PRIOR_PRECISION = np.array([0.0, 1 / 10**2, 1 / 0.3**2, 1 / 5**2])
BOUNDS = [(-200, 300), (LEAST_SLOPE + 0.01, 200), (0, 10), (0, 200), (0, np.log(60))]  # and log σ
UNITS = np.array([10, 10, 0.3, 10, 0.3])  # of like effect, so that the optimiser's steps suit all
# Some packets collide however strong they are. Without this, one lost beside the gateway would
# pass for a fade of 50 dB, and widen σ for the whole site.
COLLIDED = 0.01


@dataclass(frozen=True, eq=False)
class Losses:
    """Each packet's loss beyond free space, in dB.

    For a lost packet it is the least that it can be, and for a saturated one the most.
    """

    terms: Floats  # (packets, 4): 1, log10 of the length in km, diffraction, and buildings' share
    excess: Floats
    lost: Mask
    saturated: Mask
    weights: Floats

    def __getitem__(self, rows: Mask) -> Losses:
        return Losses(*(values[rows] for values in vars(self).values()))

    def predicted(self, coefficients: Floats) -> tuple[Floats, Mask]:
        """Return the median losses, and where the site's part is more than diffraction alone."""
        buildings = self.terms[:, 3] * coefficients[3]
        site = self.terms @ coefficients - buildings
        return np.maximum(site, self.terms[:, 2]) + buildings, site > self.terms[:, 2]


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
    diffraction = walk.diffraction
    if diffraction is None:
        diffraction = flat_loss(walk.lengths, walk.heights, radio.frequency)
    metres = np.zeros(len(heard)) if walk.in_buildings is None else walk.in_buildings
    terms = np.ones(len(heard)), np.log10(walk.lengths / 1000), diffraction, building_share(metres)
    in_free_space = _free_space_signal(radio, walk)
    most_heard = in_free_space - limit - walk.handicaps
    losses = Losses(
        np.column_stack(terms),
        np.where(heard, in_free_space - walk.signal, most_heard),
        ~heard,
        walk.saturated,
        1 / np.bincount(places)[places],
    )
    coefficients, sigma = fit(losses)
    doubts.require_sound(walk, coefficients[1], sigma)

    # A signal is measured only between these, so the measured ones are not a fair sample.
    spans = np.tile([-np.inf, np.inf], (len(heard), 1))
    if walk.saturated.any():
        spans[:, 0] = in_free_space - walk.signal[walk.saturated].min()
    if not heard.all():
        spans[:, 1] = most_heard
    heard_places = np.unique(places[heard], return_index=True)[1]
    ends = max(1, (np.bincount(walk.gateways[heard][heard_places]) >= FEWEST_PLACES).sum())
    widened = np.hypot(sigma * _widening(len(heard_places)), BETWEEN_ENDS / np.sqrt(ends))
    calibration = Calibration(
        offset_db=round(float(coefficients[0]), 2),
        slope_db=round(float(coefficients[1]), 2),
        diffraction_weight=round(float(coefficients[2]), 3),
        sigma_db=round(float(widened), 2),
        held_out_rmse_db=round(_held_out_error(walk, losses, spans), 2),
        places=int(places.max()) + 1,
        nearest_m=round(float(walk.lengths[heard].min()), 1),
        farthest_m=round(float(walk.lengths[heard].max()), 1),
        limit_dbm=round(limit, 1),
        with_dem=walk.diffraction is not None,
        building_db=None if walk.in_buildings is None else round(float(coefficients[3]), 2),
    )
    doubts.warn_of_walk(walk, calibration, sigma, warn)
    biases = _biases(walk, _errors(losses, spans, coefficients, sigma))
    return Fitted(replace(radio, calibration=calibration), walk, biases)


def predicted_signal(radio: Radio, walk: Walk) -> Floats:
    """Return the median signal of each packet, in dBm."""
    signal = rssi(radio, walk.lengths, walk.heights, walk.is_sensor, walk.diffraction)
    if walk.in_buildings is not None:
        signal -= most_building_loss(radio) * building_share(walk.in_buildings)
    return signal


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
    return link_power(radio, walk.is_sensor) - free_space_loss(walk.lengths, radio.frequency)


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


def _by_place(places: Ints, errors: Floats) -> tuple[Floats, Ints]:
    """Return the mean error of each place that has any, and a packet from there."""
    known = np.flatnonzero(~np.isnan(errors))
    _, firsts, labels = np.unique(places[known], return_index=True, return_inverse=True)
    return np.bincount(labels, errors[known]) / np.bincount(labels), known[firsts]


def _biases(walk: Walk, errors: Floats) -> dict[int, float | None]:
    means, packets = _by_place(walk.places, errors)
    biases = {}
    for gateway in np.unique(walk.gateways).tolist():
        own = means[walk.gateways[packets] == gateway]
        biases[gateway] = round(float(-own.mean()), 1) + 0.0 if len(own) else None
    return biases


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
    return float(np.sqrt(np.mean(_by_place(places, errors)[0] ** 2)))


def fit(losses: Losses) -> tuple[Floats, float]:
    """Return the coefficients that are most likely, in the order of `PRIOR`, and σ."""
    offset = np.average(losses.excess - losses.terms @ PRIOR, weights=losses.weights)
    # Start above the diffraction loss: below it, the model does not depend on the coefficients.
    start = np.array([np.clip(offset, 1, 200), *PRIOR[1:], np.log(10)])
    bounds = np.array(BOUNDS) / UNITS[:, None]
    found = minimize(_cost, start / UNITS, (losses,), "L-BFGS-B", jac=True, bounds=bounds).x * UNITS
    return found[:-1], float(np.exp(found[-1]))


def _cost(scaled: Floats, losses: Losses) -> tuple[float, Floats]:
    """Return minus the log of the posterior, and its gradient."""
    coefficients = (scaled * UNITS)[:-1]
    log_sigma = scaled[-1] * UNITS[-1]
    sigma = np.exp(log_sigma)
    median, is_fitted = losses.predicted(coefficients)
    z = (losses.excess - median) / sigma
    costs = z**2 / 2 + log_sigma
    by_z = z.copy()
    lost = losses.lost
    chances = COLLIDED + (1 - COLLIDED) * ndtr(-z[lost])
    costs[lost] = -np.log(chances)
    by_z[lost] = (1 - COLLIDED) * _density(z[lost]) / chances
    saturated = losses.saturated
    costs[saturated] = -log_ndtr(z[saturated])
    by_z[saturated] = -np.exp(costs[saturated] - z[saturated] ** 2 / 2) / np.sqrt(2 * np.pi)
    by_z *= losses.weights

    pull = PRIOR_PRECISION * (coefficients - PRIOR)
    by_terms = np.where(is_fitted, by_z, 0) @ losses.terms  # the site's do not move the others
    by_terms[3] = by_z @ losses.terms[:, 3]
    by_log_sigma = losses.weights[~(lost | saturated)].sum() - by_z @ z
    gradient = np.append(pull - by_terms / sigma, by_log_sigma)
    return float(losses.weights @ costs + pull @ (coefficients - PRIOR) / 2), gradient * UNITS


def _density(z: Floats) -> Floats:
    """Return the density of the standard normal distribution."""
    values: Floats = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return values
