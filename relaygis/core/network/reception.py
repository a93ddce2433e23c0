"""What a radio adds to a plan: how well each sensor is heard, and its chance of connecting."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Mask, Pairs
from ..model.results import Columns, Summary
from .duties import Routes
from .links.hearing import Hearing
from .verify import Verifier


def reception(
    verifier: Verifier, links: Pairs, of_links: Columns, routes: Routes, served: Mask, present: Mask
) -> tuple[Columns, Summary]:
    """Return the sensors' columns, and what a summary says of them.

    Only the nodes that are `present` in the plan count.
    """
    problem = verifier.problem
    nodes = verifier.antennas
    sensors = np.flatnonzero(nodes.is_sensor)
    own = routes.rows.copy()
    for end in links.T:  # off any route, it has the signal of any link of its own, or else its best
        own[end] = np.where(own[end] < 0, np.arange(len(links)), own[end])
    signals = np.append(of_links["rssi_dbm"], np.nan)[own[sensors]]
    alone = sensors[own[sensors] < 0]
    hubs = np.flatnonzero(present & ~nodes.is_sensor)
    signals[alone] = Hearing(problem.link_model).strongest(nodes, alone, hubs, verifier.lengths)
    ids = verifier.ids
    ends = routes.weakest(of_links["reliability"])[sensors].tolist()
    weakest = [f"{ids[start]} to {ids[end]}" if end >= 0 else None for start, end in ends]

    if problem.rules.target:  # a sensor that is short of it is still in the plan
        served = served | np.isin(sensors, links)
    chances = verifier.chances(links, served, present)
    each = chances.each.round(4)
    summary: Summary = {"expected_connected": round(float(each.sum()), 4), "draws": chances.draws}
    if served.any():
        summary["least_p_connect"] = float(each[served].min())
        summary["p_all"] = round(chances.together, 4)
    columns: Columns = {"rssi_dbm": signals.round(2), "p_connect": each}
    return columns | {"weak_link": np.array(weakest, dtype=object)}, summary
