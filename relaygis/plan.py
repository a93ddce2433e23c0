"""A plan: its layers, its summary, and the ways to save and draw it. And the verdict on one."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .backend import Wheels
from .backend.frames import as_frame, held
from .core.io.fields import beside
from .core.io.read import read_layer
from .core.io.saved.contents import PlanContents
from .core.io.saved.current import fields_that_count
from .core.io.saved.read import read_plan
from .core.io.show.summary import describe_plan, describe_verification, headline
from .core.io.survey.reader import Reader
from .core.io.table import as_links
from .core.model.crs import LOCAL
from .core.model.errors import InputError, RelayGISError, Warn
from .core.model.files import PathLike, local_path
from .core.model.monitor import Monitor
from .core.model.results import Summary
from .core.model.wording import as_keywords
from .core.runs.opened import OpenedPlan
from .core.runs.settings import Settings
from .report.files import PlanFiles, save_coverage, scene_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plan:
    """A plan has relays and links for its sensors. `relaygis.place` and `Plan.read` make one.

    The layers are GeoDataFrames in the sensors' CRS, each built when it is first used. What you
    change in them is what `write`, `plot` and `relaygis.verify` then use.
    """

    def __init__(self, contents: PlanContents, settings: Settings):
        self._contents = contents
        self._engine = settings.options.get("engine")

    @classmethod
    def read(cls, path: PathLike, *, engine: str = "pyogrio") -> Plan:
        """Open a saved plan, in any format that `write` makes. It is not verified again."""
        with python_monitor() as monitor:
            settings = settings_of({"engine": engine})
            saved = read_plan(local_path(path), Reader(settings.reading, monitor.warn))
            contents = replace(saved, links=saved.layers["links"], stored=saved.record)
            return cls(contents.as_unchecked(monitor.warn), settings)

    @property
    def summary(self) -> dict[str, Any]:
        """Return the counts, bounds and rules, as `relaygis place --json` prints them."""
        return self._contents.record.summary

    @cached_property
    def sensors(self) -> gpd.GeoDataFrame:
        return as_frame(self._contents.layers["sensors"])

    @cached_property
    def relays(self) -> gpd.GeoDataFrame:
        return as_frame(self._contents.layers["relays"])

    @cached_property
    def links(self) -> gpd.GeoDataFrame:
        return as_frame(self._contents.layers["links"])

    @cached_property
    def gateways(self) -> gpd.GeoDataFrame | None:
        gateways = self._contents.layers.get("gateways")
        return None if gateways is None else as_frame(gateways)

    def write(
        self,
        output: PathLike | None = None,
        *,
        plot: PathLike | None = None,
        report: PathLike | None = None,
        overwrite: bool = False,
        engine: str | None = None,
    ) -> list[Path]:
        """Save the plan, a map, an HTML report or several of them, and return the files.

        The extension of `output` chooses its format: .gpkg, .shp, .geojson, .kml, .kmz, .gpx, .csv.
        """
        if output is None and plot is None and report is None:
            raise InputError("There is nothing to write. Give a path, such as 'plan.gpkg'.")
        with python_monitor() as monitor:
            settings = settings_of(locals() | {"self": None, "engine": engine or self._engine})
            contents = self._current(monitor.warn).as_unchecked(monitor.warn)
            files = PlanFiles(
                settings, contents.nodes["sensors"], list(contents.layers), contents.paths
            )
            return files.save(contents, monitor.warn)

    def plot(self) -> Figure:
        """Return a map of the plan, as a matplotlib figure."""
        from .report.map import draw

        with python_monitor() as monitor:
            contents = self._current(monitor.warn).as_unchecked(monitor.warn)
            return draw(scene_of(contents, settings_of({"engine": self._engine}), monitor.warn))

    def coverage(
        self,
        output: PathLike | None = None,
        *,
        cell_size: float | str | None = None,
        plot: PathLike | None = None,
        overwrite: bool = False,
    ) -> list[Path]:
        """Save a GeoTIFF of the best signal and its reliability, a map, or both.

        The plan needs a radio. Return the files that were written.
        """
        if output is None and plot is None:
            raise InputError("There is nothing to write. Give a path, such as 'coverage.tif'.")
        with python_monitor() as monitor:
            settings = settings_of(locals() | {"engine": self._engine})
            summary = save_coverage(settings.options["self"], settings, monitor)
        return list(map(Path, summary["files"]))

    def __repr__(self) -> str:
        return f"<Plan for {self.summary['sensors']:,} sensors: {headline(self.summary)}>"

    def __str__(self) -> str:
        return str(describe_plan(self.summary))

    def _current(self, warn: Warn) -> PlanContents:
        """Return the contents with whatever the user has done to the frames."""
        contents = self._contents
        layers = dict(contents.layers)
        crs = layers["sensors"].declared
        reader = Reader(settings_of({"crs": crs or LOCAL}).reading, warn)
        edited = []
        for name in layers.keys() & vars(self):  # of those, a frame was built
            source = held(getattr(self, name))
            reading = reader.reading_for(source, name)
            table = read_layer(source, reading)
            if name == "links":
                table = replace(as_links(table), declared=table.declared or crs)
            else:
                table = reader.points(table, reading, name, may_be_empty=name != "sensors")
            table = replace(table.in_crs(crs), columns=beside({}, table.columns, name, warn))
            before = layers[name]
            layers[name] = table.of_plan(name, contents.record)
            fields = fields_that_count(before, contents.record.rules)
            is_changed = any(
                one not in table.columns or table.text(one) != before.text(one) for one in fields
            )
            if is_changed or not np.array_equal(table.places, before.places):
                edited.append(name)
        links = layers.pop("links")
        return replace(contents, nodes=layers, links=links, edited=sorted(edited))


@dataclass(frozen=True)
class Verification:
    """This says whether a plan meets its rules. `cut_off` holds the ids of sensors that fail."""

    valid: bool
    cut_off: list[str]
    summary: Summary = field(repr=False)
    _run: tuple[OpenedPlan, Settings] | None = field(default=None, repr=False, compare=False)

    @cached_property
    def plan(self) -> Plan:
        """Return the plan that was checked, valid or not, with its links and fields rebuilt."""
        if self._run is None:
            raise InputError("Only the result of relaygis.verify has a plan.")
        opened, settings = self._run
        with python_monitor() as monitor:
            monitor.warnings += self.summary["warnings"]
            plan = Plan(opened.rebuilt(monitor), settings)
            del monitor.warnings[: len(self.summary["warnings"])]  # those have been given
        return plan

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return str(describe_verification(self.summary))

    def __reduce__(self) -> tuple[type[Verification], tuple[bool, list[str], Summary]]:
        """A pickle holds the verdict, and not the open inputs."""
        return Verification, (self.valid, self.cut_off, self.summary)


def settings_of(keywords: Mapping[str, Any]) -> Settings:
    options = {name: as_input(value) for name, value in keywords.items()}
    return Settings(options, Wheels(keywords.get("engine")))


def as_input(given: Any) -> Any:
    """Return frames and plans as the core takes them, and anything else as it is."""
    if isinstance(given, list) or (isinstance(given, tuple) and not any(map(callable, given))):
        return list(map(as_input, given))
    if isinstance(given, Plan):
        return given._current(lambda _notice: None)
    return held(given) if isinstance(given, (pd.DataFrame, gpd.GeoSeries)) else given


@contextmanager
def python_monitor() -> Iterator[Monitor]:
    """Yield a monitor whose warnings are raised at the end, where the public function was called.

    Its warnings and errors name options as the library's keywords.
    """
    monitor = Monitor(wording=as_keywords)
    try:
        yield monitor
    except RelayGISError as error:
        error.args = (as_keywords(str(error)),)
        raise
    finally:
        for message in monitor.warnings:
            warnings.warn(message, stacklevel=4)
