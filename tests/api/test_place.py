import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import pytest
import shapely

import relaygis
from relaygis import InputError, NotConnectedError


def test_help_and_the_core_load_no_gis_library(sample):
    script = (
        "import sys, relaygis.cli; relaygis.cli.run(['place', '--help']);"
        "assert 'numpy' not in sys.modules; import relaygis.core.runs.opened;"
        "assert not {'pandas', 'shapely', 'pyproj', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=sample.parent)


@pytest.mark.parametrize("crs", [4326, 32611, 2286, 3857])
def test_a_plan_is_in_the_sensors_crs_and_its_ranges_on_the_ground(field, crs):
    plan = relaygis.place(
        field.to_crs(crs), sensor_range="328ft", relay_range="0.2km", method="paper"
    )
    assert plan.sensors.crs == plan.relays.crs == plan.links.crs == crs
    assert plan.sensors.code.tolist() == field.code.tolist()
    assert plan.summary["relays"] == len(plan.relays) == 11
    assert plan.links.to_crs(32611).length.tolist() == pytest.approx(plan.links.length_m, rel=1e-3)
    assert plan.gateways is None
    assert "11 relays" in repr(plan)


def test_rows_left_out_are_counted_and_warned_of(field):
    field.loc[4, "geometry"] = None
    with pytest.warns(UserWarning, match="no position: row 5") as caught:
        plan = relaygis.place(field, sensor_range=100, method="paper")
    assert (plan.summary["sensors"], plan.summary["rows_left_out"]) == (11, 1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sensor_range": 0}, "greater than zero"),
        ({"relay_range": 50}, "less than the sensor range"),
        ({"workers": 0}, "`workers`"),
        ({"executor": object()}, "get_executor"),
        ({"workers": 2, "executor": ThreadPoolExecutor()}, "not both"),
        ({"avoid": 5}, "a path or a GeoDataFrame"),
        ({"gateways": gpd.GeoSeries.from_xy([1], [2])}, "frame of gateways has no CRS"),
        ({"within": gpd.GeoSeries([], crs=4326)}, "holds no polygons"),
    ],
)
def test_bad_input(field, options, message):
    with pytest.raises(InputError, match=message):
        relaygis.place(field, **{"sensor_range": 100} | options)


def test_plain_metres_do_not_mix_with_a_crs(field):
    with pytest.raises(InputError, match="cannot be put on one map"):
        relaygis.place(
            field.set_crs(None, allow_override=True), sensor_range=100, crs="local", gateways=field
        )


def test_repeated_ground_layers_each_in_its_own_crs(field, tmp_path):
    ponds = gpd.GeoSeries([shapely.box(493050, 5179900, 493130, 5180400)], crs=32611)
    barns = ponds.translate(190, 0)
    ponds.to_crs(4326).to_file(tmp_path / "ponds.geojson")
    (tmp_path / "mast.csv").write_text("name,x,y\nmast,492950,5180000\n")
    plan = relaygis.place(
        field,
        sensor_range=100,
        crs=32611,
        avoid=[tmp_path / "ponds.geojson", barns.to_crs(3857)],
        gateways=[tmp_path / "mast.csv", field[-1:].translate(30, 0).to_crs(4326)],
    )
    assert not plan.relays.intersects(shapely.union(ponds[0], barns[0]).buffer(-0.05)).any()
    assert plan.gateways.node_id.tolist() == ["G1", "G2"]
    assert plan.gateways.name[0] == "mast"
    assert plan.gateways.geometry[1].x == pytest.approx(field.geometry[11].x + 30)


