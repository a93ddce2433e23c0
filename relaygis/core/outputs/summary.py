"""Summaries in words, the same from the command and from QGIS."""

from __future__ import annotations

import math

from ..errors import counted
from ..model.results import Summary
from .cost_summary import (
    bill_facts,
    building_rules,
    cost_gap,
    is_priced,
    money,
    promises,
    purchases,
)
from .radio_summary import aligned, radio_facts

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
