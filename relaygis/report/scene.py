"""What a map or a report shows, and the words that they share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from geopandas import GeoDataFrame

from ..core.io.show.summary import (
    budget_leaves_out,
    describe_plan,
    headline,
    is_priced,
    money,
    purchases,
)
from ..core.model.arrays import Floats, Mask
from ..core.model.errors import counted
from ..core.model.results import Summary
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

    @property
    def connected(self) -> list[bool]:
        """Return whether each sensor is connected.

        Only a partial plan, or one with a budget, has the column.
        """
        is_whole = self.summary["valid"] and self.rules.budget is None
        if is_whole or "connected" not in self.sensors:
            return [True] * len(self.sensors)
        return list(self.sensors["connected"].astype(bool))

    @property
    def is_new_gateway(self) -> Mask:
        if self.gateways is None or self.rules.gateway_cost is None or "role" not in self.gateways:
            return np.zeros(0 if self.gateways is None else len(self.gateways), dtype=bool)
        return np.array([str(role).lower() == "new" for role in self.gateways["role"]], dtype=bool)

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
        if connected < len(self.sensors):
            sensors = f"{connected:,} of {sensors}"
            if not budget_leaves_out(self.summary):
                return f"Partial plan: {bought} for {sensors}"
        if not self.summary["valid"]:
            return f"Not verified: {bought} for {sensors}"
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
        line = headline(self.summary)
        sentences = [f"{line}."] if ";" in line or "published" in line else []
        if chances := describe_plan(self.summary).rows.get("Chances"):
            sentences.append(f"The chance is {chances[0]}, and {chances[1]}.")
        return " ".join(sentences)


def length(metres: float) -> str:
    return f"{metres / 1000:,.6g} km" if metres >= 1000 else f"{metres:.6g} m"
