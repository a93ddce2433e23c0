import numpy as np
import pytest
from pyproj import CRS, Geod, Transformer

from relaygis.backend.crs import ProjCrs
from relaygis.core.geometry.geodesy import geocentric, ground_lengths
from relaygis.core.geometry.plane import impossible, working_plane
from relaygis.core.model.errors import InputError
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Rules
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.network.projection.project import project

GEOD = Geod(ellps="WGS84")
PAIRS = np.arange(400).reshape(-1, 2)


def around(lon, lat, radius):
    rng = np.random.default_rng(0)
    bearings, distances = rng.uniform(0, 360, 400), radius * rng.random(400)
    return np.column_stack(GEOD.fwd(np.full(400, lon), np.full(400, lat), bearings, distances)[:2])


def geodesics(lonlat):
    return GEOD.inv(*lonlat[::2].T, *lonlat[1::2].T)[2]


def plane_in(code, lonlat):
    points = np.column_stack(Transformer.from_crs(4326, code, always_xy=True).transform(*lonlat.T))
    return working_plane(ProjCrs(CRS(code)), points), points


@pytest.mark.parametrize("lat", [0, 45, 90])
@pytest.mark.parametrize(("radius", "error"), [(125e3, 1e-6), (750e3, 3e-5)])
def test_lengths_agree_with_the_geodesic(lat, radius, error):
    lonlat = around(10, lat, radius)
    assert ground_lengths(geocentric(lonlat), PAIRS) == pytest.approx(geodesics(lonlat), rel=error)


@pytest.mark.parametrize(
    ("code", "lon", "lat", "radius"),
    [
        (4326, 5, 52, 2e3),
        (4326, 180, -17, 4e5),
        (4326, 0, -90, 3e6),
        (3857, 10, 60, 5e4),
        (3857, 0, 0, 1e3),
    ],
)
def test_in_range_on_a_stereographic_plane_is_in_range_on_the_ground(code, lon, lat, radius):
    lonlat = around(lon, lat, radius)
    plane, points = plane_in(code, lonlat)
    flat = plane.forward(points)
    scales = np.linalg.norm(flat[::2] - flat[1::2], axis=1) / geodesics(lonlat)
    assert plane.name.startswith("stereographic")
    assert 1 / 1.0009 <= scales.min() <= scales.max() <= plane.scale + 1e-7
    assert np.abs(plane.forward(plane.inverse(flat)) - flat).max() < 1e-3


@pytest.mark.parametrize(("code", "unit"), [(32611, 1), (2286, 1200 / 3937)])
def test_a_crs_that_is_true_to_scale_is_used_as_it_is(code, unit):
    plane, points = plane_in(code, around(-117.08, 46.78, 500))
    assert str(code) in plane.name
    assert np.diff(plane.forward(points), axis=0) == pytest.approx(np.diff(points, axis=0) * unit)


@pytest.mark.parametrize("code", [4326, 32631, 2154, 3857])
def test_a_bound_allows_for_every_link_on_the_ground_or_on_the_grid(code):
    rng = np.random.default_rng(0)
    for _ in range(8):
        lon, lat = rng.uniform(-1, 7), rng.uniform(43, 49) if code == 2154 else rng.uniform(0, 60)
        lonlat = around(lon, lat, 10 ** rng.uniform(3, 5.5))
        plane, points = plane_in(code, lonlat)
        on_plane, on_grid = (
            np.hypot(*(xy[::2] - xy[1::2]).T) for xy in (plane.forward(points), points)
        )
        on_ground = geodesics(lonlat)
        assert (on_ground < on_plane * 1.001).all()
        shortest = np.maximum(np.minimum(on_grid, on_ground), on_ground / 1.001)
        allowed = on_ground if code == 4326 else shortest
        assert (on_plane <= allowed * plane.scale * (1 + 1e-8)).all()
        assert plane.scale == 1 or on_ground.max() > 30e3 or code == 2154


def test_half_the_world_is_refused():
    with pytest.raises(InputError, match="too far apart"):
        plane_in(4326, around(0, 0, 8e6))


@pytest.mark.parametrize(
    ("code", "good", "bad"),
    [(4326, (200, 90), (47, -117)), (32611, (5e5, 5e6), (5e5, 5e7)), (3857, (2.01e7, 0), (0, 1e9))],
)
def test_impossible_coordinates(code, good, bad):
    points = np.array([good, bad, (np.nan, 0)], dtype=float)
    assert impossible(ProjCrs(CRS(code)), points).tolist() == [False, True, True]


def test_the_refusal_names_a_stray_gateway():
    gateways = Nodes(np.array([(-119.6, 46.4), (60.0, -40.0)]))
    survey = Survey(ProjCrs(CRS(4326)), Nodes(around(-119.6, 46.4, 500)), gateways)
    with pytest.raises(InputError, match=r"G2 at \(60, -40\)"):
        project(survey, Rules(60, 180), Monitor())
