"""How well a calibration predicts, and how fast links are judged over terrain.

python benchmarks/calibration.py [--generated]
"""

from __future__ import annotations

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import Callable

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from relaygis.core.arrays import Floats, norms
from relaygis.core.model.radio import Calibration, Radio, choose_radio
from relaygis.core.radio.calibrate import PROMISE, Walk, calibrate
from relaygis.core.radio.packets import read_packets
from relaygis.core.radio.profiles import CONFIRMING, terrain_loss
from relaygis.core.radio.ranges import flat_ranges
from relaygis.core.radio.signal import needed_signal, rssi, sigma

LORA = choose_radio("lorawan-sf12-eu", {}, print)
FOREST_RADIO = replace(LORA, frequency=869.525, tx_power=2, sensitivity=-147)
TRUTH = replace(LORA, calibration=Calibration(40, 12, 1, 7, 0, 1, 0, 0, -137, False))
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
    walk = Walk(points, lengths, np.tile([2.0, 6.0], (places, 1)), np.zeros(places))
    signal = predicted(TRUTH, walk) + rng.normal(0, sigma(TRUTH), places)
    return replace(walk, signal=np.where(signal < TRUTH.sensitivity, np.nan, signal))


def measured_walk(
    walk: Path, gateway: Path, radio: Radio, heights: tuple[float, float], dem: Path | None = None
) -> Walk:
    """Return a walk from tables with lat and lon, on a plane round the gateway."""
    import geopandas as gpd
    import pandas as pd
    import rasterio
    from pyproj import Proj

    table = pd.read_csv(walk, dtype=str, keep_default_na=False)
    fixed = gpd.read_file(gateway)
    place = fixed[["lon", "lat"]] if "lon" in fixed else fixed.get_coordinates()
    lon, lat = place.to_numpy(float)[0]
    positions = table[["lon", "lat"]].to_numpy(float)
    columns = {name: table[name].tolist() for name in table.columns}
    packets = read_packets(columns, positions, radio, walk.name, quiet)
    points = np.column_stack(Proj(proj="aeqd", lon_0=lon, lat_0=lat)(*packets.moving.T))
    moving = np.nan_to_num(packets.heights, nan=heights[0])
    both = np.column_stack([moving, np.full(len(moving), heights[1])])
    if dem is None:
        return Walk(points, norms(points), both, packets.signal)
    with rasterio.open(dem) as raster:
        grid = raster.read(1, masked=True).astype(np.float32).filled(np.nan)
        lons, lats = np.vstack([[lon, lat], packets.moving]).T
        ends = gpd.points_from_xy(lons, lats, crs=4326).to_crs(raster.crs)
        to_grid = np.reshape(tuple(~raster.transform)[:6], (2, 3))
    cells = (to_grid @ [ends.x, ends.y, np.ones(len(ends))]).T[:, ::-1] - 0.5
    cells = np.stack(np.broadcast_arrays(cells[1:], cells[0]), axis=1)
    loss = terrain_loss(grid, cells, norms(points), both, radio.frequency, CONFIRMING)
    return Walk(points, norms(points), both, packets.signal, loss)


def bekaa(folder: Path) -> Walk:
    tables = folder / "bekaa_walk.csv", folder / "bekaa_gateway.csv"
    return measured_walk(*tables, LORA, (2, 12), folder / "lebanon_dem.tif")


def forest(folder: Path) -> Walk:
    tables = folder / "forest_walk.csv", folder / "forest_gateway.csv"
    return measured_walk(*tables, FOREST_RADIO, (1.75, 1.75))


def predicted(radio: Radio, walk: Walk) -> Floats:
    return rssi(radio, walk.lengths, walk.heights, walk.is_sensor, walk.diffraction)


def chessboard(radio: Radio, walk: Walk, corner: Floats | float = 0.0) -> tuple[float, float]:
    """Predict each colour from the other, and return the RMS error and the share as promised."""
    black = np.floor((walk.points - corner) / SQUARE).sum(axis=1) % 2 == 0
    errors = []
    kept = []
    for half in (black, ~black):
        fitted = calibrate(radio, walk[half], quiet)[0]
        other = walk[~half & walk.heard]
        places = other.places
        error = np.bincount(places, other.signal - predicted(fitted, other)) / np.bincount(places)
        errors.append(error)
        kept.append(error >= fitted.sensitivity - needed_signal(fitted, PROMISE))
    return float(np.sqrt(np.mean(np.hstack(errors) ** 2))), float(np.hstack(kept).mean())


def promised_range(radio: Radio, walk: Walk) -> float:
    sensor_height, relay_height = np.median(walk.heights, axis=0)
    return flat_ranges(radio, sensor_height, relay_height, PROMISE).sensor_relay


def arrivals(radio: Radio, walk: Walk) -> tuple[float, float]:
    """Return the fitted 90 % range, and the share heard of the packets sent within 15 % of it."""
    reach = promised_range(calibrate(radio, walk, quiet)[0], walk)
    return reach, float(walk.heard[np.abs(walk.lengths / reach - 1) < 0.15].mean())


def range_error(walk: Walk) -> float:
    """Return the error of the 90 % range fitted to a generated walk, as a share of the true one."""
    return promised_range(calibrate(LORA, walk, quiet)[0], walk) / promised_range(TRUTH, walk) - 1


def speed(links: int = 100_000) -> tuple[float, float]:
    """Return the links judged a second at 64 steps, and the rate of their DEM lookups alone."""
    rng = np.random.default_rng(0)
    grid = gaussian_filter(rng.normal(500, 500, (400, 400)), 6).astype(np.float32)
    starts = rng.uniform(64, 336, (links, 2))
    angles = rng.uniform(0, 2 * np.pi, links)
    steps = 63.5 * np.column_stack([np.cos(angles), np.sin(angles)])
    cells = np.stack([starts, starts + steps], axis=1)
    lengths = 30 * norms(steps)
    heights = np.tile([2.0, 6.0], (links, 1))
    is_sensor = np.tile([True, False], (links, 1))
    samples = starts.T[:, :, None] + steps.T[:, :, None] * np.linspace(0, 1, 65)

    def judge() -> Floats:
        loss = terrain_loss(grid, cells, lengths, heights, LORA.frequency)
        return rssi(LORA, lengths, heights, is_sensor, loss)

    def rate(work: Callable[[], object]) -> float:
        start = time.process_time()
        work()
        return links / (time.process_time() - start)

    return rate(judge), rate(lambda: map_coordinates(grid, samples, order=1, mode="nearest"))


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
        print("On the Bekaa valley and the forest.")
        wide = bekaa(folder)
        lossy = forest(folder)
        radio = FOREST_RADIO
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
        errors = np.abs([range_error(walk) for walk in walks])
        print(
            f"40 generated walks of {places} places, {1 - np.mean([w.heard for w in walks]):.0%} "
            f"lost: the range is out by {np.median(errors):.1%}, and at most {errors.max():.1%}"
        )
    judged, bare = speed()
    print(f"{judged:,.0f} terrain links a second: {judged / bare:.2f} of bare map_coordinates")


if __name__ == "__main__":
    main()
