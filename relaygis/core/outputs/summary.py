"""Summaries in words, the same from the command and from QGIS."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ..errors import counted
from ..model.results import Summary
from ..radio.calibrate import PROMISE

LOOSE = 0.1  # of the relays
STOPS = {
    "time_limit": "at the time limit",
    "interrupted": "on request; this is the best plan found until then",
}


def headline(summary: Summary) -> str:
    """Such as "54 relays; the published algorithm needs 115; no plan can use fewer than 54"."""
    noun = "new relay" if summary.get("existing_relays") else "relay"
    parts = [purchases(summary["relays"], noun, summary.get("new_gateways") or 0)]
    if is_priced(summary):
        return "; ".join([f"{parts[0]} for {money(summary['cost'])}", *promises(summary)])
    if summary.get("method") == "paper":
        parts[0] += " by the published algorithm"
    elif summary.get("paper_relays") is not None:
        parts.append(f"the published algorithm needs {summary['paper_relays']:,}")
    if summary["relays"] and summary.get("lower_bound") and not _is_loose(summary):
        parts.append(f"no plan can use fewer than {summary['lower_bound']:,}")
    return "; ".join(parts)


def describe_plan(summary: Summary) -> list[str]:
    return [headline(summary), *aligned(plan_facts(summary)), *summary.get("faults", ())]


def plan_facts(summary: Summary) -> dict[str, object]:
    total = summary["sensors"]
    cut_off = len(summary.get("cut_off", ()))
    sensors = (
        f"{total - cut_off:,} of {total:,} connected" if cut_off else f"{total:,}, all connected"
    )
    if summary.get("most_hops"):
        sensors += f", within {counted(summary['most_hops'], 'hop')} of a gateway"
    if summary.get("rows_left_out"):
        sensors += f"; {counted(summary['rows_left_out'], 'row')} left out"
    facts = {
        "Sensors": sensors,
        "Existing": summary.get("existing_relays")
        and f"{counted(summary['existing_relays'], 'relay')} used",
        "Rules": "; ".join(describe_rules(summary)),
        **radio_facts(summary),
        **bill_facts(summary),
        "Optimality": cost_gap(summary) if is_priced(summary) else _gap(summary),
        "Guarantee": _guarantee(summary),
        "Longest link": _longest(summary),
        "Working CRS": summary.get("working_crs"),
        "Stopped": STOPS.get(summary.get("stop_reason", "")),
        "Written": ", ".join(map(str, summary.get("files", ()))),
    }
    return {name: value for name, value in facts.items() if value}


def describe_verification(summary: Summary) -> list[str]:
    nodes = f"{counted(summary['sensors'], 'sensor')} and {counted(summary['relays'], 'relay')}"
    verdict = f"Valid: {nodes} meet every rule" if summary["valid"] else f"Not valid: {nodes}"
    facts = {
        "Rules": "; ".join(describe_rules(summary)),
        **radio_facts(summary),
        "Connected": summary.get("connected") is not None
        and counted(summary["connected"], "sensor"),
        **bill_facts(summary),
        "Written": ", ".join(map(str, summary.get("files", ()))),
        "Left out": summary.get("rows_left_out") and counted(summary["rows_left_out"], "row"),
    }
    return [verdict, *aligned(facts), *summary["faults"]]


def describe_rules(summary: Summary) -> list[str]:
    rules = summary["rules"]
    ground = [option.lstrip("-") for option in summary.get("ground", ())]
    lines = [
        "two tiers" if rules["tier"] == "two" else "single tier",
    ]
    if radio := rules.get("radio"):
        lines += [
            f"{radio['name']} at {radio['frequency']:g} MHz and {radio['tx_power']:g} dBm",
            f"links {100 * rules['reliability']:.4g} % reliable",
            f"antennas at {rules['sensor_height']:g} m and {rules['relay_height']:g} m",
        ]
    for kind in ("sensor", "relay"):
        if metres := rules.get(f"{kind}_limit" if radio else f"{kind}_range"):
            lines.append(f"{kind} range {'at most ' * bool(radio)}{metres:,g} m")
    if tests := rules.get("link_tests"):
        lines.append(counted(len(tests), "link test"))
    if rules.get("redundancy", 1) > 1:
        spacing = rules.get("relay_spacing") or rules["sensor_range"] / 10
        lines.append(f"survives one failure, with relays {spacing:,g} m apart")
    if rules.get("max_hops"):
        lines.append(f"at most {counted(rules['max_hops'], 'hop')}")
    lines += building_rules(rules)
    if "dem" in ground and not radio:
        ground.remove("dem")
        sight = f"line of sight at {rules['sensor_height']:g} m and {rules['relay_height']:g} m"
        fresnel = f", Fresnel zone at {rules['frequency']:g} MHz" if rules.get("frequency") else ""
        lines.append(sight + fresnel)
    return lines + [f"ground: {', '.join(ground)}"] * bool(ground)


def _gap(summary: Summary) -> str | None:
    if summary.get("optimal"):
        return "optimal"
    if summary.get("lower_bound") is None:
        return None
    spare = summary["relays"] - summary["lower_bound"]
    gap = f"at most {counted(spare, 'relay')} more than the optimum"
    if not summary.get("bound_ignores"):
        return gap
    ignored = f"does not fully allow for {', '.join(flag[2:] for flag in summary['bound_ignores'])}"
    if _is_loose(summary):
        return (
            f"not known: the bound of {summary['lower_bound']:,} {ignored}, and may be far too low"
        )
    return f"{gap}, by a bound that {ignored}"


def _is_loose(summary: Summary) -> bool:
    """Whether the gap to the bound says more about the bound than about the plan."""
    far = summary["relays"] - summary["lower_bound"] > max(LOOSE * summary["relays"], 1)
    return bool(summary.get("bound_ignores")) and far


def _guarantee(summary: Summary) -> str:
    def times(ratio: float) -> str:
        return f"at most {math.ceil(ratio * 100 - 1e-9) / 100:g} times the optimum"

    if summary.get("guarantee"):
        return f"{times(summary['guarantee'])} (Lloyd and Xue's ratio)"
    if summary.get("declared_guarantee"):
        return f"{times(summary['declared_guarantee'])}, as declared and not proved"
    return "no published ratio holds for this run"


def _longest(summary: Summary) -> str | None:
    if summary.get("longest_link_m") is None:
        return None
    margin = summary["least_margin_m"]
    if margin is None or summary["rules"].get("radio"):
        return f"{summary['longest_link_m']:,.1f} m"
    spare = (
        f"every link has {margin:,.2f} m to spare"
        if margin >= 0.01
        else "the tightest link has no range to spare"
    )
    return f"{summary['longest_link_m']:,.1f} m; {spare}"


COST_RULES = ("relay_cost", "cost_column", "off_site_cost", "gateway_cost", "budget")
PLACES = {  # of one, and of several
    "site": (" on a site", " on sites"),
    "new pole": (" on a new pole", " on new poles"),
    "area": (" in an area", " in the areas"),
    "anywhere": ("", ""),
}


def is_priced(summary: Summary) -> bool:
    has_prices = any(name in summary["rules"] for name in COST_RULES)
    return has_prices and summary.get("cost") is not None


def budget_leaves_out(summary: Summary) -> bool:
    """Whether the sensors that are not connected are left out by design, and are no fault."""
    return summary["rules"].get("budget") is not None and summary.get("valid") is not False


def purchases(relays: int, noun: str, gateways: int) -> str:
    """Such as "3 relays and 1 new gateway", or "2 new gateways"."""
    parts = [counted(relays, noun)] * bool(relays or not gateways)
    return " and ".join(parts + [counted(gateways, "new gateway")] * bool(gateways))


def bill_item(line: Mapping[str, Any]) -> str:
    """Such as "3 relays on sites"."""
    return counted(line["count"], line["item"]) + PLACES[line["site"]][line["count"] != 1]


def money(cost: float) -> str:
    return f"{cost:,.2f}".removesuffix(".00") if cost >= 1 else f"{cost:.3g}"


def promises(summary: Summary) -> list[str]:
    """For the headline: what was optimised, and its bound."""
    if (most := summary.get("connected_bound")) is not None:
        connected = f"{summary['connected']:,} of {counted(summary['sensors'], 'sensor')} connected"
        return [connected, f"the budget allows at most {most:,}"][: 1 + bool(summary["cut_off"])]
    if summary.get("cost_bound") and not _is_cost_loose(summary):
        return [f"no plan can cost less than {money(summary['cost_bound'])}"]
    return []


def bill_facts(summary: Summary) -> dict[str, str]:
    if not is_priced(summary):
        return {}
    lines = [
        bill_item(line)
        + (f" at {money(line['unit_cost'])}" if line["unit_cost"] is not None else "")
        + f" = {money(line['cost'])}"
        for line in summary["bill"]
    ]
    total = [f"{money(summary['cost'])} in all"] * (len(lines) > 1)
    return {"Bill": "; ".join(lines + total) or "nothing to buy"}


def cost_gap(summary: Summary) -> str | None:
    if (most := summary.get("connected_bound")) is not None:
        spare = most - summary["connected"]
        return f"at most {counted(spare, 'sensor')} fewer than the optimum" if spare else "optimal"
    if summary.get("optimal") or summary.get("cost_bound") is None:
        return "optimal" if summary.get("optimal") else None
    if not summary["cost_bound"]:
        return "not known"
    if _is_cost_loose(summary):
        return f"not known: the bound of {money(summary['cost_bound'])} may be far too low"
    return f"at most {money(summary['cost'] - summary['cost_bound'])} more than the optimum"


def building_rules(rules: Mapping[str, Any]) -> list[str]:
    lines = []
    if rules.get("position_tolerance"):
        lines.append(f"holds with relays {rules['position_tolerance']:g} m out of place")
    if rules.get("max_load"):
        lines.append(f"at most {counted(rules['max_load'], 'sensor')} a relay")
    for name in ("height", "cost"):
        if column := rules.get(f"{name}_column"):
            lines.append(f"{name}s from {column!r}")
    if rules.get("budget") is not None:
        lines.append(f"budget {money(rules['budget'])}")
    return lines


def _is_cost_loose(summary: Summary) -> bool:
    far = summary["cost"] - summary["cost_bound"] > LOOSE * summary["cost"]
    return far and bool(summary.get("bound_ignores") or summary.get("new_gateways"))


RANGES = {
    "sensor_sensor_range": "between sensors",
    "sensor_range": "to a relay",
    "relay_range": "between relays",
}


def aligned(facts: Mapping[str, object]) -> list[str]:
    """A line for each fact that has a value."""
    return [f"  {name:<13} {value}" for name, value in facts.items() if value]


def radio_facts(summary: Summary) -> dict[str, object]:
    """Nothing for a plan that has no radio."""
    rules = summary["rules"]
    expected = summary.get("expected_connected")
    if not rules.get("radio"):
        return {}
    return {
        "Ranges": _ranges(rules),
        "Model": _model(rules["radio"]["calibration"]),
        "Expected": expected is not None
        and f"{expected:,.1f} of {counted(summary['sensors'], 'sensor')} connected",
    }


def describe_calibration(summary: Summary) -> list[str]:
    facts = {
        "Packets": f"{summary['packets']:,}, of which {summary['lost']:,} lost; heard from "
        f"{summary['nearest_m']:,.0f} m to {summary['farthest_m']:,.0f} m",
        "Fit": f"offset {summary['offset_db']:.1f} dB; slope {summary['slope_db']:.1f} dB a "
        f"decade; diffraction weight {summary['diffraction_weight']:.2f}; "
        f"spread {summary['sigma_db']:.1f} dB",
        "Ranges": f"{_ranges(summary)}, {100 * PROMISE:g} % reliable",
        "Written": ", ".join(summary.get("files", ())),
    }
    return [f"{summary['radio']}, {_model(summary)}", *aligned(facts)]


def describe_coverage(summary: Summary) -> list[str]:
    rules = summary["rules"]
    facts = {
        "Raster": f"{summary['columns']:,} by {summary['rows']:,} cells of "
        f"{summary['cell_size_m']:,.4g} m",
        "Model": _model(rules["radio"]["calibration"]),
        "Written": ", ".join(summary.get("files", ())),
    }
    share = 100 * summary["covered_share"]
    wanted = 100 * rules["reliability"]
    headline = f"On {share:.0f} % of the ground, a sensor's best link is {wanted:.4g} % reliable"
    return [f"{headline} or better", *aligned(facts)]


def _ranges(rules: Mapping[str, Any]) -> str:
    kinds = list(RANGES.items())[rules.get("tier") == "two" :]
    return ", ".join(f"{rules[key]:,.0f} m {kind}" for key, kind in kinds) + ", on flat ground"


def _model(fitted: Mapping[str, Any] | None) -> str:
    if not fitted:
        return "not calibrated, so a rough guess; walk the site and run relaygis calibrate"
    return (
        f"calibrated at {counted(fitted['places'], 'place')}, with an error of "
        f"{fitted['held_out_rmse_db']:.1f} dB on places held out"
    )
