"""How each kind of node and link looks, in QGIS, on maps and in the report.

The hues are Okabe and Ito's, which colour-blind readers can tell apart. Nodes differ in shape too,
so that a plan survives a monochrome printer.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

INK = "#22272b"
HALO = "#ffffff"


@dataclass(frozen=True)
class Marker:
    label: str
    colour: str
    shape: str  # as QGIS names it
    size: float  # millimetres


@dataclass(frozen=True)
class Stroke:
    label: str
    colour: str
    width: float  # millimetres


SENSOR = Marker("Sensor", "#37424a", "circle", 1.8)
CUT_OFF = Marker("Sensor not connected", "#d7191c", "cross2", 2.6)
BEHIND = Marker("Sensor behind a break", "#e8938f", "circle", 1.8)
MISSES = Marker("Sensor connected, but misses a rule", CUT_OFF.colour, "hexagon", 2.8)
AT_FAULT = Marker("Relay or gateway at fault", CUT_OFF.colour, "square", 5.0)
BREAK = Marker("Break", CUT_OFF.colour, "cross2", 5.0)
GAP = Stroke("Missing link", CUT_OFF.colour, 0.9)
TESTED = Stroke("Tested link", "#009e73", 0.7)
LEFT_OUT = Marker("Sensor beyond the budget", "#aab2b9", "circle", 1.8)
GATEWAY = Marker("Gateway", "#b5368a", "star", 6.0)
NEW_GATEWAY = Marker("New gateway", "#5b2a9d", "hexagon", 4.8)

# By `role` and by `kind`, in the order of drawing.
GATEWAYS = {"given": GATEWAY, "new": NEW_GATEWAY}
RELAYS = {
    "access": Marker("Access relay", "#e69f00", "equilateral_triangle", 4.2),
    "backbone": Marker("Backbone relay", "#0072b2", "diamond", 3.6),
    "existing": Marker("Existing relay", "#009e73", "square", 2.8),
}
LINKS = {
    "sensor-sensor": Stroke("Sensor to sensor", "#7d8890", 0.3),
    "sensor-relay": Stroke("Sensor to relay", "#d98e00", 0.36),
    "relay-relay": Stroke("Relay to relay", "#0072b2", 0.66),
}
WEAK = Marker("Sensor under 90 % likely", "#d55e00", "hexagon", 2.8)
WEAK_BELOW = 0.895  # a sensor's chance of being connected, before it is rounded

# With a radio, links by the least `margin_db` of each class, from the strongest. The weaker are
# the wider too.
MARGINS = {
    25.0: Stroke("Margin 25 dB or more", "#0072b2", 0.36),
    15.0: Stroke("Margin 15 to 25 dB", "#56b4e9", 0.42),
    10.0: Stroke("Margin 10 to 15 dB", "#e69f00", 0.54),
    -math.inf: Stroke("Margin under 10 dB", "#d55e00", 0.7),
}
