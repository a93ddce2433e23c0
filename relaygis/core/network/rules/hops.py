"""--max-hops: each sensor has a route of at most so many links to a gateway."""

from __future__ import annotations

import math

from ...model.arrays import Floats, Mask, reach
from ...model.errors import counted
from ...model.rules import Rules


def is_kept(rules: Rules, hops: Floats) -> Mask:
    return hops <= (rules.max_hops or math.inf)


def fault(rules: Rules) -> str:
    return f"over {counted(rules.max_hops or 0, 'hop')} from a gateway"


def why_not(rules: Rules, hops: Floats, is_proved: bool) -> str:
    """Return the cause and the remedy, for sensors whose shortest known routes have these hops."""
    routes = "the shortest routes there are" if is_proved else "the shortest routes found"
    return f"{routes} take up to {hops.max():.0f} hops. {_remedy(rules, 'that many')}"


def out_of_span(rules: Rules, distances: Floats, r: float, R: float) -> tuple[Mask, str]:
    """Return the sensors that are too far from a gateway for any route, and why."""
    limit = rules.max_hops or 0
    hops = 1 + (distances / reach(1) - r) / R
    return hops > limit, (
        f"the nearest gateway is up to {distances.max():,.0f} m away, and {counted(limit, 'hop')} "
        f"can span {r + (limit - 1) * R:,g} m. {_remedy(rules, f'{math.ceil(hops.max())} hops')}"
    )


def _remedy(rules: Rules, needed: str) -> str:
    limits = rules.limits
    if rules.max_hops != limits.max_hops:
        return f"Allow {needed}, or add a gateway."
    remedies = ["add --gateway-cost to place new gateways"] if rules.gateway_cost is None else []
    other = f"--protocol {limits.longer}" if limits.longer else "another --protocol"
    remedies.append(f"plan for other hardware with {other}")
    return f"With {limits.label} {limits.limit_in_words('max_hops')}: {', or '.join(remedies)}."
