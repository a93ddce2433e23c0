"""Plans from a radio over rough ground: their relays by time limit, and their coverage maps.

python benchmarks/radio.py [--limits 10 30 60] [--radio wisun-us]
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import rasterio
from public_data import FOLDER, MISSING

import relaygis

SENSORS = 50
INSET = 0.1  # of the DEM's side, which is kept free of sensors


def scattered(dem: Path, seed: int) -> gpd.GeoDataFrame:
    with rasterio.open(dem) as raster:
        low, high = np.reshape(raster.bounds, (2, 2))
        crs = raster.crs
    shares = np.random.default_rng(seed).uniform(INSET, 1 - INSET, (SENSORS, 2))
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(*(low + shares * (high - low)).T), crs=crs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limits", type=float, nargs="+", default=[10, 30, 60])
    parser.add_argument("--radio", default="lorawan-sf9-eu")
    parser.add_argument("--tier", default="two")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    dem = FOLDER / "data" / "field" / "jacksboro_dem.tif"
    if not dem.is_file():
        print(f"{MISSING} Using the sample farm's DEM.")
        dem = Path(__file__).parents[1] / "sample_data" / "dem.tif"
    sensors = scattered(dem, given.seed)
    rules = {"radio": given.radio, "protocol": "any", "tier": given.tier, "reliability": 0.9}
    flat = relaygis.place(sensors, time_limit=min(given.limits), **rules)
    print(f"On flat ground: {flat.summary['relays']} relays")
    for limit in given.limits:
        plan = relaygis.place(sensors, dem=dem, time_limit=limit, **rules)
        print(
            "Within {limit:g} s: {relays} relays in {seconds:.1f} s; bound {lower_bound}; "
            "{expected_connected:.1f} sensors expected".format(limit=limit, **plan.summary)
        )
    with TemporaryDirectory() as scratch:
        start = time.monotonic()
        [file] = plan.coverage(Path(scratch, "coverage.tif"))
        with rasterio.open(file) as raster:
            print(
                f"Coverage of {raster.width} by {raster.height}: {time.monotonic() - start:.1f} s"
            )


if __name__ == "__main__":
    main()
