"""Plans for a target, against the best known and the best guess at a reliability, as Markdown.

    python benchmarks/target.py [flat] [ground] [large] [--release 12dd064]

It needs the public data and the git history. Times are processor time.
"""

from __future__ import annotations

import argparse
import csv
import importlib
import sys
import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
from cases import geometric_mean, print_header, print_row
from ground import GROUND, SAMPLE
from public_data import FOLDER, MISSING
from release import ROOT, Keywords, run, unpacked

import relaygis

CASES = FOLDER / "target"
SCORER_DRAWS = 100_000
TARGET = 0.95
GUESSES = (0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 0.995, 0.998)
LARGE = 2000, 5700, 120  # sensors, the metres of their square's side, and the time limit


def scored(plan: Path) -> float:
    """Return the worst sensor's chance by the independent scorer, which knows only flat ground."""
    sys.path.insert(0, str(FOLDER / "tools"))
    scorer = importlib.import_module("score_plan")
    return float(scorer.score(*scorer.read_plan(plan), SCORER_DRAWS).min())


def flat(folder: Path, release: Path) -> None:
    print_header("Case", "P", "Relays", "Best known", "Best guess", "Worst", "Seconds", "Release's")
    ratios = []
    released: dict[str, float] = {}
    for case in csv.DictReader((CASES / "cases.csv").read_text().splitlines()):
        name = case["name"]
        keywords: Keywords = {"crs": "local", "tier": case["tier"], "radio": case["radio"]}
        keywords["max_hops"] = int(case["max_hops"] or 0) or None
        files = ("sensors", "gateways", "sites", "radio")
        keywords |= {key: CASES / case[key] for key in files if (CASES / case[key]).is_file()}
        if name not in released:
            released[name] = run(release, keywords)["seconds"]
        more = {"target": float(case["target"]), "protocol": "any", "output": folder / "plan.gpkg"}
        found = run(ROOT, keywords | more)
        ratios.append(found["relays"] / int(case["best_known"]))
        counts = found["relays"], case["best_known"], case["by_reliability"]
        times = f"{found['seconds']:.1f}", f"{released[name]:.1f}"
        print_row(name, case["target"], *counts, f"{scored(folder / 'plan.gpkg'):.4f}", *times)
    print(f"\nRelays over the best known: {geometric_mean(ratios):.3f}\n")


def best_guess(keywords: Keywords, folder: Path) -> str:
    """Return the relays of the lowest reliability whose plan meets the target, and that value."""
    plan = folder / "guess.gpkg"
    for reliability in GUESSES:
        relays = run(ROOT, keywords | {"reliability": reliability, "output": plan})["relays"]
        if relays is not None and relaygis.verify(plan, target=TARGET).valid:
            return f"{relays} at {reliability}"
    return "none"


def compare(name: str, keywords: Keywords, folder: Path, limit: float | None = None) -> None:
    found = run(ROOT, keywords | {"target": TARGET, "time_limit": limit})
    figures = (
        f"{found['least_p_connect']:.4f}",
        f"{found['seconds']:.0f}",
        f"{found['gigabytes']:.2f}",
    )
    print_header("Case", "Relays", "Worst", "Seconds", "GB", "Best guess")
    print_row(name, found["relays"], *figures, best_guess(keywords, folder))


def ground(folder: Path, _release: Path) -> None:
    farm: Keywords = {"gateways": SAMPLE / "gateway.geojson", "dem": SAMPLE / "dem.tif"}
    relaygis.calibrate(SAMPLE / "walk.csv", radio="wisun-us", **farm).write(folder / "site.json")
    farm |= {"sensors": SAMPLE / "farm.gpkg", "radio": folder / "site.json", "tier": "two"}
    compare("farm", farm, folder)

    zion: Keywords = {"sensors": GROUND / "zion/sensors.gpkg", "dem": GROUND / "zion/dem.tif"}
    sensors = gpd.read_file(zion["sensors"]).geometry
    sensors = sensors.to_crs(sensors.estimate_utm_crs())
    middle = sensors.iloc[int(sensors.distance(sensors.union_all().centroid).argmin())]
    gateway = gpd.GeoSeries([middle], crs=sensors.crs).translate(10, 0)
    gateway.to_file(folder / "middle.gpkg")
    zion |= {"gateways": folder / "middle.gpkg", "radio": "meshtastic-shortfast-us", "tier": "two"}
    compare("zion", zion, folder)


def large(folder: Path, _release: Path) -> None:
    count, side, limit = LARGE
    places = {"sensors": np.random.default_rng(0).uniform(0, side, (count, 2))}
    places["gateways"] = np.full((1, 2), side / 2)
    keywords: Keywords = {"crs": "local", "tier": "two", "radio": CASES / "site.json"}
    for name, points in places.items():
        keywords[name] = folder / f"{name}.csv"
        np.savetxt(keywords[name], points, "%.2f", ",", header="x,y", comments="")
    compare(f"{count:,} sensors", keywords, folder, limit)


def main() -> None:
    parts = {"flat": flat, "ground": ground, "large": large}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--release", default="12dd064", help="a commit")
    options = parser.parse_args()
    if not CASES.exists():
        sys.exit(MISSING)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        release = unpacked(options.release, Path(scratch, "release"))
        for name in options.parts:
            parts[name](Path(scratch), release)


if __name__ == "__main__":
    main()
