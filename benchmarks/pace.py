"""How soon the optimiser has a good plan on real ground, against a release, as Markdown.

    python benchmarks/pace.py [--release 12dd064] [--seeds 2] [--only NAME] [--plot FILE]

T is the release's time for a case at its default effort. Today's code then runs at its own default
effort, and with time limits of T/4 and T/10. It needs the public data and the git history.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from cases import geometric_mean, print_header, print_row
from ground import GROUND, SAMPLE, public_cases
from public_data import MISSING
from release import ROOT, Keywords, Run, run, unpacked

MOST_SENSORS = 400
MOST_RUNS = 0.75  # have a plan, where a line of the chart starts
SHARES = {"default": None, "T/4": 1 / 4, "T/10": 1 / 10}  # of T, as a time limit
# Other sensors and ranges over the ground of each case: how many sensors, and the options.
# Once a setting of the search has been chosen with these in view, draw others.
FRESH_SEED = 100
FRESH: dict[str, tuple[int, dict[str, Any]]] = {
    "helsinki": (260, {"sensor_range": 120, "relay_range": 280}),
    "helsinki_long": (300, {"sensor_range": 250, "relay_range": 800}),
    "helsinki_lamps": (320, {"sensor_range": 110, "relay_range": 350}),
    "zion": (55, {"sensor_range": 3500, "relay_range": 10000}),
    "zion_433": (35, {"sensor_range": 2200, "relay_range": 7000}),
    "ecuador": (130, {"sensor_range": 250, "relay_range": 800}),
    "quebec": (60, {"sensor_range": 170, "relay_range": 350}),
    "farm_radio": (110, {"reliability": 0.97}),
}


def cases(folder: Path, release: Path) -> Iterator[tuple[str, str, Keywords]]:
    """Yield the half, the name and the keywords of each case. Its files are made in the folder."""
    given = {
        name: keywords | {"sensors": sensors}
        for name, sensors, keywords, _ in public_cases()
        if len(gpd.read_file(sensors)) <= MOST_SENSORS
    }
    farm = {"gateways": SAMPLE / "gateway.geojson", "dem": SAMPLE / "dem.tif"}
    # The release calibrates, since both must be able to read the result.
    calibrate = [sys.executable, "-m", "relaygis", "calibrate", str(SAMPLE / "walk.csv")]
    calibrate += [f"--{name}={path}" for name, path in farm.items()]
    calibrate += ["--radio=wisun-us", f"--output={folder / 'site.json'}"]
    subprocess.run(calibrate, cwd=release, check=True, capture_output=True)
    given["farm_radio"] = farm | {"sensors": SAMPLE / "farm.gpkg", "radio": folder / "site.json"}
    for name, keywords in given.items():
        yield "tuned", name, keywords | {"tier": "two"}
    for seed, (name, (count, options)) in enumerate(FRESH.items(), FRESH_SEED):
        path = folder / f"{name}.gpkg"
        fresh_sensors(given[name], count, np.random.default_rng(seed)).to_file(path)
        more = {"sensors": path, "tier": "two", "partial": True}
        yield "fresh", f"{name}, fresh", given[name] | options | more


def fresh_sensors(keywords: Keywords, count: int, rng: np.random.Generator) -> gpd.GeoSeries:
    """Return sensors anywhere among a case's own, or beside the streets in a town."""
    own = gpd.read_file(keywords["sensors"])
    own = own.to_crs(own.estimate_utm_crs()) if own.crs and own.crs.is_geographic else own
    low, high = own.total_bounds.reshape(2, 2)
    places = shapely.points(rng.uniform(low, high, (50 * count, 2)))
    if "obstacles" in keywords:
        streets = gpd.read_file(GROUND / "helsinki/streets.gpkg").union_all()
        buildings = gpd.read_file(keywords["obstacles"]).make_valid().union_all()
        shapely.prepare([streets, buildings])
        is_beside = shapely.dwithin(streets, places, 5)
        is_kept = is_beside & ~shapely.dwithin(buildings, places, 1)
    else:
        is_kept = shapely.within(places, own.union_all().convex_hull)
    return gpd.GeoSeries(np.asarray(places)[is_kept][:count], crs=own.crs)


