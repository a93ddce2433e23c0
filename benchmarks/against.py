"""The optimiser against the last release, at the default effort, as Markdown.

    python benchmarks/against.py [open] [ground] [redundant] [--seeds 3] [--most-sensors 400]

Each case and seed is run by both, side by side, in fresh processes on processor time. It needs the
public data and the git history.
"""

from __future__ import annotations

import argparse
import csv
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import geopandas as gpd
from cases import geometric_mean, print_header, print_row
from ground import public_cases
from public_data import FOLDER
from release import RELEASE, ROOT, Keywords, run, unpacked

MEASURES = ("relays", "seconds", "gigabytes", "lower_bound")
ANY_SLOPE = {ROOT: {"max_slope": 90}}  # as in the release


def cases(suite: str, most: float) -> Iterator[tuple[str, Keywords]]:
    if suite == "ground":
        for name, sensors, keywords, _ in public_cases():
            if len(gpd.read_file(sensors)) <= most:
                yield name, keywords | {"sensors": sensors}
        return
    with (FOLDER / "benchmarks/cases.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            keywords = {"sensor_range": row["r"], "relay_range": row["R"], "tier": row["tier"]}
            keywords |= {"sensors": FOLDER / f"benchmarks/points/{row['points']}.csv"}
            keywords |= {"crs": "local", "redundancy": 2 if suite == "redundant" else 1}
            if int(row["sensors"]) <= most:
                yield f"{row['points']} {row['r']}/{row['R']} {row['tier']}", keywords


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="+", choices=["open", "ground", "redundant"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--most-sensors", type=float, default=float("inf"))
    options = parser.parse_args()
    print_header("Case", *(f"{name} / the release's" for name in MEASURES))
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        sources = ROOT, unpacked(RELEASE, Path(scratch))
        for suite in options.suites:
            started = {
                name: [
                    pool.submit(run, source, keywords | {"seed": seed} | ANY_SLOPE.get(source, {}))
                    for seed, source in product(range(options.seeds), sources)
                ]
                for name, keywords in cases(suite, options.most_sensors)
            }
            rows = []
            for name, futures in started.items():
                runs = [future.result() for future in futures]
                pairs = list(zip(runs[::2], runs[1::2]))
                ratios = ((ours[key] / theirs[key] for ours, theirs in pairs) for key in MEASURES)
                rows.append(list(map(geometric_mean, ratios)))
                print_row(name, *(f"{ratio:.3f}" for ratio in rows[-1]))
            means = (f"**{geometric_mean(column):.3f}**" for column in zip(*rows))
            print_row(f"**{suite}, {len(rows)} cases**", *means)


if __name__ == "__main__":
    main()
