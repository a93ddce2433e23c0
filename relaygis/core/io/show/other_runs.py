"""What is said of a calibration, of coverage and of fetched ground."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...model.errors import NAMES_SHOWN, counted, listing
from ...model.results import Summary
from ...model.wording import percent
from ...radio.doubts import ENOUGH_ENDS, PROMISE
from .description import Description, Rows, calibrated, written
from .summary import model_clauses


def describe_calibration(summary: Summary) -> Description:
    ends = [_fixed_end(end) for end in summary["by_gateway"]]
    if len(ends) > NAMES_SHOWN:
        ends[NAMES_SHOWN:] = [f"{len(ends) - NAMES_SHOWN:,} more"]
    lost = f"{summary['lost']:,} lost"
    if summary["lost_unlisted"]:
        lost += ", by what other gateways heard and gaps in the counter"
    fit = [
        f"offset {summary['offset_db']:.1f} dB",
        f"slope {summary['slope_db']:.1f} dB a decade",
        f"diffraction weight {summary['diffraction_weight']:.2f}",
        f"{summary['height_db']:.1f} dB for a tenfold height",
    ]
    if "building_db" in summary:
        fit.append(f"buildings up to {summary['building_db']:.1f} dB")
    spread = [f"{summary['sigma_db']:.1f} dB, with room for ends that were not walked"]
    if summary["gateways"] < ENOUGH_ENDS:
        spread.append(f"to narrow it, walk from {ENOUGH_ENDS} or more")
    rows: Rows = {
        "Columns": [", ".join(f"{role}={name}" for role, name in summary["columns"].items())],
        "Signal": [summary["signal"]] if summary["signal"] else [],
        "Gateways": ends,
        "Devices": [listing(summary["devices"])] if summary["devices"] else [],
        "Packets": [
            f"{summary['packets'] - summary['lost']:,} heard, from {summary['nearest_m']:,.0f} m "
            f"to {summary['farthest_m']:,.0f} m",
            lost,
            f"{summary['left_out']:,} left out",
        ],
        "Fit": fit,
        "Spread": spread,
        "Heights": [
            f"{summary['sensor_height']:g} m for sensors and {summary['gateway_height']:g} m for "
            "gateways, as walked, which plans take as their defaults"
        ],
        "Range": [
            f"{summary['sensor_range']:,.0f} m from a sensor to a gateway, on flat ground, "
            f"{percent(PROMISE)} reliable"
        ],
        "Arrived": [_arrived(summary)],
        "Written": written(summary),
    }
    return Description(f"{summary['radio']}, {calibrated(summary)}", rows)


def _fixed_end(end: Mapping[str, Any]) -> str:
    bias = "" if end["bias_db"] is None else f", bias {end['bias_db']:+.1f} dB"
    return f"{end['id']}: {end['packets'] - end['lost']:,} heard, {end['lost']:,} lost{bias}"


def _arrived(summary: Summary) -> str:
    if not summary["lost"]:
        return "not known, since the walk shows no losses"
    if summary["arrived_near_range"] is None:
        return "not known, since no packet was sent from near the range"
    packets = counted(summary["packets_near_range"], "packet")
    return f"{100 * summary['arrived_near_range']:.0f} % of {packets} from near the range"


def describe_coverage(summary: Summary) -> Description:
    rules = summary["rules"]
    cells = f"{summary['columns']:,} by {summary['rows']:,} cells"
    rows: Rows = {
        "Raster": [f"{cells} of {summary['cell_size_m']:,.4g} m"],
        "Rests on": model_clauses(summary),
        "Written": written(summary),
    }
    share = f"{100 * summary['covered_share']:.0f} % of the ground"
    wanted = f"{percent(rules.get('target') or rules['reliability'])} reliable"
    return Description(f"On {share}, a sensor's best link is {wanted} or better", rows)


def describe_fetch(summary: Summary) -> Description:
    rows: dict[str, list[str]] = {}
    if dem := summary["dem"]:
        sizes = " and ".join(map(str, dem["cell_sizes_m"]))
        rows["Terrain"] = [
            f"{dem['lowest_m']:,.0f} to {dem['highest_m']:,.0f} m high",
            f"cells of about {sizes} m",
        ]
        rows["Caution"] = ["it includes treetops and roofs", "a national lidar model is better"]
    for name, layer in summary["layers"].items():
        rows[name.capitalize()] = [f"{layer['features']:,}"]
        if layer["features"] and "with_height" in layer:
            rows[name.capitalize()].append(f"{layer['with_height']:,} with a height")
    rows["Written"] = written(summary)
    outcome = "Fetched"
    if summary["faults"]:
        outcome = "Fetched only part of" if summary["files"] else "Could not fetch"
    area = "{:,.1f} by {:,.1f} km".format(*summary["size_km"])
    margin = f"a margin of {summary['margin_m']:,.10g} m"
    return Description(f"{outcome} {area} of ground, with {margin}", rows, summary["faults"])
