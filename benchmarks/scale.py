"""Time and memory of the published algorithms on large inputs, as ratios within one run.

    python benchmarks/scale.py [--sensors 1000000] [--only baseline|release|growth|awkward|cutoffs]

Sensors are uniform, one to each 2r × 2r, with R = 3r. Each measurement runs in a fresh process.
Needs a Unix, for the peak memory, and the git history, for the release.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, Callable
from unittest import mock

import numpy as np
from release import RELEASE, ROOT, unpacked
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from relaygis.core.model.arrays import Points
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.options import OPTIONS
from relaygis.core.model.rules import Method, Rules
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.network import columns
from relaygis.core.solve.place import place

RANGE = 50.0
UTM = 32631
GIGABYTE = 1e9 if sys.platform == "darwin" else 1e9 / 1024  # in the units of ru_maxrss
ORIGIN = (450_000, 5_000_000)


def uniform(count: int, side: float | None = None) -> Points:
    return np.random.default_rng(0).random((count, 2)) * (side or 2 * RANGE * count**0.5)


LAYOUTS: dict[str, Callable[[int], Any]] = {
    "uniform": uniform,
    "inside one r": lambda count: uniform(count, 0.7 * RANGE),
    "at one spot": lambda count: np.zeros((count, 2)),
    "on a line": lambda count: uniform(count, 2 * RANGE * count)[:, :1] * [0.6, 0.8],
    "on an exact grid": lambda count: (
        2 * RANGE * np.column_stack(np.divmod(np.arange(count), int(count**0.5)))
    ),
}


def planning(layout: str, count: int, tier: str) -> float:
    """Time the whole core, which plans, bounds, verifies and tabulates."""
    survey = Survey(None, Nodes(LAYOUTS[layout](count)))
    started = time.perf_counter()
    place(survey, Rules(RANGE, 3 * RANGE, tier), Method("paper"), Monitor())
    return time.perf_counter() - started


def delaunay_tree(count: int) -> float:
    points = uniform(count)
    started = time.perf_counter()
    starts, ends = Delaunay(points).vertex_neighbor_vertices
    origins = np.arange(count).repeat(np.diff(starts))
    once = origins < ends
    origins = origins[once]
    ends = ends[once]
    lengths = np.hypot(*(points[origins] - points[ends]).T)
    minimum_spanning_tree(coo_matrix((lengths, (origins, ends)), shape=(count, count)))
    return time.perf_counter() - started


def write_sensors(folder: Path, count: int) -> float:
    import geopandas as gpd  # late, so that it adds no memory to the other measurements

    points = gpd.points_from_xy(*(uniform(count) + ORIGIN).T)
    sensors = gpd.GeoDataFrame(geometry=points, crs=UTM)
    sensors.to_file(folder / "sensors.gpkg")
    sensors.get_coordinates().round(3).to_csv(folder / "sensors.csv", index_label="tag")
    return 0  # not timed


def with_peak(job: Callable[..., float], *arguments: object) -> tuple[float, float]:
    seconds = job(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / GIGABYTE


def fresh(job: Callable[..., float], *arguments: object) -> tuple[float, float]:
    """Return the job's seconds and peak gigabytes, in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(with_peak, job, *arguments).result()


def report_baseline(count: int) -> None:
    ours = fresh(planning, "uniform", count, "single")[0]
    theirs = fresh(delaunay_tree, count)[0]
    print(f"Algorithm 1, verified: {ours:.1f} s, {ours / theirs:.2f} × scipy's {theirs:.1f} s")


def report_release(count: int) -> None:
    ranges = ["-r", RANGE, "-R", 3 * RANGE, "--method", "paper", "--overwrite"]
    lines: dict[str, list[object]] = {
        "place from a GeoPackage": ["place", "sensors.gpkg", *ranges, "-o", "{}.gpkg"],
        "verify": ["verify", "{}.gpkg"],
        "place from CSV": ["place", "sensors.csv", "--crs", UTM, *ranges, "-o", "{}.csv"],
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fresh(write_sensors, folder, count)
        sources = {"ours": ROOT, "theirs": unpacked(RELEASE, folder / "release")}
        for title, line in lines.items():
            ours, theirs = (
                measured([str(word).format(plan) for word in line], source, folder)
                for plan, source in sources.items()
            )
            print(
                f"{title}: {ours[0]:.1f} s and {ours[1]:.2f} GB, {ours[0] / theirs[0]:.2f} × and "
                f"{ours[1] / theirs[1]:.2f} × those of release {RELEASE}"
            )


def measured(words: Sequence[str], source: Path, folder: Path) -> tuple[float, float]:
    """Return the seconds and peak gigabytes of a command, with the relaygis of a folder."""
    started = time.perf_counter()
    line = [sys.executable, "-m", "relaygis", *words, "--quiet"]
    process = subprocess.Popen(line, cwd=folder, env=os.environ | {"PYTHONPATH": str(source)})
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError("the command failed")
    return time.perf_counter() - started, usage.ru_maxrss / GIGABYTE


def report_growth(count: int, layouts: Sequence[str] = ("uniform",)) -> None:
    for layout in layouts:
        for tier in OPTIONS["tier"].choices:
            small, large = (fresh(planning, layout, n, tier) for n in (count // 10, count))
            print(
                f"{count:,} sensors {layout}, tier {tier}: {large[0]:.1f} s and {large[1]:.2f} GB, "
                f"{large[0] / small[0]:.1f} × and {large[1] / small[1]:.1f} × those of a tenth"
            )


def report_awkward(count: int) -> None:
    report_growth(count // 10, list(LAYOUTS)[1:])


def report_cutoffs(count: int) -> None:
    """Time a tenth as many sensors with `n_cutoff`, and with zeros for it, by the best of three."""
    for tier in OPTIONS["tier"].choices:
        whole, without = (
            min(fresh(job, "uniform", count // 10, tier)[0] for _ in range(3))
            for job in (planning, planning_without_cutoffs)
        )
        print(f"n_cutoff, tier {tier}: {whole:.1f} s, {whole / without:.2f} × the time without")


def planning_without_cutoffs(layout: str, count: int, tier: str) -> float:
    with mock.patch.object(columns, "cutoffs", lambda _verifier, _links, present: 0 * present):
        return planning(layout, count, tier)


def main() -> None:
    reports: dict[str, Callable[[int], None]] = {
        "baseline": report_baseline,
        "release": report_release,
        "growth": report_growth,
        "awkward": report_awkward,
        "cutoffs": report_cutoffs,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sensors", type=int, default=1_000_000)
    parser.add_argument("--only", choices=reports)
    options = parser.parse_args()
    for name in [options.only] if options.only else reports:
        reports[name](options.sensors)


if __name__ == "__main__":
    main()
