"""What a summary says in words about costs, loads, heights and a budget."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..errors import counted
from ..model.results import Summary

LOOSE = 0.1  # of the cost, past which a bound that ignores the ground says little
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
    if summary.get("cost_bound") and not _is_loose(summary):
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
    if _is_loose(summary):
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


def _is_loose(summary: Summary) -> bool:
    far = summary["cost"] - summary["cost_bound"] > LOOSE * summary["cost"]
    return far and bool(summary.get("bound_ignores") or summary.get("new_gateways"))
