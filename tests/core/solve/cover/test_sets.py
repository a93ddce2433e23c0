from itertools import product

import numpy as np
from scipy.sparse import csr_matrix

from relaygis.core.model.monitor import Monitor
from relaygis.core.solve.cover import set_cover


def test_random_set_covers_match_brute_force():
    choices = np.array(list(product([0, 1], repeat=11)))
    for seed in range(150):
        rng = np.random.default_rng(seed)
        matrix = rng.random((rng.integers(1, 30), 11)) < rng.uniform(0.1, 0.5)
        reachable = matrix[matrix.any(axis=1)]
        fewest = choices[(choices @ reachable.T).all(axis=1)].sum(axis=1).min()
        cover = set_cover(csr_matrix(matrix), rng.random((11, 2)), Monitor())
        assert reachable[:, cover.chosen].any(axis=1).all()
        assert len(cover.chosen) == cover.lower_bound == fewest


def test_with_no_sites_nothing_is_chosen():
    cover = set_cover(csr_matrix((3, 0), dtype=bool), np.empty((0, 2)), Monitor())
    assert len(cover.chosen) == cover.lower_bound == 0
