"""From the layers that a front end has read to a survey, all in the sensors' CRS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Ints, no_points
from ..model.options import SHAPE_OPTIONS
from ..model.survey import Crs, Nodes, Shapes, Survey
from .crs import into_sensors_crs
from .dem import Raster
from .ids import mended_ids, point_ids
from .points import find_name

SAME_MAST = 0.1  # metres between two records of one existing relay
SAME_MAST_DEGREES = 1e-6


@dataclass(frozen=True, eq=False)
class Layer:
    """One vector input, still in its own CRS. `origin` names it in messages."""

    origin: str
    crs: Crs | None
    shapes: Shapes
    rows: Ints | None = None  # of each point, as the user would count them
    fields: Sequence[str] = ()
    text: Callable[[str], list[str]] = lambda _field: []  # a field's value at each point

    def text_or_blank(self, name: str) -> list[str]:
        found = [field for field in self.fields if field.lower() == name]
        return self.text(max(found)) if found else [""] * len(self.shapes.points)


def assemble(
    sensors: Layer,
    layers: Mapping[str, Sequence[Layer]],
    dem: Raster | None = None,
    id_column: str | None = None,
    *,
    keep_ids: bool,
) -> Survey:
    """`layers` are by option. With `keep_ids`, a `node_id` field names the nodes, as in a plan."""
    crs = sensors.crs
    nodes = _nodes([sensors], crs, "S", keep_ids)
    if id_column is not None and sensors.rows is not None:
        column = find_name(id_column, list(sensors.fields), f"{sensors.origin} has no column")
        ids = point_ids(sensors.text(column), sensors.rows, sensors.origin, column)
        nodes = replace(nodes, ids=ids)
    if dem:
        dem.align(crs)
    shapes = {name: _merged(layers[name], crs) for name in SHAPE_OPTIONS if layers.get(name)}
    gateways = _nodes(layers.get("gateways", ()), crs, "G", keep_ids)
    existing = _nodes(layers.get("existing", ()), crs, "E", keep_ids)
    return Survey(crs, nodes, gateways, existing, dem=dem, **shapes)


def with_relays(survey: Survey, layer: Layer) -> tuple[Survey, Nodes]:
    """The survey with those relays whose role is `existing`, and the new relays."""
    relays = _nodes([layer], survey.crs, "R", keep_ids=True)
    is_old = np.array([role.lower() == "existing" for role in layer.text_or_blank("role")], bool)
    old, more = relays.only(is_old), survey.existing
    if len(old) and len(more):  # a relay that both name would pass for its own spare
        in_degrees = survey.crs and survey.crs.metres_per_unit is None
        apart = cKDTree(old.points).query(more.points)[0]
        more = more.only(apart > (SAME_MAST_DEGREES if in_degrees else SAME_MAST))
    ids = [name for part in (old, more) for name in part.ids or [""] * len(part)]
    existing = Nodes(np.vstack([old.points, more.points]), mended_ids(ids, "E"))
    return replace(survey, existing=existing), relays.only(~is_old)


def _nodes(layers: Sequence[Layer], crs: Crs | None, prefix: str, keep_ids: bool) -> Nodes:
    points = _merged(layers, crs).points
    ids = [name for layer in layers if keep_ids for name in layer.text_or_blank("node_id")]
    return Nodes(points, mended_ids(ids, prefix) if any(ids) else None)


def _merged(layers: Sequence[Layer], crs: Crs | None) -> Shapes:
    moved = [one.shapes.transformed(into_sensors_crs(one.crs, crs, one.origin)) for one in layers]
    return Shapes(
        np.vstack([no_points(), *(shapes.points for shapes in moved)]),
        [line for shapes in moved for line in shapes.lines],
        [polygon for shapes in moved for polygon in shapes.polygons],
    )
