"""Summaries in words, the same in the command, the report and QGIS.

A `Description` keeps the words as rows of clauses. Each front end lays them out last.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Callable, Union

from ...model.errors import NAMES_SHOWN, counted, listing
from ...model.options import COST_OPTIONS
from ...model.protocols import ANY, PROTOCOLS, Protocol
from ...model.results import Summary
from ...model.wording import percent
from ...radio.doubts import ENOUGH_ENDS, PROMISE

LOOSE = 0.1  # of the relays or the cost, past which a bound that ignores the ground says little
NAME_WIDTH = 13  # of a row's name, in plain text
STOPS = {
    "time_limit": ["at the time limit"],
    "interrupted": ["on request", "this is the best plan found until then"],
}
PLACES = {  # of one, and of several
    "site": (" on a site", " on sites"),
    "new pole": (" on a new pole", " on new poles"),
    "area": (" in an area", " in the areas"),
    "anywhere": ("", ""),
}
RANGES = {
    "sensor_sensor_range": "between sensors",
    "sensor_range": "to a relay",
    "relay_range": "between relays",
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


@dataclass(frozen=True)
class Mention:
    """A clause that lists options, which each front end calls by its own names."""

    before: str
    flags: Sequence[str]
    after: str = ""

    def worded(self, name: Callable[[str], str]) -> str:
        """Return the clause, with `name` giving the words for each flag."""
        return f"{self.before}{', '.join(map(name, self.flags))}{self.after}"

    def __str__(self) -> str:
        return self.worded(lambda flag: flag.removeprefix("--"))


Clause = Union[str, Mention]
Rows = Mapping[str, Sequence[Clause]]  # by name; a row with no clause is not shown


@dataclass(frozen=True)
class Description:
    """What is said of a result. As a string, it is the text that the command prints."""

    headline: str
    rows: Rows
    faults: Sequence[str] = ()

    @property
    def facts(self) -> dict[str, str]:
        """Return the text of each row that has any."""
        return {name: "; ".join(map(str, row)) for name, row in self.rows.items() if row}

    def __str__(self) -> str:
        table = [f"  {name:<{NAME_WIDTH}} {text}" for name, text in self.facts.items()]
        return "\n".join([self.headline, *table, *self.faults])


def describe_plan(summary: Summary) -> Description:
    rows: Rows = {
        "Sensors": _sensors(summary),
        "Existing": _existing(summary),
        "Not needed": _idle(summary),
        "Rules": _rules(summary),
        **_protocol_rows(summary),
        **_radio_rows(summary),
        "Terrain": _terrain(summary),
        "Bill": _bill(summary),
        "Optimality": _cost_gap(summary) if is_priced(summary) else _relay_gap(summary),
        "Guarantee": [_guarantee(summary)],
        "Longest link": _longest_link(summary),
        "Working CRS": [summary["working_crs"]] if summary.get("working_crs") else [],
        "Stopped": STOPS.get(summary.get("stop_reason", ""), []),
        "Written": _written(summary),
    }
    return Description(headline(summary), rows, summary.get("faults", ()))


def describe_verification(summary: Summary) -> Description:
    relays = summary["relays"] + (summary.get("existing_relays") or 0)
    nodes = f"{counted(summary['sensors'], 'sensor')} and {counted(relays, 'relay')}"
    verdict = f"Valid: {nodes} meet every rule" if summary["valid"] else f"Not valid: {nodes}"
    connected = summary.get("connected")
    rows: Rows = {
        "Rules": _rules(summary),
        **_protocol_rows(summary),
        **_radio_rows(summary),
        "Terrain": _terrain(summary),
        "Not needed": _idle(summary),
        "Connected": [] if connected is None else [counted(connected, "sensor")],
        "Bill": _bill(summary),
        "Written": _written(summary),
        "Left out": _count(summary.get("rows_left_out"), "row"),
    }
    return Description(verdict, rows, summary["faults"])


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
        "Written": _written(summary),
    }
    return Description(f"{summary['radio']}, {_calibrated(summary)}", rows)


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
        "Model": _model(summary),
        "Written": _written(summary),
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
    rows["Written"] = _written(summary)
    outcome = "Fetched"
    if summary["faults"]:
        outcome = "Fetched only part of" if summary["files"] else "Could not fetch"
    area = "{:,.1f} by {:,.1f} km".format(*summary["size_km"])
    margin = f"a margin of {summary['margin_m']:,.10g} m"
    return Description(f"{outcome} {area} of ground, with {margin}", rows, summary["faults"])


def headline(summary: Summary) -> str:
    """Return what a plan needs and what bounds that, as in "54 relays; no plan can use fewer…"."""
    noun = "new relay" if summary.get("existing_relays") else "relay"
    bought = purchases(summary["relays"], noun, summary.get("new_gateways") or 0)
    if is_priced(summary):
        return "; ".join([f"{bought} for {money(summary['cost'])}", *_cost_promises(summary)])
    parts = [bought]
    if summary.get("method") == "paper":
        parts = [f"{bought} by the published algorithm"]
    elif summary.get("paper_relays") is not None:
        parts.append(f"the published algorithm needs {summary['paper_relays']:,}")
    if summary["relays"] and summary.get("lower_bound") and not _is_relay_bound_loose(summary):
        parts.append(f"no plan can use fewer than {summary['lower_bound']:,}")
    return "; ".join(parts)


def is_priced(summary: Summary) -> bool:
    has_prices = any(name in summary["rules"] for name in COST_OPTIONS)
    return has_prices and summary.get("cost") is not None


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
    used = (summary.get("existing_relays") or 0) - len(summary.get("idle_relays", ()))
    return _count(used, "relay", " used")


def _idle(summary: Summary) -> list[str]:
    idle = summary.get("idle_relays")
    return [listing(idle)] if idle else []


def _written(summary: Summary) -> list[str]:
    files = summary.get("files")
    return [", ".join(map(str, files))] if files else []


def _sensors(summary: Summary) -> list[str]:
    total = summary["sensors"]
    places = summary.get("places") or total
    sensors = f"{total:,}" if places == total else f"{total:,} at {counted(places, 'place')}"
    clause = f"{sensors}, all connected"
    if cut_off := summary.get("cut_off"):
        clause = f"{total - len(cut_off):,} of {sensors} connected"
    if summary.get("most_hops"):
        clause += f", within {counted(summary['most_hops'], 'hop')} of a gateway"
    return [clause, *_count(summary.get("rows_left_out"), "row", " left out")]


def _rules(summary: Summary) -> list[Clause]:
    rules = summary["rules"]
    radio = rules.get("radio")
    heights = _heights(summary)
    clauses: list[Clause] = ["two tiers" if rules["tier"] == "two" else "single tier"]
    if radio:
        clauses.append(
            f"{radio['name']} at {radio['frequency']:g} MHz and {radio['tx_power']:g} dBm"
        )
        if target := rules.get("target"):
            clauses.append(f"every sensor {percent(target)} likely to connect")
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


def _protocol_rows(summary: Summary) -> Rows:
    """Return what the protocol allows, and what the user must know or set on the devices."""
    rules = summary["rules"]
    protocol = PROTOCOLS[rules.get("protocol", ANY)]
    if not protocol.limits:
        return {}
    limits = list(map(protocol.limit_in_words, protocol.limits))
    if protocol.tier is None:
        limits.insert(0, "sensors may forward")
    clauses = [f"{protocol.label}: {', '.join(limits)}"]
    if "gateway_cost" in rules.get("from_protocol", ()):
        clauses.append("no gateway was given, so they are placed, at five times a relay's cost")
    advice = protocol.advice if summary["relays"] or summary.get("existing_relays") else ()
    return {"Protocol": clauses, "Devices": [*_setting(protocol, summary), *advice]}


def _setting(protocol: Protocol, summary: Summary) -> list[str]:
    """Return how often the devices must be set to forward a packet."""
    hops = summary.get("least_max_hops") or summary.get("most_hops") or summary.get("hops_across")
    if not (protocol.setting and hops) or protocol.forbids("max_hops", hops):
        return []
    needed = hops - 1
    shipped = f"{protocol.as_shipped} as shipped"
    clauses = [f"the plan needs {protocol.setting} at {needed} or more, and it is {shipped}"]
    if needed > protocol.as_shipped:
        clauses = [f"raise {protocol.setting} from {shipped} to at least {needed}"]
    if "p_all" in summary and (most := summary["rules"].get("max_hops") or 0) > hops:
        clauses.append(f"the chances below are with it at {most - 1}")
    return clauses


def _radio_rows(summary: Summary) -> Rows:
    rules = summary["rules"]
    if not rules.get("radio"):
        return {}
    rows = {"Ranges": [] if "target" in rules else [_ranges(summary)]}
    if rows["Ranges"] and ("--dem" in summary.get("ground", ()) or rules.get("height_column")):
        rows["Ranges"].append("from high ground or a taller mast, a link reaches farther")
    if unused := summary.get("unused_heights"):
        rows["Not used"] = [f"{listing(unused)}, as no height column is named"]
    rows["Model"] = _model(summary)
    if (expected := summary.get("expected_connected")) is not None:
        rows["Expected"] = [f"{expected:,.1f} of {counted(summary['sensors'], 'sensor')} connected"]
    if (least := summary.get("least_p_connect")) is not None:
        rows["Chances"] = [
            f"{_chance(least)} for the worst sensor",
            f"{_chance(summary['p_all'])} that all connect at once",
        ]
    return rows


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


def _ranges(summary: Summary) -> str:
    rules = summary["rules"]
    kinds = dict(RANGES)
    if rules["tier"] == "two":
        del kinds["sensor_sensor_range"]
    ranges = [f"{rules[key]:,.0f} m {kind}" for key, kind in kinds.items()]
    if (
        abs((far := summary.get("gateway_range", rules["sensor_range"])) - rules["sensor_range"])
        > 1
    ):
        ranges.insert(-1, f"{far:,.0f} m to a gateway")
    return f"{', '.join(ranges)}, on flat ground"


def _model(summary: Summary) -> list[str]:
    radio = summary["rules"]["radio"]
    if radio["calibration"]:
        return [_calibrated(radio["calibration"])]
    environment = radio["environment"]
    guess = f"not calibrated, so a rough guess for {environment} ground"
    if others := dict(summary.get("environment_ranges", {})):
        own = others.pop(environment)
        reaches = ", ".join(f"{name} {metres:,.0f} m" for name, metres in others.items())
        guess += f", where a sensor reaches a relay at {own:,.0f} m ({reaches})"
    return [guess, "walk the site and run relaygis calibrate"]


def _calibrated(fit: Mapping[str, Any]) -> str:
    return (
        f"calibrated at {counted(fit['places'], 'place')}, with an error of "
        f"{fit['held_out_rmse_db']:.1f} dB on places held out"
    )


def _bill(summary: Summary) -> list[str]:
    if not is_priced(summary):
        return []
    clauses = []
    for line in summary["bill"]:
        each = "" if line["unit_cost"] is None else f" at {money(line['unit_cost'])}"
        clauses.append(f"{bill_item(line)}{each} = {money(line['cost'])}")
    if len(clauses) > 1:
        clauses.append(f"{money(summary['cost'])} in all")
    return clauses or ["nothing to buy"]


def _cost_promises(summary: Summary) -> list[str]:
    """Return the headline's clauses on what was optimised, and on its bound."""
    if (most := summary.get("connected_bound")) is not None:
        clauses = [f"{summary['connected']:,} of {counted(summary['sensors'], 'sensor')} connected"]
        if summary["cut_off"]:
            clauses.append(f"the budget allows at most {most:,}")
        return clauses
    if summary.get("cost_bound") and not _is_cost_bound_loose(summary):
        return [f"no plan can cost less than {money(summary['cost_bound'])}"]
    return []


