"""From the user's inputs to the core's survey, with every layer in the sensors' CRS."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Union

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..core.arrays import Ints, Points
from ..core.errors import InputError
from ..core.inputs.ids import id_text, mended_ids, point_ids
from ..core.inputs.points import holds_none, left_out, require_possible
from ..core.model.survey import Dem, Nodes, Shapes, Survey
from ..core.outputs.fields import free_names
from .crs import CrsLike, core_crs, crs_name, parse_crs, reproject
from .crs_checks import require_same_world, settle_crs, settle_layer
from .engines import require_engine
from .features import Features
from .layer import LINES, POINTS, POLYGONS, RawLayer, Request, Warn, find_name
from .read import read_layer
from .read.text import require_known
from .shapes import simple_parts, to_shapes
from .source import File, Source

Input = Union[File, pd.DataFrame]
Sources = Union[Source, Sequence[Source], None]
Ground = dict[str, list[Input]]  # by option

NODE_OPTIONS = ("gateways", "existing")
SHAPE_OPTIONS = {
    "sites": frozenset({POINTS, LINES}),
    "within": frozenset({POLYGONS}),
    "avoid": frozenset({POLYGONS}),
    "obstacles": frozenset({LINES, POLYGONS}),
}
DECIMAL_MARKS = {"point": ".", "comma": ","}
GROUND_OPTIONS = (*NODE_OPTIONS, *SHAPE_OPTIONS, "dem")


@dataclass(frozen=True)
class Reading:
    """The input options."""

    layer: str | None = None
    crs: CrsLike | None = None
    x_column: str | None = None
    y_column: str | None = None
    id_column: str | None = None
    engine: str = "pyogrio"
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        require_engine(self.engine)
        if self.crs is not None:
            parse_crs(self.crs)
        if self.encoding is not None:
            require_known(self.encoding)
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"--decimal is {self.decimal!r}. Choose one of: point, comma.")

    @property
    def for_every_input(self) -> dict[str, Any]:
        """Those that were given and that the ground files may need, to be stored with a plan."""
        given = {"crs": self.crs, "encoding": self.encoding, "decimal": self.decimal}
        return {name: str(value) for name, value in given.items() if value is not None}


def as_input(source: Source, layer: str | None = None) -> Input:
    if isinstance(source, gpd.GeoSeries):
        return gpd.GeoDataFrame(geometry=source)
    return source if isinstance(source, pd.DataFrame) else File.parse(source, layer)


def ground_inputs(options: Mapping[str, Any]) -> Ground:
    """The ground options that are in use, each with one input or several."""
    ground = {}
    for name in GROUND_OPTIONS:
        given = options.get(name)
        sources = given if isinstance(given, (list, tuple)) else [] if given is None else [given]
        if sources:
            ground[name] = [as_input(source) for source in sources]
    if "dem" in ground and [type(source) for source in ground["dem"]] != [File]:
        raise InputError("--dem takes the path of one raster. Merge tiles into one GeoTIFF first.")
    return ground


def paths_of(inputs: Iterable[Input]) -> list[Path]:
    return [source.path.absolute() for source in inputs if isinstance(source, File)]


@dataclass
class Reader:
    """Reads the inputs of one run, and keeps an account of them for its summary."""

    reading: Reading
    warn: Warn
    inputs: list[dict[str, Any]] = field(default_factory=list)
    rows_left_out: int = 0

    @property
    def account(self) -> dict[str, Any]:
        return {"rows_left_out": self.rows_left_out, "inputs": self.inputs}

    def request(self, source: Input, role: str) -> Request:
        given = self.reading
        origin = str(source) if isinstance(source, File) else f"the frame of {role}"
        kinds = SHAPE_OPTIONS.get(role, frozenset({POINTS}))
        request = Request(
            origin,
            self.warn,
            kinds,
            crs=given.crs,
            engine=given.engine,
            encoding=given.encoding,
            decimal=DECIMAL_MARKS.get(given.decimal or ""),
        )
        if role != "sensors":
            return request
        x, y, ids = given.x_column, given.y_column, given.id_column
        return replace(request, is_sensors=True, x_column=x, y_column=y, id_column=ids)

    def sensors(self, source: Input) -> tuple[Features, Nodes]:
        request = self.request(source, "sensors")
        features, rows = self.points(read_layer(source, request), request, "sensors")
        if request.id_column is None:
            return features, Nodes(features.coordinates)
        names = list(features.table.columns)
        column = find_name(request.id_column, names, f"{request.origin} has no column")
        ids = point_ids(id_texts(features.table[column]), rows, request.origin, column)
        return features, Nodes(features.coordinates, ids)

    def nodes(self, sources: Sequence[Input], role: str, crs: CRS | None) -> Features:
        """The points of all the sources, in `crs`."""
        layers = []
        for source in sources:
            request = self.request(source, role)
            features, _ = self.points(read_layer(source, request), request, role)
            layers.append(in_crs(features, crs, request.origin))
        tables = [layer.table for layer in layers] or [pd.DataFrame()]
        points = np.vstack([np.empty((0, 2)), *(layer.coordinates for layer in layers)])
        return Features(points, pd.concat(tables, ignore_index=True), crs)

    def points(
        self, layer: RawLayer, request: Request, role: str, *, may_be_empty: bool = False
    ) -> tuple[Features, Ints]:
        """One feature for each point of a layer, and the number of its row."""
        parts, owner = simple_parts(layer.geometry)
        is_point = shapely.get_type_id(parts) == shapely.GeometryType.POINT
        parts, owner = parts[is_point], owner[is_point]
        xyz = shapely.get_coordinates(parts, include_z=True)
        placed = ~np.isnan(xyz[:, :2]).any(axis=1)
        points, heights, owner = xyz[placed, :2], xyz[placed, 2], owner[placed]
        if not len(points) and not (may_be_empty or role == "relays"):
            raise holds_none(request.origin)
        self._leave_out(layer, owner, request, role)
        crs = self._settle(layer, points, layer.rows[owner], request, role)
        table = layer.table.iloc[owner].reset_index(drop=True)
        if np.nan_to_num(heights).any():  # plans are flat, so a height lives on as an attribute
            table[free_names(["z"], table.columns)[0]] = heights
        return Features(points, table, crs), layer.rows[owner]

    def survey(self, sensors: Nodes, crs: CRS | None, ground: Ground) -> Survey:
        """With the areas, lines and terrain. Gateways and existing relays are left to add."""
        shapes: dict[str, Any] = {
            name: self._shapes(ground[name], name, crs) for name in SHAPE_OPTIONS if name in ground
        }
        dem = self._dem(ground["dem"][0], crs) if "dem" in ground else None
        return Survey(core_crs(crs), sensors, dem=dem, **shapes)

    def _shapes(self, sources: Sequence[Input], role: str, crs: CRS | None) -> Shapes:
        everything = []
        for source in sources:
            request = self.request(source, role)
            layer = read_layer(source, request)
            parts, owner = simple_parts(layer.geometry)
            if not len(parts):
                raise holds_none(request.origin, request.wanted)
            self._leave_out(layer, owner, request, role)
            vertices, part = shapely.get_coordinates(parts, return_index=True)
            own = self._settle(layer, vertices, layer.rows[owner[part]], request, role)
            moved = _moved(vertices, own, crs, request.origin)
            everything.append(shapely.set_coordinates(parts.copy(), moved))
        return to_shapes(np.concatenate(everything))

    def _dem(self, source: Input, crs: CRS | None) -> Dem:
        from .dem import RasterDem

        dem = RasterDem(paths_of([source])[0], self.warn)
        own = settle_crs(dem.crs, self.request(source, "dem"))
        require_same_world(own, crs, str(source))
        dem.align(own, crs)
        self.inputs.append({"role": "dem", "source": str(source), "crs": crs_name(own)})
        return dem

    def _settle(
        self, layer: RawLayer, points: Points, rows: Ints, request: Request, role: str
    ) -> CRS | None:
        crs = settle_layer(layer, points, request)
        require_possible(core_crs(crs), points, rows, request.origin)
        account = {"role": role, "source": request.origin, "crs": crs_name(crs)}
        count = len(layer.rows) if role in SHAPE_OPTIONS else len(points)
        self.inputs.append({**account, "features": count, "columns": list(layer.columns)})
        return crs

    def _leave_out(self, layer: RawLayer, used: Ints, request: Request, role: str) -> None:
        unused = np.bincount(used, minlength=len(layer.rows)) == 0
        has_shape = shapely.get_dimensions(layer.geometry[unused]) > 0
        for lack, rows in (("position", ~has_shape), ("point, only a line or area", has_shape)):
            if rows.any():
                self.warn(left_out(request.origin, layer.rows[unused][rows], lack))
        if role == "sensors":
            self.rows_left_out += int(unused.sum())


def id_texts(column: pd.Series) -> list[str]:
    return [id_text(value) for value in column.astype(object).where(column.notna(), None)]


def node_ids(features: Features, prefix: str) -> list[str]:
    """Of a plan's layer, in which the user may have added and copied rows."""
    ids = id_texts(features.table.reindex(columns=["node_id"])["node_id"])
    return mended_ids(ids, prefix)


def in_crs(features: Features, crs: CRS | None, origin: str) -> Features:
    return Features(_moved(features.coordinates, features.crs, crs, origin), features.table, crs)


def _moved(points: Points, own: CRS | None, crs: CRS | None, origin: str) -> Points:
    require_same_world(own, crs, origin)
    moved = reproject(points, own, crs)
    if not np.isfinite(moved).all():
        raise InputError(
            f"Some of {origin} lies outside the sensors' CRS, {crs_name(crs)}. Check its own CRS, "
            "or clip it to the area."
        )
    return moved
