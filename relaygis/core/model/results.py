"""What the core hands back to a front end: columns to write, in the sensors' CRS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .arrays import Floats, Pairs, Points
from .ledger import Ledger
from .options import COST_OPTIONS
from .plan_fields import PlanFields, plan_layers

Columns = dict[str, NDArray[Any]]  # text is an object array; an unknown number is NaN
Summary = dict[str, Any]  # ready for JSON


def is_priced(summary: Summary) -> bool:
    """Return whether the user gave any price. A protocol's own is only a weight in the search."""
    rules = summary["rules"]
    given = (rules.keys() & COST_OPTIONS) - set(rules.get("from_protocol", ()))
    return bool(given) and summary.get("cost") is not None


@dataclass(frozen=True, eq=False)
class NodeTable:
    points: Points
    columns: Columns


@dataclass(frozen=True, eq=False)
class PlanTables:
    """The tables hold a verified plan. Sensors and gateways are in the order of the survey.

    docs/formats.md lists their columns.
    """

    sensors: NodeTable
    relays: NodeTable
    gateways: NodeTable
    links: Columns
    link_ends: Pairs  # rows of the sensors, the gateways and the relays, stacked in that order
    summary: Summary
    ledger: Ledger
    given: str  # a digest of the antennas' heights, and of which nodes cost nothing

    @property
    def nodes(self) -> dict[str, NodeTable]:
        """Return the tables of nodes, by layer."""
        return {"sensors": self.sensors, "relays": self.relays, "gateways": self.gateways}

    @property
    def layers(self) -> list[str]:
        """Return the names of the layers to write, with the gateways only if there are any."""
        return plan_layers(has_gateways=len(self.gateways.points) > 0)

    @property
    def fields(self) -> PlanFields:
        """Return the names of the columns, by layer."""
        fields = {name: list(table.columns) for name, table in self.nodes.items()}
        return fields | {"links": list(self.links)}


@dataclass(frozen=True, eq=False)
class Profile:
    """A profile is the ground under a link, at even steps, in metres above the DEM's datum."""

    distance: Floats
    ground: Floats  # with the earth's bulge added
    ray: Floats
    fresnel: Floats  # the lower edge of the zone that must be clear; the ray with no frequency