def _cost_gap(summary: Summary) -> list[Clause]:
    if (most := summary.get("connected_bound")) is not None:
        if most == summary["connected"]:
            return ["optimal"]
        return [f"at most {counted(most - summary['connected'], 'sensor')} fewer than the optimum"]
    if summary.get("optimal"):
        return ["optimal"]
    bound = summary.get("cost_bound")
    if bound is None:
        return []
    if bound == 0:
        return ["not known"]
    if _is_cost_bound_loose(summary):
        return [f"not known: the bound of {money(bound)} may be far too low"]
    return [f"at most {money(summary['cost'] - bound)} more than the optimum"]


def _relay_gap(summary: Summary) -> list[Clause]:
    if summary.get("optimal"):
        return ["optimal"]
    bound = summary.get("lower_bound")
    if bound is None:
        return []
    if summary["rules"].get("target"):
        return ["not known"]
    gap = f"at most {counted(summary['relays'] - bound, 'relay')} more than the optimum"
    ignored = summary.get("bound_ignores")
    if not ignored:
        return [gap]
    if _is_relay_bound_loose(summary):
        doubt = f"not known: the bound of {bound:,} does not fully allow for "
        return [Mention(doubt, ignored, ", and may be far too low")]
    return [Mention(f"{gap}, by a bound that does not fully allow for ", ignored)]


