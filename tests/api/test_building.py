"""Costs, heights, new gateways, loads, a budget and a tolerance, through frames and files."""

from pathlib import Path

import geopandas as gpd
import pytest
import shapely

import relaygis

FROZEN = Path(__file__).resolve().parents[1] / "building_plan_1" / "plan.gpx"
CORNER = (493e3, 5.18e6)
FORMATS = ["gpkg", "shp", "geojson", "csv", "kml", "kmz", "gpx"]
RANGES = {"sensor_range": 50, "relay_range": 120, "tier": "two"}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def shapes(geometry, **columns):
    moved = gpd.GeoSeries(list(geometry), crs=32611).translate(*CORNER)
    return gpd.GeoDataFrame(columns, geometry=moved)


def row(*xs, y=0, **columns):
    return shapes([shapely.Point(x, y) for x in xs], **columns)


def wall(x, **columns):
    return shapes([shapely.LineString([(x, -900), (x, 900)])], **columns)


def everything():
    """A plan with every rule of this kind, which needs each height to see over a wall."""
    return relaygis.place(
        row(0, 190, 200, 1000, 1010, 3000, antenna_height=[None, 20, 20, None, None, None]),
        **RANGES,
        gateways=row(-30, name=["office"], storeys=[3], antenna_height=[20]),
        existing=row(70, antenna_height=[20]),
        sites=row(160, 3010, price=[2, 90], antenna_height=["20 m", None]),
        gateway_sites=row(1030, price=[7], antenna_height=[30]),
        obstacles=[wall(x, antenna_height=[12]) for x in (55, 120, 175, 1025)],
        cost_column="price",
        height_column="antenna_height",
        relay_cost=3,
        off_site_cost=50,
        gateway_cost=40,
        max_load=2,
        budget=10,
        position_tolerance=1,
    )


@pytest.fixture(scope="module")
def plan():
    return everything()


@pytest.fixture
def saved(plan, tmp_path):
    return plan.write(tmp_path / "plan.gpkg")[0]


def assert_is_everything(plan):
    summary = plan.summary
    assert (summary["valid"], summary["cost"], summary["connected"]) == (True, 9, 5)
    assert (summary["cut_off"], summary["new_gateways"]) == (["S6"], 1)
    assert list(plan.sensors["connected"].astype(str)) == ["True"] * 5 + ["False"]
    relays = plan.relays[["cost", "height_m"]].astype(float)
    assert relays.to_numpy().tolist() == [[2, 20], [0, 20]]
    assert list(plan.gateways["role"]) == ["given", "new"]
    gateways = plan.gateways[["cost", "height_m"]].astype(float)
    assert gateways.to_numpy().tolist() == [[0, 20], [7, 30]]
    assert plan.gateways["name"][0] == "office"


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_format_keeps_every_rule(plan, suffix, engine, tmp_path):
    first, second = (tmp_path / f"{name}.{suffix}" for name in ("first", "second"))
    plan.write(first, engine=engine)
    assert_is_everything(relaygis.Plan.read(first, engine=engine))
    checked = relaygis.verify(first, engine=engine).plan
    assert_is_everything(checked)
    assert set(checked.gateways) - {"x", "y"} == set(plan.gateways)
    assert str(checked.gateways["storeys"][0]) in ("3", "3.0")
    checked.write(second)
    assert relaygis.verify(second, engine=engine).summary["bill"] == plan.summary["bill"]


def test_the_frozen_plan_keeps_its_rules_and_the_columns_of_its_ground(plan):
    result = relaygis.verify(FROZEN)
    assert_is_everything(result.plan)
    assert result.summary["rules"] == plan.summary["rules"]


def test_without_the_options_nothing_new_is_written(field):
    plan = relaygis.place(field, sensor_range=300, gateways=field[:1].assign(height=9))
    for one in (plan, relaygis.verify(plan).plan):
        assert not {"cost", "cost_bound", "bill", "new_gateways", "connected"} & set(one.summary)
        assert not {"cost", "connected"} & {*one.relays, *one.gateways, *one.sensors}
        assert "role" not in one.gateways
        assert len(one.summary["rules"]) == 9


@pytest.mark.parametrize(
    ("options", "cost", "connected"),
    [
        ({"max_hops": 1, "gateway_cost": 1}, 2, 3),
        ({"max_hops": 1, "gateway_cost": 1, "budget": 0.5}, 0, 0),
        ({"budget": 0}, 0, 0),
        ({"budget": 0, "gateways": row(300)}, 0, 1),
    ],
)
def test_a_plan_with_no_relay(options, cost, connected, tmp_path):
    plan = relaygis.place(row(0, 20, 310), **RANGES, **options, sites=row(10, 300))
    for path in (tmp_path / f"plan.{suffix}" for suffix in FORMATS):
        plan.write(path)
        for summary in (relaygis.Plan.read(path).summary, relaygis.verify(path).plan.summary):
            assert (summary["valid"], summary["relays"], summary["cost"]) == (True, 0, cost)
            assert 3 - len(summary["cut_off"]) == connected


