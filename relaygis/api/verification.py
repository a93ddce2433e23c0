"""Checking relays against sensors from their coordinates, whoever placed them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..core import verify as checking
from ..core.arrays import Mask
from ..core.errors import InputError
from ..core.inputs.ids import mended_ids
from ..core.model.survey import Nodes
from ..core.monitor import Monitor
from ..core.outputs.summary import describe_verdict
from ..gis.features import Features
from ..gis.inputs import Reader, as_input, ground_inputs, id_texts, node_ids
from ..gis.saved.read import read_saved
from ..gis.saved.record import Record
from ..gis.source import File, Source
from .plan import Plan
from .settings import Options, reading_of, rules_of


@dataclass(frozen=True)
class Verification:
    """Whether a plan meets its rules. `cut_off` holds the ids of the sensors that it fails."""

    valid: bool
    cut_off: list[str]
    summary: dict[str, Any] = field(repr=False)

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return "\n".join(describe_verdict(self.summary))


def check(
    subject: Plan | Source, relays: Source | None, options: Options, monitor: Monitor
) -> Verification:
    """`subject` is a plan or, with `relays`, the sensors."""
    reader, ground = Reader(reading_of(options), monitor.warn), ground_inputs(options)
    record: Record | None = None
    if relays is None:
        layers, record = _plan_layers(subject, reader)
        rules = rules_of(options, record.rules if record else None)
        sensors = _nodes(layers["sensors"], "S")
    elif isinstance(subject, Plan):
        raise InputError("A plan has its own relays. To check others, give plan.sensors with them.")
    else:
        rules = rules_of(options)
        features, sensors = reader.sensors(as_input(subject, reader.reading.layer))
        sensors = sensors if sensors.ids else _nodes(features, "S")
        placed = reader.nodes([as_input(relays)], "relays", features.crs)
        layers = {"sensors": features, "relays": placed}
    crs = layers["sensors"].crs
    if record:
        record.require_ground(unless=ground)
        ground = record.ground | ground
        reader.reading = replace(reader.reading, **record.reading | reader.reading.for_every_input)
    if "gateways" in ground or "gateways" not in layers:
        layers["gateways"] = reader.nodes(ground.get("gateways", []), "gateways", crs)
    new, existing = _by_role(layers["relays"])
    survey = replace(
        reader.survey(sensors, crs, ground),
        gateways=_nodes(layers["gateways"], "G"),
        existing=_with_more(existing, reader.nodes(ground.get("existing", []), "existing", crs)),
    )
    verdict = checking.verify(survey, rules, new, monitor)
    return Verification(verdict.valid, verdict.cut_off_ids, verdict.summary | reader.account)


def _plan_layers(
    subject: Plan | Source, reader: Reader
) -> tuple[dict[str, Features], Record | None]:
    given = reader.reading
    if isinstance(subject, Plan):
        return subject._current(lambda _notice: None)  # edits are what is about to be checked
    source = as_input(subject, given.layer)
    if not isinstance(source, File) or any((source.layer, given.x_column, given.y_column)):
        raise InputError(
            "One layer is not a plan. Give a whole plan, or give sensors and relays: "
            "relaygis verify SENSORS RELAYS -r RANGE"
        )
    if given.id_column:
        raise InputError("A plan's sensors are named by its node_id. Leave out --id-column.")
    saved = read_saved(source.path, reader)
    if saved.edited:
        reader.warn(
            f"The {' and '.join(saved.edited)} have been edited, so the plan's links may be out "
            "of date. The check uses every link that the present positions allow."
        )
    if saved.record is None:
        reader.warn(f"{source} has no stored rules, so only those given as options are checked.")
    elif saved.record.summary.get("gateways") and not len(saved.layers.get("gateways", ())):
        raise InputError(
            f"The plan {source} has lost all its gateways. Restore them, or plan again."
        )
    return saved.layers, saved.record


def _nodes(features: Features, prefix: str) -> Nodes:
    is_named = "node_id" in features.table
    return Nodes(features.coordinates, node_ids(features, prefix) if is_named else None)


def _by_role(relays: Features) -> tuple[Nodes, Nodes]:
    """The new relays and the existing ones."""
    nodes = _nodes(relays, "R")
    roles = id_texts(relays.table.reindex(columns=["role"])["role"])
    is_existing = np.array([role.lower() == "existing" for role in roles], dtype=bool)

    def part(rows: Mask) -> Nodes:
        ids = nodes.ids and [nodes.ids[row] for row in np.flatnonzero(rows).tolist()]
        return Nodes(nodes.points[rows], ids)

    return part(~is_existing), part(is_existing)


def _with_more(existing: Nodes, more: Features) -> Nodes:
    """With those of --existing that the plan does not have. Twice would pass for redundancy."""
    if not len(more):
        return existing
    same_mast = 1e-6 if more.crs and more.crs.is_geographic else 0.1
    apart = cKDTree(existing.points).query(more.coordinates)[0] > same_mast
    ids = [*(existing.ids or [""] * len(existing)), *[""] * int(apart.sum())]
    return Nodes(np.vstack([existing.points, more.coordinates[apart]]), mended_ids(ids, "E"))
