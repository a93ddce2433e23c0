"""Plans for a target, against the best known and against plans by reliability, as Markdown.

    python benchmarks/target.py [known] [farm] [scale] [limits] [--sensors 100 1000 5000]

It needs the public data. Times are processor time.
"""

from __future__ import annotations

import argparse
import csv
import importlib
import sys
import tempfile
import warnings
from itertools import product
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from cases import geometric_mean, print_header, print_row
from ground import SAMPLE
from public_data import FOLDER, MISSING
from rasterio.transform import Affine
from release import ROOT, Keywords, run
from scipy.ndimage import gaussian_filter

import relaygis
from relaygis.core.model.rules import USUAL_TARGET

CASES = FOLDER / "target"
SCORER_DRAWS = 100_000
RELIABILITIES = (0.8, 0.9, 0.95, 0.99)
SPACING = {"flat": 130, "terrain": 130, "buildings": 90}  # metres between sensors, about
RADIO = {"radio": "xbee3-pro", "environment": "open"}
SENSORS_A_GATEWAY = 100
ORIGIN = (500_000, 5_000_000)
CELL = 30  # metres
RELIEF = 12  # metres of standard deviation
LIMITS = (5, 20)  # seconds


def scored(plan: Path) -> float:
    """Return the worst sensor's chance by the independent scorer, which knows only flat ground."""
    sys.path.insert(0, str(FOLDER / "tools"))
    scorer = importlib.import_module("score_plan")
    return float(scorer.score(*scorer.read_plan(plan), SCORER_DRAWS).min())


def known(folder: Path, _counts: list[int]) -> None:
    print_header("Case", "P", "Relays", "Best known", "By reliability", "Worst", "Seconds")
    ratios = []
    for case in csv.DictReader((CASES / "cases.csv").read_text().splitlines()):
        keywords: Keywords = {"crs": "local", "tier": case["tier"], "protocol": "any"}
        keywords |= {
            "max_hops": int(case["max_hops"] or 0) or None,
            "target": float(case["target"]),
        }
        files = ("sensors", "gateways", "sites", "radio")
        keywords |= {key: CASES / case[key] for key in files if case[key]}
        found = run(ROOT, keywords | {"output": folder / "plan.gpkg"})
        ratios.append(found["relays"] / int(case["best_known"]))
        counts = found["relays"], case["best_known"], case["by_reliability"]
        worst = f"{scored(folder / 'plan.gpkg'):.4f}"
        print_row(case["name"], case["target"], *counts, worst, f"{found['seconds']:.1f}")
    print(f"\nRelays over the best known: {geometric_mean(ratios):.3f}\n")


def compare(name: str, keywords: Keywords, folder: Path) -> None:
    """Print the default plan beside that of the lowest reliability which meets the same target."""
    found = run(ROOT, keywords)
    plan = folder / "guess.gpkg"
    for reliability in RELIABILITIES:
        guess = run(ROOT, keywords | {"reliability": reliability, "output": plan})
        meets = guess["relays"] is not None and relaygis.verify(plan, target=USUAL_TARGET).valid
        if meets:
            break
    best = f"{guess['relays']} at {reliability}" if meets else "none"
    costs = found["seconds"], found["seconds"] / guess["seconds"], found["gigabytes"]
    print_row(name, found["relays"], best, *(f"{one:.2f}" for one in costs))


def header() -> None:
    print_header("Case", "Relays", "By reliability", "Seconds", "Times that plan's", "GB")


def farm(folder: Path, _counts: list[int]) -> None:
    ground: Keywords = {"gateways": SAMPLE / "gateway.geojson", "dem": SAMPLE / "dem.tif"}
    relaygis.calibrate(SAMPLE / "walk.csv", radio="wisun-us", **ground).write(folder / "site.json")
    header()
    compare(
        "farm", ground | {"sensors": SAMPLE / "farm.gpkg", "radio": folder / "site.json"}, folder
    )


def generated(kind: str, count: int, folder: Path) -> Keywords:
    """Return scattered sensors and gateways, on flat ground, over hills or among blocks."""
    rng = np.random.default_rng(count)
    side = SPACING[kind] * count**0.5
    keywords: Keywords = dict(RADIO)
    blocks: shapely.Geometry = shapely.Polygon()
    if kind == "buildings":
        corners = np.array(list(product(np.arange(0, side, 100), repeat=2)))
        shapes = shapely.box(*corners.T, *(corners + rng.uniform(20, 70, corners.shape)).T)
        blocks = shapely.union_all(shapes)
        keywords["buildings"] = folder / "buildings.gpkg"
        gpd.GeoSeries(shapes, crs=32633).translate(*ORIGIN).to_file(keywords["buildings"])
    if kind == "terrain":
        cells = int(side / CELL) + 100
        hills = gaussian_filter(rng.normal(size=(cells, cells)), 10)
        grid = Affine(CELL, 0, ORIGIN[0] - 50 * CELL, 0, -CELL, ORIGIN[1] + (cells - 50) * CELL)
        keywords["dem"] = folder / "dem.tif"
        profile = {"width": cells, "height": cells, "count": 1, "dtype": "float32"}
        with rasterio.open(keywords["dem"], "w", crs=32633, transform=grid, **profile) as raster:
            raster.write(300 + RELIEF * hills / hills.std(), 1)
    for name, wanted in (("sensors", count), ("gateways", count // SENSORS_A_GATEWAY)):
        points = rng.uniform(0, side, (3 * wanted + 9, 2))
        points = points[~shapely.contains_xy(blocks, *points.T)][:wanted] + ORIGIN
        keywords[name] = folder / f"{name}.gpkg"
        gpd.GeoSeries.from_xy(points[:, 0], points[:, 1], crs=32633).to_file(keywords[name])
    return keywords


def scale(folder: Path, counts: list[int]) -> None:
    header()
    for count, kind in product(counts, SPACING):
        compare(f"{count:,} {kind}", generated(kind, count, folder), folder)


def limits(folder: Path, counts: list[int]) -> None:
    print_header("Case", "Time limit", "Seconds", "Relays")
    for count, kind, limit in product(counts, SPACING, LIMITS):
        found = run(ROOT, generated(kind, count, folder) | {"time_limit": limit})
        print_row(f"{count:,} {kind}", limit, f"{found['seconds']:.1f}", found["relays"])


def main() -> None:
    parts = {"known": known, "farm": farm, "scale": scale, "limits": limits}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--sensors", type=int, nargs="+", default=[100, 1000, 5000])
    options = parser.parse_args()
    if not CASES.exists():
        sys.exit(MISSING)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.parts:
            parts[name](Path(scratch), options.sensors)


if __name__ == "__main__":
    main()