def test_a_partial_plan(field, tmp_path):
    poles = field[:-1].translate(60, 0)  # none within reach of the last sensor
    rules = {"sensor_range": 100, "relay_range": 400, "tier": "two", "sites": poles}
    with pytest.raises(NotConnectedError) as failure:
        relaygis.place(field, **rules)
    plan = relaygis.place(field, **rules, partial=True)
    plan.write(tmp_path / "a.kml")
    assert failure.value.cut_off == plan.summary["cut_off"] == ["S12"]
    assert relaygis.verify(tmp_path / "a.kml").cut_off == ["S12"]
    for sensors in (plan.sensors, relaygis.Plan.read(tmp_path / "a.kml").sensors):
        assert sensors.connected.tolist() == [True] * 11 + [False]


@pytest.mark.parametrize("tier", ["single", "two"])
def test_a_real_survey_in_four_systems(public_data, check_plan, tmp_path, monkeypatch, tier):
    monkeypatch.setattr("relaygis.core.solve.place.FULL_BOUND_SENSORS", 0)  # not at issue
    survey, counts = gpd.read_file(public_data / "data/field/cook_east.geojson"), []
    for crs, suffix in ((4326, "shp"), (26911, "gpkg"), (2286, "shp"), (3857, "gpkg")):
        survey.to_crs(crs).to_file(tmp_path / f"{crs}.{suffix}")
        quick = {"cover": "greedy", "steiner": "mst"} if tier == "two" else {}
        plan = relaygis.place(
            tmp_path / f"{crs}.{suffix}",
            sensor_range=25,
            relay_range=50,
            tier=tier,
            method="paper",
            **quick,
        )
        plan.write(tmp_path / "plan.gpkg", overwrite=True)
        counts.append(check_plan(tmp_path / "plan.gpkg", tier, 25, 50)[1])
    assert tier == "two" or max(counts) <= 1.01 * min(counts)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["isd_fiji.csv", "isd_antarctica.csv"])
def test_stations_across_180_and_at_the_pole(public_data, check_plan, tmp_path, name):
    plan = relaygis.place(
        public_data / "data/field" / name, sensor_range="40km", relay_range="80km", method="paper"
    )
    for suffix in ("gpkg", "geojson"):
        plan.write(tmp_path / f"plan.{suffix}")
        assert relaygis.verify(tmp_path / f"plan.{suffix}").valid
    check_plan(tmp_path / "plan.gpkg", "single", 40_000, 80_000)


def test_an_empty_layer_that_forbids_adds_nothing(field):
    with pytest.warns(UserWarning, match="is empty, or filtered to nothing"):
        plan = relaygis.place(field[:2], sensor_range=100, avoid=gpd.GeoSeries([], crs=4326))
        assert relaygis.verify(plan).valid
    assert plan.summary["relays"] == 1


def test_readings_of_a_few_sensors_are_said_to_stand_at_a_few_places(field):
    plan = relaygis.place(field.iloc[[0, 1] * 24], sensor_range=100)
    assert "48 at 2 places, all connected" in str(plan)
    assert "place" not in str(relaygis.place(field[:2], sensor_range=100))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("crs", [4326, 32632])
def test_a_point_with_x_and_y_swapped_is_refused_and_one_that_is_only_far_is_not(crs):
    def layer(*points):
        return gpd.GeoSeries(shapely.points(points), crs=4326).to_crs(crs)

    sensors = layer((10.5, 45.5), (10.502, 45.5), (10.5, 45.502))
    swapped = layer((10.501, 45.501)).map(lambda point: shapely.Point(point.y, point.x))
    swapped = swapped.set_crs(crs)

    def joined(first, second):
        return gpd.GeoSeries([*first, *second], crs=crs)

    with pytest.raises(InputError, match="change places: G1\\. Either those or all the others"):
        relaygis.place(sensors, sensor_range=100, gateways=swapped)
    for others, named in ((sensors, "S4"), (sensors[:1], "S[12]")):
        with pytest.raises(InputError, match=f"change places: {named}\\."):
            relaygis.place(joined(others, swapped), sensor_range=100)
    for gateways in (layer((18.5, 45.5)), joined(sensors[:1], swapped)):
        assert relaygis.place(sensors, sensor_range=500_000, gateways=gateways).summary["valid"]
