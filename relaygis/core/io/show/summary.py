"""A plan's summary in words, the same in the command, the report and QGIS."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Callable

from ...model.errors import NAMES_SHOWN, counted, listing
from ...model.protocols import ANY, PROTOCOLS
from ...model.results import Summary, is_priced
from ...model.rules import USUAL_RELIABILITY
from ...model.wording import percent
from .description import Clause, Description, Mention, Rows, calibrated, written

LOOSE = 0.1  # of the relays or the cost, past which a bound that ignores the ground says little
STOPS = {"time_limit": "stopped at the time limit", "interrupted": "stopped on request"}
PLACES = {  # of one, and of several
    "site": (" on a site", " on sites"),
    "new pole": (" on a new pole", " on new poles"),
    "area": (" in an area", " in the areas"),
    "anywhere": ("", ""),
}
CLEANING = {
    "sea": "taken as sea",
    "zeros": "of 0 taken as no data",
    "filled": "of no data filled in",
    "buildings": "lowered under buildings",
}
# The clause for each rule that needs only its own value. It is said if the rule is in use.
RULE_CLAUSES: dict[str, Callable[[Any], str]] = {
    "max_hops": lambda hops: f"at most {counted(hops, 'hop')}",
    "position_tolerance": lambda metres: f"holds with relays {metres:g} m out of place",
    "max_slope": lambda degrees: f"slopes up to {degrees:g}°",
    "max_load": lambda sensors: f"at most {counted(sensors, 'sensor')} a relay",
    "height_column": lambda column: f"heights from {column!r}",
    "gain_column": lambda column: f"gains from {column!r}",
    "cost_column": lambda column: f"costs from {column!r}",
}


def describe_plan(summary: Summary) -> Description:
    stop = STOPS.get(summary.get("stop_reason", ""))
    return _described("; ".join(filter(None, [headline(summary), stop])), summary)


def describe_verification(summary: Summary) -> Description:
    relays = summary["relays"] + (summary.get("existing_relays") or 0)
    nodes = f"{counted(summary['sensors'], 'sensor')} and {counted(relays, 'relay')}"
    verdict = f"Valid: {nodes} meet every rule" if summary["valid"] else f"Not valid: {nodes}"
    return _described(verdict, summary)


def _described(first_line: str, summary: Summary) -> Description:
    rows: Rows = {
        "Rests on": _assumptions(summary),
        "Reach": _reach(summary),
        "Sensors": _sensors(summary),
        "Rules": _rules(summary),
        "Devices": _devices(summary),
        "Terrain": _terrain(summary),
        "Existing": _existing(summary),
        "Bill": _bill(summary),
        "Guarantee": _guarantee(summary),
        "Written": written(summary),
    }
    return Description(first_line, rows, summary.get("faults", ()), explanations(summary))


def headline(summary: Summary) -> str:
    """Return what to buy and what bounds that, as in "54 relays; no plan can use fewer…"."""
    noun = "new relay" if summary.get("existing_relays") else "relay"
    bought = purchases(summary["relays"], noun, summary.get("new_gateways") or 0)
    if is_priced(summary):
        bought += f" for {money(summary['cost'])}"
    elif summary.get("method") == "paper":
        bought += " by the published algorithm"
    return "; ".join([bought, *promises(summary)])


def promises(summary: Summary) -> list[str]:
    """Return what the run proved of the best plan, where that says anything."""
    if (most := summary.get("connected_bound")) is not None:
        clauses = [f"{summary['connected']:,} of {counted(summary['sensors'], 'sensor')} connected"]
        return clauses + ([f"the budget allows at most {most:,}"] if summary["cut_off"] else [])
    is_partial = summary.get("bound_ignores") or summary.get("new_gateways")
    is_partial = is_partial or "target" in summary["rules"]
    if is_priced(summary):
        bound = summary.get("cost_bound")
        if not bound or (is_partial and summary["cost"] - bound > LOOSE * summary["cost"]):
            return []
        return [f"no plan can cost less than {money(bound)}"]
    clauses = []
    if summary.get("method") != "paper" and summary.get("paper_relays") is not None:
        clauses.append(f"the published algorithm needs {summary['paper_relays']:,}")
    bound = summary.get("lower_bound")
    if bound and not (is_partial and summary["relays"] - bound > max(LOOSE * summary["relays"], 1)):
        clauses.append(f"no plan can use fewer than {bound:,}")
    return clauses


def explanations(summary: Summary) -> list[str]:
    """Return the first few breaks, each with what lies behind it, and other nodes' reasons."""
    lines = []
    breaks = summary.get("breaks", ())
    for one in breaks:
        behind = behind_in_words(one)
        lines.append(f"{one['reason']} That cuts off {behind}.")
    said = {name for one in breaks for name in (*one["sensors"], *one["relays"])}
    if "breaks" in summary:  # or else the faults have said it all
        lines += [f"{name}: {why}" for name, why in summary["reasons"].items() if name not in said]
    if len(lines) > NAMES_SHOWN:
        lines[NAMES_SHOWN:] = [f"The field “fault” has {len(lines) - NAMES_SHOWN:,} more reasons."]
    return lines


