"""The optimiser among buildings and mountains, as Markdown. Every run has seed 0.

    python benchmarks/ground.py timed|default|links|city [--generated] [--only NAME] [--keep FOLDER]

timed    20 s a case, or 30 s above 1,000 sensors
default  the default effort
links    the obstacle test against shapely's prepared `intersects`
city     the town on its own, then tiled 2 × 2 and 6 × 7, with relays anywhere outside buildings
"""

from __future__ import annotations

import argparse
import csv
import multiprocessing
import resource
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from cases import (
    add_case_options,
    geometric_mean,
    on_processor_time,
    print_header,
    print_row,
    use_public_data,
)
from public_data import FOLDER

import relaygis
from relaygis.core.geometry.area import Area
from relaygis.core.io.geometry import from_wkb
from relaygis.core.model.arrays import Allowance
from relaygis.core.model.rules import Rules
from relaygis.core.network.links import LinkModel
from relaygis.core.network.links.obstacles import Obstacles

GROUND = FOLDER / "ground"
SAMPLE = Path(__file__).resolve().parents[1] / "sample_data"
IN_TOWN: dict[str, Any] = {"sensor_range": 100, "relay_range": 300, "tier": "two"}
LINKS = 100_000

Town = tuple[gpd.GeoSeries, gpd.GeoSeries]  # sensors and buildings


def town(options: argparse.Namespace) -> Town:
    """Helsinki, or blocks of uneven size with sensors in the streets between them."""
    if use_public_data(options, "ground"):
        sensors, buildings = (
            GROUND / "helsinki" / f"{name}.gpkg" for name in ("sensors", "buildings")
        )
        return gpd.read_file(sensors).geometry, gpd.read_file(buildings).geometry
    rng = np.random.default_rng(options.layout_seed)
    corners = 60 * np.indices((18, 26)).reshape(2, -1) + np.array([[400_000], [6_670_000]])
    low, high = (corners + rng.uniform(*span, corners.shape) for span in ((2, 15), (40, 58)))
    blocks = gpd.GeoSeries(shapely.box(*low, *high), crs=3067)
    places = shapely.points((corners + rng.uniform(0, 60, corners.shape)).T)
    return gpd.GeoSeries(
        np.extract(~shapely.intersects(blocks.union_all(), places), places), crs=3067
    ), blocks


def cases(options: argparse.Namespace) -> Iterator[tuple[str, Any, dict[str, Any], int | None]]:
    """Each case's name, sensors, keywords and best known count."""
    if not use_public_data(options, "ground"):
        sensors, buildings = town(options)
        yield "town", sensors, IN_TOWN | {"obstacles": buildings}, None
        low = {"sensor_range": 200, "relay_range": 600, "relay_height": 2, "sensor_height": 0.5}
        yield "farm", SAMPLE / "farm.gpkg", IN_TOWN | low | {"dem": SAMPLE / "dem.tif"}, None
    else:
        yield from public_cases()


