"""Wire each window as a minimum spanning tree on overshoot, which is length less range.

Without its window a plan falls into parts. Each part, and each leaf that lost its cover, is a
*terminal*, and offers its nodes near the window as *ports*.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from ....geometry.graphs import adjacency, lightest_each
from ....model.arrays import Floats, Ints, Mask, Points, ranks_within
from .fixed_nodes import LEAF, FixedNodes, Near
from .wires import Spots, Wires, spots

# A key is an overshoot's float32 bits, which sort as integers, with an index in the lowest ten.
INDEX_BITS = 1023
NEVER = np.iinfo(np.int32).max
FAR = np.float32(1e9)
WORTH = 0.8  # ranges of overshoot, past which a link through a part is not considered
PORTS_A_GROUP = 3  # for each relay of a window


class TreeWiring:
    def __init__(self, fixed: FixedNodes, relays: Points, near: Near, members: Ints):
        """`members` (slots, windows) are the relays of each window, or −1."""
        antennas = fixed.with_relays(relays)
        nodes = spots(antennas.points)
        window, node, terminal = _ports(fixed, near, members, len(relays))
        self.count = members.shape[1]
        self.unit = fixed.link_model.ranges.aims[1]
        self.link_model = fixed.link_model
        self.tags: Floats = np.empty((*members.shape, 0))
        self.ports = nodes[node]
        self.port_antennas = antennas[node]
        self.ranges = fixed.ranges(node)

        self._origins = nodes[len(fixed.points) + members[0]]
        local = (self.ports - self._origins[window]) / self.unit
        self._x = local.real.astype(np.float32)
        self._y = local.imag.astype(np.float32)
        most = (
            max(fixed.link_model.ranges.aims) / self.unit
        )  # handicaps from it keep the keys positive
        self._handicap = (most - self.ranges / self.unit).astype(np.float32)
        self._own_handicap = np.float32(most - 1)
        self._per_window = np.bincount(window, minlength=self.count)
        self._firsts = np.flatnonzero(np.diff(terminal, prepend=-1))  # of each terminal's ports
        self._place = ranks_within(np.diff(self._firsts, append=len(node))).astype(np.int32)
        self._windows = window[self._firsts]
        self._joints = np.flatnonzero(fixed.vertices(len(relays))[node[self._firsts]] != LEAF)
        longest = np.maximum.reduceat(self.ranges, self._firsts)[self._joints] / self.unit
        self._worth = (most + WORTH * longest).astype(np.float32).view(np.int32)

    def wire(self, at: Spots, active: Mask) -> tuple[Wires, Mask]:
        slots = len(at)
        local = (at - self._origins) / self.unit
        x = np.where(active, local.real, FAR).astype(np.float32)
        y = local.imag.astype(np.float32)
        dx = np.repeat(x, self._per_window, axis=1) - self._x
        dy = np.repeat(y, self._per_window, axis=1) - self._y
        keys = _keys(dx, dy, self._handicap, self._place)
        keys = np.minimum.reduceat(keys, self._firsts, axis=1)  # (slots, terminals)

        # A terminal's best link is in the tree. Its other links then lead to the same relay.
        owner = keys.argmin(axis=0)
        best = self._firsts + (keys[owner, np.arange(len(owner))] & INDEX_BITS)
        x = x.T.copy()
        y = y.T.copy()
        costs = _keys(x[:, :, None] - x[:, None], y[:, :, None] - y[:, None], self._own_handicap, 0)
        joints = keys.take(self._joints, axis=1)
        slot, joint = np.divmod(np.flatnonzero(joints < self._worth), joints.shape[1])
        key = joints[slot, joint]
        terminal = self._joints[joint]
        window = self._windows[terminal]
        other = owner[terminal]
        cell = (window * slots + np.minimum(slot, other)) * slots + np.maximum(slot, other)
        flat = costs.reshape(-1)
        np.minimum.at(flat, cell, key)
        through = np.full(flat.shape, -1, dtype=np.int32)
        won = np.flatnonzero(flat[cell] == key)
        through[cell[won]] = won
        costs = np.minimum(costs, costs.transpose(0, 2, 1))

        joined, a, b = _prim(costs, active.T.copy())
        via = through[(joined * slots + np.minimum(a, b)) * slots + np.maximum(a, b)]
        direct = via < 0
        via = via[via >= 0]
        ports = np.concatenate([best, self._firsts[terminal[via]] + (key[via] & INDEX_BITS)])
        ends = [owner * self.count + self._windows, slot[via] * self.count + window[via]]
        wires = Wires(
            np.concatenate([*ends, (a * self.count + joined)[direct]]),
            np.concatenate([at.size + ports, (b * self.count + joined)[direct]]),
            np.concatenate([self.ranges[ports], np.full(direct.sum(), self.unit)]),
        )
        return wires, np.ones(self.count, dtype=bool)

    def tag(self, slots: Ints, wires: Wires, split: Ints) -> None:
        """A tree needs to know nothing of its relays."""


def _keys(dx: Floats, dy: Floats, handicap: Floats | np.float32, index: Ints | int) -> Ints:
    """Return the keys of some spans. This overwrites dx and dy."""
    dx *= dx
    dy *= dy
    dx += dy
    np.sqrt(dx, out=dx)
    dx += handicap
    keys: Ints = dx.view(np.int32)
    keys &= ~INDEX_BITS
    keys |= index
    return keys


def _prim(costs: Ints, active: Mask) -> tuple[Ints, Ints, Ints]:
    """Return (window, slot, slot) of a minimum spanning tree on each window's active slots."""
    count, slots = active.shape
    rows = (costs & ~INDEX_BITS | np.arange(slots, dtype=np.int32)[:, None]).reshape(-1, slots)
    base = np.arange(count) * slots
    closed = np.where(active, np.int32(0), np.int32(NEVER))
    nearest = np.full((count, slots), NEVER, dtype=np.int32)
    added = np.empty((slots - 1, count), dtype=np.intp)
    keys = np.empty((slots - 1, count), dtype=np.int32)
    latest = base + active.argmax(axis=1)
    for step in range(slots - 1):
        closed.put(latest, NEVER)
        np.minimum(nearest, rows.take(latest, axis=0), out=nearest)
        nearest |= closed
        added[step] = nearest.argmin(axis=1)
        latest = base + added[step]
        keys[step] = nearest.take(latest)
    found = np.flatnonzero(keys < NEVER)
    return found % count, added.take(found), keys.take(found) & INDEX_BITS


