"""From the layers that a front end has read to a survey, all in the sensors' CRS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Mask, Points
from ..model.options import SHAPE_OPTIONS
from ..model.record import Record
from ..model.rules import Rules
from ..model.survey import Crs, Nodes, Shapes, Survey
from .dem import Raster, Surface
from .ground import require_geometry
from .ids import point_ids, unique_ids
from .layer import Layer, find_name, points_of
from .region import Region
from .terms import heights_of, require_columns, with_terms

SAME_MAST = 0.1  # metres between two records of one existing relay
SAME_MAST_DEGREES = 1e-6
YES = ("true", "t", "yes", "y", "1")
NO_RULES = Rules(1.0)  # for a survey whose columns are not read


def assemble(
    sensors: Layer,
    layers: Mapping[str, Sequence[Layer]],
    dem: Sequence[Raster] = (),
    id_column: str | None = None,
    *,
    keep_ids: bool,
    region: Region | None = None,
    rules: Rules = NO_RULES,
    record: Record | None = None,
) -> Survey:
    """Return the survey of the sensors and the `layers`, which are by option.

    The ground among them is clipped to the `region`.

    With `keep_ids`, the layers are read as a plan's: `node_id` names the nodes, `role` tells new
    gateways, and `connected` marks sensors. Existing relays that come from a plan always keep their
    ids. The `rules` name the columns of costs and heights; the `record` is that of the plan that
    the nodes come from, if it is known.
    """
    crs = sensors.crs
    unit = sensors.unit or 1.0
    stored = record.rules if record else None
    require_columns({"sensors": [sensors], **layers}, rules, stored)
    nodes = _nodes([sensors], crs, unit, "S", keep_ids, rules)
    if id_column is not None and sensors.rows is not None:
        column = find_name(id_column, list(sensors.fields), f"{sensors.origin} has no column")
        ids = point_ids(sensors.text(column), sensors.rows, sensors.origin, column)
        nodes = replace(nodes, ids=ids)
    more: dict[str, Any] = {}
    for name in filter(layers.get, SHAPE_OPTIONS):
        if not any(one.is_partial for one in layers[name]):
            require_geometry(name, Shapes.joined([one.shapes for one in layers[name]]))
        parts = []
        for layer in (with_terms(one, name, rules) for one in layers[name]):
            if region is None:
                parts.append(layer.shapes.transformed(layer.into(crs, unit)))
                continue
            shapes, is_cut = region.clip(layer)
            parts.append(shapes)
            if is_cut:
                more["known_within"] = region.corners
        more[name] = Shapes.joined(parts)
    if keep_ids and rules.gateway_cost is not None:
        roles = [role for one in layers.get("gateways", ()) for role in one.text_or_blank("role")]
        more["new_gateways"] = [row for row, role in enumerate(roles) if role.lower() == "new"]
    if keep_ids and rules.budget is not None and (record is None or record.marks_connected):
        more["promised"] = np.isin(np.char.lower(sensors.text_or_blank("connected")), YES)
    gateways = _nodes(
        layers.get("gateways", ()),
        crs,
        unit,
        "G",
        keep_ids,
        rules,
        stored,
        more.get("new_gateways", ()),
    )
    existing = _nodes(layers.get("existing", ()), crs, unit, "E", keep_ids, rules)
    surface = Surface(dem, crs, unit, nodes.points[:1]) if dem else None
    return Survey(crs, nodes, gateways, existing, dem=surface, unit=unit, **more)


def with_relays(
    survey: Survey, layer: Layer, rules: Rules = NO_RULES, record: Record | None = None
) -> tuple[Survey, Nodes]:
    """Return the survey with those relays whose role is `existing`, and the new relays."""
    is_old = layer.has_role("existing")
    are_new = np.flatnonzero(~is_old).tolist()
    stored = record.rules if record else None
    relays = _nodes([layer], survey.crs, survey.unit, "R", True, rules, stored, are_new)
    old = relays.only(is_old)
    more = survey.existing
    if len(old) and len(more):  # a relay that both name would pass for its own spare
        more = more.only(is_apart(more.points, old.points, survey.crs))
    ids = [name for part in (old, more) for name in part.ids or [""] * len(part)]
    heights = np.append(old.own_heights, more.own_heights)
    existing = Nodes(np.vstack([old.points, more.points]), unique_ids(ids, "E"))
    if not np.isnan(heights).all():
        existing = replace(existing, heights=heights)
    new = relays.only(~is_old)
    if np.isnan(new.own_heights).all():
        new = replace(new, heights=None)
    return replace(survey, existing=existing), new


def is_apart(points: Points, others: Points, crs: Crs | None) -> Mask:
    """Return which points are not on the same mast as any of the others."""
    in_degrees = crs and crs.metres_per_unit is None
    return np.asarray(
        cKDTree(others).query(points)[0] > (SAME_MAST_DEGREES if in_degrees else SAME_MAST)
    )


def with_gateways(survey: Survey, new: Points) -> Survey:
    """Return the survey with the gateways that a plan adds, after its own."""
    old = survey.gateways
    ids = unique_ids([*old.ids, *[""] * len(new)], "G") if old.ids else None
    heights = None if old.heights is None else np.append(old.heights, Nodes(new).own_heights)
    gateways = Nodes(np.vstack([old.points, new]), ids, heights)
    rows = (*survey.new_gateways, *range(len(old), len(gateways)))
    return replace(survey, gateways=gateways, new_gateways=rows)


def _nodes(
    layers: Sequence[Layer],
    crs: Crs | None,
    unit: float,
    prefix: str,
    keep_ids: bool,
    rules: Rules,
    stored: Rules | None = None,
    are_new: Sequence[int] = (),
) -> Nodes:
    points = points_of(layers, crs, unit)
    ids: list[str] = []
    for layer in layers:
        is_named = keep_ids or (prefix == "E" and "role" in map(str.lower, layer.fields))
        ids += layer.text_or_blank("node_id") if is_named else [""] * len(layer.shapes.points)
    heights = heights_of(layers, rules, stored, are_new)
    return Nodes(points, unique_ids(ids, prefix) if any(ids) else None, heights)
