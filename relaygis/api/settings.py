"""From the options of the command or the library, by their long names, to objects that check them.

An option that is None or absent takes its default.
"""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import asdict, fields
from numbers import Integral
from typing import Any

from ..core.errors import InputError
from ..core.model.rules import Method, Rules, metres
from ..gis.inputs import Reading

Options = Mapping[str, Any]

_LENGTHS = ("sensor_range", "relay_range", "relay_spacing", "sensor_height", "relay_height")
MOST_WORKERS = 61  # what Windows allows a process pool


def rules_of(options: Options, stored: Rules | None = None) -> Rules:
    """`stored` are a plan's own rules, which the options override."""
    given = _given(options, Rules)
    for name in set(_LENGTHS) & set(given):
        given[name] = metres(given[name], f"--{name.replace('_', '-')}")
    defaults = asdict(stored) if stored else {"relay_range": given.get("sensor_range")}
    if given.get("redundancy") == 1:
        defaults["relay_spacing"] = None
    if "sensor_range" not in defaults | given:
        raise InputError(
            "No range is given, and none is stored with a plan. Add -r RANGE, and -R and --tier "
            "if they apply."
        )
    return Rules(**defaults | given)


def method_of(options: Options) -> Method:
    if not isinstance(options.get("executor"), (Executor, type(None))):
        raise InputError(
            "executor must be a concurrent.futures.Executor. For Dask, give client.get_executor()."
        )
    return Method(**_given({**options, "name": options.get("method")}, Method))


def workers_of(options: Options) -> int:
    workers = options.get("workers", 1)
    if not isinstance(workers, Integral) or not 1 <= int(workers) <= MOST_WORKERS:
        raise InputError(f"--workers is {workers!r}. Give a whole number from 1 to {MOST_WORKERS}.")
    if workers != 1 and options.get("executor") is not None:
        raise InputError("Give either workers or an executor, not both.")
    return int(workers)


def reading_of(options: Options) -> Reading:
    given = _given(options, Reading)
    for name in {"x_column", "y_column", "id_column", "layer"} & set(given):
        given[name] = str(given[name])
    return Reading(**given)


def _given(options: Options, group: type) -> dict[str, Any]:
    names = (field.name for field in fields(group))
    return {name: options[name] for name in names if options.get(name) is not None}
