"""What a plan holds: its layers with the user's own attributes, and its record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Callable

from ...model.crs import lon_lat
from ...model.errors import InputError, Warn
from ...model.ids import unique_ids
from ...model.ledger import Ledger
from ...model.plan_fields import plan_layers
from ...model.survey import Survey
from ..fields import as_column
from ..record import Record
from ..table import Table
from .current import EDITED, unchecked_record


@dataclass(frozen=True, eq=False)
class PlanContents:
    nodes: dict[str, Table]  # by layer
    links: Table | Callable[[], Table]  # or what reads them, since a check has no need of them
    stored: Record | None  # a program may have dropped it
    paths: Sequence[Path] = ()  # of the inputs, which are never overwritten
    edited: Sequence[str] = ()  # the layers that were changed since the record was made
    survey: Survey | None = None  # which is read again for a map, if it is not at hand
    name: str = ""  # of the file that it was read from

    @cached_property
    def layers(self) -> dict[str, Table]:
        layers = self.nodes | {"links": self.links() if callable(self.links) else self.links}
        return {name: layers[name] for name in plan_layers("gateways" in layers)}

    @property
    def record(self) -> Record:
        if self.stored is None:
            raise InputError(
                "The plan has lost the rules that were stored with it. Read its layers with "
                "geopandas, or check it with verify and a sensor range."
            )
        return self.stored

    def as_unchecked(self, warn: Warn) -> PlanContents:
        """Return the plan without what was proved about it, if it has been edited."""
        if not self.edited:
            return self
        warn(EDITED)
        ledger = self.record.ledger
        nodes = {name: _filled_in(name, layer, ledger) for name, layer in self.nodes.items()}
        return replace(self, nodes=nodes, stored=unchecked_record(self.record, nodes), edited=())


def _filled_in(name: str, layer: Table, ledger: Ledger) -> Table:
    """Return a layer whose added or moved nodes have an id and, if relays, a place and a role."""
    ids = unique_ids(layer.text_or_blank("node_id"), name[0].upper(), ledger)
    columns = layer.columns | {"node_id": as_column(ids)}
    if "lon" in layer.plan_fields or name == "relays":
        columns["lon"], columns["lat"] = lon_lat(layer.places, layer.crs).T
    if name == "relays":
        columns["role"] = as_column([role or "backbone" for role in layer.text_or_blank("role")])
    return replace(layer, columns=columns)
