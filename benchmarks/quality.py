"""The optimiser's relay counts, as Markdown. Every plan is verified, and every run has seed 0.

    python benchmarks/quality.py timed|default|redundant|generated [--cases FOLDER]

timed      the public cases at 30 s each, or 120 s above 1,000 sensors
default    the same at the default effort
redundant  --redundancy 2 at the default effort; add --most-sensors 400
generated  fresh uniform, clustered, road and grid layouts, at the default effort
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from cases import Cases, add_case_options, geometric_mean, print_header, print_row, read_cases

from relaygis.core.arrays import Points
from relaygis.core.model.results import Summary
from relaygis.core.model.rules import TIERS, Method, Rules
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.monitor import Monitor
from relaygis.core.place import place


def planned(sensors: Points, rules: Rules, time_limit: float | None = None) -> Summary:
    survey = Survey(None, Nodes(sensors))
    return place(survey, rules, Method(time_limit=time_limit), Monitor()).summary


def public(cases: Cases, mode: str) -> None:
    print_header("Case", "Tier", "Paper", "Relays", "Best known", "Bound", "Seconds")
    to_best, to_bound = [], []
    for name, problem, best in cases:
        rules = replace(problem.rules, redundancy=2 if mode == "redundant" else 1)
        seconds = 120 if len(problem.sensors) > 1000 else 30
        run = planned(problem.sensors, rules, seconds if mode == "timed" else None)
        to_best.append(run["relays"] / best)
        to_bound.append(run["relays"] / run["lower_bound"])
        counts = run["paper_relays"] or "", run["relays"], best, run["lower_bound"]
        print_row(name, rules.tier, *counts, f"{run['seconds']:.1f}")
    print(f"\nRelays / best known: {geometric_mean(to_best):.4f}, at worst {max(to_best):.4f}")
    print(f"Relays / lower bound: {geometric_mean(to_bound):.4f}")


def layouts(rng: np.random.Generator) -> Iterator[tuple[str, Points]]:
    """300 sensors each, for a sensor range of 50 m."""
    yield "uniform", rng.random((300, 2)) * 1700
    yield (
        "clustered",
        (rng.random((12, 1, 2)) * 2500 + rng.normal(0, 90, (12, 25, 2))).reshape(-1, 2),
    )
    starts, ends = rng.random((2, 6, 1, 2)) * 4000
    along = starts + (ends - starts) * rng.random((6, 50, 1))
    yield "along roads", along.reshape(-1, 2) + rng.normal(0, 5, (300, 2))
    yield "on a grid", rng.uniform(55, 95) * np.indices((15, 20)).reshape(2, -1).T


def generated(seed: int) -> None:
    print_header("Layout", "Tier", "Paper", "Relays", "Bound", "Seconds")
    for name, sensors in layouts(np.random.default_rng(seed)):
        for tier in TIERS:
            run = planned(sensors, Rules(50, 125, tier))
            counts = run["paper_relays"], run["relays"], run["lower_bound"]
            print_row(name, tier, *counts, f"{run['seconds']:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mode", choices=["timed", "default", "redundant", "generated"])
    parser.add_argument("--layout-seed", type=int, default=1, help="for the generated layouts")
    add_case_options(parser)
    options = parser.parse_args()
    if options.mode == "generated":
        generated(options.layout_seed)
    else:
        public(read_cases(options), options.mode)


if __name__ == "__main__":
    main()
