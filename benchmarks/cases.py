"""What the benchmarks share: public and generated cases, and Markdown tables."""

from __future__ import annotations

import argparse
import csv
import sys
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from public_data import FOLDER, MISSING

from relaygis.core.model.arrays import Points
from relaygis.core.model.options import OPTIONS
from relaygis.core.model.rules import Rules

# Under this, a run's seconds and time limit are its own, whatever else the machine is doing.
on_processor_time = patch("time.monotonic", time.process_time)


class Case(NamedTuple):
    name: str
    sensors: Points
    rules: Rules
    best_known: int | None = None


def add_case_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--generated", action="store_true", help="in place of the public cases")
    parser.add_argument("--layout-seed", type=int, default=1, help="for the generated layouts")
    parser.add_argument("--most-sensors", type=float, default=np.inf)


def use_public_data(options: argparse.Namespace, part: str) -> bool:
    if not options.generated and not (FOLDER / part).exists():
        print(MISSING, "Generated layouts are used.", file=sys.stderr)
    return not options.generated and (FOLDER / part).exists()


def read_cases(options: argparse.Namespace) -> Iterator[Case]:
    if not use_public_data(options, "benchmarks"):
        for name, sensors in layouts(np.random.default_rng(options.layout_seed)):
            yield from (Case(name, sensors, Rules(50, 125, t)) for t in OPTIONS["tier"].choices)
        return
    with (FOLDER / "benchmarks/cases.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if int(row["sensors"]) <= options.most_sensors]
    for row in rows:
        path = FOLDER / "benchmarks/points" / f"{row['points']}.csv"
        rules = Rules(float(row["r"]), float(row["R"]), row["tier"])
        name = f"{row['points']} {row['r']}/{row['R']}"
        yield Case(name, np.loadtxt(path, delimiter=",", skiprows=1), rules, int(row["best_known"]))


def layouts(rng: np.random.Generator) -> Iterator[tuple[str, Points]]:
    """Yield layouts of 300 sensors each, for a sensor range of 50 m."""
    yield "uniform", rng.random((300, 2)) * 1700
    middles = rng.random((12, 1, 2)) * 2500
    yield "clustered", (middles + rng.normal(0, 90, (12, 25, 2))).reshape(-1, 2)
    starts, ends = rng.random((2, 6, 1, 2)) * 4000
    along = starts + (ends - starts) * rng.random((6, 50, 1))
    yield "along roads", along.reshape(-1, 2) + rng.normal(0, 5, (300, 2))
    yield "on a grid", rng.uniform(55, 95) * np.indices((15, 20)).reshape(2, -1).T


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells: object) -> None:
    print_row(*cells)
    print("|" + "---|" * len(cells))


def geometric_mean(ratios: Iterable[float]) -> float:
    return float(np.exp(np.log(list(ratios)).mean()))
