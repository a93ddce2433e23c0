"""Warnings where a plan asks more of the hardware than its protocol allows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model.errors import counted, listing
from ..model.results import PlanTables
from ..model.rules import Rules


def breaches(rules: Rules, tables: PlanTables) -> Iterator[str]:
    """Yield a sentence for each limit of the hardware that the plan's links pass."""
    limits = rules.limits
    summary = tables.summary
    if limits.needs_gateway and not summary["gateways"]:
        yield f"{limits.label} needs a gateway, and the plan has none. Add --gateways."
    if limits.tier == "two" and not rules.two_tier and (ids := _forwarding(rules, tables)):
        yield (
            f"With {limits.label} sensors do not forward, and the plan relies on "
            f"{counted(len(ids), 'sensor')} to: {listing(ids)}. Plan again with --tier two."
        )
    most = limits.max_hops
    if most and (hops := summary.get("most_hops", 0)) > most:
        yield (
            f"Some sensors are {hops} hops from a gateway, and {limits.label} allows {most}. "
            f"Plan again with --max-hops {most}, and more gateways."
        )
    if most and summary.get("hops_across", 0) > most:
        yield (
            f"Some sensors are over {most} hops apart, which is all that {limits.label} allows. "
            f"Plan again with --max-hops {most}, or add --gateways."
        )
    relays = tables.relays.columns
    if busy := relays["node_id"][relays["n_served"] > (limits.max_load or np.inf)].tolist():
        yield (
            f"With {limits.label} {limits.limit_in_words('max_load')}, and the plan gives more to "
            f"{counted(len(busy), 'relay')}: {listing(busy)}. "
            f"Plan again with --tier two --max-load {limits.max_load}."
        )


def _forwarding(rules: Rules, tables: PlanTables) -> list[str]:
    """Return the ids of the sensors that have more links than their own traffic needs."""
    ids = tables.sensors.columns["node_id"]
    links = np.bincount(tables.link_ends.ravel(), minlength=len(ids))[: len(ids)]
    return list(ids[links > rules.redundancy].tolist())
