"""How well a calibration predicts.

python benchmarks/calibration.py [--generated]
"""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from relaygis.core.model.arrays import Floats, Mask, norms
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.radio import Calibration, Radio, choose_radio
from relaygis.core.radio.calibrate import BETWEEN_ENDS, calibrate, predicted_signal
from relaygis.core.radio.doubts import PROMISE, arrivals_near
from relaygis.core.radio.ranges import flat_ranges
from relaygis.core.radio.signal import needed_signal, sigma
from relaygis.core.radio.walk import Walk
from relaygis.core.runs.walk_test import WalkTest, walk_of

LORA = choose_radio("lorawan-sf12-eu", {}, print)
FOREST_RADIO = replace(LORA, frequency=869.525, tx_power=2, sensitivity=-147)
PEACH_RADIO = Radio("custom", 2440, 8, -93)
SITE = Calibration(44.5, 17, 0.5, 7, 0, 1, 0, 1e5, -137, False)
TRUTH = replace(LORA, calibration=SITE)
# What a perfect fit at one fixed end would promise for the others.
WIDENED = replace(LORA, calibration=replace(SITE, sigma_db=np.hypot(SITE.sigma_db, BETWEEN_ENDS)))
# Each town's frequency. Their logs have path losses and no lost packets, so little else matters.
TOWNS = {"quad": 462.7, "duke": 3630.0, "unicamp": 915.0}
SQUARE = 2000.0  # metres a side, on the chessboard
A_THIRD_LOST = 2650.0  # metres: a generated walk this wide loses about a third of its packets


def quiet(_: str) -> None:
    """Ignore a warning that a user would see."""


