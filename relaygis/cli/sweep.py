"""`relaygis sweep`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from .options import Command, flags
from .status import Status, finish, table

if TYPE_CHECKING:
    from ..api.sweeping import Row
    from ..core.io.output import Output
    from .console import Console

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
    from ..api.destinations import PICTURES, checked_file
    from ..api.runs import Planner
    from ..api.settings import Settings
    from ..api.sweeping import cases_of, keys_of, with_best_plans
    from ..api.workers import with_workers
    from .console import Console

    settings = Settings.of(options)
    with Console(options["quiet"]) as console:
        cases = cases_of(settings, console.warn)
        checks = settings.paths(sensors), options["overwrite"], console.warn
        output = checked_file(options["output"], [".csv"], "--output", *checks)
        plot = checked_file(options["plot"], PICTURES, "--plot", *checks)
        widest = max((case.rules for case in cases), key=lambda rules: rules.relay_range)
        planner = Planner(sensors, settings, widest, console.monitor())
        console.say_inputs(planner.reader.inputs)
        keys = keys_of(cases, planner.survey, settings.method)
        with console.stopping_gently(), with_workers(settings.method) as method:
            rows = [
                case.row(keys, planner.survey, method, console.monitor(f"{case.name}: "))
                for case in cases
                if not console.interrupted
            ]
            rows = with_best_plans(rows)
            files = _write(rows, keys, len(planner.sensors), output, plot, console)

    faults = [row["error"] for row in rows if row["error"]]
    result = {"valid": not faults, "sensors": len(planner.sensors), "rows": rows, "faults": faults}
    result |= {**planner.reader.account, "files": files, "warnings": console.warnings}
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
    from ..api.sweeping import COLUMNS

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
    from ..api.destinations import save_figure
    from ..gis.write.delimited import write_rows

    files = []
    if output:
        cells = [[row[key] for key in keys] for row in rows]
        files += output.save(lambda draft: write_rows(draft, keys, cells, bom=False), console.warn)
    if plot:
        from ..report import sweep

        figure = sweep.draw_budgets(rows, sensors) if "budget" in keys else sweep.draw(rows)
        files += save_figure(figure, plot, console.warn)
    return list(map(str, files))
