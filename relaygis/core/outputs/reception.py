"""What a radio adds to a plan: how well each sensor is heard, and its chance of connecting."""

from __future__ import annotations

import numpy as np

from ..arrays import Mask, Pairs
from ..links.hearing import Hearing
from ..model.results import Columns, Summary
from ..verify import Verifier


def reception(
    verifier: Verifier, links: Pairs, served: Mask, present: Mask
) -> tuple[Columns, Summary]:
    """Return the sensors' `rssi_dbm` and `p_connect`, and what a summary says of them.

    Only the nodes that are `present` in the plan count.
    """
    problem = verifier.problem
    nodes = problem.antennas(verifier.nodes)
    sensors = np.flatnonzero(nodes.is_sensor)
    hubs = np.flatnonzero(present & ~nodes.is_sensor)
    signals = Hearing(problem.link_model).strongest(nodes, sensors, hubs, verifier.lengths)
    chances = verifier.chances(links, served, present)
    each = chances.each.round(4)
    summary: Summary = {"expected_connected": round(float(each.sum()), 4), "draws": chances.draws}
    if len(problem.gateways) and served.any():
        summary["least_p_connect"] = float(each[served].min())
        summary["p_all"] = round(chances.together, 4)
    return {"rssi_dbm": signals.round(2), "p_connect": each}, summary
