import numpy as np
import pytest

from relaygis.core.geometry.tour import tour


@pytest.mark.parametrize("count", [1, 2, 3, 40])
def test_points_on_a_circle_are_visited_in_turn(count):
    turns = np.random.default_rng(count).permutation(count)
    angles = 2 * np.pi * turns / count
    order = tour(np.column_stack([np.cos(angles), np.sin(angles)]))
    assert sorted(order) == list(range(count))
    assert set(np.diff(turns[order]) % count) <= {1, count - 1}


def test_points_that_coincide_are_each_visited_once():
    assert sorted(tour(np.zeros((5, 2)))) == list(range(5))
