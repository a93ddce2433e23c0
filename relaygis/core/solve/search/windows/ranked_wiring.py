"""Wire each window so that every need of a certificate is met by its nearest provider.

This serves for redundancy and hop limits, where a spanning tree is not enough.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from ....model.arrays import Floats, Ints, Mask, Points
from ....network.connectivity import Network
from ....network.find_links import nearest_pairs
from ....network.orders import Orders
from .wires import Spots, Wires, spots

PORTS_A_RELAY = 6  # of either kind, sensor or not


class RankedWiring:
    """A relay's tags are its rank in each order."""

    def __init__(self, network: Network, orders: Orders, nodes: Points, members: Ints):
        """`members` (slots, windows) are the relays of each window, or −1."""
        problem = network.problem
        self.count = members.shape[1]
        self.rules = problem.rules
        self.link_model = problem.link_model
        self.levels = orders.levels
        slot, window = np.nonzero(members >= 0)
        freed = problem.first_new + members[slot, window]
        inside = _incidence(window, freed, (self.count, len(nodes)))
        need, provider = orders.supports(network.pairs)
        order, asker = np.divmod(need, len(nodes))

        def outside(windows: Ints, node: Ints) -> Mask:
            return ~np.isin(windows * np.int64(len(nodes)) + node, window * len(nodes) + freed)

        # Needs of other nodes that the window's relays have to meet.
        met = (inside @ _incidence(provider, need, (len(nodes), orders.needs.size))).tocoo()
        elsewhere = np.bincount(need, minlength=orders.needs.size)[met.col] - met.data
        lacking = orders.needs.ravel()[met.col] - elsewhere
        rows = (lacking > 0) & outside(met.row, met.col % len(nodes))
        self._need_window = met.row[rows].astype(np.intp)
        self._twice = lacking[rows] > 1
        self._need_order, askers = np.divmod(met.col[rows], len(nodes))
        self._asked = orders.asks.ravel()[met.col[rows]]

        # Nodes that may meet the needs of the window's relays, as (windows, most) with gaps.
        pairs = np.vstack([_neighbours(network, nodes, np.unique(freed)), np.c_[asker, provider]])
        near = (inside @ _incidence(pairs[:, 0], pairs[:, 1], (len(nodes), len(nodes)))).tocoo()
        rows = outside(near.row, near.col)
        windows = near.row[rows]
        providers = near.col[rows]
        place = np.arange(len(windows)) - np.searchsorted(windows, windows)
        self._grid = np.full((self.count, place.max(initial=0) + 1), -1)
        self._grid[windows, place] = np.arange(len(providers))

        self._first_asker = len(providers)
        ports = np.concatenate([providers, askers, [0]])  # the last one fills the gaps
        self.ports = spots(nodes[ports])
        self.port_antennas = problem.antennas(nodes)[ports]
        self.ranges = np.where(ports < network.sensors, *self.link_model.ranges.aims)
        self._port_tags = orders.asks.T[ports]
        self._own_orders = len(orders.asks) - bool(network.leaves)  # those in which relays ask
        self._offers = np.where(self._grid >= 0, orders.offers[:, ports[self._grid]], np.nan)
        self._is_relay = (self._grid >= 0) & (ports[self._grid] >= problem.first_existing)
        self.tags: Floats = orders.asks.T[problem.first_new + members]
        self._orders: Ints = order[:0]  # of the latest wires

    def wire(self, at: Spots, active: Mask) -> tuple[Wires, Mask]:
        slots = len(at)
        own = np.arange(at.size).reshape(at.shape)
        # A relay's choices are the other slots of its window, then the window's providers.
        choices = np.hstack([own.T, at.size + self._grid % len(self.ports)])
        ranges = np.hstack(
            [np.full(own.T.shape, self.link_model.ranges.aims[1]), self.ranges[self._grid]]
        )
        places = np.hstack([at.T, self.ports[self._grid]])
        distance = np.abs(
            (at[:, :, None] - places).astype(np.complex64)
        )  # (slots, windows, choices)
        overshoot = distance - ranges.astype(np.float32)
        offered = np.where(active[:, :, None], self.tags, np.nan)
        slot, window = np.nonzero(active)
        enough = np.ones(self.count, dtype=bool)
        found: list[tuple[Ints, Ints, Floats, Ints]] = []

        for order in range(self._own_orders):
            offers = np.hstack([offered[:, :, order].T, self._offers[order]])
            costs = np.where(offers < self.tags[:, :, order, None], overshoot, np.inf)
            best = costs.argmin(axis=2)[slot, window]
            enough[window[np.isinf(costs[slot, window, best])]] = False
            ends = own[slot, window], choices[window, best]
            found.append((*ends, ranges[window, best], np.full(len(best), order)))

        askers = self._first_asker + np.arange(len(self._asked))
        costs = np.abs(at.T[self._need_window] - self.ports[askers, None])
        ranks = offered[:, self._need_window, self._need_order].T
        costs[~(ranks < self._asked[:, None])] = np.inf
        for rows in (np.arange(len(askers)), np.flatnonzero(self._twice)):
            best = costs[rows].argmin(axis=1)
            windows = self._need_window[rows]
            enough[windows[np.isinf(costs[rows, best])]] = False
            costs[rows, best] = np.inf
            ends = own[best, windows], at.size + askers[rows]
            found.append((*ends, self.ranges[askers[rows]], self._need_order[rows]))

        if self.rules.spacing:
            margin = 0.2 * self.link_model.ranges.aims[0]  # as far as a relay may move in a tick
            close = (distance < self.rules.spacing + margin) & np.hstack([active.T, self._is_relay])
            slot, window, choice = np.nonzero(close & active[:, :, None])
            once = (choice > slot) | (choice >= slots)
            ends = own[slot, window][once], choices[window, choice][once]
            found.append((*ends, np.full(once.sum(), -self.rules.spacing), np.full(once.sum(), -1)))

        near, far, limits, self._orders = (np.concatenate(column) for column in zip(*found))
        return Wires(near, far, limits), enough

    def tag(self, slots: Ints, wires: Wires, split: Ints) -> None:
        """Rank each new relay between the ends of its wire."""
        tags = self.tags.reshape(-1, self.tags.shape[2])
        near = tags[wires.slots[split]]
        far = np.vstack([tags, self._port_tags])[wires.others[split]]
        new = near.copy()
        if self.rules.redundancy > 1:
            # A gateway is lowest in either order, and a leaf has no rank.
            beyond = near[:, 0] + np.where(self._orders[split] == 0, -0.5, 0.5)
            new[:, 0] = (near[:, 0] + np.where(np.isfinite(far[:, 0]), far[:, 0], beyond)) / 2
            new[:, 1] = -new[:, 0]
        if self.levels is not None:
            ends = np.maximum([near[:, self.levels], far[:, self.levels]], 0)
            on_route = self._orders[split] == self.levels
            level = np.where(on_route, ends.max(axis=0) - 1, ends.min(axis=0) + 1)
            new[:, self.levels] = np.maximum(level, 1)
        tags[slots] = new


def _incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_matrix:
    return csr_matrix((np.ones(len(rows), dtype=np.int32), (rows, columns)), shape=shape)


def _neighbours(network: Network, nodes: Points, relays: Ints) -> Ints:
    """Return (relay, node) for the nearest forwarding nodes of either kind."""
    radius = 2 * network.problem.R
    kinds = np.arange(network.leaves, network.sensors), np.arange(network.sensors, len(nodes))
    found = [nearest_pairs(nodes[relays], nodes[kind], radius, PORTS_A_RELAY) for kind in kinds]
    return np.vstack([np.c_[relays[p[:, 0]], kind[p[:, 1]]] for p, kind in zip(found, kinds)])
