"""The optimiser's relay counts on open ground, as Markdown. Every plan is verified, at seed 0.

    python benchmarks/quality.py timed|default|redundant [--generated]

timed      30 s a case, or 120 s above 1,000 sensors
default    the default effort
redundant  --redundancy 2 at the default effort; add --most-sensors 400
"""

from __future__ import annotations

import argparse
from dataclasses import replace

from cases import (
    add_case_options,
    geometric_mean,
    on_processor_time,
    print_header,
    print_row,
    read_cases,
)

from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Method
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.solve.place import place


@on_processor_time
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mode", choices=["timed", "default", "redundant"])
    add_case_options(parser)
    options = parser.parse_args()
    print_header("Case", "Tier", "Paper", "Relays", "Best known", "Bound", "Seconds")
    to_best = []
    to_bound = []
    for name, sensors, rules, best in read_cases(options):
        rules = replace(rules, redundancy=2 if options.mode == "redundant" else 1)
        seconds = 120 if len(sensors) > 1000 else 30
        method = Method(time_limit=seconds if options.mode == "timed" else None)
        run = place(Survey(None, Nodes(sensors)), rules, method, Monitor()).summary
        if best:
            to_best.append(run["relays"] / best)
        to_bound.append(run["relays"] / run["lower_bound"])
        counts = run["paper_relays"] or "", run["relays"], best or "", run["lower_bound"]
        print_row(name, rules.tier, *counts, f"{run['seconds']:.1f}")
    print(f"\nRelays / lower bound: {geometric_mean(to_bound):.4f}")
    if to_best:
        print(f"Relays / best known: {geometric_mean(to_best):.4f}, at worst {max(to_best):.4f}")


if __name__ == "__main__":
    main()
