"""The gaps between a broken network's parts, and why each is no link."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.graphs import Tree, lightest_each, spanning_forest
from ..geometry.spanning import spanning_tree
from ..model.arrays import Ints, Mask, Pairs, Points, no_pairs, pair_lengths, reach
from ..model.wording import metres, percent
from ..radio.ranges import needed_of
from .connectivity import Network
from .find_links import nearest_pairs
from .links import LinkModel
from .links.hearing import Hearing
from .links.signals import Paths


@dataclass(frozen=True, eq=False)
class Breaks:
    """With these links, every part that is cut off would be connected."""

    pairs: Pairs  # the end in the part, and the end towards the network
    behind: Ints  # the row of each node's break, or −1

    @classmethod
    def of(cls, network: Network, nodes: Points, is_wanted: Mask) -> Breaks:
        """A failed test is the likeliest break, and then the shortest gap for its range."""
        model = network.problem.link_model
        antennas = network.problem.antennas(nodes)
        inside = network.count
        parts = network.labels.copy()
        parts[network.uplinks[:, 0]] = parts[network.uplinks[:, 1]]
        parts[network.connected] = inside
        counts = np.isin(parts, parts[is_wanted]) | network.connected
        forwards = counts & (np.arange(network.count) >= network.leaves)

        hubs = np.flatnonzero(forwards & ~antennas.is_sensor)
        alone = np.flatnonzero(counts & ~network.connected & antennas.is_sensor)
        alone = np.setdiff1d(alone, network.uplinks[:, 0])
        sensor, hub = nearest_pairs(nodes[alone], nodes[hubs], np.inf, 1).T
        found = [np.column_stack([alone[sensor], hubs[hub]]), model.tried.among(antennas)]
        for some in (hubs, np.flatnonzero(forwards)):
            found.append(some[spanning_tree(nodes[some])] if len(some) > 1 else no_pairs())
        pairs = np.sort(np.vstack(found), axis=1)
        pairs = pairs[forwards[pairs[:, 1]] & (forwards[pairs[:, 0]] | np.isin(pairs[:, 0], alone))]
        strains = pair_lengths(nodes, pairs) / np.maximum(model.ranges.of(antennas, pairs), 1e-9)
        strains *= model.tried.rows(antennas, pairs) < 0
        owners = np.where(pairs[:, 0] < network.leaves, pairs[:, 0], inside + np.arange(len(pairs)))
        rows = lightest_each(owners, strains)  # or a leaf could seem to join two parts
        pairs = pairs[rows[spanning_forest(inside + 1, parts[pairs[rows]], strains[rows])]]

        parents = Tree.breadth_first(inside + 1, parts[pairs], inside).parents
        pairs = np.vstack([pairs, pairs[:, ::-1]])
        pairs = pairs[parents[parts[pairs[:, 0]]] == parts[pairs[:, 1]]]
        behind = np.full(inside + 1, -1)
        behind[parts[pairs[:, 0]]] = np.arange(len(pairs))
        return cls(pairs, behind[parts])


def causes(model: LinkModel, paths: Paths) -> list[str]:
    """Return why each of some links does not work, as a clause to follow its length."""
    rules = model.prediction.rules
    landscape = model.landscape
    nodes, pairs = paths.nodes, paths.pairs
    unknown = np.full(len(pairs), np.nan)
    tested = model.tried.overruled(nodes, pairs, unknown.copy(), model.tried.chances)
    is_repeat = np.isin(np.arange(len(pairs)), model.failed.repeated_by(nodes, pairs))
    is_clear = landscape.past_obstacles(nodes, pairs, model.prediction.allowance)
    hills = (
        -landscape.terrain.clearance(nodes, pairs) if landscape.terrain else np.zeros(len(pairs))
    )
    slack = nodes.slack[pairs].sum(axis=1)
    ranges = model.prediction.stated_ranges(nodes, pairs)
    signals = needed = built = unknown
    if rules.radio:
        has_sensor = nodes.is_sensor[pairs].any(axis=1)
        ranges = np.where(has_sensor, rules.sensor_limit or np.inf, rules.relay_limit or np.inf)
        signals = Hearing(model).signals.of(paths)
        needed = needed_of(rules) + paths.handicaps(rules) + np.zeros(len(pairs))
        built = Hearing(model).signals.in_buildings(paths)
    line = "the Fresnel zone" if rules.frequency else "the line of sight"

    def cause(row: int) -> str:
        if tested[row] == 0:
            return "their link failed its test"
        if tested[row] > 0:
            wanted = percent(model.least_chance)
            return f"their link tested as {percent(round(tested[row], 2))} reliable, under {wanted}"
        if paths.lengths[row] + slack[row] > ranges[row] * reach(1):
            less = f", less {metres(slack[row])} for the position tolerance" if slack[row] else ""
            return f"the range is {ranges[row]:,.6g} m{less}"
        if is_repeat[row]:
            return "a link on nearly the same path failed its test"
        if not is_clear[row]:
            return "an obstacle is in the way"
        if np.isnan(hills[row]):
            return "the DEM has no elevation on the way"
        hill = f"the ground rises {metres(hills[row])} into {line}" if hills[row] > 0 else ""
        if not signals[row] < needed[row]:
            displaced = f"it fails with a relay {rules.tolerance:g} m out of place"
            return hill if hill and not rules.radio else displaced
        walls = f"it runs {metres(built[row])} through buildings" if built[row] >= 1 else ""
        signal = min(signals[row], needed[row] - 0.1)  # or the two could print alike
        weak = f"the signal is {signal:.1f} dBm where a link needs {needed[row]:.1f}"
        return ", and ".join(filter(None, [weak, hill, walls]))

    return list(map(cause, range(len(pairs))))
