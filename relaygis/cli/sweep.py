"""`relaygis sweep`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from ..core.errors import InputError, NotConnectedError
from ..core.model.options import OPTIONS
from .options import Command, flags
from .status import Status, finish

if TYPE_CHECKING:
    from ..api.planner import Planner
    from ..core.model.rules import Method, Rules
    from ..core.outputs.staging import Output
    from .console import Console

Row = dict[str, Any]
HEADINGS = {
    "sensor_range": "r (m)",
    "relay_range": "R (m)",
    "relays": "Relays",
    "lower_bound": "Lower bound",
    "paper_relays": "Published",
    "optimal": "Optimal",
}


@click.command(
    cls=Command,
    params=[
        click.Argument(["sensors"]),
        *flags(
            "sweep",
            "sensor_range",
            sensor_range={"unit": "list"},
            relay_range={"unit": "list"},
            output={"help": "The table, as .csv."},
        ),
    ],
)
def sweep(sensors: str, **options: Any) -> Status:
    """Count the relays that each pair of ranges needs.

    Each LIST is comma-separated, as in -r 50,100 -R 100,300. Pairs with R less than r are skipped.
    --time-limit applies to each pair.
    """
    from ..api.destinations import PICTURES, checked_file
    from ..api.planner import Planner, input_paths
    from ..api.settings import Settings
    from ..api.workers import with_workers
    from .console import Console

    settings = Settings.of(options)
    pairs, inputs = _pairs(settings.given_rules), input_paths(sensors, settings)
    with Console(options["quiet"]) as console:
        checks = inputs, options["overwrite"], console.warn
        table = checked_file(options["output"], [".csv"], "--output", *checks)
        plot = checked_file(options["plot"], PICTURES, "--plot", *checks)
        planner = Planner(sensors, settings, console.monitor())
        console.say_inputs(planner.reader.inputs)
        with console.stopping_gently(), with_workers(settings.method) as method:
            rows = [
                _row(planner, rules, method, console) for rules in pairs if not console.interrupted
            ]
            files = _write(rows, table, plot, console)

    faults = [row["error"] for row in rows if row["error"]]
    result = {"valid": not faults, "sensors": len(planner.sensors), "rows": rows, "faults": faults}
    result |= {**planner.reader.account, "files": files, "warnings": console.warnings}
    lines = [*_table(rows), *faults, *[f"Written: {', '.join(files)}"] * bool(files)]
    status = Status.NOT_MET if faults else Status.VALID
    return finish(result, lines, Status.INTERRUPTED if console.interrupted else status, options)


def _pairs(given: Mapping[str, Any]) -> list[Rules]:
    from ..core.model.rules import Rules

    def ranges(name: str) -> list[float]:
        return sorted({OPTIONS[name].parse(item) for item in given[name].strip(" ,").split(",")})

    pairs = [
        Rules(**{**given, "sensor_range": sensor_range, "relay_range": relay_range})
        for sensor_range in ranges("sensor_range")
        for relay_range in (ranges("relay_range") if "relay_range" in given else [sensor_range])
        if relay_range >= sensor_range
    ]
    if not pairs:
        raise InputError("Every relay range is less than every sensor range. Give a larger -R.")
    return pairs


def _row(planner: Planner, rules: Rules, method: Method, console: Console) -> Row:
    from ..core.place import place

    name = f"r {rules.sensor_range:g} m, R {rules.relay_range:g} m: "
    ranges = {"sensor_range": rules.sensor_range, "relay_range": rules.relay_range}
    try:
        summary, error = place(planner.survey, rules, method, console.monitor(name)).summary, None
    except NotConnectedError as failure:
        summary, error = {}, name + str(failure).partition("\n")[0]
    return {key: summary.get(key) for key in (*HEADINGS, "stop_reason")} | ranges | {"error": error}


def _write(
    rows: list[Row], table: Output | None, plot: Output | None, console: Console
) -> list[str]:
    from ..api.destinations import save_figure
    from ..gis.write.delimited import write_rows

    files = []
    if table:
        cells = [[row[key] for key in HEADINGS] for row in rows]
        files += table.save(
            lambda draft: write_rows(draft, list(HEADINGS), cells, bom=False), console.warn
        )
    if plot:
        from ..report.sweep import draw

        files += save_figure(draw(rows), plot, console.warn)
    return list(map(str, files))


def _table(rows: list[Row]) -> list[str]:
    def cell(value: float | None) -> str:
        if isinstance(value, bool):
            return "yes" if value else "not proved"
        return "-" if value is None else f"{value:,.10g}"

    cells = [list(HEADINGS.values()), *([cell(row[key]) for key in HEADINGS] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return ["  ".join(text.rjust(width) for text, width in zip(line, widths)) for line in cells]
