"""No new node relies on nearly the same path as a link that failed its test."""

import numpy as np

from relaygis.core.network.links import Antennas
from relaygis.core.network.links.tried import FailedPaths


def antennas(rng, points):
    count = len(points)
    heights = rng.choice([6.0, 7.9, 8.0], count)
    return Antennas(points, np.zeros(count, bool), heights, np.zeros(count))


def test_the_index_finds_what_the_rule_says_link_by_link():
    rng = np.random.default_rng(0)
    ends = antennas(rng, rng.random((8, 2)) * 1200)
    nodes = antennas(rng, ends.points.repeat(12, axis=0) + rng.normal(0, 22, (96, 2)))
    pairs = np.column_stack(np.triu_indices(len(nodes), 1))

    def repeats(pair):
        near = min(np.linalg.norm(np.subtract(*nodes.points[pair])) / 10, 50)
        return any(
            np.linalg.norm(nodes.points[pair] - ends.points[[end, end ^ 1]], axis=1).max() <= near
            and (nodes.heights[pair] - ends.heights[[end, end ^ 1]]).max() < 2
            for end in range(len(ends))
        )

    expected = [row for row, pair in enumerate(pairs) if repeats(pair)]
    assert len(expected) > 50
    failed = FailedPaths(ends)
    assert sorted(set(failed.repeated_by(nodes, pairs).tolist())) == expected
    assert failed.repeated_by(nodes, pairs[expected[:1]]).tolist() == [0]
    assert not len(failed.repeated_by(nodes, pairs[:0]))
