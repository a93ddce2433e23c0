import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from relaygis.core.geometry.segments import Area, Segments
from relaygis.core.ground import Ground
from relaygis.core.links.terrain import Terrain
from relaygis.core.model.rules import Rules

BOX = np.array([(0.0, 0.0), (1000, 1000)])
LINK = np.array([[0, 1]])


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
    assert np.array_equal(Segments([line], cell).meet(starts, ends, 1e-9), crossed)


def test_an_area_is_the_union_of_its_polygons_less_their_holes():
    area = Area([[square(0, 10)[::-1], square(2, 6)], [square(5, 14)]], 2)
    points = np.random.default_rng(0).random((9000, 2)) * 18 - 2

    def inside(low, high):
        return ((points > low) & (points < high)).all(axis=1)

    assert np.array_equal(area.contains(points), inside(0, 10) & ~inside(2, 6) | inside(5, 14))


def test_the_edge_of_an_area_is_allowed_but_not_a_seam_within_it():
    halves = [[square(0, 10)], [square(0, 10) + np.array([10, 0])]]
    allowed = Ground(avoid=Area(halves, 2)).allows(np.array([(0.0, 5), (10, 5), (20, 5), (1, 5)]))
    assert allowed.tolist() == [True, False, True, False]


def test_a_link_may_leave_a_wall_but_not_pass_through_the_building():
    points = np.array([(0.0, 5), (-9, 6), (10, 5), (4, 4), (6, 6)])
    pairs = np.array([(0, 1), (0, 2), (1, 2), (3, 4)])
    clear = Ground(solids=Area([[square(0, 10)]], 2)).clear(points, np.ones(5, bool), pairs)
    assert clear.tolist() == [True, False, False, False]


def test_clearance_is_the_least_over_the_whole_link(dem):
    rng = np.random.default_rng(0)
    rough = dem(lambda x, y: 25 * rng.random(x.shape), cell=50)
    terrain = Terrain(rough, lambda points: points, BOX, Rules(1, 1, relay_height=20))
    points, pairs = rng.random((80, 2)) * 1000, np.arange(80).reshape(-1, 2)
    share, expected = np.linspace(0, 1, 20_001), []
    for a, b in points[pairs]:
        cells = rough.to_cells(a + share[:, None] * (b - a)) - 0.5
        ground = map_coordinates(rough.heights, cells.T[::-1], order=1)
        bulge = ((b - a) ** 2).sum() * share * (1 - share) / (2 * 6_371_000 * 4 / 3)
        expected.append((20 + ground[0] + (ground[-1] - ground[0]) * share - ground - bulge).min())
    masts = np.zeros(80, dtype=bool)
    assert terrain.clearance(points, masts, pairs) == pytest.approx(expected, abs=0.02)
    assert np.array_equal(terrain.clear(points, masts, pairs, 5), np.array(expected) >= 5)


def test_the_earth_and_the_fresnel_zone_take_their_known_share(dem):
    flat, box = dem(lambda x, y: 0 * x, high=11_000, cell=250), 10 * BOX
    ends, masts = np.array([(0.0, 0), (6000, 8000)]), np.zeros(2, dtype=bool)
    for frequency, zone in ((None, 0), (2400, 0.6 * 17.67)):  # the first zone over 10 km
        terrain = Terrain(flat, lambda xy: xy, box, Rules(1, 1, frequency=frequency))
        assert terrain.clearance(ends, masts, LINK) == pytest.approx(6 - 1.47 - zone, abs=0.01)


def test_only_the_window_is_read_and_all_else_is_unknown(dem):
    wide = dem(lambda x, y: 0 * x, low=-5000, high=5000)
    terrain = Terrain(wide, lambda points: points, BOX, Rules(1, 1))
    assert wide.cells_read < 110**2
    assert not terrain.clear(np.array([(9.0, 9), (-90, 9)]), np.zeros(2, bool), LINK, 0).any()
