"""Any relays as a plan, valid or not, with its links and fields built anew."""

from __future__ import annotations

import numpy as np

from ..geometry.graphs import lightest_each, spanning_forest, unique_pairs
from ..model.arrays import Pairs
from ..model.monitor import Monitor
from ..model.results import PlanTables
from ..model.rules import Rules
from ..model.survey import Nodes, Survey
from .chance import is_among
from .choose_links import choose_links, towards_gateways
from .columns import tabulate
from .connectivity import Network
from .verify import Verifier

# What only a search can know.
SEARCH_KEYS = ("paper_relays", "lower_bound", "guarantee", "declared_guarantee", "method")


def checked_plan(
    survey: Survey, rules: Rules, relays: Nodes, monitor: Monitor, seed: int = 0
) -> PlanTables:
    """Return the tables of these relays, with the verdict of `verify` in their summary.

    The relays' table holds every given relay in its order, and then every existing one. Where a
    sensor is cut off, the sensors have the column `connected`. The `seed` was the search's.
    """
    verifier = Verifier.of(survey, rules, relays, monitor)
    network = verifier.best_network(monitor, routes=True)
    links = links_of(verifier, network)
    summary = (
        dict.fromkeys(SEARCH_KEYS)
        | verifier.verdict(network, monitor)
        | {"optimal": False, "seed": seed}
    )
    return tabulate(verifier, links, verifier.connected(network), summary, monitor, keep_idle=True)


def links_of(verifier: Verifier, network: Network) -> Pairs:
    """Return the links to build, of all that a plan's positions allow."""
    if not network.valid:
        return _links_that_are_left(verifier, network)
    if verifier.problem.rules.target:
        return verifier.routes()
    return choose_links(verifier.problem, verifier.nodes, network.pairs)


def _links_that_are_left(verifier: Verifier, network: Network) -> Pairs:
    """Return a tree in each part of a broken network.

    With redundancy, a second one closes its rings.
    """
    if verifier.problem.rules.max_load:
        network = network.with_uplinks(network.assignment)
    problem = verifier.problem
    if problem.rules.target:
        network = verifier.outlook.network
    pairs = network.pairs
    strain = problem.link_model.strains(verifier.antennas, pairs)
    chosen = np.zeros(len(pairs), dtype=bool)
    if problem.rules.target:
        chosen = is_among(pairs, verifier.routes())
    elif network.has_gateways:
        chosen[towards_gateways(network, strain)] = True
    is_open = ~(chosen.any() & network.connected[pairs[:, 0]])
    for _ in range(problem.rules.redundancy):
        trunk = np.flatnonzero(is_open & ~network.is_uplink)
        uplinks = np.flatnonzero(is_open & network.is_uplink)
        ends = network.merged[pairs[trunk]]
        chosen[trunk[spanning_forest(network.count, ends, strain[trunk])]] = True
        astray = ~network.connected[pairs[uplinks, 1]]
        chosen[uplinks[lightest_each(pairs[uplinks, 0], strain[uplinks] + 2 * astray)]] = True
        is_open = ~chosen
    return unique_pairs(pairs[chosen])
