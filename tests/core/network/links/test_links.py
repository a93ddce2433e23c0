import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from relaygis.core.geometry.area import Area
from relaygis.core.model.rules import Rules
from relaygis.core.network.links import Antennas, Landscape, LinkModel
from relaygis.core.network.links.obstacles import Obstacles
from relaygis.core.network.links.terrain import Terrain

BOX = np.array([(0.0, 0.0), (1000, 1000)])
LINK = np.array([[0, 1]])


def square(low, high):
    return np.array([(low, low), (high, low), (high, high), (low, high)], dtype=float)


def masts(points, height=6.0):
    return Antennas(
        points, np.zeros(len(points), bool), np.full(len(points), height), np.zeros(len(points))
    )


def test_a_link_may_leave_a_wall_but_not_pass_through_the_building():
    points = np.array([(0.0, 5), (-9, 6), (10, 5), (4, 4), (6, 6)])
    pairs = np.array([(0, 1), (0, 2), (1, 2), (3, 4)])
    clear = LinkModel.of(Rules(99), Landscape(Obstacles(Area([[square(0, 10)]])))).works(
        masts(points), pairs
    )
    assert clear.tolist() == [True, False, False, False]


def test_clearance_is_the_least_over_the_whole_link(dem):
    rng = np.random.default_rng(0)
    rough = dem(lambda x, y: 25 * rng.random(x.shape), cell=50)
    terrain = Terrain(rough, lambda points: points, BOX)
    points, pairs = rng.random((80, 2)) * 1000, np.arange(80).reshape(-1, 2)
    share, expected = np.linspace(0, 1, 20_001), []
    for a, b in points[pairs]:
        cells = rough.to_cells(a + share[:, None] * (b - a)) - 0.5
        ground = map_coordinates(rough.heights, cells.T[::-1], order=1)
        bulge = ((b - a) ** 2).sum() * share * (1 - share) / (2 * 6_371_000 * 4 / 3)
        expected.append((20 + ground[0] + (ground[-1] - ground[0]) * share - ground - bulge).min())
    assert terrain.clearance(masts(points, 20), pairs) == pytest.approx(expected, abs=0.02)
    assert np.array_equal(terrain.clear(masts(points, 20), pairs, 5), np.array(expected) >= 5)


def test_the_earth_and_the_fresnel_zone_take_their_known_share(dem):
    flat, box = dem(lambda x, y: 0 * x, high=11_000, cell=250), 10 * BOX
    ends = masts(np.array([(0.0, 0), (6000, 8000)]))
    for frequency, zone in ((None, 0), (2400, 0.6 * 17.67)):  # the first zone over 10 km
        terrain = Terrain(flat, lambda xy: xy, box, frequency)
        assert terrain.clearance(ends, LINK) == pytest.approx(6 - 1.47 - zone, abs=0.01)


def test_only_the_window_is_read_and_all_else_is_unknown(dem):
    wide = dem(lambda x, y: 0 * x, low=-5000, high=5000)
    terrain = Terrain(wide, lambda points: points, BOX)
    assert wide.cells_read < 110**2
    assert not terrain.clear(masts(np.array([(9.0, 9), (-90, 9)])), LINK, 0).any()


@pytest.mark.parametrize("cell", [25, 2000])  # the DEM may be a single cell
def test_a_rough_verdict_passes_the_links_that_work_and_few_more(dem, cell):
    hills = dem(lambda x, y: 30 * np.sin(x / 90) * np.cos(y / 70), cell=cell)
    terrain = Terrain(hills, lambda points: points, BOX)
    rng = np.random.default_rng(0)
    nodes = masts(rng.uniform(-30, 1000, (3000, 2)), 15)
    pairs = rng.integers(400, size=(2000, 2))
    clearance = terrain.clearance(nodes, pairs)
    assert np.isnan(clearance).any()
    rough = terrain.clear(nodes, pairs, 0, roughly=True)
    assert rough[clearance > 0.01].all()
    assert not rough[~(clearance > -3)].any()
    assert np.array_equal(terrain.clear(nodes, pairs, 0), clearance >= 0)


def test_the_ends_of_some_pairs_are_each_listed_once():
    nodes = masts(np.arange(20.0).reshape(-1, 2))
    pairs = np.array([(7, 2), (2, 9), (7, 7)])
    ends, renumbered = nodes.ends_of(pairs)
    assert len(ends) == 3
    assert np.array_equal(ends.points[renumbered], nodes.points[pairs])
