"""What a radio adds to a plan: how well each sensor is heard, and warnings about the whole."""

from __future__ import annotations

import numpy as np

from ..arrays import Ints, Mask, Pairs
from ..errors import Warn, counted, listing
from ..geometry.graphs import hops_from, unique_pairs
from ..links.hearing import Hearing
from ..links.signals import Paths
from ..model.radio import Radio
from ..model.results import Columns, PlanTables
from ..network.chance import FAIR_CHANCE, likely_pairs, p_connect
from ..network.connectivity import Network
from ..radio.calibrate import warn_of_use
from ..verify import Verifier


def reception(verifier: Verifier, links: Pairs, present: Mask, seed: int, warn: Warn) -> Columns:
    """Return the sensors' `rssi_dbm` and `p_connect`, among the nodes `present` in the plan."""
    problem = verifier.problem
    count = len(verifier.nodes)
    hearing = Hearing(problem.link_model)
    nodes = problem.antennas(verifier.nodes)
    pairs = unique_pairs(np.vstack([links, likely_pairs(problem, verifier.nodes, present)]))
    chances = hearing.chances(
        Paths(nodes, pairs, verifier.lengths(pairs) / verifier.leeway), FAIR_CHANCE
    )
    fair = chances >= FAIR_CHANCE
    sensors = np.flatnonzero(nodes.is_sensor)
    hubs = np.flatnonzero(present & ~nodes.is_sensor)
    radio = problem.rules.radio
    if radio and radio.max_hops and not len(problem.gateways):
        good = unique_pairs(np.vstack([links, pairs[chances >= (problem.rules.reliability or 1)]]))
        if (hops := _hops_across(Network(problem, count, good))) > radio.max_hops:
            warn(
                f"Some sensors are {hops} hops apart, and {radio.name} allows {radio.max_hops}. "
                f"Add --gateways and --max-hops {radio.max_hops}."
            )
    return {
        "rssi_dbm": hearing.strongest(nodes, sensors, hubs, verifier.lengths).round(2),
        "p_connect": p_connect(problem, count, pairs[fair], chances[fair], seed).round(3),
    }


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
