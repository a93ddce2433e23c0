"""Coordinates that mean something other than they seem to."""

import geopandas as gpd
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyproj import CRS, Geod

import relaygis
from relaygis import InputError

NO_DATUM = (
    'PROJCS["GB grid",GEOGCS["GB geographic",DATUM["D_unknown",SPHEROID["airy",6377563.396,'
    '299.3249646]],PRIMEM["Greenwich",0],UNIT["Degree",0.017453292519943295]],'
    'PROJECTION["Transverse_Mercator"],PARAMETER["latitude_of_origin",49],'
    'PARAMETER["central_meridian",-2],PARAMETER["scale_factor",0.9996012717],'
    'PARAMETER["false_easting",400000],PARAMETER["false_northing",-100000],UNIT["Meter",1]]'
)
SITE_GRID = 'LOCAL_CS["Site",LOCAL_DATUM["Site",0],UNIT["{}",{}],AXIS["X",EAST],AXIS["Y",NORTH]]'
FEET = SITE_GRID.format("US survey foot", 0.304800609601219)
IN_BRITAIN = [(413600, 145000), (414400, 145000)]
ACROSS_A_BORDER = [(412260.7, 5427252.9), (412157.3, 5427271.1)]  # 105 m apart, in EPSG:26716


def layer(points, crs):
    return gpd.GeoSeries.from_xy(*np.reshape(points, (-1, 2)).T, crs=crs)


def shapefile(folder, points, prj, name="sensors"):
    layer(points, 27700).to_file(folder / f"{name}.shp")
    (folder / f"{name}.prj").write_text(prj)
    return folder / f"{name}.shp"


def test_a_link_across_a_border_between_datum_operations_keeps_its_length():
    pair = layer(ACROSS_A_BORDER, 26716)
    assert not relaygis.verify(pair, pair[:1], sensor_range=104).valid
    assert relaygis.verify(pair, pair[:1], sensor_range=106).valid
    near = pair[:1].to_crs(4326)  # now it is another layer whose CRS has the choice
    assert not relaygis.verify(near, pair, sensor_range=104).valid


@pytest.mark.parametrize(("suffix", "crs"), [("gpkg", 4230), ("csv", 23029), ("gpx", 23029)])
def test_one_datum_operation_serves_a_plan_in_every_format(tmp_path, suffix, crs):
    points = np.random.default_rng(0).uniform((540700, 4670850), (541850, 4672050), (12, 2))
    sensors = layer(points, 23029).to_crs(crs)
    plan = relaygis.place(sensors, sensor_range=100, method="paper")
    plan.write(tmp_path / f"plan.{suffix}")
    assert relaygis.verify(tmp_path / f"plan.{suffix}").valid
    again = relaygis.Plan.read(tmp_path / f"plan.{suffix}")
    assert again.relays.crs.to_epsg() == plan.relays.crs.to_epsg() == crs
    moved = again.relays.to_crs(23029).distance(plan.relays.to_crs(23029))
    assert moved.max() < 0.01
    lon, lat, grid = plan.relays.lon, plan.relays.lat, plan.relays.to_crs(23029).geometry
    apart = Geod(ellps="WGS84").inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2]
    assert_allclose(apart, np.hypot(np.diff(grid.x), np.diff(grid.y)), rtol=5e-4)


def test_an_unknown_datum_is_admitted_and_can_be_named(tmp_path, engine, read):
    path = shapefile(tmp_path, IN_BRITAIN, NO_DATUM)
    assert "ballpark" in read(path, engine=engine).warnings
    plan = relaygis.place(path, sensor_range=300, method="paper", crs=27700, engine=engine)
    plan.write(tmp_path / "plan.geojson")
    first = gpd.read_file(tmp_path / "plan_sensors.geojson").get_coordinates().iloc[0]
    assert_allclose(first, (-1.806716, 51.204052), atol=3e-5, rtol=0)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv"])
