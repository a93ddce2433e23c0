"""The inputs of one run, read into the layers from which the core assembles a survey."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Union

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..core.io.fields import free_names
from ..core.io.record import Record
from ..core.io.survey.assemble import assemble
from ..core.io.survey.crs import crs_label, middle_of, require_agreement
from ..core.io.survey.region import Region, region_of
from ..core.io.survey.surface import Raster
from ..core.io.table import Layer, at_null_island, holds_none, left_out, require_possible
from ..core.model.arrays import Ints, Points
from ..core.model.errors import InputError
from ..core.model.files import File
from ..core.model.options import LAYER_OPTIONS, NODE_OPTIONS, OPTIONS, SHAPE_OPTIONS, SITE_OPTIONS
from ..core.model.rules import Rules
from ..core.model.survey import Survey
from .crs import ProjCrs, anchored, core_crs, crs_name, local_unit, on_earth
from .crs_checks import settle_layer, warn_of_ballpark
from .features import Features, cell_texts
from .layer import KIND_NAMES, LINES, RawLayer, Reading, Warn
from .read import read_layer
from .shapes import simple_parts, to_shapes
from .source import Source

Input = Union[File, pd.DataFrame]
Sources = Union[Source, Sequence[Source], None]
InputsByOption = dict[str, list[Input]]  # by option

USUAL_RULES = Rules(1000.0)  # for which ground is read, where none are given


def as_input(source: Source, layer: str | None = None) -> Input:
    if isinstance(source, gpd.GeoSeries):
        return gpd.GeoDataFrame(geometry=source)
    return source if isinstance(source, pd.DataFrame) else File.parse(source, layer)


def paths_of(inputs: Iterable[Input]) -> list[Path]:
    return [source.path.absolute() for source in inputs if isinstance(source, File)]


@dataclass
class Reader:
    """The reader of a run's inputs. It keeps an account of them, for the summary."""

    reading: Reading
    warn: Warn
    inputs: list[dict[str, Any]] = field(default_factory=list)
    rows_left_out: int = 0
    _crs_is_needed: bool = True  # False while the sensors, and every input since, have their own

    @property
    def account(self) -> dict[str, Any]:
        return {"rows_left_out": self.rows_left_out, "inputs": self.inputs}

    def reading_for(self, source: Input, role: str) -> Reading:
        origin = str(source) if isinstance(source, File) else f"the frame of {role}"
        geometry = OPTIONS[role].geometry if role in SHAPE_OPTIONS else ("points",)
        kinds = frozenset(map(KIND_NAMES.index, geometry))
        reading = replace(self.reading, layer=None, origin=origin, warn=self.warn, kinds=kinds)
        if role == "sensors":
            return replace(reading, is_sensors=True)
        return replace(reading, x_column=None, y_column=None, id_column=None)

    def read_points(self, source: Input, role: str) -> Features:
        reading = self.reading_for(source, role)
        return self.points(read_layer(source, reading), reading, role)

    def points(
        self, layer: RawLayer, reading: Reading, role: str, *, may_be_empty: bool = False
    ) -> Features:
        """Return one feature for each point of a layer."""
        parts, owner = simple_parts(layer.geometry)
        is_point = shapely.get_type_id(parts) == shapely.GeometryType.POINT
        parts = parts[is_point]
        owner = owner[is_point]
        xyz = shapely.get_coordinates(parts, include_z=True)
        placed = ~(np.isnan(xyz[:, 0]) | np.isnan(xyz[:, 1]))
        if reading.is_sensors or role in NODE_OPTIONS:
            placed[placed] = ~at_null_island(
                core_crs(layer.crs or reading.given_crs), xyz[placed, :2]
            )
        points = xyz[placed, :2]
        heights = xyz[placed, 2]
        owner = owner[placed]
        if not len(points) and not (may_be_empty or role == "relays"):
            raise holds_none(reading.origin)
        self._leave_out(layer, owner, reading, role)
        crs = self._settle(layer, points, layer.rows[owner], reading, role)
        if role == "sensors":
            crs = anchored(crs, points)
        table = layer.table.iloc[owner].reset_index(drop=True)
        if np.nan_to_num(heights).any():  # plans are flat, so a height lives on as an attribute
            table[free_names(["z"], table.columns)[0]] = heights
        return Features(points, table, crs, reading.origin, layer.rows[owner])

    def survey(
        self,
        sensors: Features,
        nodes: dict[str, list[Features]],
        ground: InputsByOption,
        *,
        keep_ids: bool,
        rules: Rules = USUAL_RULES,
        record: Record | None = None,
    ) -> Survey:
        """Return the survey of the nodes that are read, on the shapes and terrain of `ground`.

        The ground is read only as far as relays under these `rules` could have use for it. The
        `record` is that of the plan that the nodes come from.
        """
        own = sensors.as_layer()
        crs = core_crs(sensors.crs)
        reach = rules.relay_range
        if crs:  # even with no choice of its own, another layer's CRS may have one
            own = replace(own, crs=ProjCrs(crs.crs, crs.anchor or middle_of(sensors.coordinates)))
        layers = {role: [one.as_layer() for one in many] for role, many in nodes.items()}
        region = region_of(own, layers, reach) if ground.keys() & SHAPE_OPTIONS else None
        for role in filter(ground.get, SHAPE_OPTIONS):
            layers[role] = [self._shapes(source, role, region, rules) for source in ground[role]]
            if role in SITE_OPTIONS:
                region = region_of(own, layers, reach)
        dem = [tile for source in ground.get("dem", ()) for tile in self._dem(source)]
        if not self._crs_is_needed:
            given = core_crs(self.reading.given_crs)
            local = self.reading.crs is not None and given is None
            require_agreement(crs, given, sensors.origin, local=local)
        self._warn_of_units(own, [one for many in layers.values() for one in many])
        return assemble(
            own,
            layers,
            dem,
            self.reading.id_column,
            keep_ids=keep_ids,
            region=region,
            rules=rules,
            record=record,
        )

    def _shapes(self, source: Input, role: str, region: Region | None, rules: Rules) -> Layer:
        reading = replace(self.reading_for(source, role), cost_column=rules.cost_column)

        def box_in(own: CRS | None) -> tuple[float, float, float, float] | None:
            crs = on_earth(own) or reading.given_crs
            box = region.box_in(core_crs(crs), local_unit(own)) if region else None
            return None if box is None else (box[0, 0], box[0, 1], box[1, 0], box[1, 1])

        layer = read_layer(source, replace(reading, box_in=box_in))
        parts, owner = simple_parts(layer.geometry)
        found = set(shapely.get_dimensions(parts).tolist())
        # Sites that are points may lead far afield, and a layer of the wrong kind is refused.
        needs_all = (
            found != {LINES} if role in SITE_OPTIONS else found and not found & reading.kinds
        )
        if layer.passed_over and needs_all:
            layer = read_layer(source, reading)
            parts, owner = simple_parts(layer.geometry)
        if not len(parts) and not layer.passed_over:
            raise holds_none(reading.origin, reading.wanted)
        self._leave_out(layer, owner, reading, role)
        vertices, part = shapely.get_coordinates(parts, return_index=True)
        crs = self._settle(layer, vertices, layer.rows[owner[part]], reading, role)
        shapes, sources = to_shapes(parts, in_degrees=bool(crs and crs.is_geographic))
        features = owner[sources]
        return Layer(
            reading.origin,
            core_crs(crs),
            shapes,
            layer.rows[features],
            list(layer.table.columns),
            lambda field: cell_texts(layer.table[field].iloc[features]),
            local_unit(crs),
            layer.passed_over > 0,
        )

    def _dem(self, source: Input) -> Sequence[Raster]:
        from .dem import read_rasters

        if not isinstance(source, File):
            raise InputError("--dem takes the path of a raster, or of each of its tiles.")
        tiles = read_rasters(source, self.reading_for(source, "dem"))
        self._crs_is_needed |= not all(tile.has_own_crs for tile in tiles)
        self.inputs.append({"role": "dem", "source": str(source), "crs": crs_label(tiles[0].crs)})
        return tiles

    def _warn_of_units(self, sensors: Layer, others: list[Layer]) -> None:
        for layer in others:
            if sensors.unit and layer.unit is None and layer.crs is None:
                self.warn(
                    f"{layer.origin} states no unit, so it is taken to be on the sensors' local "
                    f"grid, whose unit is {sensors.unit:.4g} m."
                )

    def _settle(
        self, layer: RawLayer, points: Points, rows: Ints, reading: Reading, role: str
    ) -> CRS | None:
        crs = settle_layer(layer, points, reading)
        require_possible(core_crs(crs), points, rows, reading.origin)
        took_given = on_earth(layer.crs) is None or crs is not layer.crs
        self._crs_is_needed = took_given or (self._crs_is_needed and not reading.is_sensors)
        if reading.is_sensors or role in LAYER_OPTIONS:
            warn_of_ballpark(crs, points, reading)
        account = {"role": role, "source": reading.origin, "crs": crs_name(crs)}
        count = len(layer.rows) + layer.passed_over if role in SHAPE_OPTIONS else len(points)
        self.inputs.append({**account, "features": count, "columns": list(layer.columns)})
        return crs

    def _leave_out(self, layer: RawLayer, used: Ints, reading: Reading, role: str) -> None:
        unused = np.bincount(used, minlength=len(layer.rows)) == 0
        has_shape = shapely.get_dimensions(layer.geometry[unused]) > 0
        for lack, rows in (("position", ~has_shape), ("point, only a line or area", has_shape)):
            if rows.any():
                self.warn(left_out(reading.origin, layer.rows[unused][rows], lack))
        if role == "sensors":
            self.rows_left_out += int(unused.sum())
