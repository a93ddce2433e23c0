"""What the benchmarks share: the public cases, and Markdown tables."""

from __future__ import annotations

import argparse
import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from relaygis.core.model.rules import Rules
from relaygis.core.problem import Problem

CASES = Path(__file__).resolve().parents[2] / "shared" / "benchmarks"

Cases = Iterator[tuple[str, Problem, int]]


def add_case_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cases", type=Path, default=CASES, help="holds cases.csv and points/")
    parser.add_argument("--most-sensors", type=float, default=np.inf)


def read_cases(options: argparse.Namespace) -> Cases:
    """Each case's name, problem and best known count."""
    folder, most_sensors = options.cases, options.most_sensors
    if not (folder / "cases.csv").is_file():
        raise SystemExit(f"There is no cases.csv in {folder}. Give its folder with --cases.")
    with (folder / "cases.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if int(row["sensors"]) <= most_sensors]
    for row in rows:
        points = np.loadtxt(folder / "points" / f"{row['points']}.csv", delimiter=",", skiprows=1)
        rules = Rules(float(row["r"]), float(row["R"]), row["tier"])
        name = f"{row['points']} {row['r']}/{row['R']}"
        yield name, Problem(points - points.mean(axis=0), rules), int(row["best_known"])


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells: object) -> None:
    print_row(*cells)
    print("|" + "---|" * len(cells))


def geometric_mean(ratios: Iterable[float]) -> float:
    return float(np.exp(np.log(list(ratios)).mean()))
