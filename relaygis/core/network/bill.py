"""What there is to buy: new relays and gateways, by the kind of place where they stand."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model.arrays import Points
from .problem import Problem

MOST_PRICES = 5  # of one kind, up to which each has a line of its own


def bill(problem: Problem, nodes: Points) -> list[dict[str, Any]]:
    """Return lines with `item`, `site`, `count`, `unit_cost` (None where it varies) and `cost`."""
    costs = problem.costs(nodes)
    lines = []
    for item, rows, ground in (
        ("relay", np.arange(problem.first_new, len(nodes)), problem.ground),
        ("gateway", problem.added_gateways, problem.gateway_ground or problem.ground),
    ):
        elsewhere = "new pole" if ground.sites else "area" if ground.within else "anywhere"
        on_site = ground.on_site(nodes[rows])
        for site, own in (("site", costs[rows[on_site]]), (elsewhere, costs[rows[~on_site]])):
            prices = np.unique(own)
            for group in (
                [own[own == one] for one in prices] if len(prices) <= MOST_PRICES else [own]
            ):
                each = None if np.ptp(group) else float(group[0])
                line = {"item": item, "site": site, "count": len(group), "unit_cost": each}
                lines.append(line | {"cost": round(float(group.sum()), 9)})
    return lines