def generated_walk(seed: int, places: int = 150, farthest: float = A_THIRD_LOST) -> Walk:
    """Return one packet from each of some scattered places on flat ground, as `TRUTH` has them."""
    rng = np.random.default_rng(seed)
    lengths = rng.uniform(50, farthest, places)
    angles = rng.uniform(0, 2 * np.pi, places)
    points = lengths[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    walk = walk_at(points)
    signal = predicted_signal(TRUTH, walk) + rng.normal(0, sigma(TRUTH), places)
    return replace(walk, signal=np.where(signal < TRUTH.sensitivity, np.nan, signal))


def walk_at(points: Floats) -> Walk:
    """Return a packet from each place, to a gateway at the origin, with no signal yet."""
    zeros = np.zeros(len(points))
    heights = np.tile([2.0, 6.0], (len(points), 1))
    return Walk(points, norms(points), heights, zeros, zeros.astype(int), zeros > 0, zeros, ["G"])


def measured_walk(path: Path, radio: Radio, **options: Any) -> Walk:
    """Return the packets that `relaygis.calibrate` would fit, with these options."""
    from relaygis.core.io.survey.reader import Reader
    from relaygis.core.runs.calibrate import read_site
    from relaygis.plan import settings_of

    test = WalkTest.of(radio, options)
    monitor = Monitor()
    settings = settings_of(options)
    site = read_site(path, test, settings, Reader(settings.reading, monitor.warn))
    return walk_of(test, *site, monitor)[0]


def bekaa(folder: Path) -> Walk:
    ground = {"gateways": folder / "bekaa_gateway.csv", "dem": folder / "lebanon_dem.tif"}
    return measured_walk(folder / "bekaa_walk.csv", LORA, relay_height=12, **ground)


def forest(folder: Path) -> Walk:
    options = {"gateways": folder / "forest_gateway.csv", "sensor_height": 1.75}
    return measured_walk(folder / "forest_walk.csv", FOREST_RADIO, relay_height=1.75, **options)


def peach(folder: Path) -> Walk:
    return measured_walk(folder / "peach/links.csv", PEACH_RADIO, sensor_height=4, relay_height=4)


def with_buildings(folder: Path, town: str) -> tuple[float, float]:
    """Fit each gateway alone, and return the mean error held out without and with buildings."""
    radio = replace(LORA, frequency=TOWNS[town], sensitivity=-170)
    layers = {
        "gateways": folder / town / "gateways.csv",
        "buildings": folder / town / "buildings.gpkg",
    }
    walk = measured_walk(
        folder / town / "walk.csv", radio, sensor_height=1.5, height_column="height", **layers
    )

    def mean_error(walk: Walk) -> float:
        parts = (walk[walk.gateways == gateway] for gateway in np.unique(walk.gateways))
        fits = [calibrate(radio, part, quiet).radio.calibration for part in parts]
        return float(np.mean([fit.held_out_rmse_db for fit in fits if fit]))

    return mean_error(replace(walk, in_buildings=None)), mean_error(walk)


def held_out(radio: Radio, walk: Walk, parts: Iterable[Mask]) -> tuple[float, float]:
    """Predict each part from the rest, and return the RMS error and the share as promised."""
    errors = []
    kept = []
    for part in parts:
        fitted = calibrate(radio, walk[~part], quiet).radio
        other = walk[part & walk.heard]
        by_packet = other.signal - predicted_signal(fitted, other)
        error = np.bincount(other.places, by_packet) / np.bincount(other.places)
        errors.append(error)
        kept.append(error >= fitted.sensitivity - needed_signal(fitted, PROMISE))
    return float(np.sqrt(np.mean(np.hstack(errors) ** 2))), float(np.hstack(kept).mean())


def end_by_end(radio: Radio, walk: Walk) -> tuple[float, float]:
    """Predict each fixed end from the others."""
    return held_out(radio, walk, (walk.gateways == one for one in np.unique(walk.gateways)))


def chessboard(radio: Radio, walk: Walk, corner: Floats | float = 0.0) -> tuple[float, float]:
    """Predict each colour from the other."""
    black = np.floor((walk.points - corner) / SQUARE).sum(axis=1) % 2 == 0
    return held_out(radio, walk, [black, ~black])


def promised_range(radio: Radio, walk: Walk) -> float:
    sensor_height, relay_height = walk.usual_heights
    return flat_ranges(radio, sensor_height, relay_height, PROMISE).sensor_relay


def arrivals(radio: Radio, walk: Walk) -> tuple[float, float]:
    """Return the fitted 90 % range, and the share heard of the packets sent within 15 % of it."""
    reach = promised_range(calibrate(radio, walk, quiet).radio, walk)
    return reach, arrivals_near(walk, reach, quiet)[1] or 0


def range_error(walk: Walk) -> float:
    """Return the error of the 90 % range fitted to a generated walk, as a share of the true one."""
    return (
        promised_range(calibrate(LORA, walk, quiet).radio, walk) / promised_range(WIDENED, walk) - 1
    )


def main() -> None:
    from public_data import FOLDER, MISSING  # here: tests import this from elsewhere

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generated", action="store_true", help="use no public data")
    folder = FOLDER / "radio"
    if parser.parse_args().generated or not folder.is_dir():
        print("On generated walks." if folder.is_dir() else MISSING)
        wide = generated_walk(0, 300, 1500)
        lossy = generated_walk(0, 2000)
        radio = LORA
    else:
        print("On the public measurements.")
        wide = bekaa(folder)
        lossy = forest(folder)
        radio = FOREST_RADIO
        orchard = end_by_end(PEACH_RADIO, peach(folder))
        print("The orchard, end by end: {:.1f} dB RMS; {:.0%} kept 90%".format(*orchard))
        for town in TOWNS:
            errors = with_buildings(folder, town)
            print("{}: {:.2f} dB held out, and {:.2f} with buildings".format(town, *errors))
    print("Chessboard: {:.1f} dB RMS; {:.0%} of places kept 90%".format(*chessboard(LORA, wide)))
    corners = np.random.default_rng(0).uniform(0, SQUARE, (20, 2))
    shifted = np.array([chessboard(LORA, wide, corner) for corner in corners])
    spans = np.quantile(shifted, [0, 0.5, 1], axis=0).T.ravel()
    print(
        "20 shifts, least to most: {:.1f}, {:.1f}, {:.1f} dB; {:.0%}, {:.0%}, {:.0%}".format(*spans)
    )
    print("The 90% range is {:.0f} m, from where {:.0%} arrived".format(*arrivals(radio, lossy)))
    for places in (150, 600):
        walks = [generated_walk(seed, places) for seed in range(40)]
        shares = np.abs([range_error(walk) for walk in walks])
        print(
            f"40 generated walks of {places} places, {1 - np.mean([w.heard for w in walks]):.0%} "
            f"lost: the range is out by {np.median(shares):.1%}, and at most {shares.max():.1%}"
        )


if __name__ == "__main__":
    main()
