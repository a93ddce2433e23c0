"""The metres that links run inside buildings, against shapely's."""

from types import SimpleNamespace

import numpy as np
import pytest

from relaygis.core.model.survey import Shapes
from relaygis.core.network.links import Antennas
from relaygis.core.network.projection.ground import buildings_of

shapely = pytest.importorskip("shapely")


def town(*polygons, heights=None):
    rings = [[np.array(ring.coords) for ring in (one.exterior, *one.interiors)] for one in polygons]
    heights = [np.nan] * len(polygons) if heights is None else heights
    return buildings_of(Shapes(polygons=rings, terms=np.column_stack([heights, heights])))


def antennas(points, heights=2.0):
    count = len(points)
    heights = np.broadcast_to(heights, count).astype(float)
    return Antennas(np.array(points, float), np.ones(count, bool), heights, np.zeros(count))


def metres(buildings, start, end, heights=2.0):
    both_ways = buildings.metres(antennas([start, end], heights), np.array([[0, 1], [1, 0]]))
    assert both_ways[0] == pytest.approx(both_ways[1])
    return both_ways[0]


def test_random_links_agree_with_shapely():
    rng = np.random.default_rng(0)
    blocks = shapely.buffer(shapely.points(rng.uniform(0, 300, (40, 2))), 20, quad_segs=2)
    blocks = shapely.difference(blocks, shapely.buffer(shapely.centroid(blocks), 6, quad_segs=1))
    points = rng.uniform(0, 300, (600, 2))
    points = points[shapely.distance(shapely.points(points), shapely.MultiLineString(
        list(shapely.get_parts(shapely.boundary(blocks))))) > 0.2]  # fmt: skip
    pairs = np.arange(400).reshape(-1, 2)
    expected = []
    for ends in points[pairs]:
        others = blocks[~shapely.intersects(blocks, shapely.MultiPoint(ends))]
        expected.append(shapely.LineString(ends).intersection(shapely.union_all(others)).length)
    assert town(*blocks).metres(antennas(points), pairs) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ((-5, -5), (15, 15), 200**0.5),  # through two corners
        ((-5, 5), (5, -5), 0),  # past one
        ((0, 5), (30, 5), 10),  # from a wall, through the building
        ((0.01, 5), (30, 5), 9.99),
        ((0, 5), (10, 5), 10),
        ((0, 5), (-30, 5), 0),
        ((5, 5), (30, 5), 0),  # from inside
        ((20, 5), (20, 5), 0),
    ],
)
def test_corners_and_walls(start, end, expected):
    assert metres(town(shapely.box(0, 0, 10, 10)), start, end) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("heights", "expected"), [((2, 2), 20), ((9, 9), 0), ((0, 16), 10), ((0, 80), 0)]
)
def test_only_what_is_below_the_roof_counts(heights, expected):
    barn = town(shapely.box(40, -5, 60, 5), heights=[8])
    assert metres(barn, (0, 0), (100, 0), heights) == pytest.approx(expected)


def test_a_sensor_is_indoors_unless_on_the_wall_or_the_roof():
    houses = town(shapely.box(0, 0, 10, 10), shapely.box(20, 0, 30, 10), heights=[6, np.nan])
    sensors = antennas([(5, 5), (5, 5), (0, 5), (15, 5), (25, 5)], [6, 7, 2, 2, 50])
    assert houses.indoors(sensors).tolist() == [True, False, False, False, True]


@pytest.mark.parametrize("roofs", [[np.nan], [3, 5, 12, np.nan], [3]])
@pytest.mark.parametrize("scale", [1, 30])
def test_a_glance_never_changes_a_verdict(roofs, scale, monkeypatch):
    monkeypatch.setattr("relaygis.core.geometry.depths.MOST_CELLS", 1 << 16)
    rng = np.random.default_rng(1)
    corners = rng.uniform(0, 300, (60, 2))
    blocks = shapely.box(*corners.T, *(corners + rng.uniform(0.3, 40, (60, 2))).T)
    blocks = [shapely.affinity.rotate(one, rng.choice([0, 30])) for one in blocks]
    blocks = shapely.transform(blocks, lambda xy: scale * xy)
    buildings = town(*blocks, heights=rng.choice(roofs, 60))
    nodes = antennas(scale * rng.uniform(-100, 400, (300, 2)), rng.uniform(1, 7, 300))
    pairs = rng.integers(0, 300, (4000, 2))
    exact = buildings.metres(nodes, pairs)
    most = np.maximum(exact + scale * rng.normal(0, 15, 4000), 0)
    assert (buildings.within(nodes, pairs, most, None) == (exact <= most)).all()


def test_a_roof_follows_the_ground():
    """The barn stands in a hollow that is 7 m deep, so its roof is 1 m above the ends' ground."""
    hollow = SimpleNamespace(elevation=lambda points: -7.0 * (np.abs(points[:, 0] - 50) < 20))
    barn = town(shapely.box(40, -5, 60, 5), heights=[8])
    pairs = np.array([[0, 1]])
    for height, expected in ((2, 0), (0.5, 20)):
        nodes = antennas([(0, 0), (100, 0)], height)
        assert barn.metres(nodes, pairs, hollow) == pytest.approx([expected])
