"""The published algorithms and the lower bound on the public benchmark cases, as Markdown.

    python benchmarks/paper.py methods|bounds|covers [--cases FOLDER] [--most-sensors N]

methods  relays by cover and Steiner method, with the guarantee that each run proved
bounds   the lower bound against the best plan known
covers   the disk cover against its own bound, at the default effort

FOLDER holds cases.csv and points/NAME.csv. Every plan is verified.
"""

from __future__ import annotations

import argparse
import time

from cases import Cases, add_case_options, geometric_mean, print_header, print_row, read_cases

from relaygis.core.bounds import lower_bound
from relaygis.core.cover import cover_disks
from relaygis.core.geometry.spanning import blobs
from relaygis.core.model.rules import COVERS, STEINERS, Method
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.monitor import Monitor
from relaygis.core.place import place


def methods(cases: Cases) -> None:
    print_header("Case", "Cover", *STEINERS, "Slowest, s")
    for name, problem, _ in cases:
        survey = Survey(None, Nodes(problem.sensors))
        for cover in COVERS if problem.rules.two_tier else ():
            chosen = (Method("paper", cover=cover, steiner=steiner) for steiner in STEINERS)
            runs = [place(survey, problem.rules, method, Monitor()).summary for method in chosen]
            cells = (f"{run['relays']:,} ({run['guarantee']:.2f})" for run in runs)
            slowest = max(run["seconds"] for run in runs)
            print_row(name if cover == COVERS[0] else "", cover, *cells, f"{slowest:.1f}")


def bounds(cases: Cases) -> None:
    print_header("Case", "Tier", "Bound", "Best known", "Ratio", "Seconds")
    ratios = []
    for name, problem, best in cases:
        started = time.perf_counter()
        bound = lower_bound(problem, Monitor())
        seconds = time.perf_counter() - started
        ratios.append(best / bound)
        print_row(name, problem.rules.tier, bound, best, f"{ratios[-1]:.2f}", f"{seconds:.1f}")
    print(f"\nGeometric mean of best known / bound: {geometric_mean(ratios):.3f}")


def covers(cases: Cases) -> None:
    print_header("Case", "Reaching", "Disks", "Proved bound", "Seconds")
    for name, problem, _ in cases:
        radius, two_tier = problem.rules.sensor_range, problem.rules.two_tier
        groups = None if two_tier else blobs(problem.sensors, radius)
        monitor = Monitor()
        cover = cover_disks(problem.sensors, radius, monitor, groups=groups)
        reaching = "sensors" if two_tier else "blobs"
        print_row(name, reaching, len(cover.centres), cover.lower_bound, f"{monitor.elapsed:.1f}")


def main() -> None:
    tables = {table.__name__: table for table in (methods, bounds, covers)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables)
    add_case_options(parser)
    options = parser.parse_args()
    tables[options.table](read_cases(options))


if __name__ == "__main__":
    main()
