"""Reads the inputs of one run into the layers from which the core assembles a survey."""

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

from ..core.arrays import Ints, Points
from ..core.inputs.assemble import Layer, assemble
from ..core.inputs.crs import crs_label
from ..core.inputs.dem import Raster
from ..core.inputs.points import holds_none, left_out, require_possible
from ..core.model.files import File
from ..core.model.options import NODE_OPTIONS, OPTIONS, SHAPE_OPTIONS
from ..core.model.survey import Survey
from ..core.outputs.fields import free_names
from .crs import core_crs, crs_name
from .crs_checks import settle_layer
from .features import Features
from .layer import KIND_NAMES, RawLayer, Reading, Warn
from .read import read_layer
from .shapes import simple_parts, to_shapes
from .source import Source

Input = Union[File, pd.DataFrame]
Sources = Union[Source, Sequence[Source], None]
Inputs = dict[str, list[Input]]  # by option


def as_input(source: Source, layer: str | None = None) -> Input:
    if isinstance(source, gpd.GeoSeries):
        return gpd.GeoDataFrame(geometry=source)
    return source if isinstance(source, pd.DataFrame) else File.parse(source, layer)


def paths_of(inputs: Iterable[Input]) -> list[Path]:
    return [source.path.absolute() for source in inputs if isinstance(source, File)]


@dataclass
class Reader:
    """It keeps an account of what it has read, for the run's summary."""

    reading: Reading
    warn: Warn
    inputs: list[dict[str, Any]] = field(default_factory=list)
    rows_left_out: int = 0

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

    def read_nodes(self, ground: Inputs) -> dict[str, list[Features]]:
        """The gateways and the existing relays among the ground options."""
        roles = (role for role in NODE_OPTIONS if role in ground)
        return {role: [self.read_points(one, role) for one in ground[role]] for role in roles}

    def points(
        self, layer: RawLayer, reading: Reading, role: str, *, may_be_empty: bool = False
    ) -> Features:
        """One feature for each point of a layer."""
        parts, owner = simple_parts(layer.geometry)
        is_point = shapely.get_type_id(parts) == shapely.GeometryType.POINT
        parts, owner = parts[is_point], owner[is_point]
        xyz = shapely.get_coordinates(parts, include_z=True)
        placed = ~np.isnan(xyz[:, :2]).any(axis=1)
        points, heights, owner = xyz[placed, :2], xyz[placed, 2], owner[placed]
        if not len(points) and not (may_be_empty or role == "relays"):
            raise holds_none(reading.origin)
        self._leave_out(layer, owner, reading, role)
        crs = self._settle(layer, points, layer.rows[owner], reading, role)
        table = layer.table.iloc[owner].reset_index(drop=True)
        if np.nan_to_num(heights).any():  # plans are flat, so a height lives on as an attribute
            table[free_names(["z"], table.columns)[0]] = heights
        return Features(points, table, crs, reading.origin, layer.rows[owner])

    def survey(
        self, sensors: Features, nodes: dict[str, list[Features]], ground: Inputs, *, keep_ids: bool
    ) -> Survey:
        """The nodes that are already read, on the areas, lines and terrain of `ground`."""
        layers = {role: [one.as_layer() for one in many] for role, many in nodes.items()}
        for role in SHAPE_OPTIONS:
            layers[role] = [self._shapes(source, role) for source in ground.get(role, ())]
        dem = self._dem(ground["dem"][0]) if "dem" in ground else None
        return assemble(sensors.as_layer(), layers, dem, self.reading.id_column, keep_ids=keep_ids)

    def _shapes(self, source: Input, role: str) -> Layer:
        reading = self.reading_for(source, role)
        layer = read_layer(source, reading)
        parts, owner = simple_parts(layer.geometry)
        if not len(parts):
            raise holds_none(reading.origin, reading.wanted)
        self._leave_out(layer, owner, reading, role)
        vertices, part = shapely.get_coordinates(parts, return_index=True)
        crs = self._settle(layer, vertices, layer.rows[owner[part]], reading, role)
        return Layer(reading.origin, core_crs(crs), to_shapes(parts))

    def _dem(self, source: Input) -> Raster:
        from .dem import RasterDem

        dem = RasterDem(paths_of([source])[0], self.reading_for(source, "dem"))
        self.inputs.append({"role": "dem", "source": str(source), "crs": crs_label(dem.crs)})
        return dem

    def _settle(
        self, layer: RawLayer, points: Points, rows: Ints, reading: Reading, role: str
    ) -> CRS | None:
        crs = settle_layer(layer, points, reading)
        require_possible(core_crs(crs), points, rows, reading.origin)
        account = {"role": role, "source": reading.origin, "crs": crs_name(crs)}
        count = len(layer.rows) if role in SHAPE_OPTIONS else len(points)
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
