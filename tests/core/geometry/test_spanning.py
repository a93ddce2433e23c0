import numpy as np
import pytest
from scipy.spatial.distance import cdist

from relaygis.core.geometry.graphs import components
from relaygis.core.geometry.spanning import blobs, distinct, spanning_tree
from relaygis.core.model.arrays import pair_lengths


def on_circle(turns):
    return np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])


LAYOUTS = {
    "uniform": lambda rng, n: rng.random((n, 2)),
    "millions": lambda rng, n: rng.random((n, 2)) + np.array([5e5, 9e6]),
    "one spot": lambda rng, n: np.full((n, 2), 3.0),
    "duplicates": lambda rng, n: rng.integers(0, 15, (n, 2)).astype(float),
    "grid": lambda rng, n: np.column_stack(np.divmod(rng.permutation(n), 17)) * [1.0, 1.0],
    "rows": lambda rng, n: np.column_stack(np.divmod(rng.permutation(n), 90)) * [25.0, 1.0],
    "line": lambda rng, n: rng.random((n, 1)) * [3, 4],
    "upright line": lambda rng, n: rng.random((n, 1)) * [0, 1],
    "nearly a line": lambda rng, n: rng.random((n, 1)) * [3, 4] + rng.normal(0, 1e-11, (n, 2)),
    "rings": lambda rng, n: on_circle(np.arange(n) / max(n, 1)) * rng.integers(0, 3, (n, 1)),
    "specks": lambda rng, n: rng.integers(0, 4, (n, 2)) * 1e6 + rng.normal(0, 1e-6, (n, 2)),
    "every scale": lambda rng, n: on_circle(rng.random(n)) * 10 ** rng.uniform(-9, 9, (n, 1)),
}


def prim_lengths(points):
    distance = cdist(points, points)
    outside, nearest, lengths = np.ones(len(points), bool), np.full(len(points), np.inf), []
    last = 0
    for _ in range(len(points) - 1):
        outside[last] = False
        nearest = np.where(outside, np.minimum(nearest, distance[last]), np.inf)
        last = nearest.argmin()
        lengths.append(nearest[last])
    return np.sort(lengths)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("n", [1, 2, 3, 40, 121, 257, 900])
def test_the_tree_is_as_short_as_prims(layout, n):
    for seed in range(3):
        points = LAYOUTS[layout](np.random.default_rng([seed, n]), n)
        tree = spanning_tree(points)
        assert tree.shape == (n - 1, 2)
        assert not components(n, tree).any()
        lengths = np.sort(pair_lengths(points, tree))
        np.testing.assert_allclose(lengths, prim_lengths(points), rtol=1e-12)


def test_no_points_have_no_tree_and_no_blobs():
    assert spanning_tree(np.empty((0, 2))).shape == (0, 2)
    assert len(blobs(np.empty((0, 2)), 1)) == 0


def test_a_large_grid_is_joined_by_unit_steps():
    points = np.column_stack(np.divmod(np.arange(30_000), 150)).astype(float)
    assert (pair_lengths(points, spanning_tree(points)) == 1).all()


def test_distinct_keeps_the_first_row_at_each_position():
    points = np.array([[2, 1], [0, 0], [2, 1], [2, 0], [-0.0, 0]])
    first, inverse = distinct(points)
    assert first.tolist() == [0, 1, 3]
    assert inverse.tolist() == [0, 1, 0, 2, 1]


def test_a_step_equal_to_the_radius_joins_a_blob():
    points = np.array([[0, 0], [0.1 + 0.2, 0], [0.61, 0]])
    assert blobs(points, 0.3).tolist() == [0, 0, 1]