def _ports(fixed: FixedNodes, near: Near, members: Ints, relays: int) -> tuple[Ints, Ints, Ints]:
    """Return (window, node, terminal) of every port, in order of terminal."""
    first = len(fixed.points)
    count = members.shape[1]
    total = first + relays
    vertices = fixed.vertices(relays)
    slot, window = np.nonzero(members >= 0)
    inside = csr_matrix(
        (np.ones(len(slot), np.int32), (window, members[slot, window])), (count, relays)
    )

    def gathered(rows: Ints | Mask) -> csr_matrix:
        """Return how many relays of each window are in such a pair with each node."""
        own = near.relays[rows]
        others = near.others[rows]
        back = others >= first
        cells = np.r_[own, others[back]] - first, np.r_[others, own[back]]
        return inside @ csr_matrix((np.ones(len(cells[0]), np.int32), cells), (relays, total))

    to_leaf = vertices[near.others] == LEAF
    covering = near.linked & to_leaf
    cover = gathered(covering).tocoo()
    lost = cover.data == np.bincount(near.others[covering], minlength=total)[cover.col]

    rows = np.flatnonzero(~to_leaf)
    span = fixed.group_count + relays
    pairing = near.relays[rows] * span + vertices[near.others[rows]]
    rank = near.strain[rows] - 2 * near.linked[rows]
    offered = gathered(rows[lightest_each(pairing, rank, PORTS_A_GROUP)]).tocoo()

    links = rows[near.linked[rows]]
    edges = np.column_stack([vertices[near.relays[links]], vertices[near.others[links]]])
    freed = np.zeros((count, span), dtype=bool)
    freed[window, fixed.group_count + members[slot, window]] = True
    parts = _parts(adjacency(span, edges), freed)
    outside = ~freed[offered.row, vertices[offered.col]]

    windows = np.r_[offered.row[outside], cover.row[lost]].astype(np.intp)
    nodes = np.r_[offered.col[outside], cover.col[lost]]
    labels = np.r_[parts[offered.row, vertices[offered.col]][outside], freed.size + cover.col[lost]]
    terminals = windows * (freed.size + total) + labels
    order = lightest_each(terminals, np.zeros(len(terminals)), INDEX_BITS)
    return windows[order], nodes[order], terminals[order]


def _parts(graph: csr_matrix, freed: Mask) -> Ints:
    """Return (windows, vertices): the components of the graph without each window's vertices."""
    count, span = freed.shape
    degrees = np.diff(graph.indptr)
    # One copy of the graph a window. No edge leaves a freed vertex, so no strong component uses it.
    heads = graph.indices + span * np.arange(count, dtype=np.int32)[:, None]
    heads = heads[np.repeat(~freed, degrees, axis=1)]
    starts = np.append(0, np.cumsum(degrees * ~freed))
    copies = csr_matrix((np.ones(len(heads)), heads, starts), shape=(freed.size, freed.size))
    labels: Ints = csgraph.connected_components(copies, connection="strong")[1]
    return labels.reshape(count, span)
