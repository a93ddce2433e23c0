"""What the report and the panel call a plan's fields, and the terms of a link's signal."""

from __future__ import annotations

# The heading and format of our own columns.
COLUMNS = {
    "node_id": ("Id", "{}"),
    "role": ("Role", "{}"),
    "site": ("Site", "{}"),
    "lat": ("Latitude", "{:.6f}"),
    "lon": ("Longitude", "{:.6f}"),
    "x": ("X", "{:.2f}"),
    "y": ("Y", "{:.2f}"),
    "elevation_m": ("Elevation (m)", "{:.1f}"),
    "height_m": ("Antenna height (m)", "{:g}"),
    "cost": ("Cost", "{:,.10g}"),
    "n_served": ("Sensors served", "{:,.0f}"),
    "n_cutoff": ("Cut off if it fails", "{:,.0f}"),
    "hops": ("Hops", "{:,.0f}"),
    "n_routed": ("Sensors routed", "{:,.0f}"),
    "kind": ("Kind", "{}"),
    "length_m": ("Length (m)", "{:,.1f}"),
    "range_m": ("Range (m)", "{:,.1f}"),
    "margin_m": ("Margin (m)", "{:,.1f}"),
    "clearance_m": ("Clearance (m)", "{:,.1f}"),
    "rssi_dbm": ("Signal (dBm)", "{:.1f}"),
    "margin_db": ("Margin (dB)", "{:.1f}"),
    "reliability": ("Reliability", "{:.1%}"),
    "p_connect": ("Chance of being connected", "{:.1%}"),
    "next_id": ("Next on its route", "{}"),
    "weak_link": ("Weakest link on its route", "{}"),
    "tested": ("Tested", "{}"),
    "needed": ("Needed", "{}"),
    "n_behind": ("Nodes behind it", "{}"),
    "fault": ("Fault", "{}"),
}
SIGNAL_TERMS = {
    "power_dbm": "Power and gains",
    "free_space_db": "Loss in free space",
    "site_db": "Loss to the surroundings",
    "ground_db": "Loss over the ground",
    "indoor_db": "Loss indoors",
    "buildings_db": "Loss to buildings",
}


def heading(name: str) -> str:
    """Return the words for a field or a term, with its unit. A user's field keeps its name."""
    if name in SIGNAL_TERMS:
        return f"{SIGNAL_TERMS[name]} ({'dBm' if name.endswith('_dbm') else 'dB'})"
    return COLUMNS[name][0] if name in COLUMNS else name