def compared(release: Path, keywords: Keywords) -> dict[str, Run]:
    runs = {"release": run(release, keywords)}
    for name, share in SHARES.items():
        limit = share and share * runs["release"]["seconds"]
        runs[name] = run(ROOT, keywords | {"time_limit": limit})
    return runs


def print_means(half: str, results: list[dict[str, Run]]) -> None:
    """A run that has no plan, or that leaves more sensors out than the release, has failed."""

    def ratio(name: str, key: str) -> str:
        ratios = [one[name][key] / one["release"][key] for one in results if one[name].get(key)]
        return f"{geometric_mean(ratios):.3f}"

    failed = sum(
        not one[name]["relays"] or len(one[name]["cut_off"]) > len(one["release"]["cut_off"])
        for one in results
        for name in SHARES
    )
    counts = [ratio(name, "relays") for name in SHARES]
    print_row(half, ratio("default", "seconds"), *counts, ratio("default", "lower_bound"), failed)


def plot(results: list[dict[str, Run]], release: str, path: Path) -> None:
    """Draw the mean count against time, over the runs that have a plan, once most do."""
    from matplotlib.figure import Figure

    shares = np.geomspace(0.01, 1, 200)
    figure = Figure((7, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, label, colour in (("release", release, "#999999"), ("default", "today", "#1b6ca8")):
        curves = []
        for one in results:
            seconds, counts = np.transpose(one[name]["course"])
            latest = np.searchsorted(seconds, shares * one["release"]["seconds"], side="right")
            curves.append(np.append(np.nan, counts)[latest] / one["release"]["relays"])
        ends = geometric_mean(one[name]["seconds"] / one["release"]["seconds"] for one in results)
        is_shown = np.isfinite(curves).mean(axis=0) >= MOST_RUNS
        means = np.exp(np.nanmean(np.log(curves)[:, is_shown], axis=0))
        axes.plot(shares[is_shown], means, color=colour, label=label)
        axes.plot(ends, np.interp(ends, shares[is_shown], means), "o", color=colour, clip_on=False)
    axes.set_xscale("log")
    axes.set_xticks([0.05, 0.1, 0.25, 0.5, 1], ["T/20", "T/10", "T/4", "T/2", "T"])
    axes.minorticks_off()
    axes.set_xlabel("Time, where T is the release's. A dot marks the mean end of a run")
    axes.set_ylabel("Relays / the release's last count")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--release", default="12dd064", help="a commit")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--only", default="", help="the start of the cases' names")
    parser.add_argument("--plot", type=Path, help="a file for the chart of count against time")
    options = parser.parse_args()
    if not GROUND.exists():
        sys.exit(MISSING)
    results: dict[str, list[dict[str, Run]]] = {}
    print_header("Case", "T", "Release", "Seconds", *SHARES, "Bound", "Release's bound")
    with tempfile.TemporaryDirectory() as scratch:
        release = unpacked(options.release, Path(scratch))
        for half, name, keywords in cases(Path(scratch), release):
            if not name.startswith(options.only):
                continue
            runs = [compared(release, keywords | {"seed": seed}) for seed in range(options.seeds)]
            results.setdefault(half, []).extend(runs)
            columns = [("release", "seconds"), ("release", "relays"), ("default", "seconds")]
            columns += [(share, "relays") for share in SHARES]
            columns += [("default", "lower_bound"), ("release", "lower_bound")]
            cells = ([one[which].get(key) or 0 for one in runs] for which, key in columns)
            print_row(name, *(", ".join(f"{value:.3g}" for value in cell) for cell in cells))
    print()
    print_header("Half", "Time / T", *(f"Relays, {name}" for name in SHARES), "Bound", "Failed")
    for half, runs in results.items():
        print_means(half, runs)
    if options.plot:
        plot([one for runs in results.values() for one in runs], options.release, options.plot)


if __name__ == "__main__":
    main()
