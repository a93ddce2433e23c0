"""From the tables that were read to a survey, all in the sensors' CRS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...model.arrays import Floats, Mask, Points
from ...model.crs import Crs
from ...model.errors import Warn, counted, listing, name_rows
from ...model.ids import node_ids, point_ids, unique_ids
from ...model.ledger import Ledger
from ...model.options import SHAPE_OPTIONS
from ...model.rules import Rules
from ...model.survey import Nodes, Shapes, Survey
from ...network.projection.ground import require_geometry
from ..record import Record
from ..table import Table, find_name, points_of
from .heights import Heights
from .region import Region
from .surface import Surface
from .terms import gains_of, heights_of, unused_heights, with_terms

SAME_MAST = 0.1  # metres between two records of one existing relay
SAME_MAST_DEGREES = 1e-6
SAME_HEIGHT = 1e-3  # metres
YES = ("true", "t", "yes", "y", "1")


def assemble(
    sensors: Table,
    layers: Mapping[str, Sequence[Table]],
    dem: Sequence[Heights],
    id_column: str | None,
    keep_ids: bool,
    region: Region | None,
    rules: Rules,
    record: Record | None,
) -> Survey:
    """Return the survey of the sensors and the `layers`, which are by option.

    The ground among them is clipped to the `region`.

    With `keep_ids`, the layers are read as a plan's: `node_id` names the nodes, `role` tells new
    gateways, and `connected` marks sensors. Nodes that come from a plan always keep their
    ids. The `rules` name the columns of costs and heights; the `record` is that of the plan that
    the nodes come from, if it is known.
    """
    crs = sensors.crs
    unit = sensors.unit or 1.0
    stored = record.rules if record else None
    remarks: list[str] = []
    warn = remarks.append
    built = layers.get("existing", ())
    ledger = _ledger(built, record)
    ids = _column_ids(sensors, id_column) or _ids([sensors], "S", keep_ids, ledger)
    nodes = Nodes(points_of([sensors], crs, unit), ids, _mounts([sensors], "sensors", rules, warn))
    more: dict[str, Any] = {"ledger": ledger, "site_names": []}
    if any(layer.record for layer in built):
        counts = [len(layer.shapes.points) for layer in built]
        more["installed"] = np.repeat([layer.record is not None for layer in built], counts)
    for name in filter(layers.get, SHAPE_OPTIONS):
        if not any(one.passed_over for one in layers[name]):
            require_geometry(name, Shapes.joined([one.shapes for one in layers[name]]))
        parts = []
        for layer in layers[name]:
            shapes = with_terms(layer, name, rules, more["site_names"], warn)
            if region is None:
                parts.append(shapes.transformed(layer.into(crs, unit)))
                continue
            shapes, is_cut = region.clip(layer, shapes)
            parts.append(shapes)
            if is_cut:
                more["known_within"] = region.corners
        more[name] = Shapes.joined(parts)
    if keep_ids and "relays" in layers and rules.gateway_cost is not None:
        roles = [role for one in layers.get("gateways", ()) for role in one.text_or_blank("role")]
        more["new_gateways"] = [row for row, role in enumerate(roles) if role.lower() == "new"]
    if (
        keep_ids
        and rules.budget is not None
        and (record is None or "connected" in record.fields["sensors"])
    ):
        more["promised"] = np.isin(np.char.lower(sensors.text_or_blank("connected")), YES)
    hubs = layers.get("gateways", ())
    ids = _ids(hubs, "G", keep_ids, ledger)
    on_roofs = [row for row, name in enumerate(ids or ()) if name in (ledger.site_heights or ())]
    mounts = _mounts(
        hubs, "gateways", rules, warn, stored, [*more.get("new_gateways", ()), *on_roofs]
    )
    gateways = Nodes(points_of(hubs, crs, unit), ids, mounts)
    more["unused_heights"] = unused_heights([sensors, *hubs, *built], rules)
    ids = _ids(built, "E", keep_ids, ledger)
    existing = Nodes(points_of(built, crs, unit), ids, _mounts(built, "relays", rules, warn))
    surface = Surface(dem, crs, unit, nodes.points[:1]) if dem else None
    return Survey(crs, nodes, gateways, existing, dem=surface, unit=unit, remarks=remarks, **more)


def with_relays(
    survey: Survey, layer: Table, rules: Rules, record: Record | None = None
) -> tuple[Survey, Nodes]:
    """Return the survey with those relays whose role is `existing`, and the new relays."""
    is_old = layer.has_role("existing")
    are_new = np.flatnonzero(~is_old).tolist()
    stored = record.rules if record else None
    points = points_of([layer], survey.crs, survey.unit)
    ids = _ids([layer], "R", True, survey.ledger)
    remarks = list(survey.remarks)
    relays = Nodes(points, ids, _mounts([layer], "relays", rules, remarks.append, stored, are_new))
    old = relays.only(is_old)
    is_more = np.ones(len(survey.existing), dtype=bool)
    if len(old) and len(is_more):  # a relay that both name would pass for its own spare
        is_more = is_apart(survey.existing.points, old.points, survey.crs)
    more = survey.existing.only(is_more)
    ids = [name for part in (old, more) for name in part.ids or [""] * len(part)]
    existing = replace(old + more, ids=unique_ids(ids, "E", survey.ledger))
    installed = survey.installed
    if installed is not None or "needed" in layer.plan_fields:
        of_more = np.zeros(len(more), dtype=bool) if installed is None else installed[is_more]
        installed = np.append(np.ones(len(old), dtype=bool), of_more)
    new = relays.only(~is_old)
    if np.isnan(new.own_mounts).all():
        new = replace(new, mounts=None)
    return replace(survey, existing=existing, installed=installed, remarks=remarks), new


def with_sensors(
    survey: Survey, relays: Nodes, layer: Table, id_column: str | None, rules: Rules, warn: Warn
) -> Survey:
    """Return a plan's survey with more sensors, after its own. No node's id changes."""
    taken = node_ids(survey, relays).tolist()
    own = replace(survey.sensors, ids=taken[: len(survey.sensors)])
    points = points_of([layer], survey.crs, survey.unit)
    ids = np.array(_column_ids(layer, id_column) or layer.text_or_blank("node_id"), dtype=object)
    is_taken = np.isin(ids, taken)
    is_more = is_apart(points, own.points, survey.crs) | ~(is_taken | (ids == ""))
    if not is_more.all():
        known = counted(int((~is_more).sum()), "sensor")
        warn(f"The plan already has {known} of {layer.origin}: {name_rows(layer.rows[~is_more])}.")
    ledger = survey.ledger.with_ids(taken)
    named = unique_ids([*taken, *ids[is_more]], "S", ledger)[len(taken) :]
    changes = [f"{old} as {new}" for old, new in zip(ids[is_more], named) if old not in ("", new)]
    if changes:
        warn(f"Some ids of {layer.origin} are taken, so it adds {listing(changes)}.")
    more = replace(
        Nodes(points, None, _mounts([layer], "sensors", rules, warn)).only(is_more), ids=named
    )
    promised = survey.promised
    if promised is not None:
        promised = np.append(promised, np.ones(len(more), dtype=bool))
    return replace(survey, sensors=own + more, promised=promised, ledger=ledger.with_ids(named))


def is_apart(points: Points, others: Points, crs: Crs | None) -> Mask:
    """Return which points are not on the same mast as any of the others."""
    in_degrees = crs and crs.metres_per_unit is None
    return np.asarray(
        cKDTree(others).query(points)[0] > (SAME_MAST_DEGREES if in_degrees else SAME_MAST)
    )


def _ledger(existing: Sequence[Table], record: Record | None) -> Ledger:
    """Return the plan's ledger, with the ids that existing relays and their plans have used."""
    ledger = record.ledger if record else Ledger()
    for layer in existing:
        ledger = ledger.with_ids(layer.text_or_blank("node_id"))
        if layer.record:
            ledger = ledger.joined(layer.record.ledger)
    return ledger


