"""From the layers that a front end has read to a survey, all in the sensors' CRS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..model.options import SHAPE_OPTIONS
from ..model.survey import Crs, Nodes, Shapes, Survey
from .dem import Raster
from .ground import require_geometry
from .ids import mended_ids, point_ids
from .layer import Layer, points_of
from .points import find_name
from .region import Region
from .surface import Surface

SAME_MAST = 0.1  # metres between two records of one existing relay
SAME_MAST_DEGREES = 1e-6


def assemble(
    sensors: Layer,
    layers: Mapping[str, Sequence[Layer]],
    dem: Sequence[Raster] = (),
    id_column: str | None = None,
    *,
    keep_ids: bool,
    region: Region | None = None,
) -> Survey:
    """`layers` are by option, and the ground among them is clipped to the `region`.

    With `keep_ids`, a `node_id` field names the nodes, as in a plan. It always names existing
    relays that come from a plan, which have a `role` too.
    """
    crs, unit = sensors.crs, sensors.unit or 1.0
    nodes = _nodes([sensors], crs, unit, "S", keep_ids)
    if id_column is not None and sensors.rows is not None:
        column = find_name(id_column, list(sensors.fields), f"{sensors.origin} has no column")
        ids = point_ids(sensors.text(column), sensors.rows, sensors.origin, column)
        nodes = replace(nodes, ids=ids)
    ground: dict[str, Any] = {}
    for name in filter(layers.get, SHAPE_OPTIONS):
        if not any(one.is_partial for one in layers[name]):
            require_geometry(name, Shapes.joined([one.shapes for one in layers[name]]))
        moved = [
            region.clip(one) if region else (one.shapes.transformed(one.into(crs, unit)), False)
            for one in layers[name]
        ]
        ground[name] = Shapes.joined([shapes for shapes, _ in moved])
        if region and any(is_cut for _, is_cut in moved):
            ground["known_within"] = region.corners
    gateways = _nodes(layers.get("gateways", ()), crs, unit, "G", keep_ids)
    existing = _nodes(layers.get("existing", ()), crs, unit, "E", keep_ids)
    surface = Surface(dem, crs, unit, nodes.points[:1]) if dem else None
    return Survey(crs, nodes, gateways, existing, dem=surface, unit=unit, **ground)


def with_relays(survey: Survey, layer: Layer) -> tuple[Survey, Nodes]:
    """The survey with those relays whose role is `existing`, and the new relays."""
    relays = _nodes([layer], survey.crs, survey.unit, "R", keep_ids=True)
    is_old = np.array([role.lower() == "existing" for role in layer.text_or_blank("role")], bool)
    old, more = relays.only(is_old), survey.existing
    if len(old) and len(more):  # a relay that both name would pass for its own spare
        in_degrees = survey.crs and survey.crs.metres_per_unit is None
        apart = cKDTree(old.points).query(more.points)[0]
        more = more.only(apart > (SAME_MAST_DEGREES if in_degrees else SAME_MAST))
    ids = [name for part in (old, more) for name in part.ids or [""] * len(part)]
    existing = Nodes(np.vstack([old.points, more.points]), mended_ids(ids, "E"))
    return replace(survey, existing=existing), relays.only(~is_old)


def _nodes(
    layers: Sequence[Layer], crs: Crs | None, unit: float, prefix: str, keep_ids: bool
) -> Nodes:
    points = points_of(layers, crs, unit)
    ids: list[str] = []
    for layer in layers:
        is_named = keep_ids or (prefix == "E" and "role" in map(str.lower, layer.fields))
        ids += layer.text_or_blank("node_id") if is_named else [""] * len(layer.shapes.points)
    return Nodes(points, mended_ids(ids, prefix) if any(ids) else None)
