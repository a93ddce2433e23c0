"""The fit of a site's excess loss: maximum likelihood with priors, and with lost packets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

from ..arrays import Floats, Mask
from ..model.radio import LEAST_SLOPE

# Of the offset, the slope and the diffraction weight. The offset has no prior.
PRIOR = np.array([0.0, 0.0, 1.0])
PRIOR_PRECISION = np.array([0.0, 1 / 10**2, 1 / 0.3**2])
BOUNDS = [(-200, 300), (LEAST_SLOPE + 0.01, 200), (0, 10), (np.log(1), np.log(60))]  # and log σ
UNITS = np.array([10, 10, 0.3, 0.3])  # of like effect, so that the optimiser's steps suit all four
# Some packets collide however strong they are. Without this, one lost beside the gateway would
# pass for a fade of 50 dB, and widen σ for the whole site.
COLLIDED = 0.01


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


def fit(losses: Losses) -> tuple[Floats, float]:
    """The offset, slope and diffraction weight that are most likely, and σ."""
    offset = np.average(losses.excess - losses.terms[:, 2], weights=losses.weights)
    # Start above the diffraction loss: below it, the model does not depend on the coefficients.
    start = np.array([np.clip(offset, 1, 200), 0, 1, np.log(10)])
    bounds = np.array(BOUNDS) / UNITS[:, None]
    found = minimize(_cost, start / UNITS, (losses,), "L-BFGS-B", jac=True, bounds=bounds).x * UNITS
    return found[:3], float(np.exp(found[3]))


def _cost(scaled: Floats, losses: Losses) -> tuple[float, Floats]:
    """Minus the log of the posterior, and its gradient."""
    coefficients = (scaled * UNITS)[:3]
    log_sigma = scaled[3] * UNITS[3]
    sigma = np.exp(log_sigma)
    heard = losses.heard
    weights = losses.weights
    median = losses.predicted(coefficients)
    z = (losses.excess - median) / sigma
    lost = COLLIDED + (1 - COLLIDED) * ndtr(-z)
    costs = np.where(heard, z**2 / 2 + log_sigma, -np.log(lost))
    by_z = weights * np.where(heard, z, (1 - COLLIDED) * density(z) / lost)

    pull = PRIOR_PRECISION * (coefficients - PRIOR)
    by_coefficients = pull - (by_z * (median > losses.terms[:, 2])) @ losses.terms / sigma
    gradient = np.append(by_coefficients, weights[heard].sum() - (by_z * z).sum())
    return float((weights * costs).sum() + pull @ (coefficients - PRIOR) / 2), gradient * UNITS


def density(z: Floats) -> Floats:
    """Of the standard normal distribution."""
    values: Floats = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return values