def test_a_site_grid_keeps_its_unit(tmp_path, engine, suffix):
    path = shapefile(tmp_path, [(1000, 1000), (4000, 1000)], FEET)
    plan = relaygis.place(path, sensor_range=100, method="paper", crs="local", engine=engine)
    assert plan.sensors.geometry.x.tolist() == [1000, 4000]
    assert (len(plan.relays), plan.links.length_m.sum().round()) == (9, 914)
    plan.write(tmp_path / f"plan.{suffix}")
    assert relaygis.verify(tmp_path / f"plan.{suffix}", engine=engine).valid
    assert not relaygis.verify(tmp_path / f"plan.{suffix}", sensor_range=90, engine=engine).valid


def test_layers_in_other_units_meet_on_the_sensors_grid():
    sensors = layer([(0, 0), (1000, 0)], CRS(FEET))
    relay = layer([(152.4, 0)], CRS(SITE_GRID.format("metre", 1)))
    assert relaygis.verify(sensors, relay, sensor_range=153, crs="local").valid
    with pytest.warns(UserWarning, match="states no unit"):
        assert relaygis.verify(sensors, layer([(500, 0)], None), sensor_range=153, crs="local")


def test_rows_at_zero_have_no_position_unless_others_are_near(read_text):
    far = read_text("lat,lon\n47.38,8.53\n0,0\n47.39,8.54\n0,0\n")
    assert (len(far.points), far.left_out) == (2, 2)
    assert "no position: rows 3, 5" in far.warnings
    assert len(read_text("lat,lon\n0,0\n0.001,0\n0,0\n").points) == 3


@pytest.mark.filterwarnings("ignore:The points are spread")
def test_several_rows_at_zero_on_a_grid_are_named(field):
    points = np.vstack([field.get_coordinates()[:5], np.zeros((2, 2))])
    with pytest.warns(UserWarning, match=r"S6 at \(0, 0\), S7 at"):
        relaygis.verify(layer(points, 32611), field[:0], sensor_range=100)


def test_x_may_be_the_northing(read_text):
    table = "Nr,X,Y\n1,486200.5,637100.2\n2,486500.5,637400.2\n"
    assert "--x-column Y --y-column X" in read_text(table, crs=2180).warnings
    assert not read_text(table, crs=2180, x_column="Y", y_column="X").warnings
    assert not read_text(table.replace("X,Y", "Easting,Northing"), crs=2180).warnings


def test_crs_goes_to_the_inputs_that_have_none():
    sensors, mast = layer(IN_BRITAIN, 27700).to_crs(4326), layer([(414000, 145000)], None)
    options = {"sensor_range": 401, "crs": 27700}
    assert relaygis.verify(sensors, sensors[:0], gateways=mast, **options).valid
    with pytest.raises(InputError, match="does not reproject"):
        relaygis.verify(sensors, sensors[:0], gateways=mast.set_crs(27700), **options)


@pytest.mark.parametrize(("west", "step"), [(170_000, 100.08), (500_000, 100)])
def test_a_grid_that_is_in_range_on_the_ground_or_on_the_map_needs_no_relay(west, step):
    grid = layer(np.indices((4, 4)).reshape(2, -1).T * step + (west, 100_000), 32631)
    assert relaygis.place(grid, sensor_range=100, method="paper").summary["relays"] == 0
    plan = relaygis.place(grid[[0, 2]], sensor_range=100, sites=grid[[1]])
    assert (plan.summary["relays"], plan.summary["optimal"]) == (1, True)


@pytest.mark.parametrize(
    "rules",
    [
        {"sensor_range": 1e-6, "relay_range": 100},
        {"sensor_range": 1e9, "tier": "two", "redundancy": 2},
        {"sensor_range": 1e300, "tier": "two"},
    ],
)
def test_ranges_that_coordinates_cannot_measure_are_refused(field, rules):
    with pytest.raises(InputError, match="Ranges are metres"):
        relaygis.place(field.to_crs(4326), **rules)
