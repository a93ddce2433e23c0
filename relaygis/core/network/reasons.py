"""Why a node fails a rule: one sentence each, with its own figures."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..ground import Ground
from ..model.arrays import Floats, Ints, Mask, Pairs, Points, norms
from ..model.errors import counted, listing
from ..model.ids import Ids
from ..model.plan_fields import BEHIND_A_BREAK
from ..model.results import Summary
from ..model.wording import metres, percent
from .blocks import blocks
from .breaks import Breaks, causes
from .connectivity import Network
from .duties import Routes
from .links.hearing import Hearing
from .links.signals import Paths


@dataclass(frozen=True, eq=False)
class Reasons:
    """Each method yields a sentence for each of some nodes that fail in its way."""

    network: Network
    nodes: Points
    names: Callable[[], Ids]
    lengths: Callable[[Pairs], Floats]
    is_wanted: Mask  # the nodes that must be connected

    def breaks(self) -> list[Summary]:
        """Return each break with the nodes behind it, those that cut off most sensors first."""
        breaks, clauses = self._breaks
        ids = self.names()
        found: list[Summary] = []
        for (start, end), (length, cause) in zip(ids[breaks.pairs], clauses):
            ends = {"from_id": start, "to_id": end}
            reason = f"{start} and {end} are {length} apart, and {cause}."
            found.append(ends | {"reason": reason, "sensors": [], "relays": []})
        for node in np.flatnonzero(self.is_wanted & (breaks.behind >= 0)).tolist():
            kind = "sensors" if node < self.network.sensors else "relays"
            found[breaks.behind[node]][kind].append(ids[node])
        return sorted(found, key=lambda one: -len(one["sensors"]))

    def cut_off(self, nodes: Ints) -> Iterator[str]:
        breaks, clauses = self._breaks
        ids = self.names()
        sizes = np.bincount(breaks.behind[np.append(np.arange(len(ids)), breaks.pairs[:, 1])] + 1)
        for row in breaks.behind[nodes].tolist():
            if row < 0:
                yield f"The plan has no {'gateway' if self.network.lacks_gateway else 'relay'}."
                continue
            start, end = breaks.pairs[row]
            length, cause = clauses[row]
            if sizes[row + 1] > 1:
                gap = f"{ids[start]} and {ids[end]} are {length} apart"
                yield f"{BEHIND_A_BREAK}: {gap}, and {cause}."
            else:
                which = "" if "their link" in cause else "nearest "
                yield f"The {which}{self._noun(end)}, {ids[end]}, is {length} away, and {cause}."

    def exposed(self, nodes: Ints) -> Iterator[str]:
        network = self.network
        ids = self.names()
        safe = np.flatnonzero(network.safe[network.leaves :]) + network.leaves
        root = network.root if network.has_gateways or not len(safe) else safe[0]
        heads = blocks(network.count, network.trunk, root).heads
        for node, hubs in zip(nodes.tolist(), self._uplinks(nodes)):
            unsafe = [hub for hub in hubs if not network.safe[hub]]
            if len(hubs) == 1:
                yield f"It has only 1 link, to {ids[hubs[0]]}, and needs 2."
            elif unsafe:
                yield f"Its relay {ids[unsafe[0]]} is cut off if {ids[heads[unsafe[0]]]} fails."
            else:
                yield f"It is cut off if {ids[heads[node]]} fails."

    def too_many_hops(self, nodes: Ints) -> Iterator[str]:
        limit = self.network.problem.rules.max_hops
        for hops in self.network.hops[nodes].tolist():
            yield f"Its shortest route takes {hops:.0f} hops, and the limit is {limit}."

    def too_far_apart(self, nodes: Ints) -> Iterator[str]:
        network = self.network
        limit = network.problem.rules.max_apart or 0
        rows = np.cumsum(network.connected)[nodes] - 1
        for hops in network.hops_apart(network.count)[rows].tolist():
            yield f"The farthest sensor is {hops} hops away, and the limit is {limit}."

    def only_relayed(self, nodes: Ints) -> Iterator[str]:
        for hubs in self._uplinks(nodes):
            relays = listing(self.names()[hubs].tolist())
            yield f"It hears no gateway, and can be enrolled on only 1 of {relays}."

    def left_over(self, nodes: Ints) -> Iterator[str]:
        most = counted(self.network.problem.rules.max_load or 0, "sensor")
        for hubs in self._uplinks(nodes):
            relays = listing(self.names()[hubs].tolist())
            yield f"There is no room for it on {relays}, since a relay takes at most {most}."

    def unlikely(self, nodes: Ints, chances: Floats, links: Callable[[], Pairs]) -> Iterator[str]:
        problem = self.network.problem
        pairs = links()
        ids = self.names()
        routes = Routes(Network(problem, len(ids), pairs))
        reliabilities = Hearing(problem.link_model).chances(self._paths(pairs))
        wanted = percent(problem.rules.target or 0)
        for node, (start, end) in zip(nodes.tolist(), routes.weakest(reliabilities)[nodes]):
            said = f"Its chance is {100 * chances[node]:.1f} %, under the target of {wanted}"
            if end >= 0:
                share = 100 * reliabilities[routes.rows[start]]
                said += f", and its weakest link is {ids[start]} to {ids[end]}, at {share:.0f} %"
            yield f"{said}."

    def misplaced(self, nodes: Ints, ground: Ground) -> Iterator[str]:
        points = self.nodes[nodes]
        said = ["It stands beyond the ground that was read."] * len(nodes)
        for area, is_wanted, where in (
            (ground.buildings, False, "inside a building"),
            (ground.avoid, False, "inside an obstacle"),
            (ground.no_go, False, "inside a no-go area"),
            (ground.within, True, "outside the permitted areas"),
        ):
            if area:
                distances = norms(area.border.nearest(points)[0] - points)
                for row in np.flatnonzero(area.contains(points) != is_wanted):
                    said[row] = f"It stands {metres(distances[row])} {where}."
        if ground.sites and ground.only_sites:
            distances = ground.sites.distances(points)
            for row in np.flatnonzero(~ground.on_site(points)):
                said[row] = f"It stands {metres(distances[row])} from the nearest permitted site."
        return iter(said)

    def too_close(self, nodes: Ints) -> Iterator[str]:
        problem = self.network.problem
        first = problem.first_existing
        nearest = cKDTree(self.nodes[first:]).query(self.nodes[nodes], 2)[1] + first
        others = np.where(nearest[:, 0] == nodes, nearest[:, 1], nearest[:, 0])
        lengths = self.lengths(np.column_stack([nodes, others])).tolist()
        for other, length in zip(self.names()[others], lengths):
            apart = f"relays must be {problem.rules.spacing:g} m apart"
            yield f"It stands {metres(length)} from {other}, and {apart}."

    @cached_property
    def _breaks(self) -> tuple[Breaks, list[tuple[str, str]]]:
        breaks = Breaks.of(self.network, self.nodes, self.is_wanted)
        paths = self._paths(breaks.pairs)
        why = causes(self.network.problem.link_model, paths) if len(paths) else []
        return breaks, list(zip(map(metres, paths.lengths.tolist()), why))

    def _paths(self, pairs: Pairs) -> Paths:
        return Paths(self.network.problem.antennas(self.nodes), pairs, self.lengths(pairs))

    def _uplinks(self, nodes: Ints) -> list[Ints]:
        """Return the nodes of the network that each leaf links to."""
        uplinks = self.network.uplinks
        uplinks = uplinks[self.network.connected[uplinks[:, 1]]]
        leaf, hub = uplinks[np.argsort(uplinks[:, 0], kind="stable")].T
        spans = zip(np.searchsorted(leaf, nodes), np.searchsorted(leaf, nodes, "right"))
        return [hub[start:end] for start, end in spans]

    def _noun(self, node: int) -> str:
        if node < self.network.sensors:
            return "sensor"
        return "gateway" if self.network.is_gateway[node] else "relay"
