import numpy as np
import pytest

from relaygis.core.geometry.area import Area
from relaygis.core.geometry.grid import Grid
from relaygis.core.geometry.segments import Segments
from relaygis.core.ground import Ground


def square(low, high):
    return np.array([(low, low), (high, low), (high, high), (low, high)], dtype=float)


@pytest.mark.parametrize("cell", [1, 7, 300])
def test_crossings_agree_with_solving_every_pair(cell):
    rng = np.random.default_rng(0)
    line, starts, ends = rng.random((9, 2)) * 100, *(rng.random((2, 400, 2)) * 200 - 50)
    crossed = np.zeros(400, dtype=bool)
    for c, d in zip(line[:-1], line[1:]):
        directions = np.stack([ends - starts, np.tile(c - d, (400, 1))], axis=2)
        shares = np.linalg.solve(directions, (c - starts)[:, :, None])[:, :, 0]
        crossed |= ((shares >= 0) & (shares <= 1)).all(axis=1)
    met = np.concatenate([links for links, _ in Segments([line]).contacts(starts, ends, 1e-9)])
    assert np.array_equal(np.unique(met), np.flatnonzero(crossed))


def test_an_area_is_the_union_of_its_polygons_less_their_holes():
    area = Area([[square(0, 10)[::-1], square(2, 6)], [square(5, 14)]])
    points = np.random.default_rng(0).random((9000, 2)) * 18 - 2

    def inside(low, high):
        return ((points > low) & (points < high)).all(axis=1)

    assert np.array_equal(area.contains(points), inside(0, 10) & ~inside(2, 6) | inside(5, 14))


def test_the_edge_of_an_area_is_allowed_but_not_a_seam_within_it():
    halves = [[square(0, 10)], [square(0, 10) + np.array([10, 0])]]
    allowed = Ground(avoid=Area(halves)).allows(np.array([(0.0, 5), (10, 5), (20, 5), (1, 5)]))
    assert allowed.tolist() == [True, False, True, False]


def test_a_long_link_is_followed_only_where_it_passes_the_lines(monkeypatch):
    shed = Segments([np.array([(0.0, 0), (4, 0), (4, 4), (0, 4), (0, 0)])])
    looked_up = []
    keys = Grid.keys
    monkeypatch.setattr(Grid, "keys", lambda *at: looked_up.append(len(at[1])) or keys(*at))
    starts = np.array([(-5000.0, 2), (-5000, 900)])
    met = [link for links, _ in shed.contacts(starts, starts * (-1, 1), 0.01) for link in links]
    assert set(met) == {0}
    assert sum(looked_up) < 20
