"""Reasons to refuse a fit, or to warn of it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..model.errors import InputError, Warn, counted, listing
from ..model.radio import LEAST_SLOPE, Calibration
from .walk import PLACE, Walk, squares

PROMISE = 0.9  # the reliability of the ranges that a fit is judged by
FEWEST_PLACES = 5
ENOUGH_PLACES = 10
ENOUGH_ENDS = 3
BENCH = 10.0  # metres; nearer than this, a GPS's error is as large as the distance
WEAKEST_SHARE = 0.01  # of the packets heard; they mark the receiver's limit, and a stray does not
NARROW = 1.5  # the least ratio of far to near places that shows a slope
FEWEST_NEIGHBOURHOODS = 6  # of squares a fifth of the median link wide; fewer is a cluster
FLAT = LEAST_SLOPE + 0.5  # dB a decade; a slope below this has run into its limit
FREE_SPACE = 20.0  # dB a decade
LEAST_FALL = FREE_SPACE / 2
WIDE = 12.0  # dB of spread
TOO_WIDE = 20.0
NEAR = 0.15  # of the range, either way
FEWEST_NEAR = 10  # packets
BROKEN = 0.75  # of the packets near the range; fewer arriving is well under the promise
DEAF = 12.5  # dB less than the usual gateway, which is over twice the spread between sound ones
SURE = 20  # places, from which a gateway's bias is no accident
CAUSES = (
    "Likely causes: a gateway in the wrong place, several gateways or devices taken for one, "
    "stale or blurred positions, packets that were relayed, losses that were not the link's, "
    "or a route that turned during a long gap in the counter."
)


def weakest_heard(walk: Walk) -> float:
    """Return the signal that marks the receiver's limit, for the radio's own spreading factor."""
    return float(np.nanquantile(walk.signal - walk.handicaps, WEAKEST_SHARE))


def require_places(walk: Walk) -> None:
    measured = len(np.unique(walk.places[walk.heard & ~walk.saturated]))
    if measured >= FEWEST_PLACES:
        return
    if walk.saturated.any():
        raise InputError(
            f"The walk test's SNR is low enough to tell the signal at {counted(measured, 'place')}"
            ", too few to fit. Walk farther, until packets are lost."
        )
    raise InputError(
        f"The walk test was heard at {counted(measured, 'place')}, too few to fit: packets within "
        f"one {PLACE:g} m square count as one. Measure at {ENOUGH_PLACES} or more scattered "
        "places, near and far."
    )


def require_sound(walk: Walk, slope: float, spread: float) -> None:
    """Refuse a fit that cannot be right.

    A slight slope is not enough, since the ground's loss may account for the fall.
    """
    signal = np.nan_to_num(walk.signal, nan=float(np.nanmin(walk.signal)))
    (variance, covariance), _ = np.cov(np.log10(walk.lengths), signal, aweights=walk.weights)
    if FREE_SPACE + slope < LEAST_FALL and -covariance < LEAST_FALL * variance:
        raise InputError(f"In this walk test the signal does not fall with distance. {CAUSES}")
    if spread > TOO_WIDE:
        raise InputError(
            f"The signals spread by {spread:.0f} dB about the fit, and over {TOO_WIDE:g} cannot be "
            f"right. {CAUSES}"
        )


def require_like_ends(walk: Walk, biases: Mapping[int, float | None]) -> None:
    """Refuse to fit one site to gateways of which some are far deafer than the rest."""
    places = np.bincount(walk.gateways[np.unique(walk.places, return_index=True)[1]])
    known = {end: bias for end, bias in biases.items() if bias is not None and places[end] >= SURE}
    usual = np.quantile(list(known.values()) or [0], 0.5, method="higher")
    if deaf := [end for end, bias in known.items() if bias < usual - DEAF]:
        lags = (f"{walk.names[end]} by {usual - known[end]:.0f} dB" for end in deaf)
        others = " ".join(f"--gateway-id {walk.names[end]}" for end in known if end not in deaf)
        raise InputError(
            f"Some gateways hear far less than the others, as when indoors or misplaced: "
            f"{listing(list(lags))}. Which are like those that you will install? For the others "
            f"alone, add {others}. To fit all, name each, or give their gains with --gain-column."
        )


def require_range(reach: float) -> None:
    if reach < BENCH:
        raise InputError(
            f"By this walk test the radio has no range: not even a link of {BENCH:g} m is "
            f"{PROMISE:.0%} reliable. Check --radio, --tx-power and --sensitivity. {CAUSES}"
        )


def arrivals_near(walk: Walk, reach: float, warn: Warn) -> tuple[int, float | None]:
    """Return how many packets were sent from about the range, and the share that arrived.

    The share is None if there were none, or if the walk shows no losses at all.
    """
    is_near = (np.abs(walk.lengths / reach - 1) < NEAR) & (walk.handicaps == 0)
    count = int(is_near.sum())
    if not count or walk.heard.all():
        return count, None
    share = float(walk.heard[is_near].mean())
    if share < BROKEN and count >= FEWEST_NEAR:
        warn(
            f"Only {share:.0%} of the {count:,} packets from near the fitted range arrived, where "
            f"{PROMISE:.0%} is promised. Do not rely on that range. {CAUSES}"
        )
    return count, round(share, 3)


def warn_of_walk(walk: Walk, fitted: Calibration, spread: float, warn: Warn) -> None:
    """Warn of a walk that cannot show what the fit needs."""
    heard = walk[walk.heard]
    places = np.unique(heard.places, return_index=True)[1]
    near, middle, far = np.quantile(heard.lengths[places], [0.1, 0.5, 0.9])
    if len(places) < ENOUGH_PLACES:
        warn(
            f"The walk test was heard at only {len(places)} places, so the fit is rough and its "
            f"margin wide. Measure at {ENOUGH_PLACES} or more."
        )
    elif squares(heard.points, middle / 5).max() + 1 < FEWEST_NEIGHBOURHOODS:
        warn(
            "The walk test's places cluster, so the fit describes that spot and may promise too "
            "much elsewhere. Measure in other directions too."
        )
    if far < NARROW * near:
        warn(
            f"The walk test's places are nearly all at one distance, about {middle:,.0f} m, so it "
            "cannot show how the signal falls with distance. Measure both nearer and farther."
        )
    headroom = (weakest_heard(walk) - fitted.limit_dbm) / spread
    if walk.heard.all() and headroom < 1:
        warn(
            "The walk test has signals near the receiver's limit and no lost packets, so the fit "
            "may be too hopeful. Log a counter, or add the packets that were lost, with 0 in a "
            "column `received`."
        )
    if walk.heard.mean() < PROMISE and headroom > 1:
        warn(
            f"Packets were lost, yet hardly any was heard below {heard.signal.min():.0f} dBm. If "
            "noise sets that limit at this site, give it as --sensitivity."
        )
    if fitted.slope_db < FLAT:
        warn(
            "The signal falls more slowly with distance than the model allows, so do not rely on "
            f"the fit beyond {fitted.farthest_m:,.0f} m. {CAUSES}"
        )
    if spread > WIDE:
        warn(
            f"The signals spread by {spread:.1f} dB about the fit, and sound walks stay under "
            f"{WIDE:g}. {CAUSES}"
        )
