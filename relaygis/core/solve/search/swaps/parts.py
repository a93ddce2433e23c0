"""The parts of a small graph, and those that the loss of each node would leave. Sets are bits."""

from __future__ import annotations

from typing import NamedTuple


class Parts(NamedTuple):
    whole: list[int]
    pieces: dict[int, list[int]]  # that hang from a node by it alone
    gained: list[int]  # how many more parts there would be without each node

    def without(self, node: int) -> list[int]:
        bit = 1 << node
        pieces = self.pieces.get(node, [])
        rest = (part & ~(bit | sum(pieces)) if part & bit else part for part in self.whole)
        return [*filter(None, rest), *pieces]


def split(neighbours: list[int], nodes: int) -> Parts:
    """Find the parts depth first: a subtree is a piece if it has no neighbour above its parent."""
    parts = Parts([], {}, [0] * len(neighbours))
    while nodes:
        before = nodes
        bit = nodes & -nodes
        node = bit.bit_length() - 1
        nodes ^= bit
        parts.gained[node] = -1  # nothing lies above a root
        above = 0
        near = neighbours[node]
        entered = before
        stack = []
        while True:
            if following := neighbours[node] & nodes:
                stack.append((node, bit, near, entered))
                above |= bit
                bit = following & -following
                entered = nodes
                nodes ^= bit
                node = bit.bit_length() - 1
                near = neighbours[node]
            elif stack:
                subtree = entered ^ nodes
                subtree_near = near
                node, bit, near, entered = stack.pop()
                above ^= bit
                if not subtree_near & above:
                    parts.pieces.setdefault(node, []).append(subtree)
                    parts.gained[node] += 1
                near |= subtree_near
            else:
                break
        parts.whole.append(before ^ nodes)
    return parts
