"""A plan: its layers, its summary, and the ways to save and draw it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np

from ..core.io.saved.current import fields_that_count
from ..core.io.show.summary import describe_plan, headline
from ..core.model.errors import InputError, RelayGISError
from ..core.model.files import PathLike, local_path
from ..core.model.monitor import Monitor
from ..core.model.wording import as_keywords
from ..gis.features import as_links, beside
from ..gis.inputs import Reader
from ..gis.layer import Reading, Warn
from ..gis.read import read_layer
from ..gis.saved.read import read_saved
from ..gis.source import Source, require_engine
from .contents import PlanContents
from .destinations import Destinations
from .runs import write_coverage

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plan:
    """A plan has relays and links for its sensors. `relaygis.place` and `Plan.read` make one.

    The layers are GeoDataFrames in the sensors' CRS, each built when it is first used. What you
    change in them is what `write`, `plot` and `relaygis.verify` then use.
    """

    def __init__(self, contents: PlanContents):
        self._contents = contents

    @classmethod
    def read(cls, path: PathLike, *, engine: str = "pyogrio") -> Plan:
        """Open a saved plan, in any format that `write` makes. It is not verified again."""
        with python_monitor() as monitor:
            saved = read_saved(local_path(path), Reader(Reading(engine=engine), monitor.warn))
            if saved.record is None:
                raise InputError(
                    f"{path} has lost the rules that were stored with it. Read its layers with "
                    "geopandas, or check it with verify and a sensor range."
                )
            layers = saved.layers | {"links": saved.links()}
            paths = [file for _, file in saved.record.files]
            contents = PlanContents(layers, saved.record, engine, paths, edited=saved.edited)
            return cls(contents.as_unchecked(monitor.warn))

    @property
    def summary(self) -> dict[str, Any]:
        """Return the counts, bounds and rules, as `relaygis place --json` prints them."""
        return self._contents.record.summary

    @cached_property
    def sensors(self) -> gpd.GeoDataFrame:
        return self._contents.layers["sensors"].frame()

    @cached_property
    def relays(self) -> gpd.GeoDataFrame:
        return self._contents.layers["relays"].frame()

    @cached_property
    def links(self) -> gpd.GeoDataFrame:
        return self._contents.layers["links"].frame()

    @cached_property
    def gateways(self) -> gpd.GeoDataFrame | None:
        gateways = self._contents.layers.get("gateways")
        return None if gateways is None else gateways.frame()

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
            engine = engine or self._contents.engine
            require_engine(engine)
            layers = list(self._contents.layers)
            outputs = Destinations.checked(
                output, plot, report, layers, self._contents.paths, overwrite, monitor.warn
            )
            contents = self._current(monitor.warn).as_unchecked(monitor.warn)
            return replace(contents, engine=engine).write(outputs, monitor.warn)

    def plot(self) -> Figure:
        """Return a map of the plan, as a matplotlib figure."""
        from ..report.map import draw

        with python_monitor() as monitor:
            contents = self._current(monitor.warn).as_unchecked(monitor.warn)
            return draw(contents.scene(monitor.warn))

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
        options = {**locals(), "engine": self._contents.engine}
        if output is None and plot is None:
            raise InputError("There is nothing to write. Give a path, such as 'coverage.tif'.")
        with python_monitor() as monitor:
            summary = write_coverage(contents_of(self), options, monitor)
        return list(map(Path, summary["files"]))

    def __repr__(self) -> str:
        return f"<Plan for {self.summary['sensors']:,} sensors: {headline(self.summary)}>"

    def __str__(self) -> str:
        return str(describe_plan(self.summary))

    def _current(self, warn: Warn) -> PlanContents:
        """Return the contents with whatever the user has done to the frames."""
        contents = self._contents
        layers = dict(contents.layers)
        reader = Reader(Reading(crs=contents.record.crs or "local"), warn)
        crs = layers["sensors"].crs
        edited = []
        for name, before in contents.layers.items():
            if name not in vars(self):  # its frame was never built
                continue
            frame = getattr(self, name)
            reading = reader.reading_for(frame, name)
            layer = read_layer(frame, reading)
            if name == "links":
                features = as_links(layer.geometry, layer.table, layer.crs).to_crs(crs)
            else:
                features = reader.points(layer, reading, name, may_be_empty=name != "sensors")
                features = features.in_crs(crs)
            table = beside(features.table[[]], features.table, name, warn)
            layers[name] = replace(features, table=table).of_plan(name, contents.record)
            is_moved = not np.array_equal(features.coordinates, before.coordinates)
            fields = fields_that_count(before.as_layer(), contents.record.rules)
            if is_moved or any(features.text(one) != before.text(one) for one in fields):
                edited.append(name)
        return replace(contents, layers=layers, edited=edited)


def contents_of(given: Plan | Source) -> PlanContents | Source:
    """Return what a `Plan` now holds, to be checked. Any other input is returned as it is."""
    if isinstance(given, Plan):
        return given._current(lambda _notice: None)
    return given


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
