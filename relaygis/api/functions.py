"""The library's functions. Their keywords are the command's long options."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.model.errors import ServiceError
from ..core.model.files import PathLike
from ..core.model.radio import Radio
from ..core.model.rules import Step
from ..gis.crs import CrsLike
from ..gis.inputs import Sources
from ..gis.source import Source
from .contents import PlanContents
from .opened import OpenedPlan
from .plan import Plan, contents_of, python_monitor
from .runs import Planner, read_and_calibrate, read_and_fetch
from .settings import Settings
from .verifying import Verification, verification_of
from .workers import with_workers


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
    dem: PathLike | Sequence[PathLike] | None = None,
    sensor_height: float | str = 2.0,
    relay_height: float | str = 6.0,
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
    With a `radio`, which is a preset's name, a file or a `Radio`, both are optional limits, and a
    `target` such as 0.95 gives every sensor that chance of reaching a gateway.

    Raises `InputError` for bad input, and `NotConnectedError` when some sensors cannot be
    connected and `partial` is false.

        plan = relaygis.place("farm.gpkg", sensor_range=100, relay_range=300, tier="two")
        plan.write("plan.gpkg")
    """
    with python_monitor() as monitor:
        settings = _settings(locals())
        rules = settings.rules(monitor.warn)
        with with_workers(settings.method) as how:
            return Plan(Planner(sensors, settings, rules, monitor).plan(rules, how, monitor))


def verify(
    plan: Plan | Source,
    relays: Plan | Source | None = None,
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
    link_tests: Source | None = None,
    redundancy: int | None = None,
    relay_spacing: float | str | None = None,
    max_hops: int | None = None,
    dem: PathLike | Sequence[PathLike] | None = None,
    sensor_height: float | str | None = None,
    relay_height: float | str | None = None,
    frequency: float | None = None,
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
    position_tolerance: float | str | None = None,
    height_column: str | None = None,
    relay_cost: float | None = None,
    cost_column: str | None = None,
    off_site_cost: float | None = None,
    gateway_cost: float | None = None,
    gateway_sites: Sources = None,
    max_load: int | None = None,
    budget: float | None = None,
) -> Verification:
    """Check a plan from its coordinates, with every link that they allow.

    `plan` is a `Plan` or the path of a saved one; its stored rules apply unless keywords override
    them. To check any relays against any sensors, give both layers and the rules:

        relaygis.verify("plan.gpkg")
        relaygis.verify(sensors, relays, sensor_range=100)
    """
    with python_monitor() as monitor:
        settings = _settings(locals())
        others = None if relays is None else contents_of(relays)
        return verification_of(OpenedPlan(contents_of(plan), others, settings, monitor), monitor)


def mend(
    plan: Plan | Source,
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
    link_tests: Source | None = None,
    sensors: Source | None = None,
    method: str = "best",
    seed: int = 0,
    time_limit: float | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    partial: bool = False,
    redundancy: int | None = None,
    relay_spacing: float | str | None = None,
    max_hops: int | None = None,
    dem: PathLike | Sequence[PathLike] | None = None,
    sensor_height: float | str | None = None,
    relay_height: float | str | None = None,
    frequency: float | None = None,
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
    """Add the least that makes an installed plan valid, given link tests, edits or more sensors.

    `plan` is a `Plan` or the path of a saved one; its stored rules apply unless keywords override
    them. All its relays and gateways stay. It raises as `place` does.

        relaygis.mend("built.gpkg", link_tests="tests.csv").write("mended.gpkg")
    """
    with python_monitor() as monitor:
        settings = _settings(locals())
        opened = OpenedPlan(contents_of(plan), None, settings, monitor, sensors)
        with with_workers(settings.method) as how:
            return Plan(opened.mended(how, monitor))


def calibrate(
    walk: Source,
    *,
    radio: Radio | PathLike,
    protocol: str | None = None,
    gateways: Sources = None,
    gateway_id: str | Sequence[str] | None = None,
    device_id: str | Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    dem: PathLike | Sequence[PathLike] | None = None,
    buildings: Sources = None,
    height_column: str | None = None,
    sensor_height: float | str = 2.0,
    relay_height: float | str = 6.0,
    frequency: float | None = None,
    tx_power: float | None = None,
    relay_tx_power: float | None = None,
    sensitivity: float | None = None,
    sensor_gain: float | None = None,
    relay_gain: float | None = None,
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
        return read_and_calibrate(walk, locals() | {"column": columns}, monitor)[0]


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
        plan = relaygis.place("farm.gpkg", radio="wisun-us", dem="ground/dem.tif")
    """
    with python_monitor() as monitor:
        summary = read_and_fetch(sensors, locals(), monitor, logging.getLogger("relaygis").info)
        files = list(map(Path, summary["files"]))
        if summary["faults"]:
            raise ServiceError(" ".join(summary["faults"]), files)
        return files


def _settings(keywords: Mapping[str, Any]) -> Settings:
    """Return the settings of a call. A `Plan` may be given as `existing`, as a saved one may."""
    given = keywords["existing"]
    if given is None:
        return Settings.of(keywords)
    sources = given if isinstance(given, (list, tuple)) else [given]
    contents = [contents_of(source) for source in sources]
    plans = [one.layers for one in contents if isinstance(one, PlanContents)]
    others = [one for one in contents if not isinstance(one, PlanContents)]
    return replace(Settings.of({**keywords, "existing": others}), plans=plans)
