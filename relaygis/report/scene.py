"""What a map or a report shows, and the words that they share."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from geopandas import GeoDataFrame
from pandas import DataFrame, Series, concat

from ..core.io.show.summary import chances, money, promises, purchases
from ..core.model.arrays import Floats, Mask
from ..core.model.crs import lon_lat
from ..core.model.errors import counted
from ..core.model.plan_fields import PlanFields
from ..core.model.results import Summary, is_priced
from ..core.model.rules import Rules
from ..core.model.survey import Survey


@dataclass(frozen=True, eq=False)
class Scene:
    """A plan's layers, in the CRS of `survey`, which also holds the constraints and the DEM."""

    sensors: GeoDataFrame
    relays: GeoDataFrame
    links: GeoDataFrame
    gateways: GeoDataFrame | None
    summary: Summary
    survey: Survey
    rules: Rules
    fields: PlanFields = field(default_factory=dict)  # the plan's own, if that is not all of them

    @property
    def connected(self) -> list[bool]:
        """Return whether each sensor is connected.

        Only a partial plan, or one with a budget, has the column.
        """
        is_whole = self.summary["valid"] and self.rules.budget is None
        if is_whole or "connected" not in self.sensors:
            return [True] * len(self.sensors)
        return list(self.sensors["connected"].astype(bool))

    def faults(self, nodes: GeoDataFrame) -> Series[str]:
        """Return why each of some nodes fails a rule, or nothing."""
        reasons = self.summary.get("reasons", {})
        return nodes["node_id"].map(lambda node: reasons.get(node, "")).astype(str)

    @cached_property
    def hubs(self) -> DataFrame:
        """The gateways and relays, each with its place, height and site, in any plan."""
        layers = []
        for name, nodes in (("gateways", self.gateways), ("relays", self.relays)):
            if nodes is not None and len(nodes):
                lon, lat = lon_lat(nodes.get_coordinates().to_numpy(), self.survey.crs).T
                own = nodes[[one for one in nodes if one in self.fields.get(name, nodes)]]
                usual = {"height_m": self.rules.usual_height(name), "site": None, "role": ""}
                lacking = {field: value for field, value in usual.items() if field not in own}
                x, y = nodes.geometry.x, nodes.geometry.y
                layers.append(own.assign(noun=name[:-1], lon=lon, lat=lat, x=x, y=y, **lacking))
        return concat(layers, ignore_index=True) if layers else DataFrame()

    @property
    def is_new_gateway(self) -> Mask:
        if self.gateways is None or self.rules.gateway_cost is None or "role" not in self.gateways:
            return np.zeros(0 if self.gateways is None else len(self.gateways), dtype=bool)
        return np.array([str(role).lower() == "new" for role in self.gateways["role"]], dtype=bool)

    @property
    def is_tested(self) -> Mask:
        if not (self.rules.link_tests and "tested" in self.links):
            return np.zeros(len(self.links), dtype=bool)
        return np.asarray(self.links["tested"].astype(str).str.lower().isin(["true", "1"]))

    @property
    def chances(self) -> Floats:
        """Return each sensor's `p_connect`, which is NaN without a radio."""
        if not (self.rules.radio and "p_connect" in self.sensors):
            return np.full(len(self.sensors), np.nan)
        return np.asarray(self.sensors["p_connect"].to_numpy(float, na_value=np.nan))

    @property
    def title(self) -> str:
        """Return a title such as "24 relays connect 101 sensors"."""
        new = int((self.relays["role"] != "existing").sum())
        noun = "relay" if new == len(self.relays) else "new relay"
        sensors = counted(len(self.sensors), "sensor")
        connected = sum(self.connected)
        gateways = int(self.is_new_gateway.sum())
        bought = purchases(new, noun, gateways)
        if self.summary["valid"] is None:
            return f"Edited and not checked: {bought} for {sensors}"
        if not (self.summary["valid"] or self.summary.get("method")):
            return f"Not valid: {bought} for {sensors}"
        if connected < len(self.sensors):
            sensors = f"{connected:,} of {sensors}"
        if not self.summary["valid"]:
            return f"Partial plan: {bought} for {sensors}"
        if not new + gateways:
            if connected < len(self.sensors):
                return f"{sensors} connected, with nothing bought"
            return f"No {noun} is needed for {sensors}"
        cost = f" for {money(self.summary['cost'])}" if is_priced(self.summary) else ""
        verb = "connects" if new + gateways == 1 else "connect"
        return f"{bought} {verb} {sensors}{cost}"

    @property
    def subtitle(self) -> str:
        """Return what the title leaves unsaid: how the count was come by, and the chances."""
        said = ("; ".join(clauses(self.summary)) for clauses in (promises, chances))
        return " ".join(f"{one[0].upper()}{one[1:]}." for one in said if one)


def length(metres: float) -> str:
    return f"{metres / 1000:,.6g} km" if metres >= 1000 else f"{metres:.6g} m"
