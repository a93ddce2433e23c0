"""Point and link layers as arrays. Geometry objects are large, so they are made only on demand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..core.io.fields import free_names, link_lines, renamed
from ..core.io.record import Record
from ..core.io.table import Layer
from ..core.model.arrays import Floats, Ints, Mask
from ..core.model.errors import InputError
from ..core.model.ids import id_text
from ..core.model.survey import Shapes
from .crs import WGS84, core_crs, local_unit, lon_lat, reproject
from .layer import Geometries, Warn

PLAN_FIELDS = "relaygis_fields"  # the key, among a frame's `attrs`, of a plan's own fields


@dataclass(frozen=True, eq=False)
class Features:
    """A layer of points, whose `coordinates` are (n, 2), or of links, whose are (n, 2, 2)."""

    coordinates: Floats
    table: pd.DataFrame
    crs: CRS | None
    origin: str = ""  # names a layer that was read, in messages
    rows: Ints | None = None  # of each point in it
    recorded_fields: Sequence[str] | None = None  # that its plan's record lists, if it has one
    record: Record | None = None

    def __len__(self) -> int:
        return len(self.coordinates)

    @property
    def geometry_type(self) -> str:
        return "Point" if self.coordinates.ndim == 2 else "LineString"

    def geometry(self, rows: slice = slice(None)) -> Geometries:
        make = shapely.points if self.coordinates.ndim == 2 else shapely.linestrings
        return np.asarray(make(self.coordinates[rows]), dtype=object)

    def frame(self) -> gpd.GeoDataFrame:
        frame = gpd.GeoDataFrame(self.table.copy(), geometry=self.geometry(), crs=self.crs)
        if self.recorded_fields is not None:
            frame.attrs[PLAN_FIELDS] = list(self.recorded_fields)
        return frame

    def only(self, kept: Mask) -> Features:
        table = self.table[kept].reset_index(drop=True)
        return replace(self, coordinates=self.coordinates[kept], table=table, rows=None)

    def of_plan(self, name: str, record: Record | None) -> Features:
        """Return the features as this layer of the plan that has the record, if any."""
        return replace(self, recorded_fields=record.fields[name], record=record) if record else self

    def as_layer(self) -> Layer:
        return Layer(
            self.origin,
            core_crs(self.crs),
            Shapes(self.coordinates),
            self.rows,
            list(self.table.columns),
            self.text,
            local_unit(self.crs),
            recorded_fields=self.recorded_fields,
            record=self.record,
        )

    def text(self, field: str) -> list[str]:
        """Return a field's values, as ids. They are blank if there is no such field."""
        return cell_texts(self.table.reindex(columns=[field])[field])

    def in_crs(self, sensors: CRS | None) -> Features:
        """Return the points in the sensors' CRS, and refuse them if they have no place there."""
        transform = self.as_layer().into(core_crs(sensors), local_unit(sensors) or 1.0)
        return replace(self, coordinates=transform(self.coordinates), crs=sensors)

    def to_crs(self, crs: CRS | None) -> Features:
        """Return the features in another CRS.

        In WGS 84, longitudes end up within ±180, as KML, GPX and GeoJSON require.
        """
        if crs is WGS84 and local_unit(self.crs):
            raise InputError(
                "The plan is on a local grid, and this format holds only longitude and latitude. "
                "Write it as .gpkg, .shp or .csv."
            )
        points = self.coordinates.reshape(-1, 2)
        points = lon_lat(points, self.crs) if crs is WGS84 else reproject(points, self.crs, crs)
        if self.coordinates.ndim == 3:
            points = link_lines(points, np.arange(len(points)).reshape(-1, 2), core_crs(crs))
        return replace(self, coordinates=points, crs=crs)


def cell_texts(column: pd.Series) -> list[str]:
    return [id_text(value) for value in column.astype(object).where(column.notna(), None)]


def as_links(geometry: Geometries, table: pd.DataFrame, crs: CRS | None) -> Features:
    """Return each line's first and last vertex.

    A link that was cut at 180° becomes one line again.
    """
    vertices, line = shapely.get_coordinates(geometry, return_index=True)
    drawn, first, count = np.unique(line, return_index=True, return_counts=True)
    lines = link_lines(vertices, np.column_stack([first, first + count - 1]), core_crs(crs))
    return Features(lines, table.iloc[drawn].reset_index(drop=True), crs)


def beside(ours: pd.DataFrame, theirs: pd.DataFrame, layer: str, warn: Warn) -> pd.DataFrame:
    """Return our columns and then the user's, renaming any of theirs with a name like ours.

    If it has the same values too, as when a plan's sensors are planned again, one copy is enough.
    """
    same = [name for name in ours if name in theirs and _equal(ours[name], theirs[name])]
    theirs = theirs.drop(columns=same)
    old = list(theirs.columns)
    new = free_names(old, [*ours.columns, "geometry"])
    if new != old:
        warn(renamed(layer, old, new, "their names are taken"))
    return pd.concat([ours, theirs.set_axis(new, axis=1)], axis=1)


def _equal(one: pd.Series, other: pd.Series) -> bool:
    return bool(other.notna().all()) and one.tolist() == other.tolist()