def behind_in_words(one: Summary) -> str:
    names = [*one["sensors"], *one["relays"]]
    counts = [*_count(len(one["sensors"]), "sensor"), *_count(len(one["relays"]), "relay")]
    return names[0] if len(names) == 1 else " and ".join(counts)


def budget_leaves_out(summary: Summary) -> bool:
    """Return whether the sensors that are not connected are left out by design, as no fault."""
    return summary["rules"].get("budget") is not None and summary.get("valid") is not False


def purchases(relays: int, noun: str, gateways: int) -> str:
    """Return words such as "3 relays and 1 new gateway", or "2 new gateways"."""
    if not gateways:
        return counted(relays, noun)
    return " and ".join([*_count(relays, noun), counted(gateways, "new gateway")])


def bill_item(line: Mapping[str, Any]) -> str:
    """Return words such as "3 relays on sites"."""
    of_one, of_several = PLACES[line["site"]]
    return counted(line["count"], line["item"]) + (of_one if line["count"] == 1 else of_several)


def money(cost: float) -> str:
    return f"{cost:,.2f}".removesuffix(".00") if cost >= 1 else f"{cost:.3g}"


def _count(count: int | None, noun: str, after: str = "") -> list[str]:
    """Return a clause that gives the count, or no clause if there is nothing to count."""
    return [counted(count, noun) + after] if count else []


def _existing(summary: Summary) -> list[str]:
    idle = summary.get("idle_relays", ())
    used = _count((summary.get("existing_relays") or 0) - len(idle), "relay", " used")
    return used + ([f"not needed: {listing(idle)}"] if idle else [])


def _assumptions(summary: Summary) -> list[str]:
    rules = summary["rules"]
    clauses = model_clauses(summary) if rules.get("radio") else ["your ranges"]
    if (margin := summary.get("least_margin_m")) is not None and not rules.get("radio"):
        spare = f"{margin:,.2f} m" if margin >= 0.01 else "nothing"
        clauses[0] += f", of which the tightest link has {spare} to spare"
    if "--dem" not in summary.get("ground", ()):
        clauses.append("flat ground")
    clauses.append("only relays forward" if rules["tier"] == "two" else "sensors forward")
    if "gateway_cost" in rules.get("from_protocol", ()):
        clauses.append("a gateway being worth five relays")
    if unused := summary.get("unused_heights"):
        clauses.append(f"the usual heights, not {listing(unused)}")
    return clauses


def model_clauses(summary: Summary) -> list[str]:
    radio = summary["rules"]["radio"]
    if radio["calibration"]:
        return [f"a radio {calibrated(radio['calibration'])}"]
    return ["a radio that is not calibrated", f"{radio['environment']} surroundings"]


def _reach(summary: Summary) -> list[str]:
    rules = summary["rules"]
    if not rules.get("radio"):
        return []
    reach = f"{rules['sensor_range']:,.0f} m from a sensor to a relay"
    others = dict(summary.get("environment_ranges", {}))
    if others.pop(rules["radio"]["environment"], None) is not None:
        reach += f" ({', '.join(f'{name} {metres:,.0f} m' for name, metres in others.items())})"
    clauses = [reach, f"{rules['relay_range']:,.0f} m between relays"]
    if abs(summary.get("gateway_range", rules["sensor_range"]) - rules["sensor_range"]) > 1:
        clauses.append(f"{summary['gateway_range']:,.0f} m to a gateway")
    clauses[0] = (
        f"at {percent(rules.get('reliability') or USUAL_RELIABILITY)} on the level, {reach}"
    )
    return clauses


def _sensors(summary: Summary) -> list[str]:
    total = summary["sensors"]
    places = summary.get("places") or total
    sensors = f"{total:,}" if places == total else f"{total:,} at {counted(places, 'place')}"
    failing = len(summary.get("cut_off", ()))
    connected = summary.get("connected_sensors", total - failing)
    clauses = [f"{connected:,} of {sensors} connected"]
    if connected == total:
        clauses = [f"{sensors}, all connected"]
    if summary.get("most_hops"):
        clauses[0] += f", within {counted(summary['most_hops'], 'hop')}"
    if missing := failing - (total - connected):
        clauses.append(f"{missing:,} of them {'misses' if missing == 1 else 'miss'} a rule")
    if summary.get("valid") is None:  # it was edited, and not checked
        clauses = [sensors]
    return [*clauses, *chances(summary), *_count(summary.get("rows_left_out"), "row", " left out")]


