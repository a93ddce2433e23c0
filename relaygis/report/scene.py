"""What a map or a report shows, and the words that they share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from geopandas import GeoDataFrame

from ..core.arrays import Floats
from ..core.errors import counted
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
        """For each sensor. Only a partial plan has the column."""
        if self.summary["valid"] or "connected" not in self.sensors:
            return [True] * len(self.sensors)
        return list(self.sensors["connected"].astype(bool))

    @property
    def chances(self) -> Floats:
        """Each sensor's `p_connect`; NaN without a radio."""
        if not (self.rules.radio and "p_connect" in self.sensors):
            return np.full(len(self.sensors), np.nan)
        return np.asarray(self.sensors["p_connect"].to_numpy(float, na_value=np.nan))

    @property
    def title(self) -> str:
        """Such as "24 relays connect 101 sensors"."""
        new = int((self.relays["role"] != "existing").sum())
        noun = "relay" if new == len(self.relays) else "new relay"
        sensors, connected = counted(len(self.sensors), "sensor"), sum(self.connected)
        if connected < len(self.sensors):
            return f"Partial plan: {counted(new, noun)} for {connected:,} of {sensors}"
        if not self.summary["valid"]:
            return f"Not verified: {counted(new, noun)} for {sensors}"
        if not new:
            return f"No {noun} is needed for {sensors}"
        return f"{counted(new, noun)} connect{'s' * (new == 1)} {sensors}"


def length(metres: float) -> str:
    return f"{metres / 1000:,.6g} km" if metres >= 1000 else f"{metres:.6g} m"
