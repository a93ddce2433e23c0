"""The library's functions. Their keywords are the command's long options."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, Union

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from .backend.workers import with_workers
from .core.model.errors import ServiceError
from .core.model.files import PathLike
from .core.model.options import COMMANDS, OUTPUT
from .core.model.radio import Radio
from .core.model.rules import Step
from .core.runs.opened import OpenedPlan
from .core.runs.place import NewPlan
from .plan import Plan, Verification, as_input, python_monitor, settings_of
from .report.files import save_calibration

Source = Union[PathLike, pd.DataFrame, gpd.GeoSeries]
Sources = Union[Source, Sequence[Source], None]
CrsLike = Union[str, int, CRS]


def place(
    sensors: Source,
    *,
    sensor_range: float | str | None = None,
    relay_range: float | str | None = None,
    tier: str | None = None,
    protocol: str | None = None,
    radio: Radio | PathLike | None = None,
    target: float | None = None,
    reliability: float | None = None,
    environment: str | None = None,
    tx_power: float | None = None,
    relay_tx_power: float | None = None,
    sensitivity: float | None = None,
    sensor_gain: float | None = None,
    relay_gain: float | None = None,
    gateway_gain: float | None = None,
    gain_column: str | None = None,
    link_tests: Source | None = None,
    method: str = "best",
    seed: int = 0,
    time_limit: float | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    cover: Step | None = None,
    epsilon: float | None = None,
    steiner: Step | None = None,
    layer: str | None = None,
    crs: CrsLike | None = None,
    x_column: str | None = None,
    y_column: str | None = None,
    id_column: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    engine: str = "pyogrio",
    gateways: Sources = None,
    existing: Plan | Sources = None,
    sites: Sources = None,
    avoid: Sources = None,
    within: Sources = None,
    obstacles: Sources = None,
    buildings: Sources = None,
    partial: bool = False,
    ground: PathLike | None = None,
    dem: PathLike | Sequence[PathLike] | None = None,
    dem_unit: str | None = None,
    max_slope: float | None = None,
    sensor_height: float | str | None = None,
    relay_height: float | str | None = None,
    gateway_height: float | str | None = None,
    frequency: float | None = None,
    redundancy: int = 1,
    relay_spacing: float | str | None = None,
    max_hops: int | None = None,
    position_tolerance: float | str | None = None,
    height_column: str | None = None,
    relay_cost: float | None = None,
    cost_column: str | None = None,
    off_site_cost: float | None = None,
    gateway_cost: float | None = None,
    gateway_sites: Sources = None,
    max_load: int | None = None,
    budget: float | None = None,
) -> Plan:
    """Place the fewest or cheapest relays that connect the sensors, and verify the result.

    `sensors` is a path or a GeoDataFrame. So is each ground layer, or a list of them. Lengths are
    metres, or text with a unit such as "300ft". `relay_range` defaults to `sensor_range`.
    With a `radio`, which is a preset's name, a file or a `Radio`, both are optional limits, and
    every sensor has a chance of connecting of at least `target`, or 0.9.

    Raises `InputError` for bad input, and `NotConnectedError` when some sensors cannot be
    connected and `partial` is false.

        plan = relaygis.place("farm.gpkg", sensor_range=100, relay_range=300, tier="two")
        plan.write("plan.gpkg")
    """
    with python_monitor() as monitor:
        settings = settings_of(locals())
        inputs = NewPlan(settings.options["sensors"], settings, monitor)
        with with_workers(settings.method) as how:
            return Plan(inputs.plan(how, monitor), settings)


def verify(
    plan: Plan | Source, relays: Plan | Source | None = None, **options: Any
) -> Verification:
    """Check a plan from its coordinates, with every link that they allow.

    `plan` is a `Plan` or the path of a saved one; its stored rules apply unless keywords override
    them. Those are the keywords of `place`, but for the method's. To check any relays against any
    sensors, give both layers and the rules:

        relaygis.verify("plan.gpkg")
        relaygis.verify(sensors, relays, sensor_range=100)
    """
    with python_monitor() as monitor:
        settings = settings_of(_known("verify", options))
        opened = OpenedPlan.of(as_input(plan), as_input(relays), settings, monitor)
        summary = opened.verdict(monitor)
        return Verification(summary["valid"], summary["cut_off"], summary, (opened, settings))


def mend(plan: Plan | Source, **options: Any) -> Plan:
    """Add the least that makes an installed plan valid, given link tests, edits or more sensors.

    `plan` is a `Plan` or the path of a saved one; its stored rules apply unless keywords override
    them. All its relays and gateways stay. It takes more `sensors`, and otherwise the keywords of
    `place` but for the paper's. It raises as `place` does.

        relaygis.mend("built.gpkg", link_tests="tests.csv").write("mended.gpkg")
    """
    with python_monitor() as monitor:
        settings = settings_of(_known("mend", options, "partial", "executor"))
        opened = OpenedPlan.of(as_input(plan), None, settings, monitor)
        with with_workers(settings.method) as how:
            return Plan(opened.plan(how, monitor), settings)


def calibrate(
    walk: Source,
    *,
    radio: Radio | PathLike,
    protocol: str | None = None,
    gateways: Sources = None,
    gateway_id: str | Sequence[str] | None = None,
    device_id: str | Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    track: Source | None = None,
    ground: PathLike | None = None,
    dem: PathLike | Sequence[PathLike] | None = None,
    dem_unit: str | None = None,
    buildings: Sources = None,
    height_column: str | None = None,
    sensor_height: float | str | None = None,
    relay_height: float | str | None = None,
    gateway_height: float | str | None = None,
    frequency: float | None = None,
    tx_power: float | None = None,
    relay_tx_power: float | None = None,
    sensitivity: float | None = None,
    sensor_gain: float | None = None,
    relay_gain: float | None = None,
    gateway_gain: float | None = None,
    gain_column: str | None = None,
    layer: str | None = None,
    crs: CrsLike | None = None,
    x_column: str | None = None,
    y_column: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    engine: str = "pyogrio",
    output: PathLike | None = None,
    plot: PathLike | None = None,
    overwrite: bool = False,
) -> Radio:
    """Fit a radio to a site from a walk test, at the `gateways` or at those that it places.

    site = relaygis.calibrate("walk.csv", radio="wisun-us", gateways="gateway.geojson")
    plan = relaygis.place("farm.gpkg", radio=site)
    """
    with python_monitor() as monitor:
        settings = settings_of(locals() | {"column": columns})
        return save_calibration(settings.options["walk"], settings, monitor)[0]


def fetch(
    sensors: Source,
    output: PathLike,
    *,
    gateways: Sources = None,
    margin: float | str = 2000.0,
    only: str | None = None,
    osm: PathLike | None = None,
    layer: str | None = None,
    crs: CrsLike | None = None,
    x_column: str | None = None,
    y_column: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    engine: str = "pyogrio",
    overwrite: bool = False,
) -> list[Path]:
    """Save the ground round the sensors in the folder `output`, and return the files.

    This is the only function that uses the network. The area's bounding box goes to Amazon S3, for
    the Copernicus DEM, and to overpass-api.de, for OpenStreetMap. If either fails, it raises
    `ServiceError`, and what the other gave is kept.

        relaygis.fetch("farm.gpkg", "ground")
        plan = relaygis.place("farm.gpkg", radio="wisun-us", ground="ground")
    """
    from .core.runs.fetch import fetch as run

    with python_monitor() as monitor:
        settings = settings_of(locals())
        say = logging.getLogger("relaygis").info
        summary = run(settings.options["sensors"], settings, monitor, say)
        files = list(map(Path, summary["files"]))
        if summary["faults"]:
            raise ServiceError(" ".join(summary["faults"]), files)
        return files


def _known(command: str, options: dict[str, Any], *more: str) -> dict[str, Any]:
    """Return the options, unless one is not the command's or is about its output."""
    known = {option.name for option in COMMANDS[command]} - {option.name for option in OUTPUT}
    if unknown := options.keys() - {*known, *more}:
        raise TypeError(f"{command}() got an unexpected keyword argument {min(unknown)!r}")
    return options
