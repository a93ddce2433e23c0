"""The layers of a plan, and which of their fields are the plan's own. The rest are the user's.

A plan's record lists its own fields. They are built anew whenever the plan is checked and saved,
and the user's are carried over. Only this module says what to assume of a layer that has none.
"""

from __future__ import annotations

from collections.abc import Sequence

PlanFields = dict[str, list[str]]  # by layer

NODE_LAYERS = ("sensors", "relays", "gateways")
LAYERS = ("links", *NODE_LAYERS)

PLAN_HEIGHT = "height_m"  # the field in which a plan keeps the heights of its relays and gateways
TERMS = ("cost", PLAN_HEIGHT)
OPEN_FIELDS = ("node_id", "role", "connected", PLAN_HEIGHT)  # of a plan's own, those that are read
BEHIND_A_BREAK = "It is behind a break"  # how the `fault` of such a node begins
CSV_POSITION = ("x", "y")  # which a CSV file has besides lon and lat

# The fields that every plan has.
BASIC_FIELDS = {
    "sensors": ("node_id",),
    "relays": ("node_id", "lon", "lat", "role", "n_served", "n_cutoff"),
    "links": ("from_id", "to_id", "kind", "length_m", "range_m", "margin_m"),
    "gateways": ("node_id",),
}


def plan_layers(has_gateways: bool) -> list[str]:
    """Return the names of a plan's layers."""
    return [name for name in BASIC_FIELDS if has_gateways or name != "gateways"]


def recognised_fields(present: Sequence[str]) -> list[str]:
    """Return the fields that a plan gave to a layer which has come without its record."""
    fields: list[str] = []
    if "n_cutoff" in present:
        fields += [*BASIC_FIELDS["relays"], "hops", "n_routed", "elevation_m", *CSV_POSITION]
        fields += ["needed", PLAN_HEIGHT, "site", "next_id", "fault"]
        if PLAN_HEIGHT in present:
            fields += ["cost"]
    if "margin_m" in present:
        fields += [*BASIC_FIELDS["links"], "clearance_m", "rssi_dbm", "margin_db", "reliability"]
        fields += ["tested"]
    # Gateways have no field that only a plan writes, so all of these must stand in a plan's order.
    names = [name for name in present if name not in ("lon", "lat")]
    signature = ["node_id", "role", *TERMS]
    if any(names[row : row + 4] == signature for row in range(len(names))):
        fields += ["lon", "lat", "role", *TERMS]
    return fields
