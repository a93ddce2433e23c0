"""The fit of a site's excess loss to a walk test, with its error on places held out.

The fit is by maximum likelihood with priors, and counts the packets that were lost.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri, stdtrit

from ..arrays import Floats, Ints, Mask, Points
from ..errors import InputError, Warn, counted
from ..model.radio import LEAST_SLOPE, Calibration, Radio
from .diffraction import flat_loss
from .signal import free_space_loss, link_power

PLACE = 20.0  # metres a side; packets within one square fade alike, and count as one
FEWEST_PLACES = 5
ENOUGH_PLACES = 10
BENCH = 10.0  # metres; nearer than this, a GPS's error is as large as the distance
TOO_STRONG = 15.0  # dB over free space: more than reflections and an unstated gain explain
WEAKEST_SHARE = 0.01  # of the packets heard; they mark the receiver's limit, and a stray does not
NARROW = 1.5  # the least ratio of far to near places that shows a slope
FEWEST_NEIGHBOURHOODS = 6  # of squares a fifth of the median link wide; fewer is a cluster
FAR_BEYOND = 2.0  # times the farthest place heard
PROMISE = 0.9  # the reliability at which σ is widened to Student's interval
FOLDS = 5
BLOCKS = 8  # to a side of the walk; places are held out block by block

# Of the offset, the slope and the diffraction weight. The offset has no prior.
PRIOR = np.array([0.0, 0.0, 1.0])
PRIOR_PRECISION = np.array([0.0, 1 / 10**2, 1 / 0.3**2])
BOUNDS = [(-200, 300), (LEAST_SLOPE + 0.01, 200), (0, 10), (np.log(1), np.log(60))]  # and log σ
UNITS = np.array([10, 10, 0.3, 0.3])  # of like effect, so that the optimiser's steps suit all four
# Some packets collide however strong they are. Without this, one lost beside the gateway would
# pass for a fade of 50 dB, and widen σ for the whole site.
COLLIDED = 0.01


@dataclass(frozen=True, eq=False)
class Walk:
    """Packets between a sensor that moves and a relay or gateway that stands still."""

    points: Points  # of the moving end, in metres on a plane
    lengths: Floats
    heights: Floats  # (packets, 2): of the moving antenna, and of the fixed one
    signal: Floats  # dBm; NaN for a lost packet
    diffraction: Floats | None = None  # dB over a DEM, NaN where it is unknown; None if flat

    def __getitem__(self, rows: Mask) -> Walk:
        diffraction = None if self.diffraction is None else self.diffraction[rows]
        return Walk(
            self.points[rows],
            self.lengths[rows],
            self.heights[rows],
            self.signal[rows],
            diffraction,
        )

    @property
    def heard(self) -> Mask:
        heard: Mask = ~np.isnan(self.signal)
        return heard

    @property
    def is_sensor(self) -> Mask:
        return np.tile([True, False], (len(self.lengths), 1))

    @property
    def places(self) -> Ints:
        """Return the place of each packet, numbered from 0."""
        return _squares(self.points, PLACE)


@dataclass(frozen=True, eq=False)
class Losses:
    """Each packet's loss beyond free space, in dB. For a lost one, the least that it can be."""

    terms: Floats  # (packets, 3): 1, log10 of the length in km, and the diffraction loss
    excess: Floats
    heard: Mask
    weights: Floats

    def __getitem__(self, rows: Mask) -> Losses:
        return Losses(self.terms[rows], self.excess[rows], self.heard[rows], self.weights[rows])

    def predicted(self, coefficients: Floats) -> Floats:
        median: Floats = np.maximum(self.terms @ coefficients, self.terms[:, 2])
        return median


def calibrate(radio: Radio, walk: Walk, warn: Warn) -> tuple[Radio, Walk]:
    """Return the radio with its calibration, and the packets that it was fitted to."""
    walk = _credible(radio, walk, warn)
    heard = walk.heard
    places = walk.places
    count = len(np.unique(places[heard]))
    if count < FEWEST_PLACES:
        raise InputError(
            f"The walk test was heard at {counted(count, 'place')}, too few to fit: packets within "
            f"one {PLACE:g} m square count as one. Measure at {ENOUGH_PLACES} or more scattered "
            "places, near and far."
        )
    limit = min(radio.sensitivity, float(np.quantile(walk.signal[heard], WEAKEST_SHARE)))
    diffraction = walk.diffraction
    if diffraction is None:
        diffraction = flat_loss(walk.lengths, walk.heights, radio.frequency)
    in_free_space = _free_space_signal(radio, walk)
    losses = Losses(
        np.column_stack([np.ones(len(heard)), np.log10(walk.lengths / 1000), diffraction]),
        in_free_space - np.where(heard, walk.signal, limit),
        heard,
        1 / np.bincount(places)[places],
    )
    coefficients, sigma = fit(losses)
    calibration = Calibration(
        offset_db=round(float(coefficients[0]), 2),
        slope_db=round(float(coefficients[1]), 2),
        diffraction_weight=round(float(coefficients[2]), 3),
        sigma_db=round(sigma * _widening(count), 2),
        held_out_rmse_db=round(_held_out_error(walk, losses, in_free_space - limit), 2),
        places=int(places.max()) + 1,
        nearest_m=round(float(walk.lengths[heard].min()), 1),
        farthest_m=round(float(walk.lengths[heard].max()), 1),
        limit_dbm=round(limit, 1),
        with_dem=walk.diffraction is not None,
    )
    _warn_of_walk(walk, calibration, warn)
    return replace(radio, calibration=calibration), walk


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