def public_cases() -> Iterator[tuple[str, Path, dict[str, Any], int]]:
    with (GROUND / "cases.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            layers = ("sites", "obstacles", "dem", "gateways")
            keywords: dict[str, Any] = {name: GROUND / row[name] for name in layers if row[name]}
            keywords |= {"sensor_range": row["r"], "relay_range": row["R"], "tier": "two"}
            for option in row["options"].split("--")[1:]:
                name, *value = option.split()
                keywords[name.replace("-", "_")] = float(value[0]) if value else True
            yield row["name"], GROUND / row["sensors"], keywords, int(row["best_known"])


@on_processor_time
def relays(options: argparse.Namespace) -> None:
    print_header("Case", "Relays", "Best known", "Bound", "Seconds")
    ratios = []
    for name, sensors, keywords, best in cases(options):
        if options.only in (None, name):
            many = isinstance(sensors, Path) and len(gpd.read_file(sensors)) > 1000
            limit = (30 if many else 20) if options.mode == "timed" else None
            plan = relaygis.place(
                sensors, time_limit=limit, max_slope=options.max_slope, **keywords
            )
            run = plan.summary
            ratios += [run["relays"] / best] if best else []
            print_row(name, run["relays"], best or "", run["lower_bound"], f"{run['seconds']:.1f}")
            if options.keep:
                plan.write(options.keep / f"{name}.gpkg", overwrite=True)
    if ratios:
        print(f"\nRelays / best known: {geometric_mean(ratios):.4f}, at worst {max(ratios):.4f}")


def links(options: argparse.Namespace) -> None:
    """Both start from coordinates, so shapely's time includes making the lines."""
    buildings = town(options)[1]
    rng = np.random.default_rng(0)
    buildings = buildings.translate(*-buildings.total_bounds[:2])
    ours = Obstacles(Area(from_wkb(list(buildings.make_valid().to_wkb())).shapes.polygons))
    theirs = buildings.make_valid().union_all()
    shapely.prepare(theirs)
    starts = rng.random((2 * LINKS, 2)) * buildings.total_bounds[2:]
    starts = starts[~shapely.contains_xy(theirs, *starts.T)][:LINKS]
    masts = LinkModel.of(Rules(1)).antennas
    pairs = np.arange(2 * len(starts)).reshape(2, -1).T
    ours.clear(masts(starts[:1]), np.zeros((1, 2), int), Allowance())  # builds the raster
    print_header("Links up to", "Clear", "µs a link", "shapely's time / ours", "Disagreements")
    for longest in (30, 100, 300, 1000):
        spans = (
            longest
            * np.sqrt(rng.random(len(starts)))
            * np.exp(2j * np.pi * rng.random(len(starts)))
        )
        ends = starts + np.column_stack([spans.real, spans.imag])
        nodes = masts(np.vstack([starts, ends]))
        began = time.process_time()
        clear = ours.clear(nodes, pairs, Allowance(1e-7, 1e-9))
        between = time.process_time()
        blocked = shapely.intersects(theirs, shapely.linestrings(np.stack([starts, ends], axis=1)))
        ratio = (time.process_time() - between) / (between - began)
        each = (between - began) / len(starts)
        print_row(
            f"{longest} m",
            f"{clear.mean():.0%}",
            f"{1e6 * each:.2f}",
            f"{ratio:.1f}",
            (clear == blocked).sum(),
        )


@on_processor_time
def tiled(
    layers: Town, across: int, up: int, options: argparse.Namespace
) -> tuple[dict[str, Any], float]:
    """The summary, and the peak memory in GB."""
    width, height = layers[1].total_bounds[2:] - layers[1].total_bounds[:2] + 10
    shifts = [(i * width, j * height) for i in range(across) for j in range(up)]
    sensors, buildings = (
        pd.concat([one.translate(*shift) for shift in shifts], ignore_index=True) for one in layers
    )
    plan = relaygis.place(sensors, obstacles=buildings, time_limit=options.time_limit, **IN_TOWN)
    return plan.summary, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def city(options: argparse.Namespace) -> None:
    print_header("Tiles", "Sensors", "Relays a tile", "Bound a tile", "Seconds", "GB")
    for across, up in ((1, 1), (2, 2), (6, 7))[-1 if options.time_limit else 0 :]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            run, memory = fresh.submit(tiled, town(options), across, up, options).result()
        each = (f"{run[key] / (across * up):.1f}" for key in ("relays", "lower_bound"))
        print_row(across * up, run["sensors"], *each, f"{run['seconds']:.0f}", f"{memory:.2f}")


def main() -> None:
    modes = {"timed": relays, "default": relays, "links": links, "city": city}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mode", choices=modes)
    parser.add_argument("--only", help="the name of one case")
    parser.add_argument("--max-slope", type=float, default=90, help="the best known have none")
    parser.add_argument("--keep", type=Path, help="a folder for the plans")
    parser.add_argument("--time-limit", type=float, help="for the largest city, which alone is run")
    add_case_options(parser)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    modes[options.mode](options)


if __name__ == "__main__":
    main()