def _is_relay_bound_loose(summary: Summary) -> bool:
    """Return whether the gap to the bound says more about the bound than about the plan."""
    is_far = summary["relays"] - summary["lower_bound"] > max(LOOSE * summary["relays"], 1)
    return is_far and bool(summary.get("bound_ignores"))


def _is_cost_bound_loose(summary: Summary) -> bool:
    is_far = summary["cost"] - summary["cost_bound"] > LOOSE * summary["cost"]
    return is_far and bool(summary.get("bound_ignores") or summary.get("new_gateways"))


def _guarantee(summary: Summary) -> str:
    def times(ratio: float) -> str:
        return f"at most {math.ceil(ratio * 100 - 1e-9) / 100:g} times the optimum"

    if summary.get("guarantee"):
        return f"{times(summary['guarantee'])} (Lloyd and Xue's ratio)"
    if summary.get("declared_guarantee"):
        return f"{times(summary['declared_guarantee'])}, as declared and not proved"
    return "no published ratio holds for this run"


def _longest_link(summary: Summary) -> list[str]:
    if summary.get("longest_link_m") is None:
        return []
    longest = f"{summary['longest_link_m']:,.1f} m"
    margin = summary["least_margin_m"]
    if margin is None or summary["rules"].get("radio"):
        return [longest]
    if margin < 0.01:
        return [longest, "the tightest link has no range to spare"]
    return [longest, f"every link has {margin:,.2f} m to spare"]
