"""Relays stand only where a crew can, on a DEM that is cleaned as it is read."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from rasterio.transform import Affine

import relaygis

CRS = 32633
ORIGIN = np.array([500_000, 5_000_000])


def points(*places, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(ORIGIN + places), crs=CRS)


def boxes(*corners, **columns):
    shapes = [shapely.box(*(np.tile(ORIGIN, 2) + one)) for one in corners]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=CRS)


def places(nodes):
    return (nodes.get_coordinates().to_numpy() - ORIGIN).T


@pytest.fixture
def dem(tmp_path):
    """Save ground of 2 km by 2 km, from a function of the metres east and north of its middle."""

    def save(heights, name="dem.tif", cell=10, crs=CRS, driver="GTiff"):
        steps = np.arange(-1000 + cell / 2, 1000, cell)
        grid = heights(*np.meshgrid(steps, -steps)).astype("f4")
        corner = Affine(cell, 0, ORIGIN[0] - 1000, 0, -cell, ORIGIN[1] + 1000)
        with rasterio.open(
            tmp_path / name, "w", driver, *grid.shape, 1, crs, corner, "float32"
        ) as made:
            made.write(grid, 1)
        return tmp_path / name

    return save


SHORES = points((-400, 0), (400, 0))
ACROSS = {"sensors": points((400, 0)), "gateways": points((-400, 0))}


def signal(**options):
    plan = relaygis.place(**ACROSS, radio="lorawan-sf12-eu", **options)
    assert plan.summary["relays"] == 0
    return plan.links["rssi_dbm"].item()


@pytest.mark.parametrize("depth", [0, -40])
def test_relays_go_round_a_bay(dem, depth):
    bay = dem(lambda x, y: np.where((abs(x) < 300) & (y < 200), depth, 3))
    plan = relaygis.place(SHORES, sensor_range=250, dem=bay)
    x, y = places(plan.relays)
    assert ((abs(x) >= 300) | (y >= 200)).all() and plan.summary["dem_cells"]["sea"] > 0


def test_a_link_over_the_sea_knows_nothing_of_its_floor(dem):
    deep, level = (
        dem(lambda x, _, z=z: np.where(abs(x) < 300, z, 3), f"{z}.tif") for z in (-40, 0)
    )
    assert signal(dem=deep) == signal(dem=level)


def test_a_strait_is_blamed_and_binds_no_site_and_no_placed_relay(dem):
    strait = dem(lambda x, _: np.where(abs(x) < 300, 0, 3))
    with pytest.raises(relaygis.NotConnectedError, match="only with relays in the sea"):
        relaygis.place(SHORES, sensor_range=450, dem=strait)
    buoy = points((0, 0))
    assert len(relaygis.place(SHORES, sensor_range=450, dem=strait, sites=buoy).relays) == 1
    with pytest.warns(UserWarning, match="1 relay in the sea: R1"):
        assert relaygis.verify(SHORES, buoy, sensor_range=450, dem=strait).valid


def test_a_polder_and_a_closed_basin_are_land(dem):
    polder = dem(lambda x, _: np.full(x.shape, -3))
    basin = dem(lambda x, y: np.where(np.hypot(x, y) < 300, -3, 1), "basin.tif")
    for ground in (polder, basin):
        assert len(relaygis.place(SHORES, sensor_range=450, dem=ground).relays) == 1


def test_a_plan_keeps_its_decision_on_the_sea(dem, tmp_path):
    coast = dem(lambda x, _: np.where(x > 0, -40, 3))
    nodes = points((-100, 0), (-50, 0), (50, 0))
    relaygis.place(nodes, sensor_range=150, dem=coast).write(tmp_path / "plan.gpkg")
    buoys = points((100, 0), (150, 0), (200, 0))
    mended = relaygis.mend(tmp_path / "plan.gpkg", sensors=buoys)
    assert mended.summary["dem_cells"]["sea"] > 0 and not len(mended.relays)


def test_zeros_that_a_clip_left_are_a_gap_and_are_named(dem):
    clipped = dem(lambda x, y: np.where((abs(x) < 200) & (y < 900), 0, 600))
    with pytest.raises(relaygis.NotConnectedError, match="no elevation on the straight way"):
        relaygis.place(**ACROSS, sensor_range=900, max_hops=2, dem=clipped)


def test_a_gap_that_parts_the_nodes_is_proved_to(dem):
    parted = dem(lambda x, _: np.where(abs(x) < 200, np.nan, 600))
    with pytest.raises(relaygis.NotConnectedError, match="no elevation on every way") as raised:
        relaygis.place(**ACROSS, radio="wisun-us", dem=parted)
    assert raised.value.impossible


def test_a_gateway_off_the_dem_is_named(dem):
    flat = dem(lambda x, _: 600 + 0 * x)
    with (
        pytest.warns(UserWarning, match=r"no elevation at 1 gateway.*G1"),
        pytest.raises(relaygis.NotConnectedError, match="no elevation at any gateway"),
    ):
        relaygis.place(SHORES, gateways=points((1100, 0)), radio="wisun-us", dem=flat)


def test_a_canal_of_no_data_and_a_gap_under_a_node_are_filled(dem):
    def field(x, y):
        return np.where((abs(x) < 20) | (np.hypot(x + 400, y) < 25), np.nan, 50)

    assert signal(dem=dem(field)) == signal(dem=dem(lambda x, _: 50 + 0 * x, "whole.tif"))


def test_buildings_in_a_surface_model_count_once_and_bring_their_heights(dem):
    block = boxes((-40, -40, 40, 40), height=[20])
    surface = dem(lambda x, y: 50 + 20 * ((abs(x) < 40) & (abs(y) < 40)))
    bare = dem(lambda x, _: 50 + 0 * x, "bare.tif")
    assert signal(dem=surface, buildings=block) == signal(dem=bare, buildings=block)
    assert signal(buildings=block.assign(height=1)) > signal(buildings=block) + 3


def test_no_relay_stands_on_a_steep_ridge_unless_the_limit_is_lifted(dem):
    ridge = dem(lambda x, _: 10 + np.clip(600 - 2 * abs(x), 0, None))
    with pytest.raises(relaygis.NotConnectedError, match="steeper than 35°"):
        relaygis.place(SHORES, sensor_range=500, dem=ridge)
    plan = relaygis.place(SHORES, sensor_range=500, dem=ridge, max_slope=70)
    with pytest.warns(UserWarning, match="on ground steeper than 35°"):
        assert relaygis.verify(plan, max_slope=35).valid


def test_a_relay_keeps_back_from_a_brink(dem):
    cliff = dem(lambda x, _: 10 + np.clip(4 * x, 0, 40))
    x, _ = places(relaygis.place(SHORES, sensor_range=450, dem=cliff).relays)
    assert len(x) and ((x < 0) | (x > 15)).all()


@pytest.mark.parametrize(("ground", "column"), [(None, 412), (150, 152)])
def test_altitudes_are_no_masts(dem, ground, column):
    options = {"dem": dem(lambda x, _: ground + 0 * x)} if ground else {}
    with pytest.raises(relaygis.InputError, match="seems to hold altitudes"):
        relaygis.place(SHORES.assign(z=column), radio="wisun-us", height_column="z", **options)


def test_an_empty_layer_still_has_its_column(tmp_path):
    boxes((0, 0, 1, 1), height=[1.0])[:0].to_file(tmp_path / "none.gpkg")
    with pytest.warns(UserWarning, match="is empty"):
        plan = relaygis.place(
            SHORES, sensor_range=900, buildings=tmp_path / "none.gpkg", height_column="height"
        )
    assert plan.summary["valid"]


@pytest.mark.parametrize(("columns", "name"), [({"pole_id": ["007", "008"]}, "008"), ({}, "2")])
def test_a_relay_names_its_site(columns, name):
    plan = relaygis.place(SHORES, sensor_range=450, sites=points((0, 900), (0, 0), **columns))
    assert plan.relays["site"].tolist() == [name]


@pytest.mark.parametrize(("height", "antenna"), [(20, 22), (None, 8)])
def test_a_roof_is_a_site(tmp_path, height, antenna):
    roofs = boxes((-20, -20, 20, 20), name=["Town hall"], height=[height])
    options = {"buildings": roofs, "gateway_sites": roofs, "gateway_cost": 3000}
    plan = relaygis.place(SHORES, radio="lorawan-sf12-eu", **options)
    assert plan.gateways[["site", "height_m"]].to_numpy().tolist() == [["Town hall", antenna]]
    plan.write(tmp_path / "plan.gpkg")
    assert relaygis.verify(tmp_path / "plan.gpkg").valid


@pytest.mark.parametrize("name", ["dem.xyz", "dem.csv"])
def test_xyz_is_read_and_feet_are_given_by_the_option(dem, tmp_path, name):
    steps = np.arange(-995, 1000, 10)
    rows = (f"{x + ORIGIN[0]} {y + ORIGIN[1]} 9300\n" for y in steps for x in steps)
    (tmp_path / name).write_text("".join(rows))
    plan = relaygis.place(SHORES, sensor_range=450, dem=tmp_path / name, crs=CRS, dem_unit="ft")
    assert plan.relays["elevation_m"].item() == pytest.approx(9300 * 0.3048)
    plan.write(tmp_path / "plan.gpkg")
    assert relaygis.verify(tmp_path / "plan.gpkg").valid
