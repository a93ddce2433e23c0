import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from relaygis.core.solve.search.swaps.parts import split


def bits(nodes):
    return sum(1 << int(node) for node in nodes)


def parts_among(joined, nodes):
    count, labels = connected_components(joined[np.ix_(nodes, nodes)])
    return sorted(bits(nodes[labels == label]) for label in range(count))


@pytest.mark.parametrize("size", [1, 2, 9, 64])
@pytest.mark.parametrize("degree", [0.7, 2, 5])
def test_parts_agree_with_taking_out_each_node_in_turn(size, degree):
    rng = np.random.default_rng(size)
    for share in (1, 0.8, 0.6):
        joined = np.triu(rng.random((size, size)) < degree / size, 1)
        joined |= joined.T
        nodes = np.flatnonzero(rng.random(size) < share)
        parts = split([bits(np.flatnonzero(row)) for row in joined], bits(nodes))
        assert sorted(parts.whole) == parts_among(joined, nodes)
        for node in nodes.tolist():
            left = parts_among(joined, nodes[nodes != node])
            assert sorted(parts.without(node)) == left
            assert parts.gained[node] == len(left) - len(parts.whole)
