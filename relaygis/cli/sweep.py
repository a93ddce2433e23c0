"""`relaygis sweep`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from ..core.errors import InputError, NotConnectedError
from . import options as shared
from .options import Command, Option
from .status import Status, finish

if TYPE_CHECKING:
    from pathlib import Path

    from ..api.inputs import Field
    from ..core.model.rules import Method, Rules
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
        *shared.problem("LIST", required=True),
        Option("Output", "-o --output", "FILE.csv", "The table."),
        Option("Output", "--plot", "FILE", "A chart: .png .pdf .svg or .jpg."),
        shared.OVERWRITE,
        *shared.PRINTING,
        *shared.INPUT,
        *shared.METHOD,
        *shared.GROUND,
        *shared.RESILIENCE,
    ],
)
def sweep(sensors: str, **options: Any) -> Status:
    """Count the relays that each pair of ranges needs.

    Each LIST is comma-separated, as in -r 50,100 -R 100,300. Pairs with R less than r are skipped.
    --time-limit applies to each pair.
    """
    from ..api.destinations import PICTURES, checked_file
    from ..api.inputs import Inputs
    from ..api.settings import method_of, workers_of
    from ..api.workers import with_workers
    from .console import Console

    pairs, method, workers = _pairs(options), method_of(options), workers_of(options)
    with Console(options["quiet"]) as console:
        inputs = Inputs.named(sensors, options, console.monitor())
        table = checked_file(options["output"], [".csv"], "-o", inputs.paths, options["overwrite"])
        plot = checked_file(options["plot"], PICTURES, "--plot", inputs.paths, options["overwrite"])
        field = inputs.read(console.monitor())
        console.say_inputs(inputs.reader.inputs)
        with console.stopping_gently(), with_workers(method, workers) as method:
            rows = [
                _row(field, rules, method, console) for rules in pairs if not console.interrupted
            ]
            files = _write(rows, table, plot)

    faults = [row["error"] for row in rows if row["error"]]
    result = {"valid": not faults, "sensors": len(field.sensors), "rows": rows, "faults": faults}
    result |= {**inputs.reader.account, "files": files, "warnings": console.warnings}
    lines = [*_table(rows), *faults, *[f"Written: {', '.join(files)}"] * bool(files)]
    status = Status.NOT_MET if faults else Status.VALID
    return finish(result, lines, Status.INTERRUPTED if console.interrupted else status, options)


def _pairs(options: dict[str, Any]) -> list[Rules]:
    from ..api.settings import rules_of
    from ..core.model.rules import metres

    def ranges(given: str, option: str) -> list[float]:
        lengths = sorted({metres(item, option) for item in given.strip(" ,").split(",")})
        if lengths[0] <= 0:
            raise InputError(f"{option} has {lengths[0]:g}. Give numbers greater than zero.")
        return lengths

    given = options["relay_range"]
    pairs = [
        rules_of(options | {"sensor_range": sensor_range, "relay_range": relay_range})
        for sensor_range in ranges(options["sensor_range"], "--sensor-range")
        for relay_range in ([sensor_range] if given is None else ranges(given, "--relay-range"))
        if relay_range >= sensor_range
    ]
    if not pairs:
        raise InputError("Every relay range is less than every sensor range. Give a larger -R.")
    return pairs


def _row(field: Field, rules: Rules, method: Method, console: Console) -> Row:
    from ..core.place import place

    name = f"r {rules.sensor_range:g} m, R {rules.relay_range:g} m: "
    ranges = {"sensor_range": rules.sensor_range, "relay_range": rules.relay_range}
    try:
        summary, error = place(field.survey, rules, method, console.monitor(name)).summary, None
    except NotConnectedError as failure:
        summary, error = {}, name + str(failure).partition("\n")[0]
    return {key: summary.get(key) for key in (*HEADINGS, "stop_reason")} | ranges | {"error": error}


def _write(rows: list[Row], table: Path | None, plot: Path | None) -> list[str]:
    from ..api.destinations import save_figure
    from ..gis.write.delimited import write_rows
    from ..gis.write.staging import staged

    if table:
        with staged(table) as path:
            write_rows(
                path, list(HEADINGS), ([row[key] for key in HEADINGS] for row in rows), bom=False
            )
    if plot:
        from ..report.sweep import draw

        save_figure(draw(rows), plot)
    return [str(path) for path in (table, plot) if path]


def _table(rows: list[Row]) -> list[str]:
    def cell(value: float | None) -> str:
        if isinstance(value, bool):
            return "yes" if value else "not proved"
        return "-" if value is None else f"{value:,.10g}"

    cells = [list(HEADINGS.values()), *([cell(row[key]) for key in HEADINGS] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return ["  ".join(text.rjust(width) for text, width in zip(line, widths)) for line in cells]
