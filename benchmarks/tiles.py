"""The optimiser on large inputs. The sensors are those of scale.py, and every plan is verified.

    python benchmarks/tiles.py relays|workers|awkward

relays   100,000 sensors in 120 s, against the published algorithms
workers  two workers against one, on 20,000 sensors at the default effort
awkward  100,000 sensors in each awkward layout, with a limit of 20 s
"""

from __future__ import annotations

import argparse

import numpy as np
from cases import on_processor_time
from scale import LAYOUTS, RANGE

from relaygis.backend.workers import with_workers
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.options import OPTIONS
from relaygis.core.model.results import PlanTables
from relaygis.core.model.rules import Method, Rules
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.solve.place import place


def planned(
    layout: str, count: int, tier: str, seconds: float | None, workers: int = 1
) -> PlanTables:
    survey = Survey(None, Nodes(LAYOUTS[layout](count)))
    with with_workers(Method(time_limit=seconds, workers=workers)) as method:
        return place(survey, Rules(RANGE, 3 * RANGE, tier), method, Monitor())


@on_processor_time
def report_run(layout: str, tier: str, seconds: float) -> None:
    run = planned(layout, 100_000, tier, seconds).summary
    paper = f"{run['relays'] / run['paper_relays']:.3f}" if run["paper_relays"] else "none"
    print(
        f"{layout}, tier {tier}: {run['relays']:,} relays in {run['seconds']:.1f} s; "
        f"ratio to the paper {paper}; bound {run['lower_bound']:,}",
        flush=True,
    )


def relays() -> None:
    for tier in OPTIONS["tier"].choices:
        report_run("uniform", tier, 120)


def workers() -> None:
    one, two = (planned("uniform", 20_000, "single", None, count) for count in (1, 2))
    same = np.array_equal(one.relays.points, two.relays.points)
    alone = one.summary["seconds"]
    shared = two.summary["seconds"]
    print(f"{alone:.1f} s and {shared:.1f} s: {alone / shared:.2f} × as fast; same plan: {same}")


def awkward() -> None:
    for layout in list(LAYOUTS)[1:]:
        for tier in OPTIONS["tier"].choices:
            report_run(layout, tier, 20)


def main() -> None:
    reports = {report.__name__: report for report in (relays, workers, awkward)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("report", choices=reports)
    reports[parser.parse_args().report]()


if __name__ == "__main__":
    main()
