"""What a radio adds to a plan: how well each sensor is heard, and warnings about the whole."""

from __future__ import annotations

import numpy as np

from ..arrays import Ints, Mask, Pairs
from ..errors import Warn, counted, listing
from ..geometry.graphs import hops_from
from ..links.hearing import Hearing
from ..model.radio import Radio
from ..model.results import Columns, PlanTables, Summary
from ..monitor import Monitor
from ..network.connectivity import Network
from ..radio.calibrate import warn_of_use
from ..verify import Verifier


def reception(
    verifier: Verifier, links: Pairs, served: Mask, present: Mask, warn: Warn
) -> tuple[Columns, Summary]:
    """Return the sensors' `rssi_dbm` and `p_connect`, and what a summary says of them.

    Only the nodes that are `present` in the plan count.
    """
    problem = verifier.problem
    nodes = problem.antennas(verifier.nodes)
    sensors = np.flatnonzero(nodes.is_sensor)
    hubs = np.flatnonzero(present & ~nodes.is_sensor)
    radio = problem.rules.radio
    if radio and radio.max_hops and not len(problem.gateways):
        hops = _hops_across(verifier.best_network(Monitor()))
        if hops > radio.max_hops:
            warn(
                f"Some sensors are {hops} hops apart, and {radio.name} allows {radio.max_hops}. "
                f"Add --gateways and --max-hops {radio.max_hops}."
            )
    signals = Hearing(problem.link_model).strongest(nodes, sensors, hubs, verifier.lengths)
    chances = verifier.chances(links, served, present)
    each = chances.each.round(4)
    summary: Summary = {"expected_connected": round(float(each.sum()), 4), "draws": chances.draws}
    if len(problem.gateways) and served.any():
        summary["least_p_connect"] = float(each[served].min())
        summary["p_all"] = round(chances.together, 4)
    return {"rssi_dbm": signals.round(2), "p_connect": each}, summary


def warn_of_limits(radio: Radio, tables: PlanTables, with_dem: bool, warn: Warn) -> None:
    """Warn where a plan asks more than the radio's protocol allows, or its walk test showed."""
    hops = tables.summary.get("most_hops", 0)
    relays = tables.relays.columns
    if radio.max_hops and hops > radio.max_hops:
        warn(
            f"Some sensors are {hops} hops from a gateway, and {radio.name} allows "
            f"{radio.max_hops}. Add --max-hops {radio.max_hops}, or more gateways."
        )
    busy = relays["node_id"][relays["n_served"] > (radio.max_load or np.inf)].tolist()
    if busy:
        warn(
            f"With {radio.name} a relay serves at most {radio.max_load} sensors, and the plan "
            f"gives more to {counted(len(busy), 'relay')}: {listing(busy)}. "
            f"Add --tier two --max-load {radio.max_load}."
        )
    untested = tables.links["length_m"][tables.links["reliability"] < 1]
    warn_of_use(radio, float(untested.max(initial=0)), with_dem, warn)


def _hops_across(network: Network) -> int:
    """Return the hops from a sensor to the farthest, and on from that: never too many."""
    start = int(np.argmax(network.connected[: network.sensors]))
    most = 0
    for _ in range(2):
        uplinks: Ints = network.uplinks
        pairs = np.vstack([network.trunk, uplinks[uplinks[:, 0] == start]])
        hops = hops_from(network.count, pairs, start)
        np.minimum.at(hops, uplinks[:, 0], hops[uplinks[:, 1]] + 1)
        reached = np.nan_to_num(hops[: network.sensors], posinf=0)
        start = int(np.argmax(reached))
        most = int(reached.max())
    return most
