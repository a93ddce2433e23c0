"""What the core hands back to a front end: columns to write, in the sensors' CRS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .arrays import Floats, Pairs, Points
from .ledger import Ledger
from .plan_fields import PlanFields, plan_layers

Columns = dict[str, NDArray[Any]]  # text is an object array; an unknown number is NaN
Summary = dict[str, Any]  # ready for JSON


@dataclass(frozen=True, eq=False)
class NodeTable:
    points: Points
    columns: Columns


@dataclass(frozen=True, eq=False)
class PlanTables:
    """The tables hold a verified plan. Sensors and gateways are in the order of the survey.

    Columns, with those in brackets only where they apply:
    sensors   node_id, [hops], [connected], [rssi_dbm, p_connect]
    relays    node_id, lon, lat, role, n_served, n_cutoff, [hops, n_routed], [elevation_m],
              [needed], [cost, height_m]
    gateways  node_id, [role], [cost, height_m]
    links     from_id, to_id, kind, length_m, range_m, margin_m, [clearance_m],
              [rssi_dbm, margin_db, reliability]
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
