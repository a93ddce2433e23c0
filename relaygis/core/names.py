"""Node ids: the user's own where given, and unique across layers."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .arrays import Ints
from .survey import Nodes, Survey

Names = NDArray[np.object_]


def names_of(nodes: Nodes, rows: Ints, prefix: str = "S") -> list[str]:
    if nodes.ids is None:
        return [f"{prefix}{row + 1}" for row in rows.tolist()]
    return [str(nodes.ids[row]) for row in rows.tolist()]


def node_ids(survey: Survey, relays: Nodes) -> Names:
    """Ids in node order. A layer whose ids clash with those before it gets its letter in front."""
    layers = {"S": survey.sensors, "G": survey.gateways, "E": survey.existing, "R": relays}
    may_clash = any(layer.ids is not None for layer in layers.values())
    ids: list[str] = []
    for prefix, layer in layers.items():
        names = names_of(layer, np.arange(len(layer)), prefix)
        taken = set(ids) if may_clash and names else set()
        while taken and not taken.isdisjoint(names):
            names = [f"{prefix}-{name}" for name in names]
        ids += names
    return np.array(ids, dtype=object)