def _squares(points: Points, side: float) -> Ints:
    labels: Ints = np.unique(np.floor(points / side), axis=0, return_inverse=True)[1].ravel()
    return labels


def _widening(places: int) -> float:
    """Return the factor on a fitted σ that makes its normal interval Student's, for a new place.

    Two degrees of freedom go to the offset and the slope; the prior all but fixes the weight.
    """
    free = places - 2
    return float(np.sqrt((places + 2) / free) * stdtrit(free, PROMISE) / ndtri(PROMISE))


def _held_out_error(walk: Walk, losses: Losses, most_heard: Floats) -> float:
    """Return the RMS error of each place's mean signal, by a fit that saw nothing of its block."""
    places = walk.places
    heard = walk.heard
    centres = walk.points[np.unique(places, return_index=True)[1]]
    blocks = _squares(centres, np.ptp(centres, axis=0).max() / BLOCKS)[places]
    if len(np.unique(blocks[heard])) < FOLDS:
        blocks = places
    folds = np.searchsorted(np.unique(blocks[heard]), blocks) % FOLDS
    errors = np.empty(len(places))
    for fold in range(FOLDS):
        out = folds == fold
        coefficients, sigma = fit(losses[~out])
        expected = losses[out].predicted(coefficients)
        if not heard.all():  # then those heard are the luckier ones, and their mean is truncated
            z = np.maximum((most_heard[out] - expected) / sigma, -30)
            expected = expected - sigma * _density(z) / ndtr(z)
        errors[out] = losses.excess[out] - expected
    sums = np.bincount(places[heard], errors[heard])
    counts = np.bincount(places[heard])
    return float(np.sqrt(np.mean((sums[counts > 0] / counts[counts > 0]) ** 2)))


def _warn_of_walk(walk: Walk, fitted: Calibration, warn: Warn) -> None:
    heard = walk[walk.heard]
    places = np.unique(heard.places, return_index=True)[1]
    near, middle, far = np.quantile(heard.lengths[places], [0.1, 0.5, 0.9])
    if len(places) < ENOUGH_PLACES:
        warn(
            f"The walk test was heard at only {len(places)} places, so the fit is rough and its "
            f"margin wide. Measure at {ENOUGH_PLACES} or more."
        )
    elif _squares(heard.points, middle / 5).max() + 1 < FEWEST_NEIGHBOURHOODS:
        warn(
            "The walk test's places cluster, so the fit describes that spot and may promise too "
            "much elsewhere. Measure in other directions too."
        )
    if far < NARROW * near:
        warn(
            f"The walk test's places are nearly all at one distance, about {middle:,.0f} m, so it "
            "cannot show how the signal falls with distance. Measure both nearer and farther."
        )
    headroom = (np.quantile(heard.signal, WEAKEST_SHARE) - fitted.limit_dbm) / fitted.sigma_db
    if walk.heard.all() and headroom < 1:
        warn(
            "The walk test has signals near the receiver's limit and no lost packets, so the fit "
            "may be too hopeful. Add the packets that were lost, with 0 in a column `received`."
        )
    if walk.heard.mean() < PROMISE and headroom > 1:
        warn(
            f"Packets were lost, yet hardly any was heard below {heard.signal.min():.0f} dBm. If "
            "noise sets that limit at this site, give it as --sensitivity."
        )


def fit(losses: Losses) -> tuple[Floats, float]:
    """Return the offset, slope and diffraction weight that are most likely, and σ."""
    offset = np.average(losses.excess - losses.terms[:, 2], weights=losses.weights)
    # Start above the diffraction loss: below it, the model does not depend on the coefficients.
    start = np.array([np.clip(offset, 1, 200), 0, 1, np.log(10)])
    bounds = np.array(BOUNDS) / UNITS[:, None]
    found = minimize(_cost, start / UNITS, (losses,), "L-BFGS-B", jac=True, bounds=bounds).x * UNITS
    return found[:3], float(np.exp(found[3]))


def _cost(scaled: Floats, losses: Losses) -> tuple[float, Floats]:
    """Return minus the log of the posterior, and its gradient."""
    coefficients = (scaled * UNITS)[:3]
    log_sigma = scaled[3] * UNITS[3]
    sigma = np.exp(log_sigma)
    heard = losses.heard
    weights = losses.weights
    median = losses.predicted(coefficients)
    z = (losses.excess - median) / sigma
    lost = COLLIDED + (1 - COLLIDED) * ndtr(-z)
    costs = np.where(heard, z**2 / 2 + log_sigma, -np.log(lost))
    by_z = weights * np.where(heard, z, (1 - COLLIDED) * _density(z) / lost)

    pull = PRIOR_PRECISION * (coefficients - PRIOR)
    by_fitted_z = np.where(median > losses.terms[:, 2], by_z, 0)  # no coefficient moves the others
    by_coefficients = pull - by_fitted_z @ losses.terms / sigma
    gradient = np.append(by_coefficients, weights[heard].sum() - (by_z * z).sum())
    return float((weights * costs).sum() + pull @ (coefficients - PRIOR) / 2), gradient * UNITS


def _density(z: Floats) -> Floats:
    """Return the density of the standard normal distribution."""
    values: Floats = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return values
