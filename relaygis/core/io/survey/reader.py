"""The inputs of one run, read into the tables that a survey is assembled from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...geometry.shapes import unwrapped_polygon
from ...model.arrays import Ints, Mask, Points
from ...model.crs import Crs, crs_name, local_unit, middle_of, on_earth
from ...model.errors import InputError, Warn, counted, name_rows
from ...model.files import File
from ...model.options import LAYER_OPTIONS, NODE_OPTIONS, OPTIONS, SHAPE_OPTIONS, SITE_OPTIONS
from ...model.rules import Rules
from ...model.survey import Shapes, Survey
from ..backend import Bounds, Held, Raster, Source
from ..fields import free_names
from ..geometry import NO_GEOMETRY, Geometry, from_wkb, to_wkb
from ..read import read_layer
from ..read.rasters import read_rasters
from ..reading import Reading
from ..record import Record
from ..table import Table
from .assemble import assemble
from .heights import Heights
from .region import Region, region_of
from .settle import require_agreement, settle_table, warn_of_ballpark
from .terms import require_columns

Sources = Mapping[str, Sequence[Source]]  # by option
Tables = dict[str, list[Table]]  # by role: an option, "sensors" or "relays"
NEAR_ZERO = 1.0  # degrees: with another point this near, 0°, 0° is a real place
# With nothing in them these would permit nothing, whereas any other layer can be done without.
NEVER_EMPTY = ("sensors", "gateways", "within", *SITE_OPTIONS)


@dataclass
class Reader:
    """The reader of a run's inputs. It keeps an account of them, for the summary."""

    reading: Reading
    warn: Warn
    inputs: list[dict[str, Any]] = field(default_factory=list)
    rows_left_out: int = 0
    ground: dict[Source, Table] = field(default_factory=dict)  # the shapes, as far as they are read
    _crs_is_needed: bool = True  # False while the sensors, and every input since, have their own

    @property
    def account(self) -> dict[str, Any]:
        return {"rows_left_out": self.rows_left_out, "inputs": self.inputs}

    def reading_for(self, source: Source, role: str) -> Reading:
        origin = source.name if isinstance(source, File) else source.origin
        kinds = OPTIONS[role].geometry if role in SHAPE_OPTIONS else ("points",)
        reading = replace(self.reading, layer=None, warn=self.warn, kinds=kinds)
        reading = replace(reading, origin=origin or f"the frame of {role}")
        if role == "sensors":
            return replace(reading, is_sensors=True)
        return replace(reading, x_column=None, y_column=None, id_column=None)

    def read_points(self, source: Source, role: str) -> Table:
        reading = self.reading_for(source, role)
        return self.points(read_layer(source, reading), reading, role)

    def points(
        self, table: Table, reading: Reading, role: str, *, may_be_empty: bool = False
    ) -> Table:
        """Return a row for each point of a table, in its settled CRS."""
        shapes, owners, z = table.geometry or NO_GEOMETRY
        kept = np.ones(len(shapes.points), dtype=bool)
        if reading.is_sensors or role in NODE_OPTIONS:
            kept = ~_at_null_island(table.declared or reading.given_crs, shapes.points)
        points = shapes.points[kept]
        used = owners[: len(kept)][kept]
        if not len(points) and not (may_be_empty or role == "relays"):
            self._do_without(table, reading, role)
        self._leave_out(table, used, reading, role)
        crs = self._settle(table, points, table.rows[used], reading, role)
        if role == "sensors" and crs and not crs.anchor:
            crs = crs.anchored(middle_of(points))
        table = replace(table.by_shape(Geometry(Shapes(points), used)), declared=crs)
        if z is not None and np.nan_to_num(z[kept]).any():  # plans are flat, so z is an attribute
            table.columns[free_names(["z"], table.columns)[0]] = z[kept]
        return replace(table, origin=reading.origin)

    def survey(
        self,
        nodes: Tables,
        ground: Sources,
        rules: Rules,
        *,
        keep_ids: bool = False,
        record: Record | None = None,
    ) -> Survey:
        """Return the survey of the nodes that are read, on the shapes and terrain of `ground`.

        The ground is read only as far as relays under these `rules` could have use for it. The
        `record` is that of the plan that the nodes come from.
        """
        layers = dict(nodes)
        [sensors] = layers.pop("sensors")
        reach = rules.relay_range
        region = region_of(sensors, layers, reach) if ground.keys() & SHAPE_OPTIONS else None
        for role in filter(ground.get, SHAPE_OPTIONS):
            layers[role] = [self.shapes(source, role, region, rules) for source in ground[role]]
            if role in SITE_OPTIONS:
                region = region_of(sensors, layers, reach)
        require_columns({"sensors": [sensors], **layers}, rules, record.rules if record else None)
        for role in filter(ground.get, SHAPE_OPTIONS):
            layers[role] = [table for table in layers[role] if len(table) or table.passed_over]
        dem = [tile for source in ground.get("dem", ()) for tile in self._dem(source)]
        if not self._crs_is_needed:
            require_agreement(sensors, self.reading)
        for layer in (one for many in layers.values() for one in many):
            if sensors.unit and layer.declared is None:
                self.warn(
                    f"{layer.origin} states no unit, so it is taken to be on the sensors' local "
                    f"grid, whose unit is {sensors.unit:.4g} m."
                )
        id_column = self.reading.id_column
        return assemble(sensors, layers, dem, id_column, keep_ids, region, rules, record)

    def shapes(self, source: Source, role: str, region: Region | None, rules: Rules) -> Table:
        """Return a row for each shape of a ground layer that may bear on the region."""
        reading = replace(self.reading_for(source, role), cost_column=rules.cost_column)

        def box_in(own: Crs | None) -> Bounds | None:
            own = reading.usable_crs(own)
            crs = on_earth(own) or on_earth(reading.given_crs)
            box = region.box_in(crs, local_unit(own)) if region else None
            return None if box is None else (box[0, 0], box[0, 1], box[1, 0], box[1, 1])

        table = read_layer(source, replace(reading, box_in=box_in))
        found = table.shapes.kinds
        # Sites that are points may lead far afield, and a layer of the wrong kind is refused.
        is_wrong = found and not set(found) & set(reading.kinds)
        if table.passed_over and (found != ["lines"] if role in SITE_OPTIONS else is_wrong):
            table = read_layer(source, reading)
        geometry = table.geometry or NO_GEOMETRY
        shapes = geometry.shapes
        if not (shapes.count or table.passed_over):
            self._do_without(table, reading, role)
        self._leave_out(table, geometry.owners, reading, role)
        rows = np.repeat(table.rows[geometry.owners], shapes.vertex_counts)
        crs = self._settle(table, shapes.vertices, rows, reading, role)
        table = table.by_shape(self._repaired(geometry, crs))
        self.ground[source] = replace(table, declared=crs)
        return self.ground[source]

    def _repaired(self, geometry: Geometry, crs: Crs | None) -> Geometry:
        """Return the geometry with each polygon that crosses itself mended, to have an inside."""
        shapes = geometry.shapes
        polygons = shapes.polygons
        if crs and crs.is_geographic:  # or one across 180° may only seem to cross itself
            polygons = [unwrapped_polygon(rings) for rings in polygons]
        wkb = list(to_wkb(Shapes(polygons=polygons)))
        mended = from_wkb(self.reading.backend.repaired(wkb))
        areas = mended.shapes.polygons
        others, own = np.split(geometry.owners, [shapes.count - len(polygons)])
        owners = np.append(others, own[mended.owners[mended.shapes.count - len(areas) :]])
        return Geometry(replace(shapes, polygons=areas), owners)

    def _dem(self, source: Source) -> list[Heights]:
        if isinstance(source, Held):
            raise InputError("--dem takes the path of a raster, or of each of its tiles.")
        reading = self.reading_for(source, "dem")
        rasters = [source] if isinstance(source, Raster) else read_rasters(source, reading)
        tiles = [Heights(raster, reading) for raster in rasters]
        self._crs_is_needed |= not all(tile.has_own_crs for tile in tiles)
        self.inputs.append({"role": "dem", "source": reading.origin, "crs": crs_name(tiles[0].crs)})
        return tiles

    def _do_without(self, table: Table, reading: Reading, role: str) -> None:
        """A layer with no rows is passed over. One with rows of no use is the wrong layer."""
        if len(table) or role in NEVER_EMPTY:
            raise reading.holds_none()
        self.warn(
            f"{reading.origin} is empty, or filtered to nothing, so it adds nothing to "
            f"{OPTIONS[role].flag}."
        )

    def _settle(
        self, table: Table, points: Points, rows: Ints, reading: Reading, role: str
    ) -> Crs | None:
        crs = settle_table(table, points, rows, reading)
        took_given = table.crs is None or crs is not table.declared
        self._crs_is_needed = took_given or (self._crs_is_needed and not reading.is_sensors)
        if reading.is_sensors or role in LAYER_OPTIONS:
            warn_of_ballpark(crs, points, reading)
        account = {"role": role, "source": reading.origin, "crs": crs_name(crs)}
        count = len(table) + table.passed_over if role in SHAPE_OPTIONS else len(points)
        self.inputs.append({**account, "features": count, "columns": list(table.position_columns)})
        return crs

    def _leave_out(self, table: Table, used: Ints, reading: Reading, role: str) -> None:
        shapes, owners, _ = table.geometry or NO_GEOMETRY
        unused = np.bincount(used, minlength=len(table)) == 0
        has_shape = np.bincount(owners[len(shapes.points) :], minlength=len(table)) > 0
        for lack, rows in (("position", ~has_shape), ("point, only a line or area", has_shape)):
            if len(numbers := table.rows[unused & rows]):
                self.warn(
                    f"Left out {counted(len(numbers), 'row')} of {reading.origin} with no {lack}: "
                    f"{name_rows(numbers)}."
                )
        if role == "sensors":
            self.rows_left_out += int(unused.sum())


def _at_null_island(crs: Crs | None, points: Points) -> Mask:
    """Return which points are alone at 0°, 0°, which a receiver saves when it has no fix."""
    zero: Mask = (points[:, 0] == 0) & (points[:, 1] == 0)
    zero &= crs is not None and crs.is_geographic
    if zero.all() or (zero.any() and np.abs(points[~zero]).max(axis=1).min() < NEAR_ZERO):
        zero[:] = False
    return zero
