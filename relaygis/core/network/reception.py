"""What a radio adds to a plan: how well each sensor is heard, and its chance of connecting."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Mask, Pairs
from ..model.results import Columns, Summary
from .links.hearing import Hearing
from .verify import Verifier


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
    if problem.rules.target:  # a sensor that is short of it is still in the plan
        served = served | np.isin(sensors, links)
    chances = verifier.chances(links, served, present)
    each = chances.each.round(4)
    summary: Summary = {"expected_connected": round(float(each.sum()), 4), "draws": chances.draws}
    if served.any():
        summary["least_p_connect"] = float(each[served].min())
        summary["p_all"] = round(chances.together, 4)
    return {"rssi_dbm": signals.round(2), "p_connect": each}, summary