def chances(summary: Summary) -> list[str]:
    if (least := summary.get("least_p_connect")) is None:
        return []
    worst = f"the worst sensor has a chance of {_chance(least)}"
    return [
        worst
        if summary["sensors"] == 1
        else f"{worst}, and all at once {_chance(summary['p_all'])}"
    ]


def _rules(summary: Summary) -> list[Clause]:
    rules = summary["rules"]
    radio = rules.get("radio")
    heights = _heights(summary)
    clauses: list[Clause] = []
    if radio:
        clauses.append(f"{radio['name']} at {radio['tx_power']:g} dBm")
        if target := rules.get("target"):
            clauses.append(f"target {percent(target)}")
        if reliability := rules.get("reliability"):
            clauses.append(f"links {percent(reliability)} reliable")
        clauses.append(f"antennas {heights}")
    for kind in ("sensor", "relay"):
        if not radio:
            clauses.append(f"{kind} range {rules[f'{kind}_range']:,g} m")
        elif limit := rules.get(f"{kind}_limit"):
            clauses.append(f"{kind} range at most {limit:,g} m")
    clauses += _count(len(rules.get("link_tests", ())), "link test")
    if rules.get("redundancy", 1) > 1:
        spacing = rules.get("relay_spacing") or rules["sensor_range"] / 10
        clauses.append(f"survives one failure, with relays {spacing:,g} m apart")
    clauses += [say(rules[name]) for name, say in RULE_CLAUSES.items() if rules.get(name)]
    if rules.get("budget") is not None:  # a budget of 0 is in use too
        clauses.append(f"budget {money(rules['budget'])}")
    ground = list(summary.get("ground", ()))
    if "--dem" in ground and not radio:
        ground.remove("--dem")
        fresnel = f", Fresnel zone at {rules['frequency']:g} MHz" if rules.get("frequency") else ""
        clauses.append(f"line of sight {heights}{fresnel}")
    if ground:
        clauses.append(Mention("ground: ", ground))
    return clauses


def _heights(summary: Summary) -> str:
    """Return the heights of sensors and relays, and of gateways where those differ."""
    rules = summary["rules"]
    words = f"at {rules['sensor_height']:g} m and {rules['relay_height']:g} m"
    usual = [rules.get("gateway_height", rules["relay_height"])]
    heights = summary.get("gateway_heights", usual) if summary.get("gateways") else []
    if set(heights) - {rules["relay_height"]}:
        span = " to ".join(dict.fromkeys(f"{one:g}" for one in (heights[0], heights[-1])))
        words += f", gateways at {span} m"
    return words


def _devices(summary: Summary) -> list[str]:
    """Return what must be set on the devices, such as how often they forward a packet."""
    rules = summary["rules"]
    protocol = PROTOCOLS[rules.get("protocol", ANY)]
    advice = list(protocol.advice) if summary["relays"] or summary.get("existing_relays") else []
    hops = summary.get("least_max_hops") or summary.get("most_hops") or summary.get("hops_across")
    if not (protocol.setting and hops) or protocol.forbids("max_hops", hops):
        return advice
    setting = f"keep {protocol.setting} at {hops - 1} or more ({protocol.as_shipped} as shipped)"
    if hops - 1 > protocol.as_shipped:
        setting = f"raise {protocol.setting} from {protocol.as_shipped} to at least {hops - 1}"
    if "p_all" in summary and (most := rules.get("max_hops") or 0) > hops:
        setting += f"; the chances are with it at {most - 1}"
    return [setting, *advice]


def _terrain(summary: Summary) -> list[str]:
    counts = summary.get("dem_cells", {})
    return [
        f"{counted(counts[key], 'cell')} {what}"
        for key, what in CLEANING.items()
        if counts.get(key)
    ]


def _chance(share: float) -> str:
    """Return a percentage, which never promises certainty."""
    return "over 99.9 %" if share > 0.999 else f"{100 * share:.1f} %"


def _bill(summary: Summary) -> list[str]:
    """Return the bill, unless the headline is the whole of it."""
    if not is_priced(summary) or (summary.get("method") and len(summary["bill"]) < 2):
        return []
    clauses = []
    for line in summary["bill"]:
        each = "" if line["unit_cost"] is None else f" at {money(line['unit_cost'])}"
        clauses.append(f"{bill_item(line)}{each} = {money(line['cost'])}")
    if len(clauses) > 1:
        clauses.append(f"{money(summary['cost'])} in all")
    return clauses or ["nothing to buy"]


def _guarantee(summary: Summary) -> list[str]:
    def times(ratio: float) -> str:
        return f"at most {math.ceil(ratio * 100 - 1e-9) / 100:g} times the optimum"

    if summary.get("guarantee") and not summary.get("optimal"):
        return [f"{times(summary['guarantee'])} (Lloyd and Xue's ratio)"]
    if summary.get("declared_guarantee"):
        return [f"{times(summary['declared_guarantee'])}, as declared and not proved"]
    return []
