"""`relaygis sweep`."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..core.errors import InputError, NotConnectedError, Warn
from ..core.model.options import OPTIONS
from .options import Command, flags
from .status import Status, finish, table

if TYPE_CHECKING:
    from ..api.planner import Planner
    from ..api.settings import Settings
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
RADIO_HEADINGS = {"radio": "Radio", "reliability": "Reliability", **HEADINGS}
RADIO_HEADINGS["expected_connected"] = "Expected"
ROUGH = "A radio that is not calibrated is a rough guess: walk the site and run relaygis calibrate."
LISTS = ("radio", "reliability", "sensor_range", "relay_range")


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
            output={"help": "The table, as .csv."},
        ),
    ],
)
def sweep(sensors: str, **options: Any) -> Status:
    """Count the relays that each radio, reliability or pair of ranges needs.

    Each LIST is comma-separated, as in -r 50,100 -R 100,300. Pairs with R less than r are skipped.
    --time-limit applies to each row.
    """
    from ..api.destinations import PICTURES, checked_file
    from ..api.planner import Planner
    from ..api.settings import Settings
    from ..api.workers import with_workers
    from .console import Console

    settings = Settings.of(options)
    headings = RADIO_HEADINGS if options["radio"] else HEADINGS
    with Console(options["quiet"]) as console:
        cases = _cases(settings, console.warn)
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
            files = _write(rows, list(headings), output, plot, console)

    faults = [row["error"] for row in rows if row["error"]]
    result = {"valid": not faults, "sensors": len(planner.sensors), "rows": rows, "faults": faults}
    result |= {**planner.reader.account, "files": files, "warnings": console.warnings}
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


def _cases(settings: Settings, warn: Warn) -> list[tuple[Row, Rules]]:
    """The rules of each combination of the listed values, with the start of its row."""
    given = settings.given_rules

    def listed(name: str) -> list[Any]:
        if name not in given or (name == "radio" and Path(given[name]).is_file()):
            return [given.get(name)]
        items = [item.strip() for item in given[name].strip(" ,").split(",")]
        if name == "radio":
            return list(dict.fromkeys(items))
        return sorted({OPTIONS[name].parse(_number(item)) for item in items})

    cases = []
    for values in product(*map(listed, LISTS)):
        radio, _, r, R = values
        if r is None or R is None or r <= R:
            chosen = {name: value for name, value in zip(LISTS, values) if value is not None}
            rules = replace(settings, given_rules={**given, **chosen}).rules(warn)
            row = {"radio": radio, "reliability": rules.reliability} if radio else {}
            ranges = {"sensor_range": rules.sensor_range, "relay_range": rules.relay_range}
            cases.append((row | ranges, rules))
    if not cases:
        raise InputError("Every relay range is less than every sensor range. Give a larger -R.")
    return cases


def _number(text: str) -> float | str:
    """The text itself if it has a unit, or is no number at all."""
    try:
        return float(text)
    except ValueError:
        return text


def _row(planner: Planner, start: Row, rules: Rules, method: Method, console: Console) -> Row:
    from ..core.place import place

    name = f"r {rules.sensor_range:g} m, R {rules.relay_range:g} m: "
    if rules.radio:
        name = f"{start['radio']} at {rules.reliability:g}: "
    try:
        summary, error = place(planner.survey, rules, method, console.monitor(name)).summary, None
    except NotConnectedError as failure:
        summary, error = {}, name + str(failure).partition("\n")[0]
    keys = (*(RADIO_HEADINGS if rules.radio else HEADINGS), "stop_reason")
    return {key: summary.get(key) for key in keys} | start | {"error": error}


def _write(
    rows: list[Row], keys: list[str], output: Output | None, plot: Output | None, console: Console
) -> list[str]:
    from ..api.destinations import save_figure
    from ..gis.write.delimited import write_rows

    files = []
    if output:
        cells = [[row[key] for key in keys] for row in rows]
        files += output.save(lambda draft: write_rows(draft, keys, cells, bom=False), console.warn)
    if plot:
        from ..report.sweep import draw

        files += save_figure(draw(rows), plot, console.warn)
    return list(map(str, files))
