"""A plan: its layers, its summary, and the ways to save and draw it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np

from ..core.errors import InputError
from ..core.inputs.assemble import with_relays
from ..core.inputs.ids import unique_ids
from ..core.model.files import PathLike, local_path
from ..core.model.record import Record
from ..core.model.survey import Survey
from ..core.outputs.summary import describe_plan, headline
from ..gis.crs import lon_lat
from ..gis.features import Features, as_links, beside
from ..gis.inputs import Reader
from ..gis.layer import Reading, Warn
from ..gis.read import read_layer
from ..gis.saved.read import read_saved
from ..gis.saved.record import stored_ground
from ..gis.source import require_engine
from ..gis.write import require_format_for, write_plan
from .destinations import Destinations, save_figure
from .warnings import python_monitor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..report.scene import Scene


class Plan:
    """Relays and links for a layer of sensors. `relaygis.place` and `Plan.read` make one.

    The layers are GeoDataFrames in the sensors' CRS, each built when it is first used. What you
    change in them is what `write`, `plot` and `relaygis.verify` then use.
    """

    def __init__(
        self,
        layers: dict[str, Features],
        record: Record,
        engine: str = "pyogrio",
        survey: Survey | None = None,
        inputs: Sequence[Path] = (),
    ):
        self._layers = layers
        self._record = record
        self._engine = engine
        self._survey = survey
        self._inputs = inputs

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
            record = saved.record
            if saved.edited:
                layers, record = _as_edited(layers, record, monitor.warn)
        return cls(layers, record, engine, inputs=[path for _, path in record.files])

    @property
    def summary(self) -> dict[str, Any]:
        """The counts, bounds and rules, as `relaygis place --json` prints them."""
        return self._record.summary

    @cached_property
    def sensors(self) -> gpd.GeoDataFrame:
        return self._layers["sensors"].frame()

    @cached_property
    def relays(self) -> gpd.GeoDataFrame:
        return self._layers["relays"].frame()

    @cached_property
    def links(self) -> gpd.GeoDataFrame:
        return self._layers["links"].frame()

    @cached_property
    def gateways(self) -> gpd.GeoDataFrame | None:
        return self._layers["gateways"].frame() if "gateways" in self._layers else None

    def write(
        self,
        output: PathLike | None = None,
        *,
        plot: PathLike | None = None,
        report: PathLike | None = None,
        overwrite: bool = False,
        engine: str | None = None,
    ) -> list[Path]:
        """Save the plan, a map, an HTML report or several of them. Returns the files written.

        The extension of `output` chooses its format: .gpkg, .shp, .geojson, .kml, .kmz, .gpx, .csv.
        """
        if output is None and plot is None and report is None:
            raise InputError("There is nothing to write. Give a path, such as 'plan.gpkg'.")
        with python_monitor() as monitor:
            require_engine(engine or self._engine)
            outputs = Destinations.checked(
                output, plot, report, list(self._layers), self._inputs, overwrite, monitor.warn
            )
            return self._write(outputs, engine or self._engine, monitor.warn)

    def plot(self) -> Figure:
        """A map of the plan, as a matplotlib figure."""
        from ..report.map import draw

        with python_monitor() as monitor:
            return draw(self._scene(monitor.warn))

    def coverage(
        self,
        output: PathLike | None = None,
        *,
        cell_size: float | str | None = None,
        plot: PathLike | None = None,
        overwrite: bool = False,
    ) -> list[Path]:
        """Save a GeoTIFF of the best signal and its reliability, a map, or both. Needs a radio.

        Returns the files written.
        """
        options = {**locals(), "engine": self._engine}
        from .covering import write_coverage

        if output is None and plot is None:
            raise InputError("There is nothing to write. Give a path, such as 'coverage.tif'.")
        with python_monitor() as monitor:
            return list(map(Path, write_coverage(self, options, monitor)["files"]))

    def __repr__(self) -> str:
        return f"<Plan for {self.summary['sensors']:,} sensors: {headline(self.summary)}>"

    def __str__(self) -> str:
        return str(describe_plan(self.summary))

    def _write(self, outputs: Destinations, engine: str, warn: Warn) -> list[Path]:
        files = []
        if outputs.plan:
            require_format_for(outputs.plan.path, self._layers["sensors"])
            files += write_plan(outputs.plan, *self._current(warn), engine, warn)
        if outputs.plot:
            from ..report.map import draw

            files += save_figure(draw(self._scene(warn)), outputs.plot, warn)
        if outputs.report:
            from ..report.html import render

            page = render(self._scene(warn))
            files += outputs.report.save(lambda draft: draft.write_text(page, "utf-8"), warn)
        return files

    def _current(self, warn: Warn) -> tuple[dict[str, Features], Record]:
        """The layers with whatever the user has done to their frames, and a record to match."""
        layers = dict(self._layers)
        reader = Reader(Reading(crs=self._record.crs or "local"), warn)
        crs = layers["sensors"].crs
        for name in layers.keys() & vars(self).keys():
            frame = getattr(self, name)
            reading = reader.reading_for(frame, name)
            layer = read_layer(frame, reading)
            if name == "links":
                features = as_links(layer.geometry, layer.table, layer.crs).to_crs(crs)
            else:
                features = reader.points(layer, reading, name, may_be_empty=name != "sensors")
                features = features.in_crs(crs)
            table = beside(features.table[[]], features.table, name, warn)
            layers[name] = replace(features, table=table)
        if all(np.array_equal(layers[n].coordinates, self._layers[n].coordinates) for n in layers):
            return layers, self._record
        return _as_edited(layers, self._record, warn)

    def _scene(self, warn: Warn) -> Scene:
        from ..report.scene import Scene

        layers, record = self._current(warn)
        sensors = layers["sensors"]
        survey = self._survey
        if survey is None:
            reader = Reader(Reading(**record.reading), warn)
            nodes = {name: [layers[name]] for name in layers.keys() & {"gateways", "relays"}}
            ground = stored_ground(record)
            rules = record.rules
            survey = reader.survey(
                sensors, nodes, ground, keep_ids=False, rules=rules, record=record
            )
            survey = with_relays(survey, layers["relays"].as_layer(), rules)[0]
        frames = {name: features.frame() for name, features in layers.items()}
        return Scene(
            frames["sensors"],
            frames["relays"],
            frames["links"],
            frames.get("gateways"),
            record.summary,
            survey,
            record.rules,
        )


def _as_edited(
    layers: dict[str, Features], record: Record, warn: Warn
) -> tuple[dict[str, Features], Record]:
    """What was proved about a plan does not hold once it has been changed."""
    notice = (
        "The plan has been edited since it was made, so it is not known to be valid and its links "
        "may be out of date. Check it with verify."
    )
    warn(notice)
    layers = dict(layers)
    for name in layers.keys() - {"links"}:
        ids = unique_ids(layers[name].text("node_id"), name[0].upper())
        layers[name] = replace(layers[name], table=layers[name].table.assign(node_id=ids))
    relays = layers["relays"]
    lon, lat = lon_lat(relays.coordinates, relays.crs).T
    roles = relays.table.reindex(columns=["role"])["role"].astype(object).fillna("backbone")
    table = relays.table.assign(lon=lon, lat=lat, role=roles)
    unknown = ("valid", "guarantee", "declared_guarantee", "lower_bound", "paper_relays", "method")
    summary = record.summary | dict.fromkeys((*unknown, "longest_link_m", "least_margin_m"))
    summary |= {"sensors": len(layers["sensors"]), "relays": int((roles != "existing").sum())}
    summary |= {"expected_connected": None} if record.rules.radio else {}
    priced = {"cost", "cost_bound", "connected", "connected_bound", "bill"}
    summary |= dict.fromkeys(summary.keys() & priced)
    if record.rules.gateway_cost is not None:
        kinds = layers["gateways"].text("role") if "gateways" in layers else []
        summary["new_gateways"] = [kind.lower() for kind in kinds].count("new")
    summary |= {"optimal": False, "faults": [notice]}
    return layers | {"relays": replace(relays, table=table)}, replace(record, summary=summary)
