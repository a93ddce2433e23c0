"""--max-hops: each sensor has a route of at most so many links to a gateway.

With no gateway the limit is `Rules.max_apart`, and holds between any two sensors.
"""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats, Ints, Mask, Pairs, reach
from ...model.errors import counted
from ...model.rules import Rules
from ..draws import EVERY_DRAW, WORD, Arcs, count_draws, packed

WAVES = 1024  # that spread at once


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


def apart(rules: Rules) -> str:
    return f"over {counted(rules.max_apart or 0, 'hop')} from another sensor"


def why_apart(rules: Rules) -> str:
    """Return the cause and the remedy, where no gateway parts the sensors into smaller networks."""
    limit = counted(rules.max_apart or 0, "hop")
    remedy = "Add --gateways" if rules.max_apart == rules.limits.max_hops else "Allow more hops"
    return (
        f"with no gateway, every two sensors must be within {limit}, and no relays were found that "
        f"bring them so near. {remedy}, or raise the antennas."
    )


def farthest_apart(pairs: Pairs, count: int, leaves: int, sensors: Ints, most: int) -> Ints:
    """Return the hops from each of some sensors to the farthest of them, or over `most`.

    A wave from each is one bit, so that thousands spread at once.
    """
    forwards = np.arange(count) >= leaves
    farthest = np.zeros(count, dtype=np.intp)
    every = np.ones(count, dtype=bool)
    first = Arcs(pairs, every, every)
    further = Arcs(pairs, forwards, every)
    for starts in np.split(sensors, range(WAVES, len(sensors), WAVES)):
        waves = np.zeros((count, WORD * math.ceil(len(starts) / WORD)), dtype=bool)
        waves[starts, np.arange(len(starts))] = True
        reached = packed(waves)
        works = np.full((len(pairs), reached.shape[1]), EVERY_DRAW)
        for hops in range(most + 1):
            waiting = sensors[count_draws(reached[sensors]) < len(starts)]
            if not len(waiting):
                break
            farthest[waiting] = np.maximum(farthest[waiting], hops + 1)
            reached = (further if hops else first).spread(reached, works, 1)
    return farthest[sensors]
