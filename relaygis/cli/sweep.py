"""`relaygis sweep`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from ..core.errors import NotConnectedError
from .options import Command, flags
from .status import Status, finish, table
from .sweep_rows import HEADINGS, Row, cases_of, keys_of, with_best_plans

if TYPE_CHECKING:
    from ..api.planner import Planner
    from ..core.model.rules import Method, Rules
    from ..core.outputs.staging import Output
    from .console import Console

ROUGH = "A radio that is not calibrated is a rough guess: walk the site and run relaygis calibrate."


@click.command(
    cls=Command,
    params=[
        click.Argument(["sensors"]),
        *flags(
            "sweep",
            radio={"unit": "list"},
            reliability={"unit": "list", "kind": "text"},
            sensor_range={"unit": "list"},
            relay_range={"unit": "list"},
            budget={"unit": "list", "kind": "text"},
            output={"help": "The table, as .csv."},
        ),
    ],
)
def sweep(sensors: str, **options: Any) -> Status:
    """Count the relays that each radio, reliability or pair of ranges needs.

    With --budget, count the sensors that each sum connects.

    Each LIST is comma-separated, as in -r 50,100 -R 100,300. Pairs with R less than r are skipped.
    --time-limit applies to each row.
    """
    from ..api.destinations import PICTURES, checked_file
    from ..api.planner import Planner
    from ..api.settings import Settings
    from ..api.workers import with_workers
    from .console import Console

    settings = Settings.of(options)
    with Console(options["quiet"]) as console:
        cases = cases_of(settings, console.warn)
        keys = keys_of(cases[0][1])
        checks = settings.paths(sensors), options["overwrite"], console.warn
        output = checked_file(options["output"], [".csv"], "--output", *checks)
        plot = checked_file(options["plot"], PICTURES, "--plot", *checks)
        widest = max((rules for _, rules in cases), key=lambda rules: rules.relay_range)
        planner = Planner(sensors, settings, widest, console.monitor())
        console.say_inputs(planner.reader.inputs)
        with console.stopping_gently(), with_workers(settings.method) as method:
            rows = [
                _row(planner, *case, method, console) for case in cases if not console.interrupted
            ]
            rows = with_best_plans(rows)
            files = _write(rows, keys, len(planner.sensors), output, plot, console)

    faults = [row["error"] for row in rows if row["error"]]
    result = {"valid": not faults, "sensors": len(planner.sensors), "rows": rows, "faults": faults}
    result |= {**planner.reader.account, "files": files, "warnings": console.warnings}
    unshown = ["lower_bound", "paper_relays"] * ("cost" in keys) + ["cost_bound"] * (
        "budget" in keys
    )
    headings = {key: HEADINGS[key] for key in keys if key not in unshown}
    ranges = [key for key in headings if key.endswith("_range") and options["radio"]]
    shown = [row | {key: round(row[key]) for key in ranges} for row in rows]
    notes = [ROUGH] * any(bool(rules.radio and not rules.radio.calibration) for _, rules in cases)
    lines = [
        *table(headings, shown),
        *notes,
        *faults,
        *[f"Written: {', '.join(files)}"] * bool(files),
    ]
    status = Status.NOT_MET if faults else Status.VALID
    return finish(result, lines, Status.INTERRUPTED if console.interrupted else status, options)


def _row(planner: Planner, start: Row, rules: Rules, method: Method, console: Console) -> Row:
    from ..core.place import place

    name = f"r {rules.sensor_range:g} m, R {rules.relay_range:g} m: "
    if rules.radio:
        name = f"{start['radio']} at {rules.reliability:g}: "
    if rules.budget is not None:
        name = f"{name.removesuffix(': ')}, budget {rules.budget:,.10g}: "
    try:
        summary = place(planner.survey, rules, method, console.monitor(name)).summary
        error = None
    except NotConnectedError as failure:
        summary = {}
        error = name + str(failure).partition("\n")[0]
    keys = (*keys_of(rules), "stop_reason")
    return {key: summary.get(key) for key in keys} | start | {"error": error}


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
        from ..report import budgets, sweep

        figure = budgets.draw(rows, sensors) if "budget" in keys else sweep.draw(rows)
        files += save_figure(figure, plot, console.warn)
    return list(map(str, files))
