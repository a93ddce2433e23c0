"""`relaygis sweep`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from .console import Console
from .options import Command, flags, settings_of
from .status import Status, finish, table

if TYPE_CHECKING:
    from ..core.io.output import Output
    from ..core.runs.sweep import Row

ROUGH = "A radio that is not calibrated is a rough guess: walk the site and run relaygis calibrate."


@click.command(
    cls=Command,
    params=[
        click.Argument(["sensors"]),
        *flags(
            "sweep",
            radio={"unit": "list"},
            target={"unit": "list", "kind": "text"},
            reliability={"unit": "list", "kind": "text"},
            sensor_range={"unit": "list"},
            relay_range={"unit": "list"},
            budget={"unit": "list", "kind": "text"},
            output={"help": "The table, as .csv."},
        ),
    ],
)
def sweep(sensors: str, **options: Any) -> Status:
    """Count the relays that each radio, target, reliability or pair of ranges needs.

    With --budget, count the sensors that each sum connects.

    Each LIST is comma-separated, as in -r 50,100 -R 100,300. Pairs with R less than r are skipped.
    --time-limit applies to each row.
    """
    from ..backend.workers import with_workers
    from ..core.runs.place import NewPlan
    from ..core.runs.sweep import cases_of, keys_of, with_best_plans
    from ..report.files import PICTURES

    settings = settings_of(options)
    with Console(options["quiet"]) as console:
        cases = cases_of(settings, console.warn)
        output = settings.output("output", [".csv"], settings.paths(sensors))
        plot = settings.output("plot", PICTURES, settings.paths(sensors))
        widest = max((case.rules for case in cases), key=lambda rules: rules.relay_range)
        inputs = NewPlan(sensors, settings, console.monitor(), widest=widest)
        console.say_inputs(inputs.reader.inputs)
        keys = keys_of(cases, inputs.survey, settings.method)
        with console.stopping_gently(), with_workers(settings.method) as method:
            rows = [
                case.row(keys, inputs.survey, method, console.monitor(f"{case.name}: "))
                for case in cases
                if not console.interrupted
            ]
            rows = with_best_plans(rows)
            files = _write(rows, keys, len(inputs.sensors), output, plot, console)

    faults = [row["error"] for row in rows if row["error"]]
    result = {"valid": not faults, "sensors": len(inputs.sensors), "rows": rows, "faults": faults}
    result |= {**inputs.reader.account, "files": files, "warnings": console.warnings}
    lines = _table(rows, keys)
    if any(case.rules.radio and not case.rules.radio.calibration for case in cases):
        lines.append(ROUGH)
    lines += faults
    if files:
        lines.append(f"Written: {', '.join(files)}")
    status = Status.NOT_MET if faults else Status.VALID
    return finish(result, lines, Status.INTERRUPTED if console.interrupted else status, options)


def _table(rows: list[Row], keys: list[str]) -> list[str]:
    """Return the table's lines. A radio's ranges are rounded to metres."""
    from ..core.runs.sweep import COLUMNS

    shown = [key for key in keys if set(keys).isdisjoint(COLUMNS[key].hidden_by)]
    headings = {key: COLUMNS[key].heading for key in shown}
    ranges = ("sensor_range", "relay_range") if "radio" in keys else ()
    return table(headings, [row | {key: round(row[key]) for key in ranges} for row in rows])


def _write(
    rows: list[Row],
    keys: list[str],
    sensors: int,
    output: Output | None,
    plot: Output | None,
    console: Console,
) -> list[str]:
    from ..core.io.saved.write import write_rows
    from ..report.files import save_figure

    files = []
    if output:
        cells = [[row[key] for key in keys] for row in rows]
        files += output.save(lambda draft: write_rows(draft, keys, cells, bom=False), console.warn)
    if plot:
        from ..report import sweep

        figure = sweep.draw_budgets(rows, sensors) if "budget" in keys else sweep.draw(rows)
        files += save_figure(figure, plot, console.warn)
    return list(map(str, files))
