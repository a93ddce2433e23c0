"""What a radio adds to a plan: how well each sensor is heard, and its chance of connecting."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, Mask, Pairs
from ..model.errors import Warn, counted, listing
from ..model.ids import Ids
from ..model.results import Columns, Summary
from ..model.wording import percent
from .links.hearing import Hearing
from .verify import Verifier

FRAIL = 0.8  # a sensor's chance, below which a plan without a target gets a warning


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
    if len(problem.gateways) and served.any():
        summary["least_p_connect"] = float(each[served].min())
        summary["p_all"] = round(chances.together, 4)
    return {"rssi_dbm": signals.round(2), "p_connect": each}, summary


def warn_of_weak(ids: Ids, chances: Floats, warn: Warn) -> None:
    """Name the sensors that reliable links still leave with a poor chance, the worst first."""
    weak = np.argsort(chances, kind="stable")[: np.count_nonzero(chances < FRAIL)]
    if len(weak):
        warn(
            f"Under {percent(FRAIL)} likely to connect: {counted(len(weak), 'sensor')} "
            f"({listing(ids[weak].tolist())}), the worst at {100 * chances.min():.0f} %. To give "
            "every sensor its chance of reaching a gateway, plan with --target 0.95."
        )
