"""Ground layers far larger than the plan."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod

import relaygis
from relaygis.backend import Wheels
from relaygis.backend.frames import held
from relaygis.core.geometry.area import Area
from relaygis.core.geometry.shapes import clipped
from relaygis.core.io.geometry import from_wkb
from relaygis.core.io.reading import Reading
from relaygis.core.io.survey.reader import Reader
from relaygis.core.model.files import File
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Rules
from relaygis.core.network.projection.project import project

GEOD = Geod(ellps="WGS84")
WORLD = shapely.box(-180, -90, 180, 90)


def layer(*shapes, crs=4326):
    return gpd.GeoDataFrame(geometry=list(shapes), crs=crs)


def allows(lon, lat, crs=4326, **ground):
    """Whether `verify` lets a relay stand there, beside one sensor."""
    relay = layer(shapely.Point(lon, lat)).to_crs(crs)
    return relaygis.verify(relay, relay, sensor_range=100, **ground).valid


def test_clipping_agrees_with_shapely():
    rng, box = np.random.default_rng(0), np.array([(0.3, 0.3), (0.7, 0.8)])
    probes, frame = rng.uniform(*box, (300, 2)), shapely.box(*box.ravel())
    for _ in range(40):
        line = shapely.LineString(rng.random((8, 2)))
        area = shapely.buffer(line, rng.uniform(0.01, 0.2), quad_segs=2)
        cut = clipped(from_wkb([line.wkb, shapely.make_valid(area).wkb]).shapes, box)
        length = sum(shapely.LineString(piece).length for piece in cut.lines)
        assert length == pytest.approx(line.intersection(frame).length)
        inside = Area(cut.polygons, 0.1).contains(probes) if cut.polygons else False
        assert (inside == shapely.contains_xy(area, *probes.T)).all()


@pytest.mark.parametrize(
    ("lon", "lat", "crs"),
    [(10, 50, 4326), (10, 50, 32632), (180, -17, 4326), (179.999, 0, 3857), (30, -89.99, 3031)],
)
def test_a_world_mask_is_right_everywhere(lon, lat, crs):
    for world in (WORLD, shapely.box(0, -90, 360, 90)):
        assert allows(lon, lat, crs, within=layer(world))
        assert not allows(lon, lat, crs, avoid=layer(world))


@pytest.mark.parametrize(("suffix", "crs"), [("gpkg", 4326), ("shp", 3857)])
def test_a_hole_in_a_world_mask(tmp_path, engine, suffix, crs):
    sea = shapely.box(-180, -80, 180, 80).difference(shapely.box(9.99, 49.995, 10.001, 50.005))
    layer(sea, shapely.box(100, 82, 101, 83)).to_crs(crs).to_file(path := tmp_path / f"a.{suffix}")
    assert allows(10, 50, avoid=path, engine=engine)
    assert not allows(10.005, 50, avoid=path, engine=engine)


@pytest.mark.parametrize(("half", "on_the_ground"), [(0.6, True), (0.8, False), (60, False)])
def test_only_an_edge_under_100_km_runs_straight_on_the_ground(half, on_the_ground):
    field = layer(shapely.box(10 - half, 49.5, 10 + half, 50))
    edge = GEOD.npts(10 - half, 50, 10 + half, 50, 1)[0][1] if on_the_ground else 50
    assert allows(10, edge - 1e-5, within=field)
    assert not allows(10, edge + 1e-5, within=field)


def test_rings_across_180_and_round_a_pole():
    island = layer(shapely.Polygon([(179.9, -17), (-179.9, -17), (-179.9, -16.9), (179.9, -16.9)]))
    assert allows(179.95, -16.95, within=island)
    assert allows(-179.95, -16.95, within=island)
    assert not allows(179.89, -16.95, within=island)
    cap = layer(shapely.Polygon([(lon, -89.9) for lon in range(-175, 180, 10)]))
    assert allows(5, -89.95, within=cap)
    assert not allows(5, -89.89, within=cap)
    assert allows(10, 50, within=layer(shapely.box(-179.9, -80, 179.9, 80)))


@pytest.mark.parametrize("option", ["within", "sites", "avoid"])
def test_a_layer_that_is_all_far_away_still_holds(tmp_path, engine, option):
    far = shapely.box(20, 50, 20.1, 50.1)
    layer(far.boundary if option == "sites" else far).to_file(path := tmp_path / "far.gpkg")
    with pytest.warns(UserWarning, match=f"All of `{option}` lies far"):
        assert allows(10, 50, engine=engine, **{option: path}) == (option == "avoid")


def test_only_nearby_features_are_read_and_no_relay_stands_beyond_them(tmp_path, field, engine):
    x = 493_000 + 1000 * np.arange(-100, 100)
    barns = shapely.box(x, 5_179_000, x + 50, 5_179_050)
    layer(*barns, crs=32611).to_file(tmp_path / "barns.gpkg")
    reader = Reader(Reading(Wheels(engine)), pytest.fail)
    ground = {"obstacles": [File(tmp_path / "barns.gpkg")]}
    survey = reader.survey(
        {"sensors": [reader.read_points(held(field), "sensors")]}, ground, Rules(100)
    )
    assert len(survey.obstacles.polygons) < 10
    assert reader.inputs[-1]["features"] == 200
    plane, problem = project(survey, Rules(100), Monitor())
    places = plane.forward(
        np.array([(494_500, 5_179_025.0), (494_025, 5_179_025), (550_025, 5_179_025)])
    )
    assert problem.ground.allows(places).tolist() == [True, False, False]


def test_sites_are_followed_as_far_as_they_lead(tmp_path, engine):
    out = [(x, y) for x in (0, 300) for y in range(0, 5001, 100)]
    poles = shapely.points(
        np.array([*out[1:51], *out[52:], (100, 5000), (200, 5000), (0, 90_000)]) + 5e5
    )
    layer(*poles, crs=32611).to_file(tmp_path / "poles.gpkg")
    sensors = layer(*shapely.points([(5e5, 5e5), (5e5 + 300, 5e5)]), crs=32611)
    reader = Reader(Reading(Wheels(engine)), pytest.fail)
    sensors, ground = (
        reader.read_points(held(sensors), "sensors"),
        {"sites": [File(tmp_path / "poles.gpkg")]},
    )
    assert len(reader.survey({"sensors": [sensors]}, ground, Rules(100)).sites.points) == 102


def test_a_plan_under_a_world_mask_can_be_drawn(field, brief_search):
    pond = field[:1].translate(60, 0).buffer(30).to_crs(4326).iloc[0]
    plan = relaygis.place(field[:2], sensor_range=100, within=layer(WORLD - pond))
    assert not plan.relays.to_crs(4326).within(pond).any()
    assert plan.plot().axes