def test_other_gateways_leave_the_new_ones_and_keep_their_own_fields(saved):
    own = {"antenna_height": [21], "cost": [999], "role": ["spare"]}
    checked = relaygis.verify(saved, gateways=row(-25, **own)).plan
    assert (checked.summary["valid"], checked.summary["cost"]) == (True, 9)
    assert list(checked.gateways["height_m"]) == [21, 30]
    assert (checked.gateways["cost_1"][0], checked.gateways["role_1"][0]) == (999, "spare")
    again = relaygis.verify(saved, gateways=f"{saved}|layername=gateways")
    assert (again.valid, again.summary["gateways"], again.summary["cost"]) == (True, 2, 9)


def test_a_moved_relay_is_priced_again_and_loses_its_sites_height(saved):
    edited = relaygis.Plan.read(saved)
    edited.relays.loc[0, "geometry"] = row(163).geometry[0]
    result = relaygis.verify(edited)
    assert (result.valid, result.summary["cost"]) == (False, 57)
    assert "the budget is 10" in result.summary["faults"][-1]
    assert {"S2", "S3"} <= set(result.cut_off)
    edited.relays["antenna_height"] = [20, None]  # as built; the existing relay keeps its own
    assert relaygis.verify(edited, budget=57, position_tolerance=0).valid


def test_a_moved_gateway_loses_its_sites_height():
    ground = {"sites": row(30, h=[30]), "obstacles": wall(25, h=[12]), "height_column": "h"}
    plan = relaygis.place(row(0), **RANGES, gateway_cost=1, **ground)
    assert relaygis.verify(plan).valid
    plan.gateways.geometry = plan.gateways.translate(3, 0)
    assert relaygis.verify(plan).cut_off == ["S1"]


def test_another_usual_height_applies_to_the_gateways_that_had_the_usual_one():
    ground = {"gateways": row(30), "obstacles": wall(25, h=[4]), "height_column": "h"}
    plan = relaygis.place(row(0), **RANGES, **ground)
    assert (plan.summary["relays"], relaygis.verify(plan).valid) == (0, True)
    assert not relaygis.verify(plan, relay_height=3).valid
    priced = relaygis.place(row(0), **RANGES, gateways=row(30), relay_cost=2)
    assert list(relaygis.verify(priced, relay_height=9).plan.gateways["height_m"]) == [9]


def test_gateways_from_layers_that_spell_the_column_differently_keep_their_heights():
    gateways = [row(900, h=[7]), row(30, H=[30])]
    ground = {"gateways": gateways, "obstacles": wall(25, h=[12]), "height_column": "h"}
    checked = relaygis.verify(relaygis.place(row(0), **RANGES, **ground)).plan
    assert (checked.summary["valid"], list(checked.gateways["height_m"])) == (True, [7, 30])


def test_a_budget_does_not_excuse_a_plan_that_was_made_without_one():
    plan = relaygis.place(row(0, 200), **RANGES, gateways=row(-10), sites=row(80, 170))
    assert relaygis.verify(plan, budget=2).valid
    assert not relaygis.verify(plan, budget=1).valid
    assert not relaygis.verify(plan, budget=2, sensor_range=20).valid


def test_a_plan_as_existing_relays_is_free_and_keeps_its_heights(saved):
    later = relaygis.place(row(150), **RANGES, gateways=row(-30), existing=saved)
    assert (later.summary["cost"], list(later.relays["height_m"])) == (0, [20, 20])


def test_a_misspelt_column_is_refused_though_a_plan_has_heights(saved):
    with pytest.raises(relaygis.InputError, match="'hieght', and no layer has"):
        relaygis.verify(saved, height_column="hieght")
    with pytest.raises(relaygis.InputError, match="'hieght', and no layer has"):
        relaygis.place(row(150), **RANGES, existing=saved, height_column="hieght")
    with pytest.raises(relaygis.InputError, match="'hieght', and no layer has"):
        relaygis.verify(row(150), row(160), **RANGES, height_column="hieght")


@pytest.mark.parametrize("suffix", ["gpkg", "kml"])
def test_a_plan_opens_though_only_an_unused_relay_had_a_height(suffix, tmp_path):
    ground = {"gateways": row(9), "existing": row(900, h=[9]), "height_column": "h"}
    path = relaygis.place(row(0), **RANGES, **ground).write(tmp_path / f"plan.{suffix}")[0]
    assert relaygis.verify(path).valid
    assert relaygis.Plan.read(path).plot().axes
