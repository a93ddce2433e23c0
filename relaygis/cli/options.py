"""The options that the commands share, in the groups that --help shows.

Values are checked by the library, so that both refuse them in the same words.
"""

from __future__ import annotations

from typing import Any

import click


class Option(click.Option):
    def __init__(self, group: str, names: str, metavar: str | None, text: str, **settings: Any):
        super().__init__(names.split(), metavar=metavar, help=text, **settings)
        self.group = group


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "group", "Output"), []).append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)


def flag(group: str, name: str, text: str) -> Option:
    return Option(group, name, None, text, is_flag=True)


def problem(ranges: str, *, required: bool) -> list[click.Parameter]:
    sensor = "Reach of a link with a sensor at either end: metres, or with a unit as in 300ft."
    return [
        Option("Problem", "-r --sensor-range", ranges, sensor, required=required),
        Option("Problem", "-R --relay-range", ranges, "Reach between two relays.  [default: r]"),
        Option(
            "Problem",
            "--tier",
            "single|two",
            "Sensors forward traffic in a single tier, and not in two.  [default: single]",
        ),
    ]


def _layers(name: str, text: str) -> Option:
    return Option("Ground (each may be repeated)", name, "FILE", text, multiple=True)


_PAPER = "Only with --method paper --tier two"
METHOD: list[click.Parameter] = [
    Option(
        "Method", "--method", "best|paper", "The optimiser, or Lloyd and Xue's.  [default: best]"
    ),
    Option("Method", "--seed", "N", "The same seed gives the same plan.  [default: 0]", type=int),
    Option("Method", "--time-limit", "SECONDS", "Search for this long at most.", type=float),
    Option("Method", "--workers", "N", "Processes for large plans.  [default: 1]", default=1),
    Option(
        _PAPER, "--cover", "greedy|shifting|exact", "How to cover the sensors.  [default: exact]"
    ),
    Option(_PAPER, "--epsilon", "E", "Accuracy of the shifting cover.  [default: 0.5]", type=float),
    Option(_PAPER, "--steiner", "mst|stars|hypertree", "How to join the cover.  [default: stars]"),
]
INPUT: list[click.Parameter] = [
    Option("Input", "--layer", "NAME", "The sensors' layer, sheet or folder."),
    Option("Input", "--crs", "CRS|local", "For inputs that have none; local is plain metres."),
    Option("Input", "--x-column", "NAME", "The longitude or easting in a table of sensors."),
    Option("Input", "--y-column", "NAME", "The latitude or northing."),
    Option("Input", "--id-column", "NAME", "The sensors' own ids.  [default: S1, S2 and so on]"),
    Option("Input", "--encoding", "NAME", "The code page of text that is not UTF-8, as in cp1250."),
    Option("Input", "--decimal", "point|comma", "The decimal mark, where 1,234 could be either."),
    Option("Input", "--engine", "pyogrio|fiona", "The library for GIS files.  [default: pyogrio]"),
]
GROUND: list[click.Parameter] = [
    _layers("--gateways", "Points with their own backhaul. Every sensor must reach one."),
    _layers("--existing", "Relays that are already installed, and free to use."),
    _layers("--sites", "New relays stand only on these points or along these lines."),
    _layers("--within", "New relays stand only inside these polygons."),
    _layers("--avoid", "New relays never stand inside these polygons."),
    _layers("--obstacles", "No link crosses these polygons or lines."),
    Option(
        "Terrain",
        "--dem",
        "FILE",
        "Every link needs line of sight over this raster.",
        multiple=True,
    ),
    Option("Terrain", "--sensor-height", "LENGTH", "Of the antenna above ground.  [default: 2]"),
    Option(
        "Terrain", "--relay-height", "LENGTH", "The same for relays and gateways.  [default: 6]"
    ),
    Option("Terrain", "--frequency", "MHZ", "Keep 60% of the Fresnel zone clear too.", type=float),
]
RESILIENCE: list[click.Parameter] = [
    Option(
        "Resilience", "--redundancy", "1|2", "2 survives any one failure.  [default: 1]", type=int
    ),
    Option(
        "Resilience", "--relay-spacing", "LENGTH", "Least gap, with redundancy.  [default: r/10]"
    ),
    Option("Resilience", "--max-hops", "N", "Most links from a sensor to a gateway.", type=int),
]
OVERWRITE = flag("Output", "--overwrite", "Replace files that exist.")
PRINTING: list[click.Parameter] = [
    flag("Output", "--json", "Print the result as one JSON object, on failure too."),
    flag("Output", "--quiet", "Print only warnings and faults."),
]