def _column_ids(sensors: Table, id_column: str | None) -> list[str] | None:
    if id_column is None:
        return None
    column = find_name(id_column, list(sensors.columns), f"{sensors.origin} has no column")
    return point_ids(sensors.text(column), sensors.rows, sensors.origin, column)


def _ids(layers: Sequence[Table], prefix: str, keep_ids: bool, ledger: Ledger) -> list[str] | None:
    """Return the nodes' ids, or None if no layer names any.

    A layer that names none is numbered by its rows, as far as those ids are free.
    """
    ids: list[str] = []
    unnamed: list[int] = []
    for layer in layers:
        fields = set(map(str.lower, layer.fields))
        is_named = keep_ids or layer.record or (prefix == "E" and "role" in fields)
        if is_named and "node_id" in fields:
            ids += layer.text_or_blank("node_id")
        else:
            unnamed += range(len(ids), len(ids) + len(layer.shapes.points))
            ids += [""] * len(layer.shapes.points)
    if not any(ids) and not any(layer.record for layer in layers):
        return None
    taken = set(ids)
    for row in unnamed:
        if f"{prefix}{row + 1}" not in taken:
            ids[row] = f"{prefix}{row + 1}"
    return unique_ids(ids, prefix, ledger)


def _mounts(
    layers: Sequence[Table],
    role: str,
    rules: Rules,
    warn: Warn,
    stored: Rules | None = None,
    are_new: Sequence[int] = (),
) -> Floats | None:
    """Return the nodes' own heights and gains.

    A new node has a height of its own only if the user typed or measured it.
    """
    heights = heights_of(layers, role, rules, stored, are_new, warn)
    written = heights_of(layers, role, rules, stored, (), warn) if len(are_new) else None
    if heights is not None and written is not None:
        as_saved = np.concatenate([_saved_heights(layer, role) for layer in layers])
        heights = np.where(np.abs(written - as_saved) > SAME_HEIGHT, written, heights)
    columns = [heights, gains_of(layers, rules)]
    if all(column is None for column in columns):
        return None
    return np.column_stack(
        np.broadcast_arrays(*(np.nan if one is None else one for one in columns))
    )


def _saved_heights(layer: Table, role: str) -> Floats:
    """Return the height that its plan gave each node if it is new, or NaN if that is not known."""
    record = layer.record
    if record is None or record.ledger.site_heights is None:
        return np.full(layer.shapes.count, np.nan)
    by_id = record.ledger.site_heights
    usual = record.rules.usual_height(role)
    return np.array([by_id.get(name, usual) for name in layer.text_or_blank("node_id")])
