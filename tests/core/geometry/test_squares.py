"""The quick ways to group and lay out points give what the plain ones do."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from relaygis.core.geometry.tiles import lattice_near
from relaygis.core.model.arrays import ranks_among_equals
from relaygis.core.solve.cover.sites import cells


@pytest.mark.parametrize("count", [0, 1, 200])
def test_ranks_count_the_earlier_rows_with_the_same_key(count):
    rng = np.random.default_rng(count)
    keys = rng.choice(rng.integers(-(2**62), 2**62, 9), count).tolist()
    expected = [keys[:row].count(key) for row, key in enumerate(keys)]
    assert ranks_among_equals(np.array(keys, dtype=np.int64)).tolist() == expected


@pytest.mark.parametrize("side", [300, 30, 3, 1e-7])
def test_squares_are_numbered_in_order_however_many_are_empty(side):
    points = np.random.default_rng(0).uniform(-500, 500, (300, 2))
    expected = np.unique(np.floor(points / side), axis=0, return_inverse=True)[1]
    assert cells(points, side).tolist() == expected.ravel().tolist()


@pytest.mark.parametrize("across", [1, 2, 3, 4, 7, 12])
def test_a_lattice_has_just_its_points_within_the_radius(across):
    points = np.random.default_rng(across).uniform(0, 50, (5, 2))
    shift = np.array([1.3, 2.9])
    steps = np.indices((8 * across, 8 * across)).reshape(2, -1).T - 2 * across
    is_near = cdist(steps * 12 / across + shift, points).min(axis=1) < 12
    found = (lattice_near(points, 12, 12 / across + 1e-9, shift) - shift) * across / 12
    assert sorted(found.round().tolist()) == steps[is_near].tolist()
