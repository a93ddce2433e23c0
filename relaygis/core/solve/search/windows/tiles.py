"""Search a large plan in tiles, which need nothing from each other and can run anywhere.

The relays at the ends of a tree link between two tiles are frozen for the round. What is left of
a tile falls into connected pieces. Each piece is a problem of its own, whose relays have to keep
joining the fixed nodes that they join now, so the pieces are valid together if each is alone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....geometry.graphs import components, spanning_forest
from ....geometry.tiles import tile_labels
from ....model.arrays import Ints, Mask, Points
from ....model.monitor import Monitor
from ....network.links import Antennas
from ..work import BATCHES
from .fixed_nodes import LEAF, FixedNodes, Near
from .improve import STRETCH, WINDOWS, improve_tree

TILE = 450  # relays, roughly: few of them lie at a border, and a check is still quick
LARGEST_TILE = 1.4  # times that, since halving leaves tiles of about 0.7 of the largest
LEAST_PIECE = 16  # a smaller piece waits for other borders
WINDOWS_A_RELAY = 0.5  # in a round, on average: few, so that the borders soon move
MOST_BATCHES = 8  # of a piece, so that a job is short


@dataclass(frozen=True, eq=False)
class Piece:
    rows: Ints  # of the whole plan
    fixed: FixedNodes
    relays: Points
    centres: list[Points]  # of the windows of each batch
    seed: int

    @property
    def work(self) -> float:
        return BATCHES(len(self.centres))

    def search(self, monitor: Monitor) -> tuple[Points, float]:
        rng = np.random.default_rng(self.seed)
        relays = self.relays
        total = 0.0
        for centres in self.centres:
            if not monitor.stopped():
                relays, done = improve_tree(self.fixed, relays, centres, rng)
                total += done
        return relays, total


def cut(fixed: FixedNodes, relays: Points, rng: np.random.Generator) -> list[Piece]:
    """Return the pieces of one round, largest first."""
    near = fixed.near(relays, STRETCH)
    first = len(fixed.points)
    vertices = fixed.vertices(len(relays))
    tile = np.concatenate([np.full(first, -1), tile_labels(relays, int(LARGEST_TILE * TILE), rng)])
    links = np.column_stack([near.relays, near.others])[near.linked]
    uplinks = links[vertices[links[:, 1]] == LEAF]
    trunk = links[vertices[links[:, 1]] != LEAF]
    count = fixed.group_count + len(relays)

    crossing = (trunk[:, 1] >= first) & (tile[trunk[:, 0]] != tile[trunk[:, 1]])
    tree = spanning_forest(count, vertices[trunk], crossing.astype(float))
    tile[trunk[tree[crossing[tree]]]] = -1
    free = tile >= 0
    joined = components(count, vertices[trunk[~free[trunk].any(axis=1)]])
    groups = np.where(vertices == LEAF, LEAF, joined[vertices])  # of fixed and frozen nodes

    # Pieces are components of a graph with a vertex for each free relay, and each tile's own
    # copy of every group that it touches.
    trunk = np.where(free[trunk[:, :1]], trunk, trunk[:, ::-1])
    trunk = trunk[free[trunk[:, 0]] & (~free[trunk[:, 1]] | (np.diff(tile[trunk])[:, 0] == 0))]
    copies, copy = np.unique(tile[trunk[:, 0]] * count + groups[trunk[:, 1]], return_inverse=True)
    ends = np.where(free[trunk[:, 1]], trunk[:, 1], len(tile) + copy)
    piece = components(len(tile) + len(copies), np.column_stack([trunk[:, 0], ends]))

    owned = _fixed_nodes(near, uplinks, free, tile * count, groups, copies, piece)
    nodes = fixed.with_relays(relays)
    own_relays = _by_piece(piece[first : len(tile)], np.arange(len(relays)))
    pieces = []
    for label, rows in sorted(own_relays.items(), key=lambda item: -len(item[1])):
        if len(rows) >= LEAST_PIECE and label in owned:
            total = min(int(np.ceil(WINDOWS_A_RELAY * len(rows))), MOST_BATCHES * WINDOWS)
            centres = relays[rng.choice(rows, total)]
            batches = np.array_split(centres, max(round(total / WINDOWS), 1))
            part = _part(fixed, nodes, groups, owned[label])
            pieces.append(Piece(rows, part, relays[rows], batches, int(rng.integers(1 << 62))))
    return pieces


def _fixed_nodes(
    near: Near, uplinks: Ints, free: Mask, offsets: Ints, groups: Ints, copies: Ints, piece: Ints
) -> dict[int, Ints]:
    """Return the leaves that each piece has to cover, and the nearby nodes of its groups."""
    relay = np.r_[near.relays, near.others]
    node = np.r_[near.others, near.relays]
    wanted = free[relay] & ~free[node] & (groups[node] != LEAF)
    relay = relay[wanted]
    node = node[wanted]
    key = offsets[relay] + groups[node]
    copy = np.minimum(np.searchsorted(copies, key), len(copies) - 1)
    own = (copies[copy] == key) & (piece[len(free) + copy] == piece[relay])

    uplinks = uplinks[~np.isin(uplinks[:, 1], uplinks[~free[uplinks[:, 0]], 1])]
    uplinks = uplinks[np.unique(uplinks[:, 1], return_index=True)[1]]
    return _by_piece(piece[np.r_[relay[own], uplinks[:, 0]]], np.r_[node[own], uplinks[:, 1]])


def _by_piece(labels: Ints, values: Ints) -> dict[int, Ints]:
    order = np.argsort(labels, kind="stable")
    names, starts = np.unique(labels[order], return_index=True)
    return dict(zip(names.tolist(), np.split(values[order], starts[1:])))


def _part(fixed: FixedNodes, nodes: Antennas, groups: Ints, rows: Ints) -> FixedNodes:
    rows = np.unique(rows)
    labels = np.unique(np.append(groups[rows], LEAF), return_inverse=True)[1][:-1] + LEAF
    return replace(fixed, antennas=nodes[rows], groups=labels)
