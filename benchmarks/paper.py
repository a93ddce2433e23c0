"""The published algorithms on the benchmark cases, as Markdown.

    python benchmarks/paper.py methods|covers [--generated] [--most-sensors N]

methods  relays by cover and Steiner method, with the guarantee that each run proved
covers   the disk cover against its own bound, at the default effort

Every plan is verified.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterable

from cases import Case, add_case_options, print_header, print_row, read_cases

from relaygis.core.geometry.spanning import blobs
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.options import OPTIONS
from relaygis.core.model.rules import Method
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.solve.cover import cover_disks
from relaygis.core.solve.place import place


def methods(cases: Iterable[Case]) -> None:
    print_header("Case", "Cover", *OPTIONS["steiner"].choices, "Slowest, s")
    for name, sensors, rules, _ in cases:
        if not rules.two_tier:
            continue
        survey = Survey(None, Nodes(sensors))
        for cover in OPTIONS["cover"].choices:
            chosen = (
                Method("paper", cover=cover, steiner=steiner)
                for steiner in OPTIONS["steiner"].choices
            )
            runs = [place(survey, rules, method, Monitor()).summary for method in chosen]
            cells = (f"{run['relays']:,} ({run['guarantee']:.2f})" for run in runs)
            slowest = max(run["seconds"] for run in runs)
            print_row(name, cover, *cells, f"{slowest:.1f}")


def covers(cases: Iterable[Case]) -> None:
    print_header("Case", "Reaching", "Disks", "Proved bound", "Seconds")
    for name, sensors, rules, _ in cases:
        radius = rules.sensor_range
        two_tier = rules.two_tier
        groups = None if two_tier else blobs(sensors, radius)
        monitor = Monitor()
        cover = cover_disks(sensors, radius, monitor, groups=groups)
        reaching = "sensors" if two_tier else "blobs"
        print_row(name, reaching, len(cover.centres), cover.lower_bound, f"{monitor.elapsed:.1f}")


def main() -> None:
    tables = {table.__name__: table for table in (methods, covers)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables)
    add_case_options(parser)
    options = parser.parse_args()
    tables[options.table](read_cases(options))


if __name__ == "__main__":
    main()
